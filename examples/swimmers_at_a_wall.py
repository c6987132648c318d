"""A puller and a pusher swim at a wall, each at 30° to it.

Each moves in the plane y = 0, so its state is its height and its angle from the wall,
which is positive when it points away. The true velocities at the end show how little
the blobs have lost.
"""

import blobfit
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Vector = NDArray[np.float64]
grid = blobfit.calibrate(blobfit.Shape.sphere(1), blobs=42, match="pair")


def motion(solver: blobfit.Solver, state: Vector) -> Vector:
    """Return the rates of change of the height and of the angle."""
    height, angle = state
    # The swimmer's own z axis is rotated about y, from the wall's normal towards x.
    half_turn = (np.pi / 2 - angle) / 2
    quaternion = [np.cos(half_turn), 0, np.sin(half_turn), 0]
    velocity = solver.solve([[0, 0, height]], [quaternion]).velocities[0]
    return np.array([velocity[2], -velocity[4]])


def approach(swimmer: blobfit.Grid) -> Vector:
    """Follow a swimmer from a height of 4 until its gap is half its radius."""
    solver = blobfit.Solver(swimmer, wall=True)

    def gap_left(_: float, state: Vector) -> float:
        return float(state[0] - 1.5)

    gap_left.terminal = True  # type: ignore[attr-defined]
    start = [4, np.radians(-30)]
    path = solve_ivp(
        lambda _, y: motion(solver, y), (0, 30), start, events=gap_left, rtol=1e-6
    )
    truth = motion(
        blobfit.Solver(swimmer, wall=True, method="reference"), path.y[:, -1]
    )
    error = abs(motion(solver, path.y[:, -1]) - truth).max()
    height, angle = path.y[:, -1]
    print(f"{path.t[-1]:5.1f}  {height:6.2f}  {np.degrees(angle):5.1f}°  {error:5.0e}")
    assert error < 1e-2
    return np.array(path.y[:, -1])


print("         time  height   angle  error")
ends = {}
for name, b2 in [("puller", 3), ("pusher", -3)]:
    print(name, end="  ")
    ends[name] = approach(blobfit.slip(grid, squirmer=(1, b2)))
# Its image in the wall turns a puller to face the wall, and a pusher to lie along it.
assert ends["puller"][1] < np.radians(-30) < ends["pusher"][1]
