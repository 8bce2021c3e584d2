"""Writes src/scene/targets/aruco-codes.ts from OpenCV. Run it with .venv/oracles/bin/python."""

import base64
from pathlib import Path

import cv2
import numpy as np

# The dictionaries of 50, 100 and 250 markers are the start of those of 1000.
NAMES = [f"{side}X{side}_1000" for side in range(4, 8)]
NAMES += ["ARUCO_ORIGINAL", "ARUCO_MIP_36h12", "APRILTAG_16h5", "APRILTAG_25h9", "APRILTAG_36h10", "APRILTAG_36h11"]

lines = [
    f"// Written by scripts/aruco_dictionaries.py from the predefined dictionaries of OpenCV {cv2.__version__}",
    "// (https://opencv.org, Apache License 2.0), which include those of the ArUco and AprilTag libraries.",
    "",
    "/** `bits` is base64: every marker's cells in turn, row by row, with 1 for white and the highest bit first. */",
    "export const ARUCO_CODES: Record<string, { side: number; count: number; bits: string }> = {",
]
for name in NAMES:
    dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{name}"))
    side, count = dictionary.markerSize, len(dictionary.bytesList)
    cells = [dictionary.generateImageMarker(marker, side + 2)[1:-1, 1:-1] > 0 for marker in range(count)]
    bits = base64.b64encode(np.packbits(cells)).decode()
    lines += [f"  DICT_{name}: {{", f"    side: {side},", f"    count: {count},", f"    bits: '{bits}',", "  },"]
lines += ["};", ""]
(Path(__file__).parent.parent / "src/scene/targets/aruco-codes.ts").write_text("\n".join(lines))
