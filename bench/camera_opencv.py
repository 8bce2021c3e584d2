"""OpenCV's side of camera.bench.mjs: takes a folder of points and a camera as JSON, and prints CPU seconds."""

import json
import sys
import time

import cv2
import numpy as np

cv2.setNumThreads(1)
folder, camera = sys.argv[1], json.loads(sys.argv[2])
pixels = np.fromfile(f"{folder}/pixels").reshape(-1, 1, 2)
points = np.fromfile(f"{folder}/points").reshape(-1, 1, 3)
k = camera["intrinsics"]
matrix = np.array([[k["fx"], 0, k["cx"]], [0, k["fy"], k["cy"]], [0, 0, 1.0]])
lens = np.array(camera["distortion"]["parameters"], float)
rvec, tvec = (np.array(camera["pose"][key], float) for key in ("rvec", "tvec"))
is_fisheye = camera["distortion"]["model"] == "fisheye"
model = cv2.fisheye if is_fisheye else cv2


def seconds(action):
    times = []
    for _ in range(5):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def undistort(some, iterations):
    criteria = (cv2.TERM_CRITERIA_COUNT, iterations, 0)
    if is_fisheye:
        return cv2.fisheye.undistortPoints(some, matrix, lens, criteria=criteria)
    return cv2.undistortPointsIter(some, matrix, lens, None, None, criteria)


def error_of(normalised):
    rays = np.concatenate([normalised, np.ones_like(normalised[..., :1])], axis=2)
    return np.abs(model.projectPoints(rays, np.zeros(3), np.zeros(3), matrix, lens)[0] - sample).max()


def undistort_to_tolerance():
    return cv2.undistortPointsIter(pixels, matrix, lens, None, None, (3, 200, 1e-8))


# OpenCV gets the quicker of its two ways to 1e-8 px: the fewest iterations that suffice, or its own test.
sample = pixels[:5000]
enough = next(count for count in range(1, 200) if error_of(undistort(sample, count)) <= 1e-8)
converged = seconds(lambda: undistort(pixels, enough))
result = {
    "project": seconds(lambda: model.projectPoints(points, rvec, tvec, matrix, lens)),
    "converged": converged if is_fisheye else min(converged, seconds(undistort_to_tolerance)),
    "default": seconds(lambda: model.undistortPoints(pixels, matrix, lens)),
    "defaultError": error_of(model.undistortPoints(sample, matrix, lens)),
}
print(json.dumps(result))
