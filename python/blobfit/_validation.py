"""The error of grids against the true motion of bodies near each other or a wall."""

from __future__ import annotations

import json
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Path, counts, flag, instance, optional_number, poses
from ._grid import Grid
from ._reporting import Progress, with_progress


def validate(
    experiment: str,
    grid: Grid | None = None,
    *,
    accuracy: float | None = None,
    positions: ArrayLike | None = None,
    quaternions: ArrayLike | None = None,
    volume_fraction: float | None = None,
    bodies: int | None = None,
    wall: bool = False,
    quick: bool = False,
    full: bool = False,
    seed: int | None = None,
    out: Path | None = None,
    progress: Progress = False,
) -> dict[str, Any]:
    """Measure a grid's error, or run one of the paper's experiments.

    Returns what `blobfit validate --json` prints.

    Args:
        experiment: "pair" for the `grid`'s error beside a neighbour, "wall" for its
            error above a wall, or "suspension" for its error among many bodies.
            Otherwise one of the paper's experiments, such as "circle", or "all".
        accuracy: For "pair", the error that you can accept without corrections.
        positions, quaternions: For "suspension", the poses, as `Solver.solve` has them.
        volume_fraction, bodies: In place of the poses, those of `random_packing`.
        wall: For "suspension", whether the bodies lie above a wall at z = 0.
        quick, full: Take the fewest samples, or as many as the paper.
        seed: The seed of the random poses and loads.
        out: A folder for the tables and figures, if you want them.
    """
    if positions is None and quaternions is not None:
        raise ValueError("`quaternions` go with `positions`")
    posed = None if positions is None else poses(positions, quaternions)
    request = {
        "experiment": str(experiment),
        "grid": None if grid is None else instance("grid", grid, Grid)._native,
        "accuracy": optional_number("accuracy", accuracy),
        "poses": posed and ([0] * len(posed[0]), *posed),
        "volume_fraction": optional_number("volume_fraction", volume_fraction),
        "bodies": None if bodies is None else counts("bodies", bodies),
        "wall": flag("wall", wall),
        "quick": flag("quick", quick),
        "full": flag("full", full),
        "seed": None if seed is None else counts("seed", seed),
        "out": out,
    }
    return dict(json.loads(with_progress(progress, _native.validate, request)))
