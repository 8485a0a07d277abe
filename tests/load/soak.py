"""`make soak`: the daemon under long and heavy load, on loopback. It prints what it measures."""

import asyncio
import collections
import concurrent.futures
import gzip
import hashlib
import http.client
import itertools
import json
import random
import statistics
import threading
import time
import unittest

from daemon import Daemon, TestCase, form, wait_until
from samples import ENDLESS, RED_MTL, TORUS, green_glb, head, mesh, red_square, wire

MIB = 1 << 20


def report(text):
    print(f"\n    {text}", end=" ", flush=True)


def flood(daemon, connections, cases, seconds, count=10**7):
    """Each connection sends (request, status, body) cases with no pause, not even after a 503.
    Returns how many replies were "right", "busy" and "wrong", and how many were right a second."""
    tally = collections.Counter()
    queue = itertools.islice(itertools.cycle(cases), count)
    start = time.monotonic()

    async def call():
        reader, writer = await asyncio.open_connection("127.0.0.1", daemon.port)
        for request, status, body in queue:
            if time.monotonic() > start + seconds:
                break
            writer.write(request)
            headers = await reader.readuntil(b"\r\n\r\n")
            got = await reader.readexactly(int(headers.split(b"Content-Length: ")[1].split()[0]))
            if (int(headers[9:12]), got) == (status, body):
                tally["right"] += 1
                tally["in time"] += time.monotonic() < start + seconds
            else:
                tally["busy" if headers[9:12] == b"503" and b"Retry-After" in headers else "wrong"] += 1
        writer.close()

    async def call_all():
        await asyncio.wait_for(asyncio.gather(*(call() for _ in range(connections))), seconds + 60)

    asyncio.run(call_all())
    return tally, tally.pop("in time", 0) / min(seconds, time.monotonic() - start)


def case(daemon, path, body, headers=None):
    """What the daemon answers when it is at ease is what it must answer under load."""
    body = json.dumps(body).encode() if isinstance(body, dict) else body
    reply = daemon.post(path, body, headers)
    extra = "".join(f"{name}: {value}\r\n" for name, value in (headers or {}).items())
    return head(len(body), path, extra) + body, reply.status, reply.body


def timed(action):
    start = time.monotonic()
    return action(), time.monotonic() - start


class Soak(TestCase):
    def assert_flat(self, early, late):
        report(f"resident {early / MIB:.1f} MiB early, {late / MIB:.1f} MiB at the end")
        self.assertLess(late, early * 1.1 + 2 * MIB)

    def test_overload(self):
        with Daemon("--queue", 16) as daemon:
            cases = [case(daemon, f"/v1/render?width=1024&camera.azimuth={angle}", TORUS)
                     for angle in range(0, 80, 10)]
            self.assertEqual({status for _, status, _ in cases}, {200})
            peak = max(flood(daemon, connections, cases, 4)[1] for connections in (2, 4, 8, 16))
            memory = []
            probes = [threading.Timer(at, lambda: memory.append(daemon.memory())) for at in (10, 59)]
            for probe in probes:
                probe.start()
            tally, rate = flood(daemon, 256, cases, 60)
            report(f"256 connections for 60 s: {dict(tally)}; {rate:.0f} a second, peak {peak:.0f}")
            self.assert_flat(*memory)
            self.assertEqual(set(tally), {"right", "busy"})
            self.assertGreater(rate, 0.9 * peak)

    def test_mixed_requests(self):
        with Daemon() as daemon:
            scene = json.dumps(TORUS).encode()
            asset = {"width": 32, "objects": [{"asset": daemon.upload(mesh(50))}]}
            cases = [case(daemon, *arguments) for arguments in [
                ("/v1/render", scene), ("/v1/render?output=depth,id,normal", gzip.compress(scene)),
                ("/v1/render?format=jpeg", *form(("file", "a.json", scene))), ("/v1/render", asset),
                ("/v1/render?turntable=3", asset), ("/v1/assets", mesh(9)), ("/v1/render", b"{"),
                ("/v1/render?widht=1", scene), ("/v1/render?width=99999", scene), ("/none", b"x"),
                ("/v1/color", {"color": "#c08040"})]] * 20
            cases += [case(daemon, "/v1/render?width=32", green_glb()),
                      case(daemon, "/v1/render?width=32",
                           *form(("a", "a.obj", red_square()), ("b", "red.mtl", RED_MTL)))]
            tally, _ = flood(daemon, 16, cases, 120, 20000)
            early = daemon.memory()
            rest, rate = flood(daemon, 16, cases, 600, 180000)
            report(f"{dict(tally + rest)}; {rate:.0f} a second")
            self.assert_flat(early, daemon.memory())
            self.assertEqual(tally + rest, {"right": 200000})

    def test_small_beside_large(self):
        for count in (1, 100):
            with Daemon() as daemon:
                large = [daemon.socket() for _ in range(count)]
                for connection in large:
                    connection.sendall(wire(ENDLESS))
                time.sleep(1)
                results = [timed(lambda: daemon.render(TORUS, width=256)) for _ in range(200)]
                metrics = daemon.metrics()
                for connection in large:
                    connection.close()
            median = statistics.median(seconds for _, seconds in results)
            report(f"256 x 256 beside {count} long: {median * 1000:.1f} ms at the median")
            self.assertEqual(metrics["rasterd_queue_depth"] + metrics["rasterd_requests_running"], count)
            self.assertEqual({reply.status for reply, _ in results}, {200})
            self.assertLess(median, 0.05)

    def test_oversized_requests(self):
        bodies = {
            "100000 x 100000": {**TORUS, "width": 100000},
            "50,000 levels": b'{"objects":' + b'[{"children":' * 50000 + b"[]" + b"}]" * 50000 + b"}",
            "two billion segments": {"objects": [{"shape": "sphere", "segments": 2 * 10**9}]},
            "ten million empty arrays": b'{"objects":[' + b"[]," * 10**7 + b"[]]}",
            "gzip of 300 MB": gzip.compress(b" " * 300 * 10**6, 6),
        }
        with Daemon("--max-memory", "128M") as daemon:
            for name, body in bodies.items():
                reply, seconds = timed(lambda: daemon.render(body))
                report(f"{name}: {reply.status} in {seconds * 1000:.0f} ms")
                self.assertIn(reply.status, (400, 413, 422))
                self.assertLess(seconds, 1)
            self.assertEqual(daemon.render(TORUS).status, 200)
            report(f"peak {daemon.memory('VmHWM') / MIB:.0f} MiB")
            self.assertLess(daemon.memory("VmHWM"), 170 * MIB)

    def test_kills_during_uploads(self):
        folder = self.folder()
        seeds = itertools.count()

        def upload_until_killed(daemon):
            ids = []
            try:
                while len(ids) < 1000:
                    ids.append(daemon.upload(mesh(2000, next(seeds))))
            except (OSError, http.client.HTTPException):
                pass
            return ids

        promised = []
        for kill in range(30):
            with Daemon("--asset-dir", folder) as daemon, concurrent.futures.ThreadPoolExecutor(4) as callers:
                uploads = callers.map(upload_until_killed, [daemon] * 4)
                time.sleep(0.05 + 0.007 * kill)
                daemon.kill()
                promised += itertools.chain(*uploads)
        report(f"30 kills: {len(promised)} uploads got 201, {len(list(folder.glob('tmp/*')))} were cut off")
        self.assertTrue(promised)
        for file in folder.glob("?" * 64):
            self.assertEqual(hashlib.sha256(file.read_bytes()).hexdigest(), file.name)
        with Daemon("--asset-dir", folder) as daemon:
            for id in promised:
                self.assertEqual(daemon.get(f"/v1/assets/{id}").json().get("triangles"), 2000)

    def test_everything_at_once(self):
        """Hang-ups, deadlines, evictions, removals and a short queue, all racing one another."""
        files = [mesh(3000, seed) for seed in range(6)] + [green_glb()]
        with Daemon() as calm:
            scenes = [{"width": 48, "objects": [{"asset": calm.upload(file)}]} for file in files]
            scenes += [TORUS, {**TORUS, "width": 1200}]
            pictures = [calm.render(scene).body for scene in scenes]

        def act(daemon, chance):
            index = chance.randrange(len(files))
            action = chance.choice(["render"] * 3 + ["upload", "upload", "remove", "hang up"])
            if action == "upload":
                return daemon.post("/v1/assets", files[index]).status
            if action == "remove":
                return daemon.request("DELETE", "/v1/assets/" + scenes[index]["objects"][0]["asset"]).status
            if action == "hang up":
                upload = head(len(files[index]), "/v1/assets") + files[index]
                data = chance.choice([wire(ENDLESS), wire(scenes[-1]), upload, upload[:-99]])
                with daemon.socket() as connection:
                    connection.sendall(data)
                    time.sleep(chance.random() ** 4 * 0.4)
                return action
            index = chance.randrange(len(scenes))
            reply = daemon.render(scenes[index])
            return "wrong" if reply.status == 200 and reply.body != pictures[index] else reply.status

        def settled(metrics):
            return (metrics["rasterd_memory_used_bytes"], metrics["rasterd_requests_running"],
                    metrics["rasterd_connections"]) == (metrics["rasterd_asset_bytes"], 0, 1)

        for storage in ([], ["--asset-dir", self.folder()]):
            with Daemon("--max-memory", "32M", "--queue", 4, "--timeout", 0.3, *storage) as daemon:
                with concurrent.futures.ThreadPoolExecutor(16) as callers:
                    tally = collections.Counter(
                        callers.map(lambda seed: act(daemon, random.Random(seed)), range(4000)))
                report(dict(tally))
                wait_until(lambda: settled(daemon.metrics()), "everything to be let go")
            self.assertLessEqual(set(tally), {200, 201, 204, 404, 503, 504, "hang up"})
            self.assertIn(200, tally)

    def test_deadline(self):
        with Daemon("--timeout", 1) as daemon:
            reply, seconds = timed(lambda: daemon.render(ENDLESS))
        report(f"a deadline of 1 s: {reply.status} in {seconds:.3f} s")
        self.assert_problem(reply, 504)
        self.assertLess(seconds, 1.5)


if __name__ == "__main__":
    unittest.main()
