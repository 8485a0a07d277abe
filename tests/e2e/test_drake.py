"""Drake's render-server protocol."""

import math

from daemon import form
from models import *

CAMERA = {"width": 40, "height": 30, "near": 0.01, "far": 100, "focal_x": 10, "focal_y": 20,
          "center_x": 20, "center_y": 15, "fov_x": 2.2, "fov_y": 1.3, "scene_sha256": "0" * 64,
          "submit": "Render"}
SKY = (204, 229, 255, 255)


def world(*squares):
    """Squares as (translation, half side, colour), and a camera at the origin."""
    gltf = Gltf()
    gltf["nodes"], gltf["meshes"] = [{"camera": 0}], []
    gltf["cameras"] = [{"type": "perspective", "perspective": {"yfov": 1, "znear": 0.5}}]
    for translation, size, color in squares:
        primitive = {**gltf.primitive, "material": gltf.add("materials", pbr(color))}
        gltf.add("nodes", {"mesh": gltf.add("meshes", {"primitives": [primitive]}),
                           "translation": translation, "scale": [size] * 3})
    gltf["scenes"] = [{"nodes": list(range(len(gltf["nodes"])))}]
    return gltf


class Drake(ModelTestCase):
    flags = ["--max-pixels", "10000"]

    def post(self, gltf, image_type, **changes):
        fields = {**CAMERA, "image_type": image_type, **changes}
        if image_type == "depth":
            fields = {"min_depth": 0.5, "max_depth": 10, **fields}
        parts = [(name, value) for name, value in fields.items() if value is not None]
        scene = gltf.text() if isinstance(gltf, Gltf) else gltf
        return self.daemon.post("/drake/render", *form(*parts, ("scene", "a.gltf", scene)))

    def test_rays_pass_through_half_pixels(self):
        # The square spans 10 x 0.5 pixels each way in x, and 20 x 0.5 in y.
        gltf = world(((0, 0, -2), 1, (1, 0, 0, 1)))
        for center_x, center_y, columns, rows in ((20, 15, (15, 25), (5, 25)),
                                                  (20.4, 14.6, (15, 25), (5, 25)),
                                                  (20.6, 14.4, (16, 26), (4, 24))):
            expected = numpy.full((30, 40), 65535)
            expected[slice(*rows), slice(*columns)] = 2000
            depth = self.post(gltf, "depth", center_x=center_x, center_y=center_y).array()
            self.assert_near(depth, expected, 1)

    def test_depth_is_truncated_to_millimetres(self):
        reply = self.post(world(((0, 0, -1.2349), 1, (1, 1, 1, 0.3))), "depth")
        self.assertEqual(reply.body[24:26], bytes([16, 0]))  # 16-bit grey
        self.assertEqual(reply.array()[15, 20], 1234)

    def test_too_near_reads_0_and_still_hides_and_too_far_reads_65535(self):
        gltf = world(((0, 0, -0.2), 0.02, (1, 1, 1, 1)), ((0, 0, -2.0005), 1, (1, 1, 1, 1)),
                     ((0, 0, -10.5), 99, (1, 1, 1, 1)))
        self.assertEqual(self.post(gltf, "depth").array()[15, [20, 23, 35]].tolist(), [0, 2000, 65535])
        self.assertEqual(self.post(gltf, "depth", near=0.3).array()[15, 20], 2000)
        beyond_16_bits = self.post(world(((0, 0, -70), 9, (1, 1, 1, 1))), "depth", max_depth=90)
        self.assertEqual(beyond_16_bits.array()[15, 20], 65535)

    def test_the_cameras_parents_are_composed(self):
        gltf = world(((0, 0, 0), 1, (1, 1, 1, 1)))
        gltf["nodes"][0].update(translation=[0, 0, 2])
        # The square and the camera's parent both turn from +z to +x.
        turn = [0, math.sqrt(0.5), 0, math.sqrt(0.5)]
        gltf["nodes"][1].update(rotation=turn, translation=[0, 1, 0])
        parent = gltf.add("nodes", {"children": [0], "rotation": turn, "translation": [1.0005, 0, 0]})
        gltf["scenes"] = [{"nodes": [1, parent]}]
        self.assertEqual(self.post(gltf, "depth").array()[[10, 20], 20].tolist(), [3000, 65535])

    def test_labels_are_the_exact_factors(self):
        gltf = world(((0.03, 0, -2), 1, (0.25, 1 / 255, 0.5, 0.2)), ((0, 0, -3), 3, (0, 0, 1, 1)))
        gltf["materials"][0]["alphaMode"] = "BLEND"
        gltf["nodes"][1]["rotation"] = [0, 1, 0, 0]  # seen from behind
        labels = self.post(gltf, "label").array()
        expected = [(64, 1, 128, 255), (0, 0, 255, 255), (255, 255, 255, 255)]
        self.assertEqual([tuple(labels[15, x]) for x in (20, 27, 35)], expected)
        self.assertEqual(set(map(tuple, labels.reshape(-1, 4))), set(expected))

    def test_colour(self):
        image = self.post(world(((0, 0, -2), 1, (0, 1, 0, 1))), "color").image()
        self.assertEqual((image.mode, image.size, image.getpixel((0, 0))), ("RGBA", (40, 30), SKY))
        red, green, blue, alpha = image.getpixel((20, 15))
        self.assertTrue(green > 128 and max(red, blue) < 32 and alpha == 255)

    def test_an_empty_world(self):
        self.assertTrue((self.post(world(), "color").array() == SKY).all())
        self.assertTrue((self.post(world(), "depth").array() == 65535).all())

    def test_bad_input_gets_400(self):
        gltf = world(((0, 0, -2), 1, (1, 1, 1, 1)))
        for name, value in (("width", None), ("width", 2.5), ("height", 0), ("focal_x", "wide"),
                            ("focal_y", -1), ("center_x", "1e999"), ("far", 0.001),
                            ("min_depth", None), ("max_depth", 0.1), ("colour", "red")):
            with self.subTest(name, value=value):
                self.assert_problem(self.post(gltf, "depth", **{name: value}), 400, mentioning=name)
        self.assert_problem(self.post(gltf, "normal"), 400, mentioning="color, depth or label")
        self.assert_problem(self.post(Gltf(), "color"), 400, mentioning="camera 0")
        for scene in ("", "not a model", gltf.text()[:-30]):
            self.assert_problem(self.post(scene, "color"), 400)
        self.assert_problem(self.daemon.post("/drake/render", gltf.text()), 400, mentioning="multipart")
        self.assert_problem(self.daemon.post("/drake/render?width=9", "x"), 400, mentioning="query")
        self.assert_problem(self.post(gltf, "color", width=9000), 413, mentioning="--max-pixels")
