version: 1
units: mm
frames: 2
fps: 50
seed: 3
background: [0.1, 0.2, 0.3]
renderer: { engine: builtin, samples: 9 }
lights:
  - { type: ambient, intensity: 0.3 }
  - { type: sun, direction: [0.2, 0.1, -1], intensity: 0.4, shadows: true }
  - { type: spot, position: [0, 0, 300], direction: [0, 0, -1], angle: 40, blend: 0.2, intensity: 20000 }
objects:
  - name: plate
    shape: { type: plane, size: [200, 120], divisions: [4, 3] }
    material: { speckle: { diameter: 25, coverage: 0.4, spread: 0.1, contrast: 0.7, softness: 0.3, seed: 5 } }
    rotation: [5, -4, 3]
    displacement: { type: affine, gradient: [[0.01, 0.002], [0, -0.003]], translation: [1, 0, 0] }
  - name: wedge
    mesh: wedge.obj
    scale: 40
    material: { color: [0.8, 0.3, 0.1] }
    poses:
      - { position: [20, -10, 30], rotation: [0, 0, 10] }
      - { position: [24, -10, 30], rotation: [0, 0, 15] }
  - name: board
    target: { type: chessboard, corners: [3, 2], square: 12 }
    position: [-70, 30, 20]
cameras:
  - name: left
    size: [24, 16]
    intrinsics: { fx: 50, fy: 51, cx: 11.25, cy: 7.75, skew: 0.1 }
    distortion: { model: opencv, parameters: [-0.2, 0.1, 0.001, -0.002, 0.01] }
    pose: { rvec: [3.1, 0.02, 0], tvec: [3, 1, 500] }
    sensor: { color: mono, bits: 12, encoding: linear, noise: { fullWell: 10000, read: 3 } }
    shutter: { exposure: 2, readout: 5 }
    optics: { psf: 0.4, vignetting: 0.1 }
  - name: right
    size: [24, 16]
    intrinsics: { fx: 48, fy: 48, cx: 11.5, cy: 7.5 }
    distortion: { model: fisheye, parameters: [0.02, -0.01, 0, 0] }
    pose: { position: [120, 0, 480], lookAt: [0, 0, 0], up: [0, 1, 0] }
    camcorder: scenario.xml
outputs:
  truth: [depth, object, triangle, barycentric, flow, match]
  precision: float32
