"""Runs SUN-DIC on a camera's images in an output folder, and compares its displacements with the `track` pass."""

import json
import sys
from pathlib import Path

import cv2
import numpy as np
from sundic import post_process, settings, sundic

camera, scratch = Path(sys.argv[1]), Path(sys.argv[2])
SUBSET = 25

on_specimen = np.isfinite(np.load(camera / "track/000000.npy")[..., 0]).astype("u1")
cv2.imwrite(str(scratch / "mask.png"), 255 * cv2.erode(on_specimen, np.ones((SUBSET + 4, SUBSET + 4), "u1")))
options = settings.Settings()
options.ImageFolder, options.MaskFile = str(camera / "image"), str(scratch / "mask.png")
options.SubsetSize, options.StepSize, options.ShapeFunctions = SUBSET, 15, "Quadratic"
options.ReferenceStrategy, options.CPUCount, options.DebugLevel, options.BackgroundCutoff = "Absolute", 1, 0, 0
sundic.planarDICLocal(options, str(scratch / "result.sdic"))

frames = []
for frame in (1, 2):
    measured = post_process.getDisplacements(str(scratch / "result.sdic"), frame - 1)[0]
    measured = measured[np.isfinite(measured[:, 3])]
    truth = np.load(camera / f"track/{frame:06d}.npy")[measured[:, 1].astype(int), measured[:, 0].astype(int)]
    error = measured[:, 3:5] - truth
    figures = {
        "mean": error.mean(0),
        "rms": np.sqrt((error**2).mean(0)),
        "worst": abs(error).max(0),
        "motion": abs(truth).max(0),
    }
    frames.append(
        {"frame": frame, "subsets": len(error), **{name: value.round(4).tolist() for name, value in figures.items()}}
    )
print(json.dumps(frames))
