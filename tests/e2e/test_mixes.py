"""Random mixes of every field: no crash, no 500, no leak, and the same reply on every machine.

Scenes are drawn from the daemon's own schema, so a new field joins in by itself. When a scene is
refused, the field that the refusal points at is taken out, until it renders. For a longer search,
set MIXES to the number of scenes and MIXES_SEED to the first seed.
"""

import base64
import contextlib
import io
import json
import math
import os
import random
import struct
import unittest

from PIL import Image

from daemon import Daemon, TestCase, run, wait_until
from samples import green_glb

FIRST_SEED = int(os.environ.get("MIXES_SEED", 1))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("MIXES", 100)))
EXTREMES = [0, 1e-30, 1e-7, 1e7, -1e7, 1e30]
RARE = {"cameras", "frames", "turntable", "halftone", "depth_bits", "depth_test", "children", "pvs"}
USUAL = {"camera", "lights", "material", "meshes", "materials", "visibility", "output", "samples"}


def noise_png():
    file = io.BytesIO()
    Image.frombytes("RGBA", (7, 5), random.Random(0).randbytes(140)).save(file, "png")
    return file.getvalue()


class Mixer:
    """A method named make_FIELD or make_SCHEMA takes over where the schema says too little."""

    def __init__(self, schemas, assets, seed):
        self.schemas, self.assets, self.chance = schemas, assets, random.Random(seed)
        self.wildness = 0.03 if seed % 4 == 0 else 0

    def number(self, low, high):
        wild = self.chance.random() < self.wildness
        return self.chance.choice(EXTREMES if wild else [round(self.chance.uniform(low, high), 3)] * 3
                                  + [self.chance.randint(math.ceil(low), math.floor(high))])

    def numbers(self, count, low, high):
        return [self.number(low, high) for _ in range(count)]

    def value(self, schema, key=""):
        title = schema.get("$ref", "").rpartition("/")[2]
        if maker := getattr(self, f"make_{title}", None) or getattr(self, f"make_{key}", None):
            return maker()
        schema = self.schemas.get(title, schema)
        if "enum" in schema or "const" in schema:
            return self.chance.choice(schema.get("enum") or [schema["const"]])
        if "type" not in schema:
            return self.value(self.chance.choice(schema["anyOf"]))
        low = schema.get("minimum", schema.get("exclusiveMinimum"))
        high = schema.get("maximum", schema.get("exclusiveMaximum"))
        match schema["type"]:
            case "boolean":
                return self.chance.random() < 0.6
            case "integer":
                return self.chance.randint(int(low), int(min(high, low + 5)))
            case "number":
                return self.number(max(low, -2), high if high <= 180 else 2)
            case "string":
                return self.chance.choice("ab")
            case "array":
                count = self.chance.randint(schema.get("minItems", 1), min(schema.get("maxItems", 4), 5))
                return [self.value(schema["items"]) for _ in range(count)]
        if "properties" not in schema:
            return {name: self.value(schema["additionalProperties"]) for name in "ab"}
        return self.record(schema)

    def record(self, schema):
        def share(key):
            return 1 if key in schema.get("required", []) else 0.1 if key in RARE else 0.7 if key in USUAL else 0.3

        return {key: self.value(field, key) for key, field in schema["properties"].items()
                if self.chance.random() < share(key)}

    def make_Scene(self):
        size = {side: self.chance.randint(1, 140) for side in ("width", "height")}
        return {**self.record(self.schemas["Scene"]), **size}

    def make_Object(self):
        contents = {"mesh": self.chance.choice(["a", self.make_Mesh(), self.make_Mesh()]),
                    "asset": self.chance.choice(self.assets[1:]),
                    "shape": self.value(self.schemas["Object"]["properties"]["shape"])}
        kind = self.chance.choice([*contents, "shape"])
        fields = {key: value for key, value in self.record(self.schemas["Object"]).items() if key not in contents}
        return {**fields, kind: contents[kind], "segments": self.chance.randint(3, 20)}

    def make_Light(self):
        return {**self.record(self.schemas["Light"]),
                **{key: self.numbers(3, -4, 4) for key in ("position", "direction", "u")}}

    def make_Mesh(self):
        count = 6 * self.chance.randint(1, 4)
        vertices = range(count)
        positions = self.numbers(3 * count, -1, 1)
        if self.chance.random() < 0.3:
            packed = struct.pack(f"<{len(positions)}f", *positions)
            positions = {"type": "float32", "base64": base64.b64encode(packed).decode()}
        options = {"indices": self.chance.choices(vertices, k=2 * count),
                   "polygons": [self.chance.sample(vertices, self.chance.randint(3, 6)) for _ in range(3)],
                   "normals": self.numbers(3 * count, -1, 1), "colors": self.numbers(3 * count, 0, 1),
                   "uvs": self.numbers(2 * count, -2, 2), "crease_angle": self.number(0, 180),
                   "primitive": self.chance.choice(["triangles", "lines", "points"])}
        return {"positions": positions, **dict(self.chance.sample(sorted(options.items()), 3))}

    def make_Color(self):
        model = self.chance.choice(["rgb", "hsv", "hsl", "tektronix_hls", "cmy", "yiq", "xyz", "xyy"])
        digits = f"#{self.chance.getrandbits(24):06x}"
        return self.chance.choice([self.numbers(3, 0, 1), digits, {"hex": digits}, {model: self.numbers(3, 0, 1)}])

    def make_Image(self):
        return self.chance.choice([{"asset": self.assets[0]},
                                   "data:image/png;base64," + base64.b64encode(noise_png()).decode()])

    def make_Matrix(self):
        return [*(self.numbers(4, -1, 1) for _ in range(3)), [0, 0, 0, 1]]

    def make_Intrinsics(self):
        fx, fy, cx, cy = self.numbers(4, 20, 90)
        return self.chance.choice([{"fx": fx, "fy": fy, "cx": cx, "cy": cy, "skew": self.number(-5, 5)},
                                   [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]])

    def make_Camera(self):
        angle = self.chance.uniform(0, math.tau)
        cosine, sine = math.cos(angle), math.sin(angle)
        pose = self.chance.choice([
            {"azimuth": self.number(-360, 360), "elevation": self.number(-90, 90), "zoom": self.number(0.5, 3)},
            {"position": self.numbers(3, -4, 4), "target": self.numbers(3, -1, 1), "up": self.numbers(3, -1, 1)},
            {"extrinsics": [[cosine, 0, sine, 0], [0, 1, 0, 0], [-sine, 0, cosine, self.number(0, 5)]]}])
        lens = self.chance.choice([
            {"fov": self.number(5, 170)}, {"projection": "orthographic"},
            {"projection": "orthographic", "view_height": self.number(1, 6)},
            {"intrinsics": self.make_Intrinsics()},
            {"intrinsics": self.make_Intrinsics(), "distortion": self.numbers(5, -0.2, 0.2)}])
        clipping = self.chance.choice([{}, {"near": self.number(0, 3), "far": self.number(4, 20)}])
        return {**pose, **lens, **clipping}

    def make_region(self):
        return [self.chance.randint(least, 70) for least in (0, 0, 1, 1)]


def take_out(scene, pointer):
    """Removes what the pointer names, or the nearest thing above it that is there."""
    parent, key, node = None, None, scene
    for step in pointer.split("/")[1:]:
        step = int(step) if isinstance(node, list) else step
        if step not in (range(len(node)) if isinstance(node, list) else node):
            break
        parent, key, node = node, step, node[step]
    del parent[key]


def keys_in(value):
    if isinstance(value, list):
        return set().union(*map(keys_in, value))
    return set(value) | keys_in(list(value.values())) if isinstance(value, dict) else set()


class Mixes(TestCase):
    def start(self, stack, threads, simd):
        daemon = stack.enter_context(Daemon("--threads", threads, "--simd", simd))
        return daemon, [daemon.upload(body) for body in (noise_png(), green_glb())]

    def repair(self, daemon, scene):
        """The reply once the scene is taken, or the refusal of one that is beyond repair."""
        while (reply := daemon.render(scene)).status != 200:
            self.assertIn(reply.status, (413, 422), reply)
            pointer = reply.json().get("pointer", "")
            if pointer == "/objects" or pointer[1:].split("/")[0] not in scene:
                break
            take_out(scene, pointer)
        return reply

    def test_random_mixes(self):
        sets = [simd for simd in ("avx512", "avx2", "baseline")
                if run("render", "-", "-o", "-", "width=1", "--simd", simd, input=b'{"objects": []}').returncode == 0]
        with contextlib.ExitStack() as stack:
            first, assets = self.start(stack, 1, sets[0])
            others = [self.start(stack, threads, simd)[0] for threads, simd in zip((2, 7, 3), reversed(sets))]
            schemas = first.get("/openapi.json").json()["components"]["schemas"]
            used, drawn = set(), 0
            levels = self.memory_at_rest([first, *others])
            for seed in SEEDS:
                scene = Mixer(schemas, assets, seed).make_Scene()
                try:
                    reply = self.repair(first, scene)
                    for daemon in others:
                        self.assertTrue(daemon.render(scene).body == reply.body, "the replies differ")
                except Exception as error:
                    raise AssertionError(f"seed {seed}: {json.dumps(scene)}") from error
                if reply.status == 200:
                    used, drawn = used | keys_in(scene), drawn + 1
            self.assertEqual(self.memory_at_rest([first, *others]), levels)
        self.assertGreater(drawn, 0.9 * len(SEEDS))
        fields = {key for title in "Scene Object Mesh Material Light Camera Motion Edges Frames".split()
                  for key in schemas[title]["properties"]}
        self.assertEqual(fields - used, {"model_format"})  # which is only for a model as the body

    def memory_at_rest(self, daemons):
        """What each holds besides its assets, which grow when rays are first cast at them."""
        def level(daemon):
            metrics = wait_until(lambda: (now := daemon.metrics())["rasterd_requests_running"] == 0 and now)
            return metrics["rasterd_memory_used_bytes"] - metrics["rasterd_asset_bytes"]

        return [level(daemon) for daemon in daemons]


if __name__ == "__main__":
    unittest.main()
