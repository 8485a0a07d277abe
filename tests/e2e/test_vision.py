"""Calibrated cameras, exact depth and masks, held against formulas."""

import contextlib
import io
import runpy
import unittest
import unittest.mock
import zipfile

import numpy as np

from daemon import ROOT, DaemonTestCase

WIDTH, HEIGHT = 160, 120
IDENTITY = np.eye(4).tolist()


def quad(*corners):
    return {"mesh": {"positions": np.array(corners).tolist(), "polygons": [[0, 1, 2, 3]]}}


def calibrated(objects, **camera):
    return {"width": WIDTH, "height": HEIGHT, "objects": objects,
            "camera": {"extrinsics": IDENTITY, **camera}}


class Vision(DaemonTestCase):
    def test_the_example_recovers_its_box(self):
        example = ROOT / "examples/point_cloud.py"
        with unittest.mock.patch("sys.argv", [str(example), self.daemon.url]), \
                contextlib.redirect_stdout(io.StringIO()):
            points = runpy.run_path(str(example))["points"]
        self.assertGreater(len(points), 10000)
        np.testing.assert_allclose(np.abs(points - [1, 0.5, 0]).max(axis=1), 0.5, atol=1e-3)

    def test_the_manual_shows_the_example_as_it_is(self):
        code = (ROOT / "docs/vision.md").read_text().split("```python\n")[1].split("```")[0]
        self.assertTrue((ROOT / "examples/point_cloud.py").read_text().endswith(code))

    def test_the_first_pixel_is_centred_on_zero(self):
        speck = quad((-0.1, -0.1, 1), (0.1, -0.1, 1), (0.1, 0.1, 1), (-0.1, 0.1, 1))
        scene = calibrated([speck], intrinsics={"fx": 1, "fy": 1, "cx": 0, "cy": 0})
        ids = self.daemon.render(scene, output="id", format="raw").array()
        self.assertEqual(np.argwhere(ids).tolist(), [[0, 0]])

    def assert_exact(self, depth, expected):
        error = np.abs(depth / expected - 1)
        self.assertLess(np.median(error), 1e-6)
        self.assertLess(error.max(), 1e-5)

    def test_depth_of_a_floor_from_a_centimetre_to_a_kilometre(self):
        drop, k = 0.01, {"fx": 100, "fy": 100, "cx": 80.25, "cy": -0.001, "skew": 3}
        floor = quad((-3e3, drop, -1), (3e3, drop, -1), (3e3, drop, 2e3), (-3e3, drop, 2e3))
        scene = calibrated([floor], intrinsics=k)
        v, u = np.mgrid[:HEIGHT, :WIDTH]
        y = (v - k["cy"]) / k["fy"]
        x = (u - k["cx"] - k["skew"] * y) / k["fx"]
        z = drop / y
        self.assertTrue(z.min() < 0.01 and z.max() > 999)
        self.assert_exact(self.daemon.render(scene, output="depth").array()[1:], z[1:])
        self.assert_exact(self.daemon.render(scene, output="depth", depth_mode="range").array()[1:],
                          (z * np.sqrt(x * x + y * y + 1))[1:])

    def test_orthographic_depth_from_a_centimetre_to_a_kilometre(self):
        def z(y):
            return 0.01 + (y + 59.5) * 8.5

        ramp = quad((-99, -99, z(-99)), (99, -99, z(-99)), (99, 99, z(99)), (-99, 99, z(99)))
        scene = calibrated([ramp], projection="orthographic", view_height=HEIGHT)
        expected = z(np.mgrid[:HEIGHT, :WIDTH][0] - 59.5)
        self.assert_exact(self.daemon.render(scene, output="depth").array(), expected)

    def test_batches_hold_each_view_as_it_is_alone(self):
        cameras = [{"azimuth": 10}, {"position": [0, 3, 4]}]
        scene = {"width": 48, "objects": [{"shape": "torus"}, {"shape": "cone", "id": 70000}]}
        outputs = ["color", "depth", "normal", "id", "triangle"]
        batch = self.daemon.render({**scene, "cameras": cameras, "output": outputs}, format="npy")
        arrays = np.load(io.BytesIO(batch.body))
        self.assertEqual(len(arrays), 10)
        for i, camera in enumerate(cameras):
            for output in outputs:
                alone = self.daemon.render({**scene, "camera": camera}, output=output, format="raw",
                                           samples=4 if output == "color" else 1)
                np.testing.assert_array_equal(arrays[f"{output}_{i:03}"], alone.array())
        self.assertEqual(set(arrays["id_001"].ravel()), {0, 1, 70000})

    def test_each_output_may_have_its_own_format(self):
        reply = self.daemon.render({"width": 8, "objects": [], "output": ["color", "depth", "id"],
                                    "format": {"color": "jpeg", "id": "npy"}})
        self.assertEqual(zipfile.ZipFile(io.BytesIO(reply.body)).namelist(),
                         ["color.jpeg", "depth.raw", "id.npy"])


if __name__ == "__main__":
    unittest.main()
