"""Calibrates the pairs in a folder with OpenCV on one thread, and prints its CPU seconds and error as JSON."""

import json
import sys
import time
from pathlib import Path

import cv2
import numpy as np

cv2.setNumThreads(1)
BOARD = np.float32([[i % 9, i // 9, 0] for i in range(54)]) * 0.025
SIZE = (640, 480)
STOP = (cv2.TERM_CRITERIA_EPS + cv2.TERM_CRITERIA_MAX_ITER, 30, 1e-3)


def corners(path):
    image = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
    # This window gives the least error on these images.
    return cv2.cornerSubPix(image, cv2.findChessboardCorners(image, (9, 6))[1], (7, 7), (-1, -1), STOP)


def calibrate(folder):
    sides = [[corners(path) for path in sorted((folder / "images" / side).iterdir())] for side in ("left", "right")]
    boards = [BOARD] * len(sides[0])
    lenses = [part for side in sides for part in cv2.calibrateCamera(boards, side, SIZE, None, None)[1:3]]
    return cv2.stereoCalibrate(boards, *sides, *lenses, SIZE, flags=cv2.CALIB_USE_INTRINSIC_GUESS)[0]


seconds = []
for _ in range(int(sys.argv[2])):
    start = time.process_time()
    rms = calibrate(Path(sys.argv[1]))
    seconds.append(time.process_time() - start)
print(json.dumps({"seconds": seconds, "process": time.process_time(), "rms": rms}))
