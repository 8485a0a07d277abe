"""`make image-test`: builds the image and renders through it, with Docker or else with buildah."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import tarfile
import tempfile
import unittest

from daemon import ROOT, Client, TestCase, wait_until
from models import collada
from samples import TORUS, UNLIT, green_glb

IMAGE = "rasterd-image-test"


def output(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


class Docker:
    def __init__(self, cleanups):
        base = ["--build-arg", "BASE=" + os.environ["BASE"]] if "BASE" in os.environ else []
        output("docker", "build", "--tag", IMAGE, *base, ROOT)
        self.config = json.loads(output("docker", "image", "inspect", IMAGE))[0]["Config"]
        self.name = output("docker", "run", "--detach", "--read-only", "--cap-drop", "ALL", "--publish",
                           "127.0.0.1::8080", "--env", "RASTERD_ASSET_DIR=/var/lib/rasterd",
                           "--volume", "/var/lib/rasterd", IMAGE)
        cleanups.callback(output, "docker", "rm", "--force", "--volumes", self.name)
        self.port = int(output("docker", "port", self.name, "8080").rsplit(":", 1)[1])

    def export_command(self):
        return ["docker", "export", self.name]

    def run(self, command):
        return subprocess.run(["docker", "exec", self.name, *command], check=False).returncode


class Buildah:
    """Needs root, but no engine and no registry: the base is made from Debian's packages."""

    def __init__(self, cleanups):
        output(ROOT / "scripts/deps", "image")
        os.environ.update(STORAGE_DRIVER="vfs", BUILDAH_ISOLATION="chroot")
        base = os.environ.get("BASE") or self.make_base()
        output("buildah", "bud", "--pull-never", "--format", "docker", "--tag", IMAGE,
               "--build-arg", f"BASE={base}", ROOT)
        cleanups.callback(output, "buildah", "rmi", IMAGE)
        self.config = json.loads(output("buildah", "inspect", "--type", "image", IMAGE))["Docker"]["config"]
        self.name = output("buildah", "from", "--pull-never", IMAGE)
        cleanups.callback(output, "buildah", "rm", self.name)

        # There is no network of its own here, so it is kept to loopback.
        self.port = 0
        command = self.command(self.config["Entrypoint"] + self.config["Cmd"])
        daemon = cleanups.enter_context(subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE))
        cleanups.callback(daemon.send_signal, signal.SIGTERM)
        self.port = json.loads(next(line for line in daemon.stderr if line.startswith(b"{")))["port"]

    @staticmethod
    def make_base():
        base = "localhost/rasterd-base"
        if base not in output("buildah", "images", "--format", "{{.Name}}").split():
            with tempfile.TemporaryDirectory() as folder:
                output("mmdebstrap", "--quiet", "--variant=minbase", "bookworm", f"{folder}/base.tar")
                container = output("buildah", "from", "scratch")
                output("buildah", "add", container, f"{folder}/base.tar", "/")
                output("buildah", "commit", "--quiet", "--rm", container, base)
        return base

    def command(self, command):
        return ["buildah", "run", "--env", "RASTERD_HOST=127.0.0.1", "--env", f"RASTERD_PORT={self.port}",
                "--env", "RASTERD_ASSET_DIR=/var/lib/rasterd", self.name, "--", *command]

    def export_command(self):
        return ["tar", "-c", "-C", output("buildah", "mount", self.name), "."]

    def run(self, command):
        return subprocess.run(self.command(command), stdin=subprocess.DEVNULL, check=False).returncode


def files_of(container):
    with subprocess.Popen(container.export_command(), stdout=subprocess.PIPE) as export:
        files = list(tarfile.open(fileobj=export.stdout, mode="r|"))
        export.stdout.read()
    return files


def has_docker():
    return shutil.which("docker") and not subprocess.run(
        ["docker", "info"], capture_output=True, check=False).returncode


class Image(TestCase):
    def test_the_image_is_small_unprivileged_and_renders(self):
        with contextlib.ExitStack() as cleanups:
            container = (Docker if has_docker() else Buildah)(cleanups)
            files = files_of(container)
            size = sum(file.size for file in files)
            print(f"{type(container).__name__}: {size / 1e6:.1f} MB unpacked", end=" ", flush=True)
            self.assertLess(size, 60e6)
            self.assertEqual(container.config["User"], "65532:65532")
            # Where there is no --read-only, permissions do as well. Engines add to dev and etc.
            writable = {os.path.normpath(file.name) for file in files
                        if not file.issym() and (file.uid == 65532 or file.mode & 0o002)}
            apart = ("dev/", "etc/", "var/lib/rasterd/")
            self.assertEqual({name for name in writable if not name.startswith(apart)}, {"var/lib/rasterd"})
            self.assertIn("RASTERD_HOST=0.0.0.0", container.config["Env"])
            wait_until(lambda: container.run(container.config["Healthcheck"]["Test"][1:]) == 0)

            client = Client(container.port)
            self.assertGreater(len(client.render(TORUS).image().getcolors(9999)), 50)
            picture = client.render(green_glb(), **UNLIT)
            self.assertEqual(picture.image().getpixel((8, 8)), (0, 255, 0, 255))
            through_assimp = client.render(collada(), **UNLIT)
            self.assertEqual(through_assimp.image().getpixel((8, 8)), (255, 0, 0, 255))
            by_id = client.render({"objects": [{"asset": client.upload(green_glb())}]}, **UNLIT)
            self.assertEqual(by_id.body, picture.body)


if __name__ == "__main__":
    unittest.main()
