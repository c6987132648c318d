"""One of the jobs in benches/ratios/interfaces.rs, from Python.

Usage: one_statement.py STATEMENT, in the folder with that benchmark's inputs. Prints its seconds.
"""

import sys
import timeit

import blobfit
import numpy as np


def grid() -> blobfit.Grid:
    return blobfit.Grid.load("grid.json")


def sheared(path: str) -> blobfit.Solution:
    solver = blobfit.Solver(grid(), flow_gradient=[[0, 1, 0], [0, 0, 0], [0, 0, 0]])
    return solver.solve(*blobfit.read_poses(path))


inputs = {"capsule": blobfit.Shape.capsule(5, 1), "points": np.loadtxt("points.txt")}
names = {**vars(blobfit), **inputs, "grid": grid, "sheared": sheared}
print(timeit.timeit(sys.argv[1], number=1, globals=names))
