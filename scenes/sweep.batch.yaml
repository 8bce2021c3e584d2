# Twelve variations of starter.yaml. Run it with: truthcam batch scenes/sweep.batch.yaml --out out/sweep
version: 1
scene: starter.yaml
seed: 7
sweep:
  objects.plate.material.speckle.diameter: [0.002, 0.004, 0.008]
  cameras.left.sensor.noise.fullWell: [1000, 30000]
random:
  objects.plate.poses.0.rotation.2: { uniform: [-20, 20] }
repeat: 2
