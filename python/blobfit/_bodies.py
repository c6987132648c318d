"""Kinds of rigid body for a solver, their blobs from files, and their poses."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import (
    Array,
    Kernel,
    Path,
    counts,
    floats,
    instance,
    number,
    positive_radii,
)
from ._grid import Grid
from ._reporting import Progress, with_progress
from ._shape import Shape


def _rebuilt(arguments: dict[str, Any]) -> Body:
    """Open a pickle. Stored pickles name this function and its module."""
    return Body(**arguments)


class Body:
    """A kind of rigid body for a Solver, where a plain Grid does not describe it.

    Args:
        blobs: A Grid, the (n, 3) centres of blobs, or a Shape, which serves only the
            method "reference". One blob or a line of them will do; an angular
            velocity that moves no blob is then reported as zero.
        radius: With centres, one radius for all the blobs or one for each.
        kernel: With centres, how the blobs interact. The default is "rpy".
        shape: With centres, the particle that they stand for, for any corrections.
        r_grid: The grid that gives the rotation, as in the paper's combined solve.
        slip: The (n, 3) velocities of the fluid at the blobs, relative to the body
            and in its frame. `blobfit.slip` finds those for a slip on the surface.
    """

    def __init__(
        self,
        blobs: Grid | Shape | ArrayLike,
        radius: ArrayLike | None = None,
        *,
        shape: Shape | None = None,
        r_grid: Grid | None = None,
        slip: ArrayLike | None = None,
        kernel: Kernel | None = None,
    ) -> None:
        if isinstance(blobs, Grid | Shape) and not (radius is None and shape is None):
            raise ValueError("`radius` and `shape` go with bare centres")
        if isinstance(blobs, Grid | Shape) and kernel is not None:
            raise ValueError("`kernel` goes with bare centres; a grid has its own")
        if isinstance(blobs, Grid):
            native = _native.Body.of_grid(blobs._native)
        elif isinstance(blobs, Shape):
            native = _native.Body.of_shape(blobs._native)
        elif radius is None:
            raise ValueError("bare centres need a `radius`")
        else:
            blobs = floats("blobs", blobs, None, 3)
            radii = positive_radii("radius", radius, len(blobs))
            native = _native.Body.of_blobs(blobs, radii, str(kernel or "rpy"))
            radius = np.array(radius)
        if shape is not None:
            native = native.with_shape(instance("shape", shape, Shape)._native)
        if r_grid is not None:
            native = native.combined(Body(instance("r_grid", r_grid, Grid))._native)
        if slip is not None:
            slip = floats("slip", slip, None, 3)
            native = native.with_slip(slip)
        self._native: _native.Body = native
        self._blobs, self._radius = blobs, radius
        self._extras = {
            "shape": shape,
            "r_grid": r_grid,
            "slip": slip,
            "kernel": kernel,
        }

    def __repr__(self) -> str:
        blobs = self._blobs
        what = f"{len(blobs)} blobs" if isinstance(blobs, np.ndarray) else repr(blobs)
        extras = [name for name, value in self._extras.items() if value is not None]
        return f"<Body: {', with '.join([what, *extras])}>"

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = {"blobs": self._blobs, "radius": self._radius, **self._extras}
        return _rebuilt, (arguments,)


def random_packing(
    shape: Shape,
    bodies: int,
    volume_fraction: float,
    *,
    seed: int = 1,
    progress: Progress = False,
) -> tuple[Array, Array]:
    """Return the (p, 3) positions and (p, 4) quaternions of bodies packed at random.

    Their centroids lie in a ball about the origin, and no gap is under 0.01 radii. The
    `volume_fraction` is their volume over the ball's, and may be up to 0.3.
    """
    native = instance("shape", shape, Shape)._native
    request = counts("bodies", bodies), number("volume_fraction", volume_fraction)
    return with_progress(
        progress, _native.random_packing, native, *request, counts("seed", seed)
    )


def read_blobs(path: Path) -> tuple[Array, Array | None]:
    """Read the (n, 3) centres and any radii in a .vertex, .xyz, HYDRO or GRPY file.

    A .slip file reads as centres without radii.
    """
    centres, radii = _native.read_blobs(path)
    return centres, np.array(radii) if radii else None


def read_poses(path: Path) -> tuple[Array, Array]:
    """Read the (p, 3) positions and the (p, 4) quaternions in a file of poses.

    The quaternions are returned with the scalar first, whatever order the file states.
    """
    return _native.read_poses(path)
