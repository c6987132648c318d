"""How wrong the blobs are that you already have."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Kernel, flag, floats, instance, number
from ._calibration import calibration_options
from ._grid import Grid
from ._reference import Reference
from ._reporting import Progress, with_progress
from ._shape import Shape


@dataclass(frozen=True)
class Check:
    """The result of `check`.

    Attributes:
        grid: Your blobs, with their `max_error` alone and their `pair_errors`.
        best_blob_radius: The radius that gives your positions their least error alone.
        best_max_error: That least error.
        calibrated: A pair grid of as many blobs, with its errors at the same poses.
    """

    grid: Grid
    best_blob_radius: float
    best_max_error: float
    calibrated: Grid | None


def check(
    shape: Shape,
    blobs: ArrayLike,
    blob_radius: float,
    *,
    kernel: Kernel = "rpy",
    reference: Reference | None = None,
    rival: bool = True,
    progress: Progress = False,
) -> Check:
    """Measure your own (n, 3) blobs against a shape, alone and in pairs.

    The blobs must be in the shape's frame and unit, and a warning says if they do not
    seem to be. With `rival`, a grid of as many blobs is calibrated for comparison, which
    takes most of the time. The other arguments are those of `calibrate`.
    """
    radius = number("blob_radius", blob_radius)
    native = instance("shape", shape, Shape)._native
    options = calibration_options(shape, reference, kernel, blob_radius=radius)
    request = floats("blobs", blobs, None, 3), options, flag("rival", rival)
    grid, best, error, other = with_progress(progress, _native.check, native, *request)
    return Check(Grid(grid), best, error, None if other is None else Grid(other))
