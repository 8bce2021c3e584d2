# yaml-language-server: $schema=../schema/scene.schema.json
# A plate with a hole, pulled to 1 % strain under a stereo rig. docs/dic.md compares a DIC program with its truth.
version: 1
units: mm
background: 0.02

objects:
  - name: plate
    mesh: meshes/tensile-plate.pvd
    displacement: { field: disp }
    material: { speckle: { diameter: 0.35 }, unlit: true }

cameras:
  - name: left
    size: [1024, 768]
    intrinsics: { fx: 3700, fy: 3700, cx: 511.5, cy: 383.5 }
    distortion: { model: opencv, parameters: [-0.15, 0.1, 0, 0, 0] }
    pose: { position: [-55, 0, 250], lookAt: [0, 0, 0], up: [0, 1, 0] }
    sensor: { preset: cmos-3.45um }
    optics: { psf: 0.4, vignetting: natural }
  - name: right
    size: [1024, 768]
    intrinsics: { fx: 3700, fy: 3700, cx: 511.5, cy: 383.5 }
    distortion: { model: opencv, parameters: [-0.15, 0.1, 0, 0, 0] }
    pose: { position: [55, 0, 250], lookAt: [0, 0, 0], up: [0, 1, 0] }
    sensor: { preset: cmos-3.45um }
    optics: { psf: 0.4, vignetting: natural }

outputs:
  truth: [depth, element, natural, track, displacement, strain, match, nodes]
