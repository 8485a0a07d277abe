"""The commands of docs/methods.md run, and make the pictures that the page shows."""

import pathlib
import re
import subprocess
import tempfile
import unittest

from daemon import PATIENCE, ROOT


class MethodsPage(unittest.TestCase):
    def test_each_picture_has_a_command_that_works(self):
        page = (ROOT / "docs/methods.md").read_text()
        shown = set(re.findall(r"images/methods/([\w.-]+)", page))
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([ROOT / "scripts/method-pictures", folder], check=True, timeout=PATIENCE)
            self.assertEqual({path.name for path in pathlib.Path(folder).iterdir()}, shown)
        self.assertEqual({path.name for path in (ROOT / "docs/images/methods").iterdir()}, shown)


if __name__ == "__main__":
    unittest.main()
