"""The queue, memory, deadlines, slow peers and shutting down."""

import concurrent.futures
import os
import resource
import signal
import socket

from daemon import Daemon, Reply, TestCase, run, wait_until
from samples import ENDLESS, TORUS, head, wire

# 32 MB to send, and next to nothing to draw.
BULKY = {"width": 4000, "height": 2000, "output": "depth", "objects": [{"shape": "box", "scale": 0.01}],
         "camera": {"position": [0, 0, 9]}}


class Overload(TestCase):
    def start(self, *flags, **options):
        daemon = Daemon(*flags, **options)
        self.addCleanup(daemon.stop)
        return daemon

    def send(self, daemon, data):
        connection = daemon.socket()
        self.addCleanup(connection.close)
        connection.sendall(data)
        return connection

    def wait_for(self, daemon, **wanted):
        def reached():
            metrics = daemon.metrics()
            return all(metrics["rasterd_" + name] == value for name, value in wanted.items())

        wait_until(reached, wanted)

    def test_a_full_queue_refuses_long_requests_while_short_ones_pass(self):
        daemon = self.start("--threads", 1, "--queue", 10)
        callers = [self.send(daemon, wire(ENDLESS)) for _ in range(11)]
        self.wait_for(daemon, queue_depth=10, requests_running=1)
        reply = daemon.render(ENDLESS)
        self.assert_problem(reply, 503, "queue_full", "--queue")
        self.assertEqual(reply.headers["Retry-After"], "1")
        self.assertEqual(daemon.render(TORUS).status, 200)
        self.assertEqual(daemon.get("/readyz").status, 200)

        for caller in callers:
            caller.close()
        self.wait_for(daemon, queue_depth=0, requests_running=0, memory_used_bytes=0, workers_busy=0)
        self.assertEqual([entry["status"] for entry in daemon.log()].count(499), 11)

    def test_short_requests_pass_those_that_only_looked_short(self):
        """These wait on the disk for as long as we like: their asset's file is a pipe."""
        folder = self.folder()
        daemon = self.start("--threads", 1, "--timeout", 1000, "--asset-dir", folder)
        os.mkfifo(folder / ("0" * 64))
        with open(folder / ("0" * 64), "r+b", buffering=0):
            for _ in range(6):
                self.send(daemon, wire({"objects": [{"asset": "0" * 64}]}))
            self.wait_for(daemon, asset_misses_total=6)
            self.assertEqual(daemon.render(TORUS).status, 200)
            (folder / ("0" * 64)).unlink()

    def test_a_caller_that_hangs_up_in_mid_upload_is_let_go(self):
        daemon = self.start("--timeout", 1000)
        caller = self.send(daemon, head(999) + b"{")
        wait_until(lambda: daemon.metrics()["rasterd_memory_used_bytes"])
        # Corked, the last bytes and the end come as one event, of which the library sees only half.
        caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
        caller.sendall(b" ")
        caller.close()
        self.wait_for(daemon, memory_used_bytes=0, connections=1)
        self.assertIn(499, [entry["status"] for entry in daemon.log()])

    def test_a_body_for_a_public_route_takes_no_memory(self):
        daemon = self.start("--token", "secret", "--max-memory", "8M")
        self.assertEqual(daemon.request("GET", "/healthz", bytes(8 << 20)).status, 200)

    def test_the_deadline_ends_work_waiting_and_uploads(self):
        daemon = self.start("--threads", 1, "--timeout", 0.3)
        callers = [self.send(daemon, data) for data in (wire(ENDLESS), wire(ENDLESS), head(99) + b"{")]
        for caller in callers:
            self.assert_problem(Reply.read_from(caller), 504, "timeout", "0.3 s of --timeout")
        self.wait_for(daemon, requests_running=0, memory_used_bytes=0)

    def test_a_trickle_does_not_put_off_the_deadline(self):
        daemon = self.start("--timeout", 0.2)
        caller = self.send(daemon, head(1000000))
        caller.setblocking(False)

        def answered():
            caller.send(b" ")
            try:
                return caller.recv(99)
            except BlockingIOError:
                return None

        self.assertIn(b" 504 ", wait_until(answered))

    def test_idle_and_slow_connections_make_way(self):
        daemon = self.start("--threads", 1,
                            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200)))
        openings = (b"", b"POST /v1/ren", head(200 << 20) + b"{")
        idlers = [self.send(daemon, openings[i % 3]) for i in range(300)]
        self.assertEqual(daemon.render(TORUS).status, 200)
        self.assertEqual(idlers[0].recv(1), b"")
        self.assertLess(daemon.metrics()["rasterd_memory_used_bytes"], 2 << 20)
        for idler in idlers:
            idler.close()

    def test_a_caller_that_never_reads_loses_its_memory(self):
        daemon = self.start("--max-memory", "56M")
        caller = self.send(daemon, wire(BULKY))
        self.assertEqual(caller.recv(12, socket.MSG_WAITALL), b"HTTP/1.1 200")
        reply = daemon.render(BULKY)
        self.assert_problem(reply, 503, "memory_busy", "--max-memory")
        self.assertEqual(reply.headers["Retry-After"], "1")
        self.wait_for(daemon, connections_cut_total=1, memory_used_bytes=0)
        self.assertEqual(daemon.render(BULKY).status, 200)

    def test_requests_that_fit_only_one_at_a_time_make_progress(self):
        daemon = self.start("--max-memory", "56M", "--threads", 4)
        with concurrent.futures.ThreadPoolExecutor(6) as callers:
            statuses = set(callers.map(lambda _: daemon.render(BULKY).status, range(6)))
        self.assertIn(statuses, ({200}, {200, 503}))

    def test_what_could_never_fit_is_not_told_to_try_again(self):
        daemon = self.start("--max-memory", "56M")
        padded = wire(BULKY).split(b"\r\n\r\n")[1].ljust(30 << 20)
        for body in ({**BULKY, "height": 4000}, padded, bytes(57 << 20)):
            self.assert_problem(daemon.render(body), 413, "limit_exceeded", "--max-memory")

    def test_draining_finishes_what_was_accepted(self):
        daemon = self.start()
        request = wire(TORUS)
        idle = self.send(daemon, request)
        expected = Reply.read_from(idle).body
        accepted = self.send(daemon, request[:-1])
        self.assertEqual(run("health", "--port", daemon.port).returncode, 0)

        daemon.process.send_signal(signal.SIGTERM)
        wait_until(lambda: daemon.log("draining"))
        self.assert_problem(daemon.get("/readyz"), 503, "draining")
        self.assertEqual(daemon.get("/healthz").status, 200)
        self.assertEqual(run("health", "--port", daemon.port).returncode, 1)
        idle.sendall(request)
        refusal = Reply.read_from(idle)
        self.assert_problem(refusal, 503, "draining")
        self.assertEqual(refusal.headers["Connection"], "close")

        accepted.sendall(request[-1:])
        self.assertEqual(Reply.read_from(accepted).body, expected)
        self.assertEqual(daemon.process.wait(30), 0)

    def test_a_second_signal_cancels_suspended_requests(self):
        daemon = self.start("--threads", 1, "--timeout", 1000)
        for _ in range(3):
            self.send(daemon, wire(ENDLESS))
        self.wait_for(daemon, queue_depth=2, requests_running=1)
        daemon.process.send_signal(signal.SIGTERM)
        wait_until(lambda: daemon.log("draining"))
        self.assertIsNone(daemon.process.poll())
        daemon.process.send_signal(signal.SIGINT)
        self.assertEqual(daemon.process.wait(30), 0)
