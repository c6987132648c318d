"""A sphere that a magnetic field spins above a wall rolls along it, ever more slowly as it rises."""

import blobfit
from numpy import nan

grid = blobfit.calibrate(blobfit.Shape.sphere(1), blobs=42, match="pair")
solvers = [
    blobfit.Solver(grid, wall=True, method=m) for m in ("multiblob", "reference")
]
spun = [nan, nan, nan, 0, 1, 0]

print("  gap   speed    true")
for gap in (0.01, 0.1, 1):
    speed, true = (
        solver.solve([[0, 0, 1 + gap]], velocities=spun).velocities[0, 0]
        for solver in solvers
    )
    print(f"{gap:5}  {speed:.4f}  {true:.4f}")
    assert abs(speed / true - 1) < 0.08
