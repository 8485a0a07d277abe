"""Runs the program under test: $RASTERD, or build/rasterd.

    class Pictures(DaemonTestCase):              # one daemon for the class
        flags = ["--max-pixels", "1000000"]

        def test_torus(self):
            reply = self.daemon.render({"objects": [{"shape": "torus"}]}, width=64)
            self.assertEqual(reply.image().size, (64, 64))

    with Daemon("--token", "secret") as daemon:  # or one of your own
        daemon.get("/healthz")
"""

import http.client
import io
import json
import os
import pathlib
import signal
import socket
import subprocess
import tempfile
import time
import unittest
import urllib.parse

ROOT = pathlib.Path(__file__).resolve().parents[2]
RASTERD = os.path.abspath(os.environ.get("RASTERD") or ROOT / "build/rasterd")
PATIENCE = 180  # seconds; only a failing test waits this long


def environment(extra=None):
    """Ours, without any settings of the developer's own daemon."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("RASTERD_")}
    return {**kept, **(extra or {})}


def run(*arguments, env=None, **options):
    """Runs a command to its end. The result's stdout and stderr are bytes."""
    return subprocess.run([RASTERD, *map(str, arguments)], capture_output=True, timeout=PATIENCE,
                          env=environment(env), check=False, **options)


def wait_until(condition, what="the condition"):
    """Returns the first true value that condition() gives."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.002)
    return value


def form(*parts):
    """A multipart body and its headers, from (field, content) or (field, file name, content)."""
    boundary = "----rasterd-test-7f3a9c"
    body = b""
    for field, *name, content in parts:
        filename = f'; filename="{name[0]}"' if name else ""
        body += f'--{boundary}\r\nContent-Disposition: form-data; name="{field}"{filename}'.encode()
        body += b"\r\n\r\n" + (content if isinstance(content, bytes) else str(content).encode())
        body += b"\r\n"
    body += f"--{boundary}--\r\n".encode()
    return body, {"Content-Type": f"multipart/form-data; boundary={boundary}"}


class Reply:
    def __init__(self, response):
        self.status = response.status
        self.headers = response.headers
        self.body = response.read()

    @classmethod
    def read_from(cls, connection):
        """The next reply on a plain socket."""
        response = http.client.HTTPResponse(connection)
        response.begin()
        return cls(response)

    def json(self):
        return json.loads(self.body)

    def image(self):
        from PIL import Image
        assert self.status == 200, self
        return Image.open(io.BytesIO(self.body))

    def array(self):
        """The pixels of a raw, npy or image reply, shaped (H, W) or (H, W, channels)."""
        import numpy
        assert self.status == 200, self
        if self.body.startswith(b"\x93NUMPY"):
            return numpy.load(io.BytesIO(self.body))
        if self.headers["Content-Type"].startswith("image/"):
            return numpy.asarray(self.image())
        shape = [int(self.headers[name]) for name in ("X-Height", "X-Width", "X-Channels")]
        pixels = numpy.frombuffer(self.body, self.headers["X-Dtype"])
        return pixels.reshape(shape if shape[2] > 1 else shape[:2])

    def __repr__(self):
        return f"<Reply {self.status} {self.body[:600]!r}>"


class Client:
    """Talks to a port on loopback, with a new connection for each request."""

    def __init__(self, port):
        self.port = port
        self.url = f"http://127.0.0.1:{port}"

    def connection(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def socket(self):
        return socket.create_connection(("127.0.0.1", self.port), timeout=PATIENCE)

    def request(self, method, path, body=None, headers=None, **query):
        """A dict is sent as JSON, and an iterator in chunks. Other keywords go in the query."""
        if isinstance(body, (dict, list)):
            body = json.dumps(body)
        if isinstance(body, str):
            body = body.encode()
        if query:
            path += ("&" if "?" in path else "?") + urllib.parse.urlencode(query)
        connection = self.connection()
        try:
            connection.request(method, path, body, headers or {})
            return Reply(connection.getresponse())
        finally:
            connection.close()

    def get(self, path, headers=None):
        return self.request("GET", path, None, headers)

    def post(self, path, body, headers=None, **query):
        return self.request("POST", path, body, headers, **query)

    def render(self, body, headers=None, **query):
        return self.post("/v1/render", body, headers, **query)

    def upload(self, body, headers=None, **query):
        """Returns the new asset's id."""
        reply = self.post("/v1/assets", body, headers, **query)
        assert reply.status == 201, reply
        return reply.json()["id"]

    def metrics(self):
        """Each sample's value, by its name with its labels."""
        lines = self.get("/metrics").body.decode().splitlines()
        samples = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        return {name: float(value) for name, value in samples}


class Daemon(Client):
    """`rasterd serve` on a free port. Leaving the `with` checks that it exits cleanly."""

    def __init__(self, *flags, env=None, **options):
        self._log = tempfile.TemporaryFile()
        self.process = subprocess.Popen([RASTERD, "serve", "--port", "0", *map(str, flags)],
                                        stderr=self._log, env=environment(env), **options)
        wait_until(lambda: self.process.poll() is not None or self.log("listening"), "the daemon")
        assert self.process.poll() is None, self.log_text()
        super().__init__(self.log("listening")[0]["port"])

    def log_text(self):
        descriptor = self._log.fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    def log(self, event="request"):
        lines = self.log_text().split("\n")[:-1]
        entries = (json.loads(line) for line in lines if line.startswith("{"))
        return [entry for entry in entries if entry["event"] == event]

    def memory(self, field="VmRSS"):
        """Resident bytes now, or at their peak with VmHWM."""
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(field + ":")[1].split()[0]) * 1024

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._log.close()

    def stop(self):
        if self._log.closed:
            return
        try:
            self.process.send_signal(signal.SIGTERM)
            status = self.process.wait(PATIENCE)
            assert status == 0, f"exit status {status}\n{self.log_text()[-8000:]}"
        finally:
            self.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class TestCase(unittest.TestCase):
    def assert_problem(self, reply, status, code=None, mentioning=""):
        self.assertEqual(reply.status, status, reply)
        self.assertEqual(reply.headers["Content-Type"], "application/problem+json")
        problem = reply.json()
        self.assertEqual(problem["status"], status)
        self.assertEqual(problem["code"], code or problem["code"], problem)
        self.assertTrue(problem["title"])
        self.assertIn(mentioning, problem["detail"])
        return problem

    def folder(self):
        """An empty folder that lasts for the test."""
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        return pathlib.Path(folder.name)


class DaemonTestCase(TestCase):
    flags = []

    @classmethod
    def setUpClass(cls):
        # Under a sanitizer on a busy machine, the usual deadline can be too short.
        cls.daemon = Daemon(*cls.flags, env={"RASTERD_TIMEOUT": str(PATIENCE)})
        cls.addClassCleanup(cls.daemon.stop)
