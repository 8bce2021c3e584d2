# yaml-language-server: $schema=../schema/scene.schema.json
# A speckled plate that turns and rises under a stereo pair. Render it with: truthcam render scene.yaml
version: 1
units: m # the world is right-handed, with Z up
background: 0.05
renderer: { engine: builtin, samples: 16 } # or engine: blender

objects:
  - name: plate
    shape: { type: plane, size: [0.2, 0.15] } # or mesh: model.glb
    material: { speckle: { diameter: 0.003 }, unlit: true } # or color: 0.5, or texture: pattern.png
    poses: # one for each frame
      - { position: [0, 0, 0] }
      - { position: [0.001, 0, 0.002], rotation: [0, 0, 1] }

cameras: # or the path of a calibration file
  - name: left
    size: [640, 480]
    intrinsics: { fx: 1200, fy: 1200, cx: 319.5, cy: 239.5 }
    distortion: { model: opencv, parameters: [-0.2, 0.1, 0, 0, 0] }
    pose: { position: [-0.08, 0, 0.45], lookAt: [0, 0, 0], up: [0, 1, 0] }
    sensor: { color: mono, bits: 8, encoding: linear }
  - name: right
    size: [640, 480]
    intrinsics: { fx: 1200, fy: 1200, cx: 319.5, cy: 239.5 }
    distortion: { model: opencv, parameters: [-0.2, 0.1, 0, 0, 0] }
    pose: { position: [0.08, 0, 0.45], lookAt: [0, 0, 0], up: [0, 1, 0] }
    sensor: { color: mono, bits: 8, encoding: linear }

outputs:
  truth: [depth, triangle, barycentric, track, match]
