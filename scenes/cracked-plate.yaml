# yaml-language-server: $schema=../schema/scene.schema.json
# A crack runs through a plate: its result marks the deleted elements with STATUS = 0. See docs/fracture.md.
version: 1
units: mm
background: 0.02

objects:
  - name: plate
    mesh: meshes/cracked-plate.pvd
    displacement: { field: disp }
    material: { speckle: { diameter: 0.5 }, unlit: true }

cameras:
  - name: camera
    size: [640, 480]
    intrinsics: { fx: 2400, fy: 2400, cx: 319.5, cy: 239.5 }
    pose: { position: [0, 0, 250], lookAt: [0, 0, 0], up: [0, 1, 0] }
    sensor: { color: mono }

outputs:
  truth: [element, track, strain]
