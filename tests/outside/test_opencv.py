"""Where we draw a point, against where OpenCV's projectPoints puts it."""

import unittest

import cv2
import numpy as np

from daemon import DaemonTestCase

K = np.array([[520.3, 0, 322.7], [0, 515.9, 236.4], [0, 0, 1]])
ROTATION, T = np.array([0.3, -0.5, 0.2]), np.array([0.1, -0.2, 3.0])
R = cv2.Rodrigues(ROTATION)[0]
LENSES = {"none": [0] * 5, "barrel": [-0.35, 0.15, 0.002, -0.001, -0.03], "pincushion": [0.2, 0.05, -0.003, 0.002, 0]}
SAMPLES = np.array([(9, 5), (7, 11), (13, 9), (5, 3), (3, 13), (1, 7), (11, 15), (15, 1)]) / 16 - 0.5  # Vulkan's


def to_world(points):
    return (np.asarray(points, float) - T) @ R


def project(points, distortion):
    return cv2.projectPoints(points, ROTATION, T, K, np.array(distortion, float))[0][:, 0]


class Projection(DaemonTestCase):
    def coverage(self, positions, polygons, distortion):
        camera = {"intrinsics": K.tolist(), "extrinsics": np.c_[R, T].tolist(), "distortion": distortion}
        scene = {"width": 640, "height": 480, "samples": 8, "format": "raw", "camera": camera,
                 "objects": [{"mesh": {"positions": positions.tolist(), "polygons": polygons}}]}
        return self.daemon.render(scene).array()[..., 3] / 255

    def test_spots_are_centred_on_their_points(self):
        random = np.random.default_rng(1)
        rays = np.array([(x, y, 1) for x in np.linspace(-0.53, 0.53, 9) for y in np.linspace(-0.39, 0.39, 7)])
        angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
        ring = 0.008 * np.c_[np.cos(angles), np.sin(angles), np.zeros(32)]
        depths = random.uniform(1, 9, (len(rays), 1))
        spots = to_world(((rays[:, None] + ring) * depths[:, None]).reshape(-1, 3))
        for name, distortion in LENSES.items():
            covered = self.coverage(spots, np.arange(len(spots)).reshape(-1, 32).tolist(), distortion)
            v, u = np.mgrid[:480, :640]
            worst = 0
            for point in project(to_world(rays * depths), distortion):
                weights = covered * (np.hypot(u - point[0], v - point[1]) < 12)
                centre = np.array([(weights * u).sum(), (weights * v).sum()]) / weights.sum()
                worst = max(worst, np.linalg.norm(centre - point))
                self.assertLess(np.linalg.norm(centre - point), 0.1, (name, point))
            print(f"{name}: {len(rays)} points, at worst {worst:.3f} pixels off")

    def test_a_straight_edge_bends(self):
        left, right = np.array([-0.8, -0.36, 1]) * 2, np.array([0.8, -0.33, 1]) * 5
        wall = to_world([left, right, right * [1, -3, 1], left * [1, -3, 1]])
        edge = project(to_world(np.linspace(left, right, 4000)), LENSES["barrel"])
        columns = np.arange(40, 600)
        expected = np.interp(columns, edge[:, 0], edge[:, 1])
        self.assertGreater(np.abs(expected - np.linspace(expected[0], expected[-1], len(columns))).max(), 15)
        covered = self.coverage(wall, [[0, 1, 2, 3]], LENSES["barrel"])
        rows = np.arange(240)[:, None]
        below = sum(rows + y > np.interp(columns + x, edge[:, 0], edge[:, 1]) for x, y in SAMPLES)
        wrong = np.abs(np.round(8 * covered[:240, columns]) - below).sum()
        self.assertLessEqual(wrong, 2)  # of a million samples; one may lie within rounding of the edge


if __name__ == "__main__":
    unittest.main()
