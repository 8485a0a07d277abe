"""The processes that read files: what they hold, and what happens when they die or stall."""

import os
import pathlib
import signal
from concurrent.futures import ThreadPoolExecutor

from daemon import Daemon, TestCase, wait_until
from models import *


def proc(pid, name):
    return pathlib.Path(f"/proc/{pid}/{name}")


def status(pid):
    """Empty for a process that is gone."""
    try:
        return dict(line.split(":\t", 1) for line in proc(pid, "status").read_text().splitlines())
    except OSError:
        return {}


def children(parent):
    pids = (int(name) for name in os.listdir("/proc") if name.isdigit())
    return [pid for pid in pids if status(pid).get("PPid") == str(parent)]


class Confinement(TestCase):
    def start(self, *flags, **options):
        self.daemon = Daemon(*flags, **options)
        self.addCleanup(self.daemon.stop)
        [self.nursery] = wait_until(lambda: children(self.daemon.process.pid))

    def spare(self, after=None):
        """The worker that waits for the next file, once it is the only one."""
        def find():
            workers = children(self.nursery)
            state = status(workers[0]) if len(workers) == 1 and workers[0] != after else {}
            return state.get("NoNewPrivs") == "1" and state["State"][0] == "S" and workers[0]

        return wait_until(find, "a lone worker")

    def assert_works(self):
        self.assertEqual(self.daemon.render(binary_stl(), width=8).status, 200)

    def test_a_worker_waits_confined_with_no_files_and_no_secrets(self):
        self.start(env={"RASTERD_TOKEN": "a secret"})
        worker = self.spare()
        self.assertEqual(status(worker)["Seccomp"], "2")
        # A sanitizer keeps the standard error, for its reports.
        held = [os.readlink(link) for link in proc(worker, "fd").iterdir() if link.name != "2"]
        self.assertEqual([link.split(":")[0] for link in held], ["socket"])
        self.assertNotIn(b"a secret", proc(worker, "environ").read_bytes())

    def test_each_file_has_its_own_worker_and_leaves_no_zombie(self):
        self.start()
        worker = self.spare()
        for body in (binary_stl(), binary_stl()[:-9], collada()):
            self.daemon.render(body, width=8)
            worker = self.spare(after=worker)
        self.assertNotIn("libassimp", proc(self.daemon.process.pid, "maps").read_text())
        self.daemon.stop()
        self.assertEqual((status(worker), status(self.nursery)), ({}, {}))

    def test_many_callers_each_get_their_own_model(self):
        self.start()
        writers = list(WRITERS.values())

        def top(height):
            body = writers[height % len(writers)](moved(SQUARE, (0, 0, height)), SQUARE_FACES)
            return self.daemon.post("/v1/assets", body).json()["bounds"]["max"][2]

        with ThreadPoolExecutor(8) as callers:
            self.assertEqual(list(callers.map(top, range(44))), list(range(44)))

    def test_a_crash_costs_one_422(self):
        self.start()
        worker = self.spare()
        os.kill(worker, signal.SIGSTOP)
        idle_bytes = self.daemon.metrics()["rasterd_memory_used_bytes"]
        with ThreadPoolExecutor(1) as caller:
            reply = caller.submit(self.daemon.render, binary_stl())
            wait_until(lambda: self.daemon.metrics()["rasterd_memory_used_bytes"] > idle_bytes + 2**20)
            os.kill(worker, signal.SIGKILL)
            self.assert_problem(reply.result(), 422, "invalid_model", "crashed")
        self.assert_works()

    def test_a_worker_that_stalls_is_killed_at_the_deadline(self):
        self.start("--timeout", "0.3")
        worker = self.spare()
        os.kill(worker, signal.SIGSTOP)
        self.assert_problem(self.daemon.render(binary_stl()), 504)
        self.spare(after=worker)

    def test_losing_the_spare_or_the_nursery_costs_nothing(self):
        self.start()
        for victim in (self.spare(), self.nursery):
            worker = self.spare()
            os.kill(victim, signal.SIGKILL)
            wait_until(lambda: status(worker).get("State", "Z")[0] == "Z")
            self.assert_works()
        self.assertNotIn(self.nursery, children(self.daemon.process.pid))

    def test_a_workers_memory_counts_against_the_budget(self):
        self.start("--max-memory", "64M")
        gltf = Gltf([(0, 0, 0)], None)
        gltf["accessors"][0]["count"] = 30_000_000
        for body in (gltf.text(), archive({"a.obj": b"\n" * 70_000_000})):
            self.assert_problem(self.daemon.render(body), 413, mentioning="--max-memory")
        self.assert_works()
