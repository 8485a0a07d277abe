"""Installs the build that $RASTERD belongs to under a scratch folder, and uses it from there."""

import os
import pathlib
import re
import subprocess
import tempfile
import unittest

import numpy

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = os.path.relpath(os.path.dirname(os.environ.get("RASTERD") or ROOT / "build/rasterd"), ROOT)
PREFIX = "/opt/rasterd"


def output(*command, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    return subprocess.check_output(command, cwd=ROOT, env={**inherited, **variables})


def make(target, *variables):
    output("make", "-s", target, f"BUILD={BUILD}", *variables)


def scratch_folder(add_cleanup):
    folder = tempfile.TemporaryDirectory(prefix="rasterd-")
    add_cleanup(folder.cleanup)
    return pathlib.Path(folder.name)


class Installation(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.stage = scratch_folder(cls.addClassCleanup)
        cls.prefix = cls.stage / PREFIX[1:]
        make("install", f"DESTDIR={cls.stage}", f"PREFIX={PREFIX}")

    def build_example(self, *flags):
        library = output("pkg-config", "--cflags", "--libs", *flags, "rasterd",
                         PKG_CONFIG_PATH=str(self.prefix / "lib/pkgconfig"),
                         PKG_CONFIG_SYSROOT_DIR=str(self.stage)).decode().split()
        program = scratch_folder(self.addCleanup) / "example"
        output("cc", "-Wall", "-Werror", "examples/library.c", *flags, *library, "-o", program)
        return program

    def test_the_example_draws_a_torus_with_either_library(self):
        shared, static = self.build_example(), self.build_example("--static")
        self.assertIn(b"[librasterd.so.1]", output("readelf", "--dynamic", shared))
        image = output(shared, LD_LIBRARY_PATH=str(self.prefix / "lib"))
        self.assertEqual(image, output(static))
        pixels = numpy.frombuffer(image.split(b"ENDHDR\n", 1)[1], "uint8").reshape(480, 640, 4)
        # The camera looks through the hole; the tube's middle is 0.75 to each side, at depth √8.
        offset = round(240 / numpy.tan(numpy.radians(20)) * 0.75 / 8**0.5)
        columns = [0, 320 - offset, 320, 320 + offset]
        self.assertEqual(pixels[240, columns, 3].tolist(), [0, 255, 0, 255])

    def test_the_libraries_export_the_header_and_nothing_else(self):
        header = (self.prefix / "include/rasterd.h").read_text()
        declared = set(re.findall(r"^(?!typedef)\w[\w ]*[ *](rd_\w+)\(", header, re.MULTILINE))
        for name, table in ("librasterd.so", "--dynamic"), ("librasterd.a", "--extern-only"):
            symbols = output("nm", "--defined-only", table, self.prefix / "lib" / name).decode()
            self.assertEqual(set(re.findall(r"^\w+ \w (\S+)$", symbols, re.MULTILINE)), declared)

    def test_the_man_page_agrees_with_help(self):
        usage = output(self.prefix / "bin/rasterd", "--help").decode()
        page = (self.prefix / "share/man/man1/rasterd.1").read_text().replace("\\-", "-")
        entries = re.findall(r'^\.TP\n\.BI (--\S+) " (\w+)"\n(.*)', page, re.MULTILINE)
        flags = re.findall(r"^  (--\S+) ([A-Z]+) +(.*)", usage, re.MULTILINE)
        self.assertGreater(len(flags), 10)
        self.assertEqual([entry[:2] for entry in entries], [flag[:2] for flag in flags])
        for (name, _, said), (_, _, helped) in zip(entries, flags):
            default = r"\((\d[\w./]*)"
            self.assertEqual(re.findall(default, said), re.findall(default, helped), name)
        self.assertEqual(re.findall(r"^\.B rasterd (\w+)", page, re.MULTILINE),
                         re.findall(r"^  rasterd (\w+) (?!\S*\.stl)", usage, re.MULTILINE))

    def test_installed_files_name_the_prefix_and_not_the_stage(self):
        unit = (self.prefix / "lib/systemd/system/rasterd.service").read_text()
        self.assertIn(f"\nExecStart={PREFIX}/bin/rasterd serve\n", unit)
        self.assertIn(f"libdir={PREFIX}/lib\n", (self.prefix / "lib/pkgconfig/rasterd.pc").read_text())

    def test_uninstall_leaves_no_file(self):
        stage = scratch_folder(self.addCleanup) / "with space"
        make("install", f"DESTDIR={stage}")
        self.assertTrue((stage / "usr/local/bin/rasterd").is_file())
        make("uninstall", f"DESTDIR={stage}")
        self.assertEqual([path for path in stage.rglob("*") if not path.is_dir()], [])
