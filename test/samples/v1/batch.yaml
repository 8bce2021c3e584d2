version: 1
scene: job.yaml
seed: 7
sweep:
  cameras.eye.intrinsics.fx: [20, 24]
random:
  objects.ball.position.0: { uniform: [-0.1, 0.1] }
  objects.ball.position.1: { normal: [0, 0.02] }
  objects.ball.material.color: { choice: [0.3, 0.6, 0.9] }
