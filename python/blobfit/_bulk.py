"""A suspension's viscosity, sedimentation and diffusion, from its particle."""

from __future__ import annotations

import json

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Columns, Path, counts, floats, number
from ._grid import Grid
from ._reporting import Progress, with_progress
from ._shape import Shape


def bulk(
    shape_or_grid: Shape | Grid,
    volume_fraction: ArrayLike,
    *,
    accuracy: float = 0.01,
    seed: int = 1,
    out: Path | None = None,
    progress: Progress = False,
) -> Columns:
    """Return a table of short-time properties, with a row for each volume fraction.

    Its columns `viscosity`, `sedimentation`, `diffusion` and `rotational_diffusion`
    are relative to the pure fluid or to one particle alone. Each has an absolute
    error, such as `viscosity_error`, which covers the sampling and the grid.

    Args:
        shape_or_grid: A Shape, for which grids are calibrated and refined, or a Grid,
            whose own values are wanted.
        accuracy: The relative error to reach.
        out: A folder that gets bulk.csv and bulk.png after each row.
    """
    if not isinstance(shape_or_grid, Shape | Grid):
        raise TypeError("`shape_or_grid` must be a Shape or a Grid")
    fractions = floats("volume_fraction", np.atleast_1d(volume_fraction), None).tolist()
    options = number("accuracy", accuracy), counts("seed", seed), out
    particle = shape_or_grid._native
    text = with_progress(progress, _native.bulk, particle, fractions, *options)
    rows = json.loads(text)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
