"""examples/, the requests in docs/scenes.md, and the files of the playground."""

import http.server
import json
import re
import subprocess
import sys
import threading
import unittest

import jsonschema
import numpy as np

from daemon import PATIENCE, ROOT, Daemon, DaemonTestCase, TestCase, environment

EXAMPLES = ROOT / "examples"
SCENES = sorted((EXAMPLES / "scenes").glob("*.json"))
OBJ = b"v 0 0 0\nv 1 0 0\nv 0 2 0\nv 0 0 3\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


class Scenes(DaemonTestCase):
    def assert_picture(self, reply):
        self.assertGreater(np.asarray(reply.image().convert("L")).std(), 10)
        self.assertNotIn("X-Warning", reply.headers)

    def test_each_example_fits_the_schema_and_draws(self):
        document = self.daemon.get("/openapi.json").json()
        schema = jsonschema.Draft202012Validator({**document, "$ref": "#/components/schemas/Scene"})
        self.assertGreaterEqual(len(SCENES), 8)
        for path in SCENES:
            with self.subTest(path.name):
                scene = json.loads(path.read_text())
                schema.validate(scene)
                small = {} if "width" in scene else {"width": 96}
                if "frames" in scene:
                    small["frames.count"] = 2
                elif "width" in scene:
                    small["region"] = "200,200,200,200"
                self.assert_picture(self.daemon.render(path.read_bytes(), **small))

    def test_the_showcase(self):
        scene = subprocess.check_output([sys.executable, EXAMPLES / "showcase.py"], timeout=PATIENCE)
        self.assert_picture(self.daemon.render(scene, width=30, height=14, samples=1))

    def test_the_manuals_requests_run_as_written(self):
        manual = (ROOT / "docs/scenes.md").read_text()
        scenes = re.findall(r"```json\n(.*?)```", manual, re.DOTALL)
        commands = re.findall(r"```sh\n(.*?)```", manual, re.DOTALL)
        table = manual.split("| Parameter | Sets |")[1].split("\n\n")[0]
        queries = re.findall(r"`([\w.]+=[^`]+)`", table)
        self.assertTrue(scenes and commands and queries)
        for scene in scenes:
            self.assert_picture(self.daemon.render(scene))
        for query in queries:
            self.assertEqual(self.daemon.post(f"/v1/render?{query}", scenes[0]).status, 200, query)
        for command in commands:
            reply = subprocess.run(command.replace("localhost:8080", self.daemon.url), shell=True,
                                   capture_output=True, timeout=PATIENCE, check=True)
            self.assertNotIn("detail", json.loads(reply.stdout), command)


class Playground(DaemonTestCase):
    flags = ["--token", "secret"]

    def test_its_files_need_no_token(self):
        folder = ROOT / "server/playground"
        for path in [*SCENES, *folder.glob("*.js"), folder / "style.css", folder / "icon.svg"]:
            self.assertEqual(self.daemon.get(f"/playground/{path.name}").body, path.read_bytes())
        self.assert_problem(self.daemon.get("/playground/files.h"), 404, "not_found")

    def test_the_page_offers_each_example_under_a_strict_policy(self):
        page = self.daemon.get("/")
        self.assertEqual(page.headers.get_content_type(), "text/html")
        self.assertIn("default-src 'none'", page.headers["Content-Security-Policy"])
        self.assertNotRegex(page.headers["Content-Security-Policy"], r"unsafe|\*|http")
        offered = re.findall(r'<option value="([^"]+)"', page.body.decode())
        self.assertCountEqual(offered, [path.stem for path in SCENES])


class Unreliable(http.server.BaseHTTPRequestHandler):
    """Passes requests on to the daemon, but after one picture drops the asset and is busy once."""

    def do_POST(self):
        daemon, statuses = self.server.daemon, self.server.statuses
        body = self.rfile.read(int(self.headers["Content-Length"]))
        token = {"Authorization": self.headers["Authorization"]}
        if 200 in statuses and 503 not in statuses:
            status, content = 503, b'{"code": "queue_full", "detail": "busy"}'
            daemon.request("DELETE", f"/v1/assets/{daemon.upload(OBJ, token)}", None, token)
        else:
            reply = daemon.post(self.path, body, token)
            status, content = reply.status, reply.body
        statuses.append(status)
        self.send_response_only(status)
        self.send_header("Content-Type", "application/problem+json" if status > 299 else "*/*")
        self.send_header("Content-Length", len(content))
        self.send_header("Retry-After", 0)
        self.end_headers()
        self.wfile.write(content)


class Clients(TestCase):
    def check(self, command, expected_statuses):
        folder = self.folder()
        (folder / "a model.obj").write_bytes(OBJ)
        (folder / "junk").write_bytes(bytes(9))
        with Daemon("--token", "secret") as daemon, \
                http.server.HTTPServer(("127.0.0.1", 0), Unreliable) as proxy:
            def call(model, url):
                return subprocess.run([*command, model, url], cwd=folder, capture_output=True, text=True,
                                      env=environment({"RASTERD_TOKEN": "secret"}), timeout=PATIENCE)

            proxy.daemon, proxy.statuses = daemon, []
            threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
            result = call("a model.obj", f"http://127.0.0.1:{proxy.server_port}")
            proxy.shutdown()
            self.assertEqual((result.returncode, proxy.statuses), (0, expected_statuses), result.stderr)
            for azimuth in (0, 90, 180, 270):
                view = daemon.render(OBJ, {"Authorization": "Bearer secret"}, **{"camera.azimuth": azimuth})
                self.assertEqual((folder / f"view_{azimuth}.png").read_bytes(), view.body)
            result = call("junk", daemon.url)
            self.assertEqual(result.returncode, 1)
            self.assertIn("unsupported_media", result.stderr)

    def test_python(self):
        self.check([sys.executable, EXAMPLES / "client.py"], [201, 200, 503, 404, 201, 200, 200, 200])

    def test_javascript(self):
        self.check(["node", EXAMPLES / "client.mjs"], [201, 200, 503, 404, 201, 200, 200, 200])

    def test_shell(self):
        self.check([EXAMPLES / "client.sh"], [404, 201, 200, 503, 404, 201, 200, 200, 200])


if __name__ == "__main__":
    unittest.main()
