#!/usr/bin/env python3
"""Prints the scene of the README's picture: a chrome knot on a shore of hexagonal columns.

    examples/showcase.py | build/rasterd render - -o docs/images/showcase.png
"""

import base64
import json
import math
import random
import struct
import zlib
from typing import Any

Vector = list[float]
Node = dict[str, Any]

SHORE = [[18, 70, 104], [24, 128, 140], [110, 196, 180], [246, 232, 204], [246, 176, 92],
         [230, 92, 56], [150, 48, 66]]
SKY = [[8, 16, 40], [16, 44, 92], [70, 130, 190], [255, 244, 224]]
PEARLS = {(-5, 3): 0.55, (-7, 0): 0.32, (-10, -7): 0.4, (5, 3): 0.32, (7, -4): 0.6, (4, -11): 0.36}


def blend(stops: list[list[int]], share: float) -> Vector:
    index, part = divmod(min(max(share, 0), 0.999) * (len(stops) - 1), 1)
    return [a + (b - a) * part for a, b in zip(stops[int(index)], stops[int(index) + 1])]


def unit_cross(a: Vector, b: Vector) -> Vector:
    product = [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]
    return [value / math.hypot(*product) for value in product]


def knot(steps: int = 480, sides: int = 40, thickness: float = 0.56) -> Node:
    """A tube around a trefoil."""
    def curve(step: int) -> Vector:
        t = math.tau * step / steps
        return [math.sin(t) + 2 * math.sin(2 * t), 2 * math.cos(2 * t) - math.cos(t),
                math.sin(3 * t) * 1.1]

    positions, polygons = [], []
    for step in range(steps):
        ahead = [b - a for a, b in zip(curve(step - 1), curve(step + 1))]
        across = unit_cross(ahead, [0, 0, 1])
        over = unit_cross(ahead, across)
        for side in range(sides):
            angle = math.tau * side / sides
            positions.append([c + thickness * (math.cos(angle) * a + math.sin(angle) * o)
                              for c, a, o in zip(curve(step), across, over)])
            polygons.append([(step + i) % steps * sides + (side + j) % sides
                             for i, j in ((0, 0), (0, 1), (1, 1), (1, 0))])
    return {"positions": positions, "polygons": polygons}


def column() -> Node:
    """A hexagonal prism with a bevel, whose top is at y = 0."""
    rings = [(0.9, 0), (0.97, -0.07), (0.97, -12)]
    positions = [[radius * math.sin(math.tau * i / 6), y, radius * math.cos(math.tau * i / 6)]
                 for radius, y in rings for i in range(6)]
    walls = [[top + i, top + 6 + i, top + 6 + (i + 1) % 6, top + (i + 1) % 6]
             for top in (0, 6) for i in range(6)]
    return {"positions": positions, "polygons": [list(range(6)), *walls], "crease_angle": 20}


def shore() -> list[Node]:
    chance = random.Random(7)
    objects: list[Node] = []
    for row in range(-34, 12):
        for place in range(-26, 27):
            x, z = (place + row % 2 / 2) * 0.866, row * 0.75
            wild = min(max(math.hypot(x, z) - 2.4, 0) / 5, 1)
            swell = math.sin(x * 0.42 + 0.6 - z * 0.25) + math.sin(z * 0.5 + x * 0.12 + 3.4)
            y = wild * (0.55 * swell + 0.07 * x + 0.55 * chance.random())
            color = blend(SHORE, 0.5 + 0.036 * x + 0.07 * y + 0.05 * wild * (chance.random() - 0.5))
            objects.append({"mesh": "column", "scale": 0.5, "translate": [x, y, z],
                            "material": {"diffuse": [value / 255 for value in color]}})
            if radius := PEARLS.get((place, row)):
                objects.append({"shape": "sphere", "scale": radius, "translate": [x, y + radius, z],
                                "material": "pearl"})
    return objects


def panorama(width: int = 512, height: int = 256) -> str:
    """What the knot reflects, as a PNG in a data URI: the shore, and a sky with three lamps in it."""
    def texel(u: float, v: float) -> bytes:
        if v > 0.5:
            shade = min(0.12 + 5 * (v - 0.5), 1)
            ground = blend(SHORE, 0.5 - 0.6 * math.sin(math.tau * u) * math.sin(math.pi * v))
            return bytes(round(value * shade) for value in ground)
        lamp = max(min(9 * math.cos(3 * math.tau * u - 2) - 2, 8 - 110 * abs(v - 0.23), 1), 0)
        return bytes(round(value + (255 - value) * lamp) for value in blend(SKY, 2 * v))

    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    rows = b"".join(b"\0" + b"".join(texel(x / width, y / height) for x in range(width))
                    for y in range(height))
    png = (b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + struct.pack(">II5B", width, height, 8, 2, 0, 0, 0))
           + chunk(b"IDAT" + zlib.compress(rows)) + chunk(b"IEND"))
    return "data:image/png;base64," + base64.b64encode(png).decode()


print(json.dumps({
    "width": 1200, "height": 560, "samples": 8, "compression": "small", "background": "#123",
    "camera": {"position": [0, 10.5, 17], "target": [0, 1.75, 0], "fov": 24},
    "lights": [
        {"type": "ambient", "color": "#c8d8ff", "intensity": 0.1},
        {"name": "sky", "type": "area", "position": [0, 60, 15], "u": [150, 0, 0], "v": [0, 0, 150],
         "color": "#d6e4ff", "intensity": 0.55, "samples": 64},
        {"name": "sun", "type": "area", "position": [-70, 55, 12], "u": [4, 0, 9], "v": [5, 8, -2],
         "color": "#ffe9c8", "intensity": 1.1, "samples": 16},
    ],
    "meshes": {"column": column()},
    "materials": {
        "chrome": {"diffuse": "#c8ccd4", "specular": "#fff", "shininess": 90,
                 "panorama": panorama(), "reflectivity": 0.94},
        "pearl": {"diffuse": "#fff8f0", "specular": "#fff", "shininess": 120},
    },
    "objects": [{"mesh": knot(), "material": "chrome", "scale": 0.8, "rotate": [-8, -16, 0],
                 "translate": [0, 2.25, 0]}, *shore()],
}))
