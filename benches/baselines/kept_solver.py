"""A kept Solver's calls from Python.

Usage: kept_solver.py GRID.json SCENE RUNS, with a row of pose and load for each body.
Prints the median seconds of a call.
"""

import sys
import timeit

import blobfit
import numpy as np

solver = blobfit.Solver(blobfit.Grid.load(sys.argv[1]))
scene = [part.copy() for part in np.hsplit(np.loadtxt(sys.argv[2], ndmin=2), [3, 7])]
calls = timeit.repeat(lambda: solver.solve(*scene), number=1, repeat=int(sys.argv[3]))
print(np.median(calls))
