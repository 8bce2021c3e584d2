version: 1
renderer: { samples: 1 }
objects:
  - { name: ball, shape: { type: sphere, radius: 0.2 }, position: [0, 0, 1], material: { color: 0.5 } }
cameras:
  - { name: eye, size: [12, 8], intrinsics: { fx: 20, fy: 20, cx: 5.5, cy: 3.5 } }
outputs: { truth: [depth] }
