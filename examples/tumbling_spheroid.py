"""A spheroid tumbles in a shear, and its period is compared with Jeffery's.

The quaternion q follows dq/dt = Ω q / 2, with the angular velocity Ω as a pure
quaternion. Its scalar part first vanishes after half a period.
"""

import blobfit
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

ASPECT, RATE = 3.0, 1.0
SHEAR = RATE * np.array([[0, 0, 1], [0, 0, 0], [0, 0, 0]])


def period(solver: blobfit.Solver) -> float:
    def dq_dt(_: float, quaternion: NDArray[np.float64]) -> NDArray[np.float64]:
        spin = solver.solve([[0, 0, 0]], [quaternion]).velocities[0, 3:]
        scalar, vector = quaternion[0], quaternion[1:]
        return np.append(-spin @ vector, scalar * spin + np.cross(spin, vector)) / 2

    def upside_down(_: float, quaternion: NDArray[np.float64]) -> float:
        return float(quaternion[0])

    span = 0, 15 / RATE
    orbit = solve_ivp(
        dq_dt, span, [1, 0, 0, 0], events=upside_down, rtol=1e-8, atol=1e-10
    )
    return float(2 * orbit.t_events[0][0])


spheroid = blobfit.Shape.spheroid(length=2 * ASPECT, radius=1)
grid = blobfit.calibrate(spheroid, blobs=120, match="pair")
jeffery = 2 * np.pi * (ASPECT + 1 / ASPECT) / RATE
truth = period(blobfit.Solver(spheroid, method="reference", flow_gradient=SHEAR))
blobs = period(blobfit.Solver(grid, flow_gradient=SHEAR))
print(f"Jeffery {jeffery:.5f}, without blobs {truth:.5f}, with 120 blobs {blobs:.5f}")
assert abs(truth / jeffery - 1) < 1e-5 and abs(blobs / jeffery - 1) < 0.01
