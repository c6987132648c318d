"""Calibrated multiblob grids for rigid particles in Stokes flow.

A grid is a rigid set of blobs, which interact through a kernel such as the
Rotne-Prager-Yamakawa tensor, and together stand for one particle. `calibrate` places
and sizes the blobs so that the grid has the particle's true mobility, `check` measures
blobs that you already have, `slip` makes a swimmer of a grid, a `Solver` finds the
velocities of many particles, `simulate` follows them in time, and `bulk` gives their
suspension's viscosity.
"The paper" is Broms, Sandberg and Tornberg, J. Comput. Phys. 487 (2023) 112172.

>>> import blobfit
>>> rod = blobfit.Shape.rod(length=2, radius=0.5)
>>> grid = blobfit.calibrate(rod, grid=(6, 4, 8))
>>> sinking = blobfit.Solver(grid).solve([[0, 0, 0]], loads=[[0, 0, -1, 0, 0, 0]])
>>> print(sinking.velocities[0, 2].round(5))
-0.08047

In signatures, `Array` is a NumPy array of float64, `Columns` is a dictionary with an
array for each column of a table, and `Path` is a string or a path. `Progress` is True
for a line on standard error, or a function of the task, the steps done, and their
total or None.

Bad input raises ValueError, a file that cannot be read or written raises OSError, and
a goal that is missed raises ToleranceError. Warnings are of the class BlobfitWarning.
"""

from . import _native
from ._bodies import Body, random_packing, read_blobs, read_poses
from ._bulk import bulk
from ._calibration import calibrate, calibrate_model, landscape, sweep, sweep_grid
from ._check import Check, check
from ._constraints import Hinge
from ._grid import Grid, Swimmer, export_mixture
from ._native import ToleranceError
from ._reference import Reference, reference
from ._reporting import BlobfitWarning
from ._results import LubricatedPairs, Mobility, Solution
from ._shape import Shape, gap
from ._simulation import Trajectory, simulate
from ._solver import Configuration, Solver
from ._sums import BlobSum, blob_velocities
from ._swimmers import slip
from ._validation import validate

__version__ = _native.version()
__all__ = [
    "BlobSum",
    "BlobfitWarning",
    "Body",
    "Check",
    "Configuration",
    "Grid",
    "Hinge",
    "LubricatedPairs",
    "Mobility",
    "Reference",
    "Shape",
    "Solution",
    "Solver",
    "Swimmer",
    "ToleranceError",
    "Trajectory",
    "blob_velocities",
    "bulk",
    "calibrate",
    "calibrate_model",
    "check",
    "export_mixture",
    "gap",
    "landscape",
    "random_packing",
    "read_blobs",
    "read_poses",
    "reference",
    "simulate",
    "slip",
    "sweep",
    "sweep_grid",
    "validate",
]
