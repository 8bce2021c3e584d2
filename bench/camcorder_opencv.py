"""The camcorder benchmark's peer: the same stages written with OpenCV, file to file.

Usage: camcorder_opencv.py basic|full SOURCE OUTPUT TRANSFORMATION
It takes OpenCV's quickest way at each step: 8-bit frames, a fixed-point map made once, each source frame warped
once, one table for gain and white balance. So it rounds after every stage, where truthcam rounds once.
"""

import json
import math
import sys
from pathlib import Path

import cv2
import numpy as np

REFRESH, FADE, DUTY, PWM = 60, 0.005, 0.7, 180
FPS, EXPOSURE, READOUT = 30, 0.016, 0.012


def make_warp(path, width, height):
    spec = json.loads(Path(path).read_text())
    unit, centre = math.hypot(width, height) / 2, np.array([width - 1, height - 1]) / 2
    points = (np.dstack(np.meshgrid(np.arange(width), np.arange(height))) - centre).astype(np.float32)
    squared = (points * points).sum(axis=2, keepdims=True) / np.float32(unit**2)
    ideal = points * (1 + spec["lens"]["k1"] * squared) + centre.astype(np.float32)
    edges = np.float32([[0, 0], [width, 0], [width, height], [0, height]]) - 0.5
    homography = cv2.getPerspectiveTransform(np.float32(spec["poses"][0]["corners"]), edges)
    maps = cv2.convertMaps(cv2.perspectiveTransform(ideal, homography), None, cv2.CV_16SC2)
    return lambda frame: cv2.remap(frame, *maps, cv2.INTER_LINEAR)


def read_frames(capture):
    while (frame := capture.read()[1]) is not None:
        yield frame


def film(frames, source_fps, count, height):
    """Rolling shutter over a fading, flickering display. The weights are sums over 64 instants."""
    instants = READOUT * np.arange(height)[:, None] / height + EXPOSURE * (np.arange(64) + 0.5) / 64
    held, taken = {}, 0

    def shown(index, times):
        appears = math.ceil(index / source_fps * REFRESH - 1e-6) / REFRESH
        return np.clip((times - appears) / FADE, 0, 1) if 0 < index < count else float(index == 0)

    for output in range(math.floor(count / source_fps * FPS + 1e-6)):
        times = output / FPS + instants
        lit = times * PWM % 1 < DUTY
        while taken < count and np.any(shown(taken, times)):
            held[taken], taken = next(frames), taken + 1
        weights = {i: ((shown(i, times) - shown(i + 1, times)) * lit).mean(axis=1) for i in held}
        held = {i: frame for i, frame in held.items() if weights[i].any()}
        (first, a), (last, b) = min(held.items()), max(held.items())
        result = np.empty_like(a)
        for row in range(height):
            cv2.addWeighted(a[row], weights[first][row], b[row], weights[last][row] * (a is not b), 0, result[row])
        yield result


def bayer(frame):
    mosaic = cv2.extractChannel(frame, 1)
    mosaic[::2, ::2], mosaic[1::2, 1::2] = frame[::2, ::2, 2], frame[1::2, 1::2, 0]
    return cv2.cvtColor(mosaic, cv2.COLOR_BayerRGGB2BGR)


def main(case, source, output, transformation):
    capture = cv2.VideoCapture(source)
    width, height = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
    fps, frames, is_full = capture.get(cv2.CAP_PROP_FPS), read_frames(capture), case == "full"
    if is_full:
        warped = map(make_warp(transformation, width, height), frames)
        frames, fps = film(warped, fps, int(capture.get(cv2.CAP_PROP_FRAME_COUNT)), height), FPS
    writer = cv2.VideoWriter(output, cv2.VideoWriter.fourcc(*"FMP4"), fps, (width, height))
    offset = violations = 0
    for frame in frames:
        soft = cv2.GaussianBlur(frame, (7, 7), 1.0)
        image = bayer(cv2.GaussianBlur(soft, (3, 3), 0) if is_full else soft)
        means = np.array(cv2.mean(image)[:3])
        brightness = means.mean() + offset
        violations = violations + 1 if is_full and not 90 <= brightness <= 160 else 0
        if violations > 2:
            offset += 1 if brightness < 90 else -1
        table = (np.arange(256)[:, None] + offset) * (means.mean() + offset) / (means + offset)
        writer.write(cv2.LUT(image, np.clip(table + 0.5, 0, 255).astype(np.uint8)[None]))
    writer.release()


main(*sys.argv[1:])
