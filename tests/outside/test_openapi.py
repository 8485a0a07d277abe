"""The OpenAPI document, held against the OpenAPI Initiative's schema by a public validator."""

import json
import subprocess
import unittest

from daemon import DaemonTestCase

VALIDATOR = "@seriousme/openapi-schema-validator@2.11.0"


class Validator(DaemonTestCase):
    def validate(self, document):
        file = self.folder() / "openapi.json"
        file.write_text(json.dumps(document))
        return subprocess.run(["npx", "--yes", "--package", VALIDATOR, "validate-api", file],
                              capture_output=True, text=True, check=False)

    def test_it_accepts_ours_and_not_a_broken_one(self):
        document = self.daemon.get("/openapi.json").json()
        result = self.validate(document)
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        document["paths"]["/v1/render"]["post"]["parameters"][0]["in"] = "nowhere"
        self.assertNotEqual(self.validate(document).returncode, 0)


if __name__ == "__main__":
    unittest.main()
