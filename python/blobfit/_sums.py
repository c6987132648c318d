"""The velocities of free blobs under given forces, for a solver of your own.

Each velocity is a sum over all blobs of the kernel's tensor times a force.
"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Kernel, box_sides, flag, floats, number, positive_radii
from ._reporting import Progress, with_progress


def _rebuilt(arguments: dict[str, Any]) -> BlobSum:
    """Open a pickle. Stored pickles name this function and its module."""
    return BlobSum(**arguments)


class BlobSum:
    """The mobility of free blobs at fixed positions, ready for many products.

    Args:
        blobs: The (n, 3) centres of the blobs.
        radius: One radius for all the blobs, or one for each.
        wall: Whether there is a no-slip plane at z = 0, with the fluid above it.
        periodic: The sides of a box in which the blobs repeat: three, or two with
            `wall`. Positions may lie outside it.
        box_strain: The shear strain of a triply periodic box. Its copy above in y has
            slid along x by this times its side in y.
        lubrication: Whether blobs that overlap the wall shrink instead of rising, as
            the blocks of `Solver.lubricated_pairs` assume.
        summation: "direct" for all pairs, "fast" for the fast multipole method, or
            "auto" for the quicker.
        tolerance: The error allowed in a fast sum, relative to the norm of all the
            velocities.
        kernel: How the blobs interact. Only "rpy" has the fast sum.
    """

    def __init__(
        self,
        blobs: ArrayLike,
        radius: ArrayLike,
        *,
        viscosity: float = 1.0,
        wall: bool = False,
        lubrication: bool = False,
        summation: Literal["auto", "direct", "fast"] = "auto",
        tolerance: float = 1e-8,
        kernel: Kernel = "rpy",
        periodic: ArrayLike | None = None,
        box_strain: float = 0.0,
    ) -> None:
        centres = floats("blobs", blobs, None, 3)
        self._count, self._viscosity = len(centres), number("viscosity", viscosity)
        if not 1e-30 <= self._viscosity <= 1e30:
            raise ValueError(f"`viscosity` must be from 1e-30 to 1e30, not {viscosity}")
        radii = positive_radii("radius", radius, self._count)
        at_wall = flag("wall", wall), flag("lubrication", lubrication)
        in_box = box_sides(periodic), number("box_strain", box_strain)
        settings = (*at_wall, *in_box), str(summation), number("tolerance", tolerance)
        self._native = _native.BlobSum(centres, radii, str(kernel), *settings)
        self._arguments = {
            "blobs": centres,
            "radius": np.array(radius),
            "viscosity": viscosity,
            "wall": wall,
            "lubrication": lubrication,
            "summation": summation,
            "tolerance": tolerance,
            "kernel": kernel,
            "periodic": in_box[0],
            "box_strain": box_strain,
        }

    def velocities(self, forces: ArrayLike, *, progress: Progress = False) -> Array:
        """Return the (n, 3) velocities of the blobs under (n, 3) forces."""
        forces = floats("forces", forces, self._count, 3)
        velocities = with_progress(progress, self._native.velocities, forces)
        return velocities / self._viscosity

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
    kernel: Kernel = "rpy",
) -> Array:
    """Return the velocities of free blobs, by a BlobSum that is used only once."""
    settings: dict[str, Any] = {"summation": summation, "tolerance": tolerance}
    blob_sum = BlobSum(
        blobs, radius, viscosity=viscosity, wall=wall, kernel=kernel, **settings
    )
    return blob_sum.velocities(forces)
