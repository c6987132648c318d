"""Active particles: the slip on a grid's blobs that makes it swim as the particle does."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Path, floats, instance
from ._grid import Grid
from ._reporting import Progress, with_progress

SlipFunction: TypeAlias = Callable[[Array, Array], ArrayLike]
"""A function from (n, 3) points of a surface, and their normals, to the slip there."""


def _samples(grid: Grid, field: SlipFunction | Path | ArrayLike) -> Array:
    """Return rows of a point and its slip, from any form of `field`."""
    if isinstance(field, str | os.PathLike):
        return _native.read_slip_samples(field)
    if not callable(field):
        return floats("field", field, None, 6)
    if grid.shape is None:
        # The library refuses a grid without a shape, in its own words.
        return np.zeros((0, 6))
    points, normals = grid.shape.slip_points()
    return np.hstack(
        [points, floats("field", field(points.copy(), normals), len(points), 3)]
    )


def slip(
    grid: Grid,
    *,
    squirmer: ArrayLike | None = None,
    field: SlipFunction | Path | ArrayLike | None = None,
    progress: Progress = False,
) -> Grid:
    """Make a swimmer of a grid, from the slip on its particle's surface.

    The result is the same grid with a slip on each blob. That gives it the particle's
    true velocity, spin and stresslet, and the closest flow nearby.

    Args:
        squirmer: The modes (B1, B2) of a squirmer, which swims towards +z. It is a
            puller if B2 is positive, and a pusher if B2 is negative.
        field: The slip in the particle's frame. It is a function of (n, 3) points and
            their outward normals, or (n, 6) rows `x y z ux uy uz` that cover the
            surface, or a file of such rows.
    """
    native = instance("grid", grid, Grid)._native
    if squirmer is not None and field is None:
        modes = floats("squirmer", squirmer, 2).tolist()
        return Grid(with_progress(progress, native.with_squirmer, modes))
    if field is not None and squirmer is None:
        return Grid(with_progress(progress, native.with_samples, _samples(grid, field)))
    raise ValueError("give either `squirmer` or `field`")
