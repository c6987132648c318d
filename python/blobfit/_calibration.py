"""Finding grids, and comparing many."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Columns, columns, counts, floats, instance, number, optional
from ._grid import Grid
from ._reference import Reference
from ._reporting import Progress, showing, warn
from ._shape import Shape


def _options(
    shape: Shape,
    reference: Reference | None,
    epsilon: float | None,
    blob_ratio: float | None,
) -> dict[str, Any]:
    instance("shape", shape, Shape)
    if (
        reference is not None
        and instance("reference", reference, Reference).shape != shape
    ):
        raise ValueError(f"`reference` is for {reference.shape}, not for {shape}")
    return dict.fromkeys(["blobs", "rings", "matching", "pair_accuracy"]) | {
        "reference": reference and reference._native,
        "epsilon": optional("epsilon", epsilon),
        "blob_ratio": optional("blob_ratio", blob_ratio),
    }


def _with_cautions(grid: Grid) -> Grid:
    if grid.status != "converged":
        warn(f"the search ended with `{grid.status}`, short of an optimum")
    if note := grid._fields.get("note"):
        warn(note)
    if grid.max_error > 0.02:
        warn("this grid is off by percents; use more blobs, or match='exact'")
    return grid


def calibrate(
    shape: Shape,
    *,
    blobs: int | None = None,
    grid: ArrayLike | None = None,
    layout: Literal["shifted", "aligned"] | None = None,
    match: Literal["rt", "t", "r", "exact", "pair"] | None = None,
    gap: float | None = None,
    accuracy: float | None = None,
    reference: Reference | None = None,
    epsilon: float | None = None,
    blob_ratio: float | None = None,
    progress: Progress = False,
) -> Grid:
    """Find the best grid for a particle.

    Args:
        blobs: The budget. The default suits the shape.
        grid: Rings instead: on each cap, between the caps, and blobs on each ring.
        layout: Of those rings; "shifted" by default.
        match: "exact" has no error alone, and "pair" is also best among neighbours.
            The default is the paper's "rt" for shapes with rings, and else "exact".
        gap, accuracy: Take the fewest blobs whose pair error at that gap is within it.
        reference: The mobility to match, if not blobfit's own.
        epsilon: The error allowed in what a t-grid or an r-grid holds.
        blob_ratio: Fixes the blob radius over the spacing.
        progress: True for a line on standard error, or a function of the task, the
            steps done, and their total or None.
    """
    options = _options(shape, reference, epsilon, blob_ratio)
    if grid is not None and blobs is not None:
        raise ValueError("give `blobs` or `grid`, not both")
    if grid is None and layout is not None:
        raise ValueError("`layout` goes with `grid`")
    if (gap is None) != (accuracy is None):
        raise ValueError("`gap` and `accuracy` go together")
    if blobs is not None:
        options["blobs"] = counts("blobs", blobs)
    if grid is not None:
        options["rings"] = counts("grid", grid, 3), str(layout or "shifted")
    if match is not None:
        options["matching"] = str(match)
    if gap is not None and accuracy is not None:
        options["pair_accuracy"] = number("gap", gap), number("accuracy", accuracy)
    return _with_cautions(
        Grid(showing(progress, _native.Grid.calibrate, shape._native, options))
    )


def calibrate_model(
    blobs: ArrayLike, mobility: ArrayLike, *, progress: Progress = False
) -> Grid:
    """Stretch your own (n, 3) blobs and size them to a 6×6 mobility at viscosity 1."""
    given = (
        floats("blobs", blobs, None, 3).tolist(),
        floats("mobility", mobility, 6, 6).tolist(),
    )
    return _with_cautions(Grid(showing(progress, _native.Grid.calibrate_model, *given)))


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given))


def _several(name: str, given: ArrayLike) -> list[int]:
    values: list[int] = counts(name, np.atleast_1d(given), None)
    if not values:
        raise ValueError(f"`{name}` is empty")
    return values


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
    progress: Progress = False,
) -> Columns:
    """Calibrate each budget in `blobs`, or each combination of rings, for each match.

    Returns the sweep table's columns, which pandas.DataFrame and polars.DataFrame
    take as they are. A sphere with neither is swept over its five icospheres.
    """
    options = _options(shape, reference, epsilon, blob_ratio)
    named = {"n_cap": n_cap, "n_cyl": n_cyl, "n_phi": n_phi}
    ranges = [
        _several(name, given) for name, given in named.items() if given is not None
    ]
    budgets = None if blobs is None else _several("blobs", blobs)
    if len(ranges) != (0 if budgets or shape.kind == "sphere" else 3):
        raise ValueError(
            "give either `blobs`, or for rings all of `n_cap`, `n_cyl` and `n_phi`"
        )
    if not _names(layout):
        raise ValueError("`layout` is empty")
    rings = (ranges, _names(layout)) if ranges else None
    table = columns(
        showing(
            progress,
            _native.sweep,
            shape._native,
            budgets,
            rings,
            _names(match),
            options,
        )
    )
    if failed := np.isin(table["status"], ["infeasible", "failed"]).sum():
        warn(
            f"{failed} grids could not meet their constraints; see the column `status`"
        )
    return table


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
    """Map the error around an rt-, t- or r-grid, as columns with a row for each point.

    Each pair of parameters has `resolution` points along each axis. They vary by the
    fraction `span`, or over a range of a low and a high value.
    """
    native = instance("grid", grid, Grid)._native
    named = {
        "length_range": length_range,
        "radius_range": radius_range,
        "ratio_range": ratio_range,
        "depth_range": depth_range,
    }
    ranges = [
        None if ends is None else floats(name, ends, 2).tolist()
        for name, ends in named.items()
    ]
    points = None if resolution is None else counts("resolution", resolution)
    return columns(
        showing(progress, native.landscape, points, number("span", span), ranges)
    )
