"""Casts a camera's rays with Embree, through Open3D, on one thread. The tree's build is timed too."""

import json
import sys
import time

import numpy as np
import open3d as o3d

folder, runs = sys.argv[1], int(sys.argv[2])
positions, triangles, rays = (np.load(f"{folder}/{name}.npy") for name in ("positions", "triangles", "rays"))
inputs = [o3d.core.Tensor(array) for array in (positions.astype("f4"), triangles.astype("u4"), rays.astype("f4"))]
seconds = []
for _ in range(runs):
    start = time.process_time()
    scene = o3d.t.geometry.RaycastingScene(nthreads=1)
    scene.add_triangles(inputs[0], inputs[1])
    hits = scene.cast_rays(inputs[2], nthreads=1)
    seconds.append(time.process_time() - start)
same = hits["primitive_ids"].numpy().astype("i4") == np.load(f"{folder}/ours.npy")
print(json.dumps({"seconds": min(seconds), "same": same.mean()}))
