"""A helix spins as it sinks, and slows down near a wall.

The state is the position and the quaternion q. With the angular velocity Ω as a pure
quaternion, dq/dt = Ω q / 2.
"""

import blobfit
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

helix = blobfit.Shape.helix(ring_radius=1, pitch=2, turns=2, radius=0.3)
grid = blobfit.calibrate(helix, blobs=120)
solver = blobfit.Solver(grid, wall=True)
weight = [[0, 0, -30, 0, 0, 0]]


def motion(state: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.array(solver.solve([state[:3]], [state[3:]], weight).velocities[0])


def rates(_: float, state: NDArray[np.float64]) -> NDArray[np.float64]:
    velocity, spin = np.split(motion(state), 2)
    scalar, vector = state[3], state[4:]
    dq_dt = np.append(-spin @ vector, scalar * spin + np.cross(spin, vector)) / 2
    return np.append(velocity, dq_dt)


start = [0, 0, 12, 1, 0, 0, 0]
path = solve_ivp(rates, (0, 11), start, t_eval=np.arange(12), rtol=1e-4)
motions = np.array([motion(state) for state in path.y.T])
print("time  height  sinking  spin about z")
for time, height, (_, _, uz, _, _, wz) in zip(path.t, path.y[2], motions, strict=True):
    print(f"{time:4.0f}  {height:6.2f}  {-uz:7.3f}  {wz:12.4f}")
assert (np.diff(motions[:, 2]) > 0).all() and (motions[:, 5] < 0).all()
