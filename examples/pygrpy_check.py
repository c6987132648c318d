"""Recover a grid's mobility coefficients with pygrpy.

pygrpy gives the Rotne-Prager-Yamakawa matrix N of the blobs. If K maps a rigid motion
to the blobs' velocities, the body's mobility is the inverse of Kᵀ N⁻¹ K.

Usage:
    blobfit export rod.json --format npz --out rod.npz
    python pygrpy_check.py rod.npz
"""

import sys

import numpy as np
from pygrpy.grpy_tensors import muTT


def coefficients(path: str) -> dict[str, float]:
    grid = np.load(path)
    blobs = grid["positions"]
    blocks = muTT(blobs, np.full(len(blobs), grid["radius"]))
    rpy = blocks.transpose(0, 2, 1, 3).reshape(blobs.size, blobs.size)
    rotations = [np.cross(axis, blobs).ravel() for axis in np.eye(3)]
    rigid = np.column_stack([np.tile(np.eye(3), (len(blobs), 1)), *rotations])
    diagonal = np.diag(np.linalg.inv(rigid.T @ np.linalg.solve(rpy, rigid)))
    indices = {"t_par": 2, "t_perp": 0, "r_par": 5, "r_perp": 3}
    return {name: float(diagonal[index]) for name, index in indices.items()}


if __name__ == "__main__":
    for name, value in coefficients(sys.argv[1]).items():
        print(name, value)
