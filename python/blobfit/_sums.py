"""The bare blob sum, for a solver of your own."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, flag, floats, number, radii, rows
from ._reporting import Progress, showing


def _rebuilt(arguments: dict[str, Any]) -> BlobSum:
    return BlobSum(**arguments)


class BlobSum:
    """The mobility of free blobs at fixed places, ready for many products.

    Args:
        blobs: (n, 3) centres.
        radius: One for all, or (n,).
        wall: A no-slip plane at z = 0, with the fluid above it.
        summation: "direct", "fast", or "auto" for the quicker.
        tolerance: On a fast sum's error, relative to the norm of all the velocities.
    """

    def __init__(
        self,
        blobs: ArrayLike,
        radius: ArrayLike,
        *,
        viscosity: float = 1.0,
        wall: bool = False,
        summation: Literal["auto", "direct", "fast"] = "auto",
        tolerance: float = 1e-8,
    ) -> None:
        centres = floats("blobs", blobs, None, 3).copy()
        self._count, self._viscosity = len(centres), number("viscosity", viscosity)
        if not 1e-30 <= self._viscosity <= 1e30:
            raise ValueError(f"`viscosity` must be from 1e-30 to 1e30, not {viscosity}")
        self._native = _native.BlobSum.build(
            centres.tobytes(),
            radii("radius", radius, self._count).tobytes(),
            flag("wall", wall),
            str(summation),
            number("tolerance", tolerance),
        )
        self._arguments = {
            "blobs": centres,
            "radius": np.array(radius),
            "viscosity": viscosity,
            "wall": wall,
            "summation": summation,
            "tolerance": tolerance,
        }

    def velocities(self, forces: ArrayLike, *, progress: Progress = False) -> Array:
        """The blobs' (n, 3) velocities under (n, 3) forces."""
        given = floats("forces", forces, self._count, 3).tobytes()
        return (
            rows(showing(progress, self._native.velocities, given), 3) / self._viscosity
        )

    def __repr__(self) -> str:
        return f"<BlobSum: {self._count} blobs, wall={self._arguments['wall']}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self._arguments,)


def blob_velocities(
    blobs: ArrayLike,
    radius: ArrayLike,
    forces: ArrayLike,
    *,
    viscosity: float = 1.0,
    wall: bool = False,
    summation: Literal["auto", "direct", "fast"] = "auto",
    tolerance: float = 1e-8,
) -> Array:
    """One product of a BlobSum."""
    return BlobSum(
        blobs,
        radius,
        viscosity=viscosity,
        wall=wall,
        summation=summation,
        tolerance=tolerance,
    ).velocities(forces)
