# yaml-language-server: $schema=../schema/scene.schema.json
# A still life before a stereo pair with barrel distortion. `npm start` renders it.
version: 1
background: [0.42, 0.5, 0.6]
renderer: { samples: 4 }

lights:
  - { type: ambient, color: [0.8, 0.9, 1], intensity: 0.32 }
  - { type: sun, direction: [0.65, 0.5, -0.75], color: [1, 0.94, 0.84], intensity: 0.95 }

objects:
  - name: table
    shape: { type: plane, size: [6, 6] }
    material: { texture: textures/tiles.png, repeat: [30, 30] }
    rotation: [0, 0, 20]
  - name: ball
    shape: { type: sphere, radius: 0.085 }
    material: { speckle: { diameter: 0.008, coverage: 0.4, contrast: 0.85 } }
    poses:
      - { position: [-0.03, -0.06, 0.085] }
      - { position: [-0.02, -0.06, 0.085], rotation: [0, 6.74, 0] }
  - name: block
    shape: { type: box, size: [0.13, 0.13, 0.13] }
    material: { color: [0.75, 0.13, 0.06], speckle: { diameter: 0.005, contrast: 0.35 } }
    position: [0.2, 0.06, 0.065]
    rotation: [0, 0, 35]
  - name: column
    shape: { type: cylinder, radius: 0.055, height: 0.26 }
    material: { color: [0.05, 0.45, 0.75], speckle: { diameter: 0.006, contrast: 0.35 } }
    position: [-0.22, 0.12, 0.13]
  - name: marble
    shape: { type: sphere, radius: 0.035 }
    material: { color: [0.9, 0.6, 0.05] }
    poses:
      - { position: [0.2, 0.06, 0.165] }
      - { position: [0.2, 0.06, 0.175] }

cameras:
  - name: left
    size: [800, 600]
    intrinsics: { fx: 900, fy: 900, cx: 402.3, cy: 296.8 }
    distortion: { model: opencv, parameters: [-0.22, 0.08, 0.0004, -0.0003, 0] }
    pose: { position: [-0.06, -0.68, 0.42], lookAt: [0, 0, 0.09] }
  - name: right
    size: [800, 600]
    intrinsics: { fx: 905, fy: 904, cx: 397.1, cy: 301.4 }
    distortion: { model: opencv, parameters: [-0.21, 0.07, -0.0002, 0.0005, 0] }
    pose: { position: [0.06, -0.68, 0.42], lookAt: [0, 0, 0.09] }

outputs:
  truth: [depth, object, triangle, barycentric, normal, flow, match]
