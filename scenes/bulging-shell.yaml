# yaml-language-server: $schema=../schema/scene.schema.json
# A curved panel of six-node triangles that bulges by 6 mm, lit from the side.
version: 1
units: mm
background: 0.02

lights:
  - { type: ambient, intensity: 0.35 }
  - { type: sun, direction: [0.4, -0.3, -1], intensity: 0.65, shadows: false }

objects:
  - name: shell
    mesh: meshes/bulging-shell.pvd
    displacement: { field: disp }
    material: { speckle: { diameter: 0.5 } }

cameras:
  - name: left
    size: [1024, 768]
    intrinsics: { fx: 2700, fy: 2700, cx: 511.5, cy: 383.5 }
    distortion: { model: opencv, parameters: [-0.15, 0.1, 0, 0, 0] }
    pose: { position: [-55, 0, 250], lookAt: [0, 0, -5], up: [0, 1, 0] }
    sensor: { preset: cmos-3.45um }
    optics: { psf: 0.4, vignetting: natural }
  - name: right
    size: [1024, 768]
    intrinsics: { fx: 2700, fy: 2700, cx: 511.5, cy: 383.5 }
    distortion: { model: opencv, parameters: [-0.15, 0.1, 0, 0, 0] }
    pose: { position: [55, 0, 250], lookAt: [0, 0, -5], up: [0, 1, 0] }
    sensor: { preset: cmos-3.45um }
    optics: { psf: 0.4, vignetting: natural }

outputs:
  truth: [depth, normal, track, displacement, strain, match]
