"""rasterd render, and the program's flags."""

import gzip
import io
import json
import os
import pty
import resource
import subprocess
import zipfile

import numpy
from PIL import Image

from daemon import RASTERD, Daemon, TestCase, environment, run
from samples import ENDLESS, RED_MTL, TORUS, red_square

SCENE = json.dumps(TORUS).encode()


class CommandLine(TestCase):
    def setUp(self):
        self.here = self.folder()
        (self.here / "scene.json").write_bytes(SCENE)

    def render(self, *arguments, **options):
        result = run("render", *arguments, cwd=self.here, **options)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result

    def assert_fails(self, arguments, status, words, **options):
        result = run(*arguments.split(), cwd=self.here, **options)
        self.assertEqual((result.returncode, result.stdout), (status, b""), result.stderr)
        self.assertIn(words, result.stderr.decode())

    def test_it_gives_the_daemons_bytes(self):
        with Daemon() as daemon:
            expected = daemon.render(TORUS, **{"camera.azimuth": 90}).body
        self.render("scene.json", "camera.azimuth=90", "-o", "out.png")
        self.assertEqual((self.here / "out.png").read_bytes(), expected)
        for piped in (SCENE, gzip.compress(SCENE), SCENE.ljust(500000)):
            result = self.render("-", "-o", "-", "camera.azimuth=90", input=piped)
            self.assertEqual((result.stdout, result.stderr), (expected, b""))

    def test_the_extension_picks_the_format(self):
        def out(name, *fields):
            self.render("scene.json", "-o", name, *fields)
            return self.here / name

        for name, format in (("a.JPG", "JPEG"), ("a.jpeg", "JPEG"), ("a.webp", "WEBP")):
            with Image.open(out(name)) as image:
                self.assertEqual(image.format, format)
        with Image.open(out("a.apng", "turntable=3")) as image:
            self.assertEqual(image.n_frames, 3)
        self.assertEqual(out("a.raw").stat().st_size, 64 * 64 * 4)
        self.assertEqual(out("a.depth", "output=depth", "format=raw").stat().st_size, 64 * 64 * 4)
        self.assertEqual(numpy.load(out("a.npy", "output=normal")).shape, (64, 64, 3))
        for outputs in ("depth", "depth,id"):
            with numpy.load(out("a.npz", f"output={outputs}")) as arrays:
                self.assertEqual(arrays.files, outputs.split(","))
        with zipfile.ZipFile(out("a.zip", "turntable=2")) as archive:
            self.assertEqual(archive.namelist(), ["color_000.png", "color_001.png"])

    def test_a_failure_says_why_and_leaves_the_old_file(self):
        (self.here / "out.png").write_text("old")
        for arguments, words in [
            ("scene.json -o out.png widht=3", "width"), ("none.json -o out.png", "none.json"),
            (". -o out.png", "directory"), ("scene.json -o out.png other.json", "FIELD=VALUE"),
            ("scene.json -o out.gif", ".png"), ("scene.json -o none/out.png", "none/out.png"),
            ("scene.json -o out.png turntable=2", ".zip"), ("scene.json -o /dev/full", "No space"),
            ("scene.json -o out.png format=jpeg", "misname"),
            ("scene.json -o out.png --max-body 9", "--max-body"),
        ]:
            with self.subTest(arguments):
                self.assert_fails("render " + arguments, 1, words)
        self.assert_fails("render scene.json -o out.png", 1, "cannot write",
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)))
        self.assertEqual(sorted(os.listdir(self.here)), ["out.png", "scene.json"])
        self.assertEqual((self.here / "out.png").read_text(), "old")

    def test_a_fields_place_is_given_once(self):
        for field, value in (("shape", "cube"), ("asset", "0" * 64)):
            result = run("render", "-", "-o", "-", input=json.dumps({"objects": [{field: value}]}).encode())
            self.assertEqual(result.stderr.count(f"/objects/0/{field}".encode()), 1, result.stderr)

    def test_replacing_keeps_a_link_and_private_permissions(self):
        target = self.here / "target.png"
        target.touch(0o600)
        (self.here / "link.png").symlink_to("target.png")
        self.render("scene.json", "-o", "link.png")
        self.assertEqual((target.read_bytes()[1:4], target.stat().st_mode & 0o777), (b"PNG", 0o600))

    def test_side_files_are_found_beside_the_model_and_nowhere_else(self):
        (self.here / "model/Looks").mkdir(parents=True)
        (self.here / "model/Looks/Red.MTL").write_bytes(RED_MTL)
        (self.here / "outside.mtl").write_bytes(RED_MTL)
        for name, found in (("looks\\red.mtl", True), ("../outside.mtl", False)):
            (self.here / "model/square.obj").write_bytes(red_square(name))
            result = self.render("model/square.obj", "-o", "-", "material.shading=unlit", "width=16")
            colour = Image.open(io.BytesIO(result.stdout)).getpixel((8, 8))[:3]
            self.assertEqual((colour == (255, 0, 0), b"warning" in result.stderr), (found, not found))

    def test_a_long_batch_shows_progress_on_a_terminal(self):
        (self.here / "long.json").write_text(json.dumps({**ENDLESS, "objects": ENDLESS["objects"][:30]}))
        ours, theirs = pty.openpty()
        with subprocess.Popen([RASTERD, "render", "long.json", "-o", "out.zip"], cwd=self.here,
                              stderr=theirs, env=environment()) as process:
            os.close(theirs)
            shown = os.read(ours, 999)
            process.terminate()
        os.close(ours)
        self.assertRegex(shown, rb"^\r\d+ of 1024 views")
        self.assertFalse((self.here / "out.zip").exists())

    def test_usage(self):
        self.assertRegex(run("--version").stdout, rb"^rasterd \d+\.\d+\.\d+\n$")
        self.assertIn(b"--max-body SIZE", run("render", "--help").stdout)
        for arguments, words in [("", "Usage"), ("sevre", "serve"), ("serve 8080", "8080"),
                                 ("serve --prot 1", "--prot"), ("render scene.json", "-o OUT")]:
            self.assert_fails(arguments, 2, words)

    def test_a_taken_port_and_a_missing_daemon(self):
        with Daemon() as daemon:
            self.assert_fails(f"serve --port {daemon.port}", 1, "choose another with --port")
            self.assertEqual(run("health", env={"RASTERD_HOST": "0.0.0.0",
                                                "RASTERD_PORT": str(daemon.port)}).returncode, 0)
        self.assert_fails(f"health --port {daemon.port}", 1, "cannot reach")
