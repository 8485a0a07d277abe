"""The OpenAPI document, held against the parser and the manual."""

import base64
import copy
import json
import re
import unittest

import jsonschema

from daemon import ROOT, DaemonTestCase

PIXEL = "data:image/png;base64,iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg=="
TRIANGLE = [0, 0, 0, 1, 0, 0, 0, 1, 0]
MATRIX = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 5], [0, 0, 0, 1]]
PLACEMENT = {"scale": [1, 2, 1], "rotate": [0, 9, 0], "translate": [1, 0, 0]}
LAMP = {"position": [1, 2, 3], "attenuation": [1, 0, 0]}
VECTOR = [0.5, 0.5, 0.5]

# Between them these use every field, each as (where it goes, what it is).
SAMPLES = [
    ("", {"output": ["color", "id"], "background": "#123", "samples": 1, "gamma": "none", "up": "z",
          "format": dict.fromkeys(["color", "depth", "normal", "id", "triangle"], "raw"), "region": [0, 0, 2, 2]}),
    ("", {"output": "depth", "format": "png", "depth_mode": "window", "depth_scale": 9, "compression": "small",
          "quality": 9, "visibility": "zbuffer", "depth_test": "less", "depth_bits": 8, "camera": {"near": 1, "far": 9}}),
    ("", {"halftone": "2x2", "time": 1, "frames": {"count": 2, "fps": 9}, "turntable": 2,
          "edges": {"silhouette": True, "wireframe": False, "crease_angle": 9, "color": VECTOR, "width": 1}}),
    ("", {"cameras": [{"azimuth": 9, "elevation": 9, "zoom": 2, "fov": 9}],
          "pvs": {"cells": [{"min": VECTOR, "max": VECTOR, "visible": [1]}]}}),
    ("", {"meshes": {"m": {"positions": TRIANGLE}}, "materials": {"a": {}}, "material": "a", "objects": [{"mesh": "m"}]}),
    ("camera", {"position": [0, 0, 5], "target": VECTOR, "up": [0, 1, 0], "projection": "orthographic", "view_height": 2}),
    ("camera", {"extrinsics": MATRIX, "intrinsics": {"fx": 4, "fy": 4, "cx": 1, "cy": 1, "skew": 0}, "distortion": [0] * 5}),
    ("material", {"diffuse": {"hsv": VECTOR}, "ambient": {"hsl": VECTOR}, "specular": {"tektronix_hls": VECTOR},
                  "emissive": {"cmy": VECTOR}, "shininess": 9, "shading": "flat", "cull": "back", "front_face": "cw"}),
    ("material", {"diffuse": {"yiq": VECTOR}, "ambient": {"xyz": VECTOR}, "specular": {"xyy": VECTOR},
                  "emissive": {"rgb": VECTOR}, "opacity": 0.5, "point_size": 3, "line_width": 3}),
    ("material", {"diffuse": {"hex": "#123456"}, "texture": PIXEL, "sphere_map": {"asset": "IMAGE"}, "reflectivity": 0.5}),
    ("material", {"panorama": PIXEL}),
    ("lights", {"type": "spot", "color": "#fff", "intensity": 1, "direction": VECTOR, "angle": 9, "exponent": 2,
                "flaps": dict.fromkeys("xyz", [0, 1]), **LAMP}),
    ("lights", {"type": "area", "u": VECTOR, "v": [1, 0, 0], "samples": 2, "shadows": False, **LAMP}),
    ("objects", {"shape": "cone", "segments": 5, "id": 2, "material": {}, **PLACEMENT,
                 "children": [{"asset": "MESH", "id": 3, "matrix": MATRIX, "motion": {"face": 2}}]}),
    ("objects", {"motion": {"velocity": VECTOR, "acceleration": VECTOR, "spin": VECTOR, "force": VECTOR, "mass": 2}}),
    ("objects", {"motion": {"keyframes": [{"time": 0, **PLACEMENT}, {"time": 1, "matrix": MATRIX}]}}),
    ("objects", {"mesh": {"positions": TRIANGLE, "normals": TRIANGLE, "colors": TRIANGLE, "uvs": [[0, 0]] * 3,
                          "indices": {"type": "uint16", "base64": "AAABAAIA"}, "primitive": "triangles"}}),
    ("objects", {"mesh": {"positions": TRIANGLE, "polygons": [[0, 1, 2]], "crease_angle": 9}}),
]


def as_scene(place, value):
    fields = {place: [value] if place in ("lights", "objects") else value} if place else value
    return {"width": 4, "height": 4, "objects": [{"shape": "box"}], **fields}


def at(value, path):
    for step in path:
        value = value[step]
    return value


def changed(scene, path, key, value):
    scene = json.loads(json.dumps(scene))
    if value is None:
        del at(scene, path)[key]
    else:
        at(scene, path)[key] = copy.deepcopy(value)
    return scene


class OpenApi(DaemonTestCase):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.document = cls.daemon.get("/openapi.json").json()
        ids = {"IMAGE": cls.daemon.upload(base64.b64decode(PIXEL.split(",")[1])),
               "MESH": cls.daemon.upload({"positions": TRIANGLE})}
        text = json.dumps([as_scene(*sample) for sample in SAMPLES])
        cls.scenes = json.loads(re.sub("IMAGE|MESH", lambda found: ids[found[0]], text))
        cls.schemas = cls.document["components"]["schemas"]

    def validator(self, title):
        return jsonschema.Draft202012Validator({**self.document, "$ref": f"#/components/schemas/{title}"})

    def forms(self, schema):
        """What a schema stands for, past its reference and its choices."""
        schema = self.schemas[schema["$ref"].rsplit("/", 1)[1]] if "$ref" in schema else schema
        if "type" in schema:
            return [schema]
        return [form for choice in schema["anyOf"] for form in self.forms(choice)]

    def records(self, value, schema, path=()):
        """Each object with fields of its own in a value: its path, and its schema."""
        for form in self.forms(schema):
            if isinstance(value, list) and "items" in form:
                for i, item in enumerate(value):
                    yield from self.records(item, form["items"], (*path, i))
            elif isinstance(value, dict) and form["type"] == "object":
                if "properties" in form:
                    yield path, form
                for key, member in value.items():
                    inner = form.get("properties", {}).get(key, form["additionalProperties"])
                    yield from self.records(member, inner, (*path, key))

    def all_records(self, schema, found):
        for form in self.forms(schema):
            if id(form) not in found:
                found[id(form)] = form
                for inner in (*form.get("properties", {}).values(), form.get("items"), form.get("additionalProperties")):
                    if inner:
                        self.all_records(inner, found)
        return [form for form in found.values() if "properties" in form]

    def places(self):
        """Each record of each sample, leaving out what all samples share."""
        for scene, (place, _) in zip(self.scenes, SAMPLES):
            for path, record in self.records(scene, self.schemas["Scene"]):
                if path[:1] == (place,) or not place:
                    yield scene, path, record

    def test_its_schemas_are_valid_and_its_references_resolve(self):
        for schema in self.schemas.values():
            jsonschema.Draft202012Validator.check_schema(schema)
        for reference in re.findall(r'"\$ref": "#/([^"]*)"', json.dumps(self.document)):
            self.assertIsInstance(at(self.document, reference.split("/")), dict)

    def test_it_has_the_routes_of_the_daemon(self):
        detail = self.assert_problem(self.daemon.get("/nowhere"), 404)["detail"]
        paths = set(re.findall(r"(?<= )/[\w/.{}]*", detail)) - {"/nowhere"}
        self.assertEqual(paths, set(self.document["paths"]))
        for path in paths:
            operations = self.document["paths"][path]
            allowed = self.daemon.request("PATCH", path.replace("{id}", "0")).headers["Allow"]
            self.assertEqual(set(allowed.lower().split(", ")) - {"head"}, set(operations) - {"head"})

    def test_both_accept_every_field(self):
        used = {(id(record), key) for scene, path, record in self.places() for key in at(scene, path)}
        unused = [key for record in self.all_records(self.schemas["Scene"], {})
                  for key in record["properties"] if (id(record), key) not in used]
        self.assertEqual(sorted(unused), ["lights", "model_format"])  # in other samples; for a model
        for scene in self.scenes:
            self.validator("Scene").validate({**scene, "$schema": "", "_note": 1})
            self.assertEqual(self.daemon.render(scene).status, 200, scene)

    def test_both_refuse_the_same(self):
        """The schema cannot say all that the parser checks, such as that an index is in range; but
        what it refuses so does the parser, and they agree on keys, kinds and bounds."""
        validator, seen = self.validator("Scene"), set()
        for scene, path, record in self.places():
            for key in ["unheard_of", *at(scene, path)]:
                if (id(record), key) in seen:
                    continue
                seen.add((id(record), key))
                forms = self.forms(record["properties"][key]) if key in record["properties"] else []
                wrong = [[[[True]]]] + ["nonsense" for form in forms if "enum" in form or "pattern" in form]
                for form in forms:
                    wrong += [form[bound] for bound in ("exclusiveMinimum", "exclusiveMaximum") if bound in form]
                    wrong += [form["minimum"] - 1 - abs(form["minimum"]) / 99] if "minimum" in form else []
                    wrong += [form["maximum"] * 1.01 + 1] if "maximum" in form else []
                for value in wrong + [None] * (key in record["required"]):
                    bad = changed(scene, path, key, value)
                    self.assertFalse(validator.is_valid(bad), bad)
                    problem = self.daemon.render(bad).json()
                    self.assertIn(problem["status"], (413, 422), bad)
                    self.assertTrue(problem["pointer"].startswith("".join(f"/{step}" for step in (*path, key))), problem)

    def test_both_refuse_fields_that_do_not_go_together(self):
        for sample in (("camera", {"position": VECTOR, "zoom": 1}), ("camera", {"target": VECTOR}),
                       ("lights", {"type": "ambient", "angle": 9}), ("lights", {"type": "point"}),
                       ("material", {"diffuse": {}}), ("material", {"diffuse": {"hsv": VECTOR, "hsl": VECTOR}})):
            self.assertFalse(self.validator("Scene").is_valid(as_scene(*sample)), sample)
            self.assert_problem(self.daemon.render(as_scene(*sample)), 422)

    def test_its_defaults_are_those_of_the_parser(self):
        ball = {"shape": "sphere", "material": {"specular": VECTOR}}
        points = {"mesh": {"positions": TRIANGLE, "primitive": "points"}, "translate": [0, 0, 1]}
        lines = {"mesh": {"positions": TRIANGLE[:6], "primitive": "lines"}, "translate": [0, 1, 1]}
        moving = {"shape": "cone", "translate": [2, 0, 0], "motion": {"spin": [0, 0, 300]}}
        lamps = [{"type": "spot", "position": [0, 0, 2], "direction": [0, 0, -1]},
                 {"type": "area", "position": [1, 2, 2], "u": [3, 0, 0], "shadows": False}]
        base = {"width": 32, "height": 32, "objects": [ball, points, lines, moving], "lights": lamps,
                "camera": {}, "edges": {}}
        for scene in (base, {"objects": []}, {**base, "frames": {"count": 2}, "output": ["color", "depth"],
                                              "format": {"color": "jpeg", "depth": "png"}}):
            spelled_out = copy.deepcopy(scene)
            for path, record in self.records(scene, self.schemas["Scene"]):
                for key, field in record["properties"].items():
                    if "default" in field and key not in at(scene, path):
                        fuller = changed(spelled_out, path, key, field["default"])
                        refused = self.daemon.render(fuller).status == 422  # it does not go here
                        self.assertEqual(refused, not self.validator("Scene").is_valid(fuller), (path, key))
                        spelled_out = spelled_out if refused else fuller
            self.assertEqual(self.daemon.render(spelled_out).body, self.daemon.render(scene).body)

    def test_replies_fit_their_schemas(self):
        cells = {"objects": [{"shape": "box"}], "cells": [{"min": VECTOR, "max": VECTOR}]}
        self.validator("PvsRequest").validate(cells)
        for title, reply in (("Asset", self.daemon.post("/v1/assets", {"positions": TRIANGLE})),
                             ("VisibleSets", self.daemon.post("/v1/pvs", cells)),
                             ("ColorDescription", self.daemon.post("/v1/color", {"color": "#888"})),
                             ("Problem", self.daemon.render({}))):
            self.validator(title).validate(reply.json())
            self.assertLessEqual(set(reply.json()), set(self.schemas[title]["properties"]))

    def test_the_manual_has_every_field_and_its_scenes_render(self):
        manual = (ROOT / "docs/scenes.md").read_text()
        for record in self.all_records(self.schemas["Scene"], {}):
            for key in record["properties"]:
                self.assertRegex(manual, f'[`"]{key}[`"]')
        for text in re.findall(r"```json\n(.*?)```", manual, re.DOTALL):
            self.validator("Scene").validate(json.loads(text))
            self.assertEqual(self.daemon.render(text, width=16, height=16).status, 200, text)


if __name__ == "__main__":
    unittest.main()
