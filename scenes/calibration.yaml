# yaml-language-server: $schema=../schema/scene.schema.json
# A chessboard in 14 poses before a stereo pair. Render it, then calibrate from its images:
#   truthcam render scenes/calibration.yaml
#   truthcam calibrate out/calibration --board 9x6 --square 0.025
version: 1
background: 0.18

objects:
  - name: board
    target: { type: chessboard, corners: [9, 6], square: 0.025, dark: 0.03, light: 0.85 }
    poses: { count: 14 }

cameras:
  - name: left
    size: [480, 360]
    intrinsics: { fx: 520, fy: 521, cx: 242.3, cy: 177.8 }
    distortion: { model: opencv, parameters: [-0.22, 0.08, 0.0006, -0.0004, 0] }
    pose: { position: [-0.04, -0.6, 0], lookAt: [0, 0, 0] }
    sensor: { color: mono, bits: 8, encoding: linear, noise: { fullWell: 20000, read: 5 } }
  - name: right
    size: [480, 360]
    intrinsics: { fx: 524, fy: 523.5, cx: 237.1, cy: 181.4 }
    distortion: { model: opencv, parameters: [-0.21, 0.07, -0.0003, 0.0005, 0] }
    pose: { position: [0.04, -0.6, 0], lookAt: [0, 0, 0] }
    sensor: { color: mono, bits: 8, encoding: linear, noise: { fullWell: 20000, read: 5 } }

outputs:
  truth: [features]
