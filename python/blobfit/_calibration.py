"""Calibration, which places and sizes blobs so that they have a particle's mobility.

`calibrate` and `calibrate_model` find one grid, `sweep` compares many, `sweep_grid`
returns one of those, and `landscape` maps the error around one.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import (
    Columns,
    Kernel,
    counts,
    floats,
    instance,
    number,
    optional_number,
)
from ._grid import Grid
from ._reference import Reference
from ._reporting import Progress, with_progress
from ._shape import Shape


def calibration_options(
    shape: Shape | None,
    reference: Reference | None,
    kernel: str,
    **numbers: float | None,
) -> dict[str, Any]:
    """Check the options that several calibrations share, and leave the rest None."""
    names = ["blobs", "rings", "matching", "symmetry", "gap", "accuracy", "reference"]
    options = dict.fromkeys([*names, "epsilon", "blob_ratio"]) | {"kernel": str(kernel)}
    if reference is not None:
        if instance("reference", reference, Reference).shape != shape:
            raise ValueError(f"`reference` is for {reference.shape}, not for {shape}")
        options["reference"] = reference._native
    return options | {key: optional_number(key, numbers[key]) for key in numbers}


def calibrate(
    shape: Shape,
    *,
    blobs: int | None = None,
    grid: ArrayLike | None = None,
    layout: Literal["shifted", "aligned"] | None = None,
    match: Literal["rt", "t", "r", "exact", "pair"] | None = None,
    gap: float | None = None,
    accuracy: float | None = None,
    symmetry: Literal["auto", "none"] = "auto",
    reference: Reference | None = None,
    epsilon: float | None = None,
    blob_ratio: float | None = None,
    kernel: Kernel = "rpy",
    blob_radius: float | None = None,
    progress: Progress = False,
) -> Grid:
    """Find the blob positions and radius that best match a particle's mobility.

    Args:
        blobs: The most blobs that the grid may have. The default suits the shape.
        grid: In place of `blobs`, three counts: the rings on each cap, the rings
            between the caps, and the blobs on each ring.
        layout: Whether every second ring is rotated by half a spacing ("shifted",
            the default) or not ("aligned").
        match: "rt" minimises the largest error in rotation and translation. "t" holds
            translation within `epsilon`, and "r" rotation. "exact" leaves no error
            for a particle alone, and "pair" also minimises that between two. The
            default is "rt" for shapes with rings, and otherwise "exact".
        gap: The gap between two particles at which `accuracy` must hold. Without a
            gap, it holds for a particle alone.
        accuracy: Take the fewest blobs, up to `blobs`, whose error is within this.
        symmetry: Whether a pair grid, or an exact grid without rings, keeps some of
            the particle's symmetry.
        reference: The mobility to match, in place of the one that blobfit computes.
        epsilon: The error allowed in the motion that the match "t" or "r" holds.
        blob_ratio: A fixed value for the blob radius over the spacing of the blobs.
        kernel: How the blobs of your solver interact: by the Rotne-Prager-Yamakawa
            tensor, as regularised Stokeslets, or as Gaussians.
        blob_radius: A fixed radius, that of the sphere with one blob's mobility. It
            chooses the number of blobs, unless `blobs` or `grid` is given.
        progress: True for a line on standard error, or a function of the task, the
            steps done, and their total or None.
    """
    fixed = {"epsilon": epsilon, "blob_ratio": blob_ratio, "blob_radius": blob_radius}
    options = calibration_options(
        instance("shape", shape, Shape), reference, kernel, **fixed
    )
    if grid is not None and blobs is not None:
        raise ValueError("give `blobs` or `grid`, not both")
    if grid is None and layout is not None:
        raise ValueError("`layout` goes with `grid`")
    if grid is not None:
        options["rings"] = counts("grid", grid, 3), str(layout or "shifted")
    options["blobs"] = None if blobs is None else counts("blobs", blobs)
    options["matching"] = None if match is None else str(match)
    options["symmetry"] = str(symmetry)
    options["gap"] = optional_number("gap", gap)
    options["accuracy"] = optional_number("accuracy", accuracy)
    return Grid(with_progress(progress, _native.Grid.calibrate, shape._native, options))


def calibrate_model(
    blobs: ArrayLike,
    mobility: ArrayLike | Reference,
    *,
    kernel: Kernel = "rpy",
    blob_radius: float | None = None,
    progress: Progress = False,
) -> Grid:
    """Stretch your own (n, 3) blobs, and choose their radius, to match a mobility.

    `mobility` is a Reference, or a 6×6 matrix at viscosity 1. If the blobs must be
    rotated or moved to match it, a warning says so. `kernel` and `blob_radius` are as
    for `calibrate`.
    """
    if isinstance(mobility, Reference):
        mobility = mobility.mobility_matrix
    centres = floats("blobs", blobs, None, 3)
    matrix = floats("mobility", mobility, 6, 6)
    request = (
        centres,
        matrix,
        calibration_options(None, None, kernel, blob_radius=blob_radius),
    )
    return Grid(with_progress(progress, _native.Grid.calibrate_model, *request))


def _name_list(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given))


def _count_list(name: str, given: ArrayLike | None) -> list[int] | None:
    values = None if given is None else counts(name, np.atleast_1d(given), None)
    if values == []:
        raise ValueError(f"`{name}` is empty")
    return values


def _columns(text: str) -> Columns:
    """Read a table from JSON. A missing number is NaN, and a missing word is empty."""
    columns = {}
    for name, cells in json.loads(text).items():
        missing = "" if any(isinstance(cell, str) for cell in cells) else np.nan
        columns[name] = np.array([missing if cell is None else cell for cell in cells])
    return columns


def sweep(
    shape: Shape,
    *,
    blobs: ArrayLike | None = None,
    n_cap: ArrayLike | None = None,
    n_cyl: ArrayLike | None = None,
    n_phi: ArrayLike | None = None,
    layout: str | Sequence[str] = "shifted",
    match: str | Sequence[str] = (),
    reference: Reference | None = None,
    epsilon: float | None = None,
    blob_ratio: float | None = None,
    kernel: Kernel = "rpy",
    blob_radius: float | None = None,
    progress: Progress = False,
) -> Columns:
    """Calibrate many grids, and return a table with a row for each.

    There is a grid for each budget in `blobs`, or else for each combination of
    `n_cap` rings on a cap, `n_cyl` rings between the caps, `n_phi` blobs on a ring
    and `layout`. What is left out gets a range round the shape's default grid, and a
    sphere gets its five subdivided icosahedra. Each is calibrated for each `match`.
    The other arguments are those of `calibrate`.

    pandas.DataFrame and polars.DataFrame take the table as it is.
    """
    fixed = {"epsilon": epsilon, "blob_ratio": blob_ratio, "blob_radius": blob_radius}
    options = calibration_options(
        instance("shape", shape, Shape), reference, kernel, **fixed
    )
    named = {"n_cap": n_cap, "n_cyl": n_cyl, "n_phi": n_phi}
    rings = [_count_list(name, given) for name, given in named.items()]
    layouts = _name_list(layout)
    if not layouts:
        raise ValueError("`layout` is empty")
    request = _count_list("blobs", blobs), rings, layouts, _name_list(match), options
    return _columns(with_progress(progress, _native.sweep, shape._native, *request))


def sweep_grid(
    shape: Shape,
    table: Any,
    row: int,
    *,
    reference: Reference | None = None,
    progress: Progress = False,
) -> Grid:
    """Return the grid in one `row` of a sweep's `table`, by calibrating it again.

    The table may also be a data frame of pandas or polars, and the row is the one that
    `table["n_blobs"][row]` reads. `shape` and any `reference` must be the sweep's own.
    """
    options = calibration_options(instance("shape", shape, Shape), reference, "rpy")
    options["blob_radius"] = None
    index = counts("row", row)
    try:
        names = getattr(table, "columns", table)
        cells = {name: np.asarray(table[name][index]).item() for name in names}
    except (LookupError, TypeError):
        raise ValueError(f"`table` is no sweep's table with a `row` {index}") from None
    # JSON has no NaN, which is the one value that differs from itself.
    known = {name: cell for name, cell in cells.items() if cell == cell}  # noqa: PLR0124
    request = shape._native, json.dumps(known), options
    return Grid(with_progress(progress, _native.sweep_grid, *request))


def landscape(
    grid: Grid,
    *,
    resolution: int | None = None,
    span: float = 0.05,
    length_range: ArrayLike | None = None,
    radius_range: ArrayLike | None = None,
    ratio_range: ArrayLike | None = None,
    depth_range: ArrayLike | None = None,
    progress: Progress = False,
) -> Columns:
    """Map the error around a grid of the match "rt", "t" or "r", with a row a point.

    The parameters are the length and radius of the surface that carries the blobs,
    the blob radius over the spacing, and, without rings, the depth of the blobs. Each
    pair of them gets a map with `resolution` points along each axis. A parameter
    varies over its range, a low and a high value, or else in proportion to `span`.
    """
    native = instance("grid", grid, Grid)._native
    names = ["length_range", "radius_range", "ratio_range", "depth_range"]
    given = zip(names, [length_range, radius_range, ratio_range, depth_range])
    ranges = [None if ends is None else floats(name, ends, 2) for name, ends in given]
    points = None if resolution is None else counts("resolution", resolution)
    window = points, number("span", span), ranges
    return _columns(with_progress(progress, native.landscape, *window))
