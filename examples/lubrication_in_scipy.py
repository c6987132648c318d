"""Adds blobfit's lubrication to a rigid multiblob solver that is written with SciPy.

With the blobs' mobility N and the rigid motions K, the blob forces λ and the bodies'
velocities U solve N λ − K U = 0 and Kᵀ λ + R U = F. The only new term is R, the sum of
the close pairs' 12×12 blocks. Any solver can add it to its balance of forces.
"""

import blobfit
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

grid = blobfit.calibrate(blobfit.Shape.sphere(1), blobs=42, match="pair")
positions = np.array([[0, 0, 0], [2.02, 0, 0], [1, 0, 1.8]])
loads = np.array([[1, 0, 0, 0, 0, 0], [-1, 0, 0, 0, 0, 0], [0, 0, -1, 0, 0, 0]])

# The bodies are not rotated here, so they all have the same K.
of_blob = [np.c_[np.eye(3), np.cross(np.eye(3), arm).T] for arm in grid.blobs]
motions = sparse.block_diag([np.vstack(of_blob)] * len(positions))
blobs = blobfit.BlobSum(
    np.vstack([grid.blobs + at for at in positions]), grid.blob_radius
)

close = blobfit.Solver(grid).lubricated_pairs(positions)
lubrication = sparse.lil_array((loads.size, loads.size))
for bodies, block in zip(close.pairs, close.resistances, strict=True):
    # A wall has the index -1, and no rows of its own.
    rows = (6 * bodies[bodies >= 0, None] + np.arange(6)).ravel()
    lubrication[np.ix_(rows, rows)] += block[: len(rows), : len(rows)]


def apply(unknowns: NDArray[np.float64]) -> NDArray[np.float64]:
    forces, velocities = np.split(unknowns, [motions.shape[0]])
    slips = blobs.velocities(forces.reshape(-1, 3)).ravel() - motions @ velocities
    return np.append(slips, motions.T @ forces + lubrication @ velocities)


right = np.append(np.zeros(motions.shape[0]), loads)
system = LinearOperator((len(right), len(right)), apply, dtype=float)
unknowns, _ = gmres(system, right, rtol=1e-10, restart=len(right))
ours = unknowns[-loads.size :].reshape(-1, 6)

built_in = blobfit.Solver(grid).solve(positions, loads=loads)
print("gaps:", close.gaps.round(3))
print("speed of approach:", ours[0, 0] - ours[1, 0])
assert np.allclose(ours, built_in.velocities, atol=1e-8)
