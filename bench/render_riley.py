"""Renders the benchmark's frame with Riley on one thread, into memory, and compares it with ours."""

import json
import sys
import time

import numpy as np
import riley

folder, element, side, runs = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
nodes, cells, uvs, moved, texture, ours = (
    np.load(f"{folder}/{name}.npy") for name in ("nodes", "cells", "uvs", "moved", "texture", "ours")
)
convention = riley.ConnectConvention(
    riley.EElemType[element.upper()], riley.EConnectAxis.ROW, 0, riley.ENodeOrder.RILEY
)
shader = riley.TextureShader(uvs=uvs, texture=texture.astype("u1")[None], sample=riley.TextureSample.linear)
kind = riley.MeshType[element]
mesh = riley.create_mesh(convention, kind, nodes + moved, cells.astype("i8"), shader)
camera = riley.Camera(
    pixels_num=(2448, 2048),
    pixels_size=(1e-5, 1e-5),
    pos_world=(0, 0, 2),
    rot_world=(0, 0, 0),
    roi_cent_world=(0, 0, 0),
    focal_length=0.05,
    sub_sample=side,
    distort_model=1,
    distort_k1=-0.2,
    distort_k2=0.1,
)
config = riley.RasterConfig(parallel=1, save_strategy=riley.SaveStrategy.memory, report=0)
config.image_save_mode = riley.ImageSaveMode.grey
seconds = []
for _ in range(runs):
    start = time.process_time()
    image = riley.raster(mesh, camera, config)
    seconds.append(time.process_time() - start)
correlation = np.corrcoef(np.squeeze(image).ravel(), ours.ravel())[0, 1]
print(json.dumps({"seconds": min(seconds), "correlation": correlation}))
