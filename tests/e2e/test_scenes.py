"""Scenes, from the bytes that people send to the pixels."""

import base64
import io
import json
import unittest
import zipfile

import numpy as np
from PIL import Image

from daemon import Daemon, DaemonTestCase, form

SQUARE = {"positions": [[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]],
          "indices": [[0, 1, 2], [0, 2, 3]], "uvs": [[0, 1], [1, 1], [1, 0], [0, 0]]}
HEAD_ON = {"position": [0, 0, 5], "projection": "orthographic", "view_height": 2}
TORUS = {"width": 64, "height": 48, "objects": [{"shape": "torus", "translate": [5, 1e3, 0.1]}]}
OBJ = b"v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


def encoded(rows, dtype):
    return {"type": dtype, "base64": base64.b64encode(np.array(rows, dtype).tobytes()).decode()}


class Scenes(DaemonTestCase):
    def pixels(self, body, headers=None, **query):
        return self.daemon.render(body, headers, format="raw", **query).array()

    def assert_same(self, found, expected):
        self.assertGreater(len(np.unique(expected)), 2)
        np.testing.assert_array_equal(found, expected)

    def test_a_scene_as_people_save_it(self):
        clean = self.pixels({"width": 32, "camera": {"fov": 30}, "objects": [{"mesh": SQUARE}]})
        text = """// café
            {"$schema": "x", "Width": "32", "height": 32.0, "_note": {"a": NaN}, "LIGHTS": null,
             "camera": {"FOV": 3e1, "projection": "Perspective", "comment": [1],},
             "objects": [{"name": "é", "Mesh": {
                 "Positions": [-1,-1,0, 1,-1,0, /* top */ 1,"1",0, -1,1,0,],
                 "indices": [[0,1,2.0,], [0,2,3],],}},],}"""
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
            for line_end in ("\n", "\r\n", "\r"):
                with self.subTest(encoding=encoding, line_end=line_end):
                    self.assert_same(self.pixels(text.replace("\n", line_end).encode(encoding)), clean)

    def test_every_form_of_an_array(self):
        def picture(**mesh):
            return self.pixels({"width": 32, "objects": [{"mesh": mesh}]})

        positions, indices = SQUARE["positions"], SQUARE["indices"]
        clean = picture(**SQUARE)
        self.assert_same(picture(positions=sum(positions, []), indices=sum(indices, [])), clean)
        self.assert_same(picture(positions=positions, polygons=indices), clean)
        for real, whole in (("float32", "uint16"), ("float64", "uint32")):
            self.assert_same(picture(positions=encoded(positions, real), indices=encoded(indices, whole)), clean)
        asset = self.daemon.post("/v1/assets", SQUARE).json()
        self.assertEqual((asset["triangles"], asset["bounds"]), (2, {"min": [-1, -1, 0], "max": [1, 1, 0]}))
        self.assert_same(self.pixels({"width": 32, "objects": [{"asset": asset["id"].upper()}]}), clean)

    def test_a_fitted_camera_can_be_given_back(self):
        k = {"fx": 70, "fy": 75, "cx": 30, "cy": 25, "skew": 1}
        for camera in ({}, {"elevation": 90, "zoom": 1.3, "fov": 20}, {"intrinsics": k, "far": 99},
                       {"projection": "orthographic"}, {"projection": "orthographic", "view_height": 3, "zoom": 2},
                       {"projection": "orthographic", "position": [5, 1003, 4], "target": [5, 1e3, 0]}):
            for up in "yz":
                with self.subTest(camera=camera, up=up):
                    fitted = self.daemon.render({**TORUS, "camera": camera}, output="depth", up=up)
                    again = self.daemon.render({**TORUS, "camera": json.loads(fitted.headers["X-Camera"])},
                                               output="depth", up=up)
                    self.assert_same(again.array(), fitted.array())
                    self.assertNotIn("X-Camera", again.headers)

    def test_a_region_is_part_of_the_whole(self):
        self.assert_same(self.pixels(TORUS, region="5,7,30,20"), self.pixels(TORUS)[7:27, 5:35])

    def test_a_region_may_cut_the_cells_of_a_halftone(self):
        def outputs(**query):
            reply = self.daemon.render(TORUS, output="color,normal", **query)
            with zipfile.ZipFile(io.BytesIO(reply.body)) as files:
                return [np.asarray(Image.open(files.open(name))) for name in files.namelist()]

        for halftone in ("2x2", "3x3"):
            wholes = outputs(halftone=halftone)
            for x, y, width, height in ((13, 17, 30, 12), (31, 11, 33, 37), (7, 23, 1, 1)):
                parts = outputs(halftone=halftone, region=f"{x},{y},{width},{height}")
                for part, whole in zip(parts, wholes, strict=True):
                    np.testing.assert_array_equal(part, whole[y:y + height, x:x + width])

    def test_a_light_at_any_distance_is_like_a_directional_one(self):
        def lit(**light):
            return self.pixels({"width": 32, "objects": [{"shape": "sphere"}], "lights": [light]}).astype(int)

        sun = lit(type="directional", direction=[-2, -2, -1])
        for far in (1e6, 1e18, 1e20, 1e30):
            for light in ({"type": "point"}, {"type": "spot", "direction": [-2, -2, -1], "shadows": False},
                          {"type": "area", "u": [1, 0, 0], "shadows": False},
                          {"type": "point", "attenuation": [0, 1 / (6 * far), 1 / (18 * far * far)]}):
                with self.subTest(far=far, **light):
                    self.assertLessEqual(abs(lit(position=[2 * far, 2 * far, far], **light) - sun).max(), 1)

    def test_a_texture_without_uvs_gives_a_warning(self):
        image = io.BytesIO()
        Image.new("RGB", (1, 1), "red").save(image, "PNG")
        material = {"texture": "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()}
        for uvs, warning in ((SQUARE["uvs"], None), (None, "skipped the texture of a mesh that has no uvs")):
            reply = self.daemon.render({"width": 8, "objects": [{"mesh": {**SQUARE, "uvs": uvs}, "material": material}]})
            self.assertEqual((reply.status, reply.headers["X-Warning"]), (200, warning))

    def test_the_background_is_white_where_there_is_no_alpha(self):
        self.assertEqual(self.daemon.render(TORUS).array()[0, 0, 3], 0)
        self.assertGreater(self.daemon.render(TORUS, format="jpeg").array()[0, 0].min(), 250)
        self.assertEqual(self.pixels(TORUS, background='{"hsl": [120, 1, 0.5]}')[0, 0].tolist(), [0, 255, 0, 255])

    def test_halftones_have_five_and_ten_levels(self):
        ramp = {"mesh": {**SQUARE, "colors": [0, 0, 0, 1, 1, 1, 1, 1, 1, 0, 0, 0]}}
        scene = {"width": 120, "camera": HEAD_ON, "gamma": "none", "material": {"shading": "unlit"},
                 "objects": [ramp]}
        for side in (2, 3):
            image = self.daemon.render(scene, halftone=f"{side}x{side}").image()
            self.assertEqual(image.mode, "1")
            cells = np.asarray(image).reshape(120 // side, side, -1, side).sum(axis=(1, 3))
            self.assertEqual(sorted(set(cells[0])), list(range(side * side + 1)))

    def test_a_texture_comes_in_three_ways(self):
        texels = np.zeros((8, 8, 4), np.uint8)
        texels[:4, :4], texels[:4, 4:], texels[4:, :4] = (255, 0, 0, 255), (0, 255, 0, 255), (9, 9, 200, 255)
        file = io.BytesIO()
        Image.fromarray(texels).save(file, "png")
        png = file.getvalue()

        def scene(texture):
            return {"width": 8, "camera": HEAD_ON, "background": "#fff", "samples": 1,
                    "objects": [{"mesh": SQUARE, "material": {"shading": "unlit", "texture": texture}}]}

        expected = np.where(texels[..., 3:] == 0, 255, texels)
        self.assert_same(self.pixels(scene("data:image/png;base64," + base64.b64encode(png).decode())), expected)
        self.assert_same(self.pixels(scene({"asset": self.daemon.upload(png)})), expected)
        parts = ("file", "wood.png", png), ("scene", "a.json", json.dumps(scene("maps\\Wood.PNG")))
        self.assert_same(self.pixels(*form(*parts)), expected)
        problem = self.assert_problem(self.daemon.render(scene("data:image/png;base64,AAAA")), 422)
        self.assertEqual(problem["pointer"], "/objects/0/material/texture")
        self.assert_problem(self.daemon.render({"objects": [{"asset": self.daemon.upload(png)}]}), 422,
                            mentioning="texture")
        self.assert_problem(self.daemon.render(png), 415, mentioning="an image")

    def test_a_model_file_is_a_scene_of_one_object(self):
        settings = {"width": 32, "material": {"diffuse": "#c08040"}}
        query = {"width": 32, "material.diffuse": "#c08040"}
        expected = self.pixels({**settings, "objects": [{"asset": self.daemon.upload(OBJ)}]})
        model = ("model", "a.obj", OBJ)
        self.assert_same(self.pixels(OBJ, **query), expected)
        self.assert_same(self.pixels(OBJ, model_format="OBJ", **query), expected)
        self.assert_same(self.pixels(*form(*query.items(), model)), expected)
        self.assert_same(self.pixels(*form(model, ("scene", "a.json", json.dumps(settings)))), expected)
        self.assert_problem(self.daemon.render(OBJ, **{"objects.0.shape": "box"}), 422, "conflicting_fields")
        self.assert_problem(self.daemon.post("/v1/assets", SQUARE, crease_angle=9), 422, "unknown_field")

    def test_no_part_of_a_form_is_passed_over_in_silence(self):
        model = ("model", "a.obj", OBJ)
        self.assert_problem(self.daemon.render(*form(model, ("widht", 32))), 422, "unknown_field", '"width"')
        reply = self.daemon.render(*form(model, ("other", "b.obj", OBJ), ("width", 8)))
        self.assertEqual(reply.headers["X-Warning"], "skipped b.obj: only a form's first model is read")
        red = form(("model", b"mtllib a.mtl\nusemtl red\n" + OBJ), ("a.mtl", "newmtl red\nKd 1 0 0\n"))
        self.assertEqual(self.pixels(*red, width=8, **{"material.shading": "unlit"})[4, 4].tolist(), [255, 0, 0, 255])

    def test_a_model_that_lost_its_line_ends_gets_a_hint(self):
        for path in ("/v1/render", "/v1/assets"):
            for start in (b"", b"# made by hand"):
                self.assertIn("--data-binary", self.daemon.post(path, start + OBJ.replace(b"\n", b"")).json()["detail"])
            self.assertNotIn("--data-binary", self.daemon.post(path, OBJ + b"f 1 2 9\n").json()["detail"])

    def test_a_frame_is_the_scene_at_its_time(self):
        scene = {"width": 32, "camera": {"position": [0, 0, 9]},
                 "objects": [{"shape": "cone", "motion": {"velocity": [2, 0, 0], "spin": [0, 0, 90]}}]}
        frames = {**scene, "time": -0.25, "frames": {"count": 3, "fps": 4}}
        archive = zipfile.ZipFile(io.BytesIO(self.daemon.render(frames).body))
        movie = self.daemon.render(frames, format="apng").image()
        self.assertEqual((movie.n_frames, movie.info["duration"]), (3, 250))
        for i in range(3):
            expected = self.pixels(scene, time=(i - 1) / 4)
            self.assert_same(np.asarray(Image.open(archive.open(f"color_{i:03}.png"))), expected)
            movie.seek(i)
            self.assert_same(np.asarray(movie), expected)

    def test_visible_sets_change_no_pixel(self):
        scene = {"width": 48, "objects": [
            {"shape": "box", "scale": 4},
            {"shape": "cone", "translate": [0, 0, -2]},
            {"shape": "sphere", "segments": 8, "translate": [0, 0, -9]},
            {"shape": "box", "translate": [0, 0, -12], "motion": {"velocity": [0, 0, 1]}}]}
        cell = {"min": [-1, -1, 1], "max": [1, 1, 3]}
        sets = self.daemon.post("/v1/pvs", {**scene, "cells": [cell]}).json()
        self.assertEqual(sets, {"cells": [{**cell, "visible": [1, 2, 4]}]})
        for camera, time in (({}, 0), ({}, 10), ({"near": 7}, 0), ({"position": [0, 9, -9]}, 0)):
            view = {**scene, "time": time, "camera": {"position": [0, 0, 2], "target": [0, 0, -8], **camera}}
            self.assert_same(self.pixels({**view, "pvs": sets}), self.pixels(view))
        sets["cells"][0]["visible"] = [1]
        ids = self.pixels({**scene, "pvs": sets, "camera": {"position": [0, 0, 2]}}, output="id")
        self.assertEqual(set(ids.ravel()), {1})

    def test_what_cannot_fit_is_refused(self):
        with Daemon("--max-memory", "32M", "--max-triangles", 30) as daemon:
            for body, cause in (
                    ({**TORUS, "width": 100000, "height": 100000}, "16384"),
                    ({"width": 8192, "objects": []}, "--max-memory"),
                    ('{"objects":' + "[" * 50000, "nested"),
                    ('{"objects":[' + "[]," * 1000000 + "]}", "--max-memory"),
                    ({"objects": [{"shape": "sphere", "segments": 2e9}]}, "--max-triangles"),
                    ({"objects": [{"shape": "box"}] * 3}, "--max-triangles"),
                    ({"objects": [], "lights": [{"type": "ambient"}] * 65}, "64")):
                self.assert_problem(daemon.render(body), 413, "limit_exceeded", cause)
            self.assertEqual(daemon.render({"objects": [{"shape": "box"}] * 2}).status, 200)


if __name__ == "__main__":
    unittest.main()
