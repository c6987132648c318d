"""A bacterium's motor turns its helical flagellum against its head, and so it swims."""

import blobfit
import numpy as np

head = blobfit.calibrate(blobfit.Shape.sphere(1), blobs=42)
helix = blobfit.Shape.helix(ring_radius=0.5, pitch=2.4, turns=1.5, radius=0.15)
flagellum = blobfit.calibrate(helix, blobs=100)

# The flagellum lies behind the head, and turns about the head's z axis.
motor = blobfit.Hinge(parent=0, child=1, axis=(0, 0, 1), point=(0, 0, 0), rate=1.0)
swimming = blobfit.Solver([head, flagellum]).solve(
    np.array([[0, 0, 0], [0, 0, -3.3]]), kinds=[0, 1], hinges=[motor]
)
print("speed:", swimming.velocities[0, 2])
print("the head's spin:", swimming.velocities[0, 5])
print("the motor's torque:", swimming.hinge_torques)

# A swimmer is free of force, so its flow decays as the square of the distance.
near, far = np.linalg.norm(swimming.flow([[100, 0, 0], [200, 0, 0]]), axis=1)
assert 3.8 < near / far < 4.2
