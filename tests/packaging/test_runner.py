"""A green `make test` means something only if its runner notices each way of failing."""

import pathlib
import subprocess
import tempfile
import unittest

RUNNER = pathlib.Path(__file__).resolve().parents[2] / "scripts/run-tests"

MIXED_TESTS = """
import unittest
class Mixed(unittest.TestCase):
    def test_passes(self): pass
    def test_fails(self): self.fail()
    def test_breaks(self): raise OSError
    def test_skips(self): self.skipTest("")
"""


class Runner(unittest.TestCase):
    def assert_verdict(self, name, source, closing_line, status):
        with tempfile.TemporaryDirectory() as folder:
            test = pathlib.Path(folder, name)
            test.write_text(source)
            test.chmod(0o755)
            result = subprocess.run([RUNNER, test], capture_output=True, text=True, check=False)
        self.assertEqual((result.stdout.splitlines()[-1], result.returncode), (closing_line, status))

    def test_check_programs(self):
        passing = "#!/bin/sh\necho '100%: Checks: 3, Failures: 0, Errors: 0'\n"
        failing = "#!/bin/sh\necho '40%: Checks: 5, Failures: 2, Errors: 1'; exit 1\n"
        self.assert_verdict("good", passing, "3 passed, 0 failed", 0)
        self.assert_verdict("bad", failing, "2 passed, 3 failed", 1)
        self.assert_verdict("dies", passing + "kill -ABRT $$\n", "2 passed, 1 failed", 1)
        self.assert_verdict("silent", "#!/bin/sh\n", "0 passed, 1 failed", 1)

    def test_unittest_files(self):
        self.assert_verdict("test_mixed.py", MIXED_TESTS, "1 passed, 2 failed, 1 skipped", 1)
        self.assert_verdict("test_empty.py", "", "0 passed, 1 failed", 1)
        self.assert_verdict("test_broken.py", "import", "0 passed, 1 failed", 1)
