"""Finding grids, and comparing many."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Columns, columns, counts, floats, instance, number, optional
from ._grid import Grid
from ._reference import Reference
from ._reporting import Progress, showing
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
    return dict.fromkeys(["blobs", "rings", "matching", "gap", "accuracy"]) | {
        "reference": reference and reference._native,
        "epsilon": optional("epsilon", epsilon),
        "blob_ratio": optional("blob_ratio", blob_ratio),
    }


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
        accuracy: Take the fewest blobs, up to `blobs`, whose error is within this.
        gap: Where `accuracy` must hold for a pair; without it, for a particle alone.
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
    if blobs is not None:
        options["blobs"] = counts("blobs", blobs)
    if grid is not None:
        options["rings"] = counts("grid", grid, 3), str(layout or "shifted")
    if match is not None:
        options["matching"] = str(match)
    options |= {"gap": optional("gap", gap), "accuracy": optional("accuracy", accuracy)}
    return Grid(showing(progress, _native.Grid.calibrate, shape._native, options))


def calibrate_model(
    blobs: ArrayLike, mobility: ArrayLike | Reference, *, progress: Progress = False
) -> Grid:
    """Stretch your own (n, 3) blobs and size them to match a particle.

    `mobility` is a Reference, or a 6×6 matrix at viscosity 1. If the model must be
    turned or moved to match it, a warning says so.
    """
    if isinstance(mobility, Reference):
        mobility = mobility.mobility_matrix
    given = (
        floats("blobs", blobs, None, 3).tolist(),
        floats("mobility", mobility, 6, 6).tolist(),
    )
    return Grid(showing(progress, _native.Grid.calibrate_model, *given))


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given))


def _several(name: str, given: ArrayLike | None) -> list[int] | None:
    if given is None:
        return None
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
    rings = [_several(name, given) for name, given in named.items()]
    if not _names(layout):
        raise ValueError("`layout` is empty")
    request = _several("blobs", blobs), rings, _names(layout), _names(match), options
    return columns(showing(progress, _native.sweep, shape._native, *request))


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
