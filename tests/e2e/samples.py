"""Small scenes and files for the tests of the server."""

import json
import struct

TORUS = {"width": 64, "objects": [{"shape": "torus"}]}

# Far more work than any test waits for, in little memory.
ENDLESS = {"width": 16, "output": "depth", "frames": {"count": 1024}, "camera": {"position": [0, 0, 5]},
           "objects": [{"shape": "sphere", "segments": 200}] * 500}

SQUARE_OBJ = b"v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nf 1 2 3 4\n"
RED_MTL = b"newmtl red\nKd 1 0 0\n"
UNLIT = {"material.shading": "unlit", "width": 16}


def red_square(material_file="red.mtl"):
    return f"mtllib {material_file}\nusemtl red\n".encode() + SQUARE_OBJ


def mesh(triangles=1, seed=0):
    """A mesh as JSON: a fan of slivers, different for each seed."""
    positions = [number for i in range(triangles) for number in (0, 0, seed, i, 1, 0, i + 1, 1, 0)]
    return json.dumps({"positions": positions}).encode()


def green_glb():
    """A green triangle about the origin."""
    corners = struct.pack("<9f", -1, -1, 0, 1, -1, 0, 0, 1, 0)
    text = json.dumps({
        "asset": {"version": "2.0"}, "scene": 0, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "material": 0}]}],
        "materials": [{"pbrMetallicRoughness": {"baseColorFactor": [0, 1, 0, 1]}}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3",
                       "min": [-1, -1, 0], "max": [1, 1, 0]}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}], "buffers": [{"byteLength": 36}],
    }).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text
    chunks += struct.pack("<I4s", len(corners), b"BIN") + corners
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def head(length, path="/v1/render", extra=""):
    """A POST up to its body, for a plain socket."""
    return f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: {length}\r\n{extra}\r\n".encode()


def wire(scene):
    """A whole request, for a plain socket."""
    body = json.dumps(scene).encode()
    return head(len(body)) + body
