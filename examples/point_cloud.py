#!/usr/bin/env python3
"""From K, R and t to NumPy arrays, and back to a point cloud. Usage: point_cloud.py [URL]"""

import io
import json
import sys
import urllib.request

import numpy as np

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8080"

K = np.array([[525.0, 0, 319.5], [0, 525.0, 239.5], [0, 0, 1]])
R = np.array([[1, 0, 0], [0, -0.8, 0.6], [0, -0.6, -0.8]])  # x_camera = R @ x_world + t
t = np.array([0, 0.8, 5.6])

scene = {
    "width": 640,
    "height": 480,
    "camera": {"intrinsics": K.tolist(), "extrinsics": np.c_[R, t].tolist()},
    "output": ["color", "depth", "id"],
    "format": "npy",
    "objects": [
        {"id": 1, "shape": "plane", "scale": 3},
        {"id": 2, "shape": "box", "scale": 0.5, "translate": [1, 0.5, 0]},
    ],
}
with urllib.request.urlopen(f"{url}/v1/render", json.dumps(scene).encode()) as reply:
    arrays = np.load(io.BytesIO(reply.read()))

v, u = np.nonzero(arrays["id"] == 2)  # the box's pixels
in_camera = np.c_[u, v, np.ones(len(u))] @ np.linalg.inv(K).T * arrays["depth"][v, u, None]
points = (in_camera - t) @ R
print(len(points), "points, from", points.min(axis=0).round(3), "to", points.max(axis=0).round(3))
