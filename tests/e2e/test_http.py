"""Routes, bodies, headers and errors, over real HTTP."""

import gzip
import json
import re
import socket

from daemon import Daemon, DaemonTestCase, Reply, TestCase, form, wait_until
from samples import TORUS, green_glb, head, wire

SCENE = json.dumps(TORUS).encode()


class Replies(DaemonTestCase):
    def test_a_picture_has_its_headers(self):
        reply = self.daemon.render(TORUS, height=48)
        self.assertEqual(reply.image().size, (64, 48))
        self.assertEqual([reply.headers[name] for name in ("Content-Type", "X-Width", "X-Height")],
                         ["image/png", "64", "48"])
        self.assertIn("position", json.loads(reply.headers["X-Camera"]))
        stages = re.findall(r"(\w+);dur=\d+\.\d+", reply.headers["Server-Timing"])
        self.assertEqual(stages, ["queue", "parse", "render", "encode"])

    def test_a_long_reply_in_pieces_arrives_whole(self):
        raw = self.daemon.render(TORUS, width=1500, format="raw")
        self.assertEqual((raw.headers["X-Dtype"], raw.headers["X-Channels"]), ("uint8", "4"))
        for format in ("png", "npy"):
            other = self.daemon.render(TORUS, width=1500, format=format)
            self.assertTrue((other.array() == raw.array()).all())

    def test_the_query_is_decoded(self):
        reply = self.daemon.post("/v1/render?background=%23ff8000&&width=8&", TORUS)
        self.assertEqual(reply.image().getpixel((0, 0)), (255, 128, 0))
        self.assert_problem(self.daemon.post("/v1/render?width=8%009", TORUS), 400, None, "%00")

    def test_one_connection_carries_successes_and_failures(self):
        steps = [(b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n", 200), (wire(TORUS), 200),
                 (b"GET /none HTTP/1.1\r\nHost: x\r\n\r\n", 404), (head(2, "/none") + b"{}", 404),
                 (wire({"widht": 1}), 422), (wire(TORUS), 200)]
        with self.daemon.socket() as connection:
            for request, status in steps:
                connection.sendall(request)
                self.assertEqual(Reply.read_from(connection).status, status)

    def test_pipelined_requests_are_answered_in_order(self):
        with self.daemon.socket() as connection:
            connection.sendall(wire({**TORUS, "width": 8}) + wire({**TORUS, "width": 9}) +
                               b"GET /healthz HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n")
            replies = connection.makefile("rb").read()
        self.assertEqual(re.findall(rb"X-Width: (\d+)", replies), [b"8", b"9"])

    def test_head_has_the_headers_of_get(self):
        reply = self.daemon.request("HEAD", "/openapi.json")
        self.assertEqual((reply.status, reply.body), (200, b""))
        self.assertEqual(int(reply.headers["Content-Length"]),
                         len(self.daemon.get("/openapi.json").body))

    def test_request_ids(self):
        def id_for(headers):
            return self.daemon.get("/none", headers).headers["X-Request-Id"]

        self.assertNotEqual(id_for({}), id_for({}))
        self.assertEqual(id_for({"X-Request-Id": "order-17"}), "order-17")
        for unfit in ('a"b', "<b>", "x" * 129):
            self.assertRegex(id_for({"X-Request-Id": unfit}), r"^[0-9a-f]{16}-[0-9a-f]+$")


class Bodies(DaemonTestCase):
    flags = ["--max-body", "1M"]

    def assert_torus(self, body, headers=None):
        reply = self.daemon.render(body, headers)
        self.assertEqual(reply.status, 200, reply)
        self.assertEqual(reply.body, self.daemon.render(TORUS).body)

    def test_the_content_type_does_not_matter(self):
        for name in ("application/x-www-form-urlencoded", "text/plain", "multipart/form-data"):
            self.assert_torus(SCENE, {"Content-Type": name})

    def test_chunks(self):
        self.assert_torus(bytes([byte]) for byte in SCENE)
        self.assert_torus(iter([b"{"] + [b" " * 70000] * 10 + [SCENE[1:]]))

    def test_gzip(self):
        self.assert_torus(gzip.compress(SCENE), {"Content-Encoding": "gzip"})
        self.assert_torus(gzip.compress(SCENE))
        self.assert_torus(gzip.compress(gzip.compress(SCENE)), {"Content-Encoding": "gzip"})
        self.assert_problem(self.daemon.render(gzip.compress(SCENE)[:-9]), 400, None, "cut short")
        self.assert_problem(self.daemon.render(SCENE, {"Content-Encoding": "br"}), 415, None, "gzip")

    def test_forms(self):
        self.assert_torus(*form(("scene", SCENE)))
        self.assert_torus(*form(("file", "scene.json.gz", gzip.compress(SCENE))))
        body, headers = form(("file", "scene.json", SCENE))
        self.assert_torus(gzip.compress(body), {**headers, "Content-Encoding": "gzip"})
        self.assert_problem(self.daemon.render(body[:-20], headers), 400, None, "cut short")

    def test_the_limit_is_exact(self):
        for pack in (bytes, gzip.compress, lambda body: iter([body])):
            self.assert_torus(pack(SCENE.ljust(1 << 20)))
            reply = self.daemon.render(pack(SCENE.ljust((1 << 20) + 1)))
            self.assert_problem(reply, 413, "limit_exceeded", "--max-body")

    def test_the_parts_of_a_form_share_the_limit(self):
        swelling = gzip.compress(bytes(600000))
        reply = self.daemon.render(*form(("a", "a.gz", swelling), ("b", "b.gz", swelling)))
        self.assert_problem(reply, 413, "limit_exceeded", "--max-body")

    def test_a_caller_that_is_still_sending_sees_the_refusal(self):
        self.assert_problem(self.daemon.render(bytes(30 << 20)), 413, None, "--max-body")
        self.assert_problem(self.daemon.render(iter([bytes(1 << 20)] * 30)), 413, None, "--max-body")
        self.assert_problem(self.daemon.post("/none", bytes(30 << 20)), 404)

    def test_a_refusal_does_not_wait_for_the_body(self):
        for extra in ("", "Expect: 100-continue\r\n"):
            with self.daemon.socket() as connection:
                connection.sendall(head(1 << 40, extra=extra))
                self.assertEqual(connection.recv(12, socket.MSG_WAITALL), b"HTTP/1.1 413")

    def test_an_acceptable_body_is_asked_for(self):
        with self.daemon.socket() as connection:
            connection.sendall(head(len(SCENE), extra="Expect: 100-continue\r\n"))
            self.assertEqual(connection.recv(99), b"HTTP/1.1 100 Continue\r\n\r\n")
            connection.sendall(SCENE)
            self.assertEqual(Reply.read_from(connection).status, 200)


class Errors(DaemonTestCase):
    flags = ["--max-pixels", 10000, "--max-triangles", 100000]

    def test_each_status_and_then_a_picture(self):
        for body, status, code, words in [
            (b"", 400, "empty_body", "scene"),
            (b'{\n"objects": [}', 400, "invalid_json", "line 2"),
            ({"width": 8, "objects": [{"asset": "0" * 64}]}, 404, "asset_not_found", "0" * 64),
            ({**TORUS, "width": 101}, 413, "limit_exceeded", "--max-pixels"),
            ({"width": 8, "objects": [{"shape": "torus", "segments": 2000}]}, 413, "limit_exceeded",
             "--max-triangles"),
            (bytes(range(200)), 415, "unsupported_media", ""),
            ({**TORUS, "hieght": 1}, 422, "unknown_field", "height"),
            (b'{"objects": [{"shape": "box", "scale": 1e999}]}', 422, "invalid_field", ""),
            ({"objects": [{"shape": "box", "asset": "0" * 64}]}, 422, "conflicting_fields", "shape"),
        ]:
            with self.subTest(code=code):
                self.assert_problem(self.daemon.render(body), status, code, words)
                self.assertEqual(self.daemon.render(TORUS).status, 200)

    def test_broken_files(self):
        for code, body in {"invalid_model": green_glb()[:-20], "empty_model": b"solid a\nendsolid a\n",
                           "invalid_image": self.daemon.render(TORUS).body[:60]}.items():
            self.assert_problem(self.daemon.post("/v1/assets", body), 422, code)

    def test_a_broken_installation(self):
        libraries = self.folder()
        for version in range(5, 10):
            (libraries / f"libassimp.so.{version}").write_text("not a library")
        collada = b'<?xml version="1.0"?><COLLADA version="1.4.1"></COLLADA>'
        with Daemon(env={"LD_LIBRARY_PATH": str(libraries)}) as daemon:
            self.assert_problem(daemon.render(collada), 500, "internal", "Assimp")
            self.assertIn("Assimp", wait_until(daemon.log)[0]["detail"])
            self.assertEqual(daemon.render(TORUS).status, 200)

    def test_routes_and_methods(self):
        for path in ("/v1/rendre", "/v1/assets/a/b", "/" + "x" * 5000):
            self.assert_problem(self.daemon.get(path), 404, "not_found", "/v1/render")
        for method, path, allowed in [("GET", "/v1/render", "POST"), ("POST", "/healthz", "GET, HEAD"),
                                      ("PUT", "/v1/assets/abc", "GET, HEAD, DELETE")]:
            reply = self.daemon.request(method, path)
            self.assert_problem(reply, 405, "method_not_allowed", allowed)
            self.assertEqual(reply.headers["Allow"], allowed)

    def test_what_a_caller_sends_stays_text(self):
        reply = self.daemon.get("/%0d%0aEvil:%20%22%5c%ff%1b", {"X-Request-Id": "odd"})
        self.assert_problem(reply, 404)
        self.assertNotIn("Evil", reply.headers)
        entry, = wait_until(lambda: [entry for entry in self.daemon.log() if entry["id"] == "odd"])
        self.assertEqual(entry["path"], '/%0D%0AEvil: "\\%FF%1B')


class Token(TestCase):
    def test_only_the_token_opens_the_routes_and_it_is_never_logged(self):
        with Daemon(env={"RASTERD_TOKEN": "s3cret\n"}) as daemon:
            for wrong in (None, "Bearer s3cre", "Bearer s3cret2", "Bearer ", "Basic s3cret", "s3cret"):
                reply = daemon.render(TORUS, {"Authorization": wrong} if wrong else {})
                self.assert_problem(reply, 401, "unauthorized")
                self.assertEqual(reply.headers["WWW-Authenticate"], "Bearer")
            for path in ("/metrics", "/openapi.json", "/v1/assets/abc", "/none?token=s3cret"):
                self.assert_problem(daemon.get(path), 401)
            for path in ("/healthz", "/readyz"):
                self.assertEqual(daemon.get(path).status, 200)
            for right in ("Bearer s3cret", "bearer  s3cret"):
                self.assertEqual(daemon.render(TORUS, {"Authorization": right}).status, 200)
            wait_until(lambda: len(daemon.log()) == 14)
            self.assertNotIn("s3cre", daemon.log_text())


class Records(TestCase):
    def test_the_log_and_the_metrics_count_each_request(self):
        with Daemon("--threads", 3, "--max-memory", "64M") as daemon:
            picture = daemon.render(TORUS)
            daemon.render(TORUS)
            daemon.render(b"{")
            daemon.get("/none")
            wait_until(lambda: len(daemon.log()) == 4)
            first = daemon.log()[0]
            self.assertEqual([entry["status"] for entry in daemon.log()], [200, 200, 400, 404])
            self.assertEqual((first["id"], first["bytes_in"], first["bytes_out"]),
                             (picture.headers["X-Request-Id"], len(SCENE), len(picture.body)))
            self.assertGreater(first["total_ms"], first["render_ms"])
            expected = {
                'rasterd_requests_total{route="/v1/render",method="POST",status="200"}': 2,
                'rasterd_requests_total{route="/v1/render",method="POST",status="400"}': 1,
                'rasterd_requests_total{route="other",method="other",status="404"}': 1,
                'rasterd_stage_seconds_bucket{stage="render",le="30"}': 3,
                'rasterd_stage_seconds_count{stage="total"}': 3,
                "rasterd_workers": 3, "rasterd_memory_used_bytes": 0,
                "rasterd_memory_limit_bytes": 64 << 20,
            }
            metrics = daemon.metrics()
            self.assertEqual({name: metrics.get(name) for name in expected}, expected)
