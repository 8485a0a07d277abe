"""`make deploy-test`: the files under deploy/, and the metrics, against the real tools."""

import collections
import concurrent.futures
import os
import socket
import subprocess
import threading
import unittest

import numpy
import yaml

from daemon import ROOT, Client, Daemon, TestCase, wait_until
from samples import ENDLESS, TORUS, mesh, wire

RENDERS = 'rasterd_requests_total{route="/v1/render",method="POST",status="200"}'


class BehindHAProxy(TestCase):
    def start_replica(self, port=0):
        replica = Daemon("--asset-dir", self.assets, "--port", port)
        self.addCleanup(replica.stop)
        return replica

    def setUp(self):
        self.assets = self.folder()
        self.replicas = [self.start_replica() for _ in range(3)]
        with socket.create_server(("127.0.0.1", 0)) as front:
            addresses = {f"REPLICA_{number}": f"127.0.0.1:{replica.port}"
                         for number, replica in enumerate(self.replicas, 1)}
            proxy = subprocess.Popen(
                ["haproxy", "-q", "-db", "-f", ROOT / "deploy/haproxy.cfg"], stdout=subprocess.DEVNULL,
                pass_fds=[front.fileno()],
                env={"PATH": os.environ["PATH"] + ":/usr/sbin", "FRONT": f"fd@{front.fileno()}", **addresses})
            self.addCleanup(proxy.wait)
            self.addCleanup(proxy.terminate)
            self.front = Client(front.getsockname()[1])
        self.scene = {"width": 200, "objects": [{"asset": self.front.upload(mesh(5))}, {"shape": "torus"}]}

    def test_no_caller_sees_a_replica_killed_or_restarted(self):
        expected = self.front.render(self.scene).image().tobytes()
        done = threading.Event()

        def call(_):
            tally = collections.Counter()
            while not done.is_set() and tally.total() < 20000:
                reply = self.front.render(self.scene)
                tally[reply.status == 200 and reply.image().tobytes() == expected or repr(reply)] += 1
            return tally

        def wait_for_work(replica):
            before = replica.metrics().get(RENDERS, 0)
            wait_until(lambda: replica.metrics().get(RENDERS, 0) > before + 200, "a replica's work")

        with concurrent.futures.ThreadPoolExecutor(12) as callers:
            tallies = callers.map(call, range(12))
            try:
                killed, restarted, steady = self.replicas
                wait_for_work(killed)
                killed.kill()
                wait_for_work(restarted)
                restarted.stop()
                wait_for_work(steady)
                wait_for_work(self.start_replica(restarted.port))
            finally:
                done.set()
        tally = sum(tallies, collections.Counter())
        print(f"{tally[True]} right of {tally.total()}", end=" ", flush=True)
        self.assertEqual(list(tally), [True])

    def test_a_caller_that_hangs_up_frees_its_replica(self):
        def running():
            return sum(replica.metrics()["rasterd_requests_running"] for replica in self.replicas)

        def statuses():
            return [entry["status"] for replica in self.replicas for entry in replica.log()
                    if entry["path"] == "/v1/render"]

        with self.front.socket() as caller:
            caller.sendall(wire(ENDLESS))
            wait_until(running, "the request's start")
        wait_until(lambda: statuses() and not running(), "the request's end")
        self.assertEqual(statuses(), [499])

    def test_regions_from_different_replicas_join_into_the_whole(self):
        sources = iter(self.replicas + [self.front])
        rows = [numpy.hstack([next(sources).render(self.scene, region=f"{x},{y},{width},{height}").array()
                              for x, width in ((0, 77), (77, 123))]) for y, height in ((0, 101), (101, 99))]
        whole = self.front.render(self.scene).array()
        self.assertGreater(len(numpy.unique(whole)), 50)
        self.assertTrue(numpy.array_equal(numpy.vstack(rows), whole))


class Files(TestCase):
    def test_promtool_accepts_the_metrics(self):
        with Daemon() as daemon:
            daemon.render(TORUS)
            daemon.get("/none")
            subprocess.run(["promtool", "check", "metrics"], input=daemon.get("/metrics").body, check=True)

    def test_compose_gives_haproxy_its_replicas(self):
        services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
        variables = services.pop("proxy")["environment"]
        for name in variables:
            self.assertIn(f'"${name}"', (ROOT / "deploy/haproxy.cfg").read_text())
        self.assertEqual({value for name, value in variables.items() if name != "FRONT"},
                         {f"{name}:8080" for name in services})

    def test_the_manifests_agree_with_each_other_and_with_the_daemon(self):
        documents = yaml.safe_load_all((ROOT / "deploy/kubernetes.yaml").read_text())
        specs = {document["kind"]: document["spec"] for document in documents}
        pod = specs["Deployment"]["template"]
        for selector in (specs["Service"]["selector"], specs["Deployment"]["selector"]["matchLabels"],
                         specs["PodDisruptionBudget"]["selector"]["matchLabels"]):
            self.assertEqual(selector, pod["metadata"]["labels"])
        with Daemon("--token", "secret") as daemon:
            for probe in ("readinessProbe", "livenessProbe"):
                path = pod["spec"]["containers"][0][probe]["httpGet"]["path"]
                self.assertEqual(daemon.get(path).status, 200)


if __name__ == "__main__":
    unittest.main()
