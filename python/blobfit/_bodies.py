"""Kinds of body for a solver, and the files that users keep them in."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Path, floats, instance, radii, rows
from ._grid import Grid
from ._shape import Shape


def _rebuilt(arguments: dict[str, Any]) -> Body:
    return Body(**arguments)


class Body:
    """A kind of body that is more than a plain grid.

    Args:
        blobs: A Grid, a Shape for the method "reference" alone, or (n, 3) centres.
            One blob or a line of them will do; a spin that moves none is then zero.
        radius: For centres: one for all, or (n,).
        shape: For centres: the particle that they stand for, for pair corrections.
        r_grid: Take rotation from this grid, as in the paper's combined solve.
        slip: (n, 3) in the body's frame. The fluid at a blob moves with the body
            plus its slip.
    """

    def __init__(
        self,
        blobs: Grid | Shape | ArrayLike,
        radius: ArrayLike | None = None,
        *,
        shape: Shape | None = None,
        r_grid: Grid | None = None,
        slip: ArrayLike | None = None,
    ) -> None:
        if isinstance(blobs, Grid | Shape):
            if radius is not None or shape is not None:
                raise ValueError("`radius` and `shape` go with bare centres")
            native = (
                _native.Body.of_grid(blobs._native)
                if isinstance(blobs, Grid)
                else _native.Body.of_shape(blobs._native)
            )
        elif radius is None:
            raise ValueError("bare centres need a `radius`")
        else:
            blobs = floats("blobs", blobs, None, 3).copy()
            each = radii("radius", radius, len(blobs)).tolist()
            native, radius = (
                _native.Body.of_blobs(blobs.tobytes(), each),
                np.array(radius),
            )
        if shape is not None:
            native = native.with_shape(instance("shape", shape, Shape)._native)
        if r_grid is not None:
            native = native.combined(
                _native.Body.of_grid(instance("r_grid", r_grid, Grid)._native)
            )
        if slip is not None:
            slip = floats("slip", slip, None, 3).copy()
            native = native.with_slip(slip.tobytes())
        self._native = native
        self._arguments = {
            "blobs": blobs,
            "radius": radius,
            "shape": shape,
            "r_grid": r_grid,
            "slip": slip,
        }

    def __repr__(self) -> str:
        blobs = self._arguments["blobs"]
        what = f"{len(blobs)} blobs" if isinstance(blobs, np.ndarray) else repr(blobs)
        extras = [
            name
            for name in ("shape", "r_grid", "slip")
            if self._arguments[name] is not None
        ]
        return f"<Body: {', with '.join([what, *extras])}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self._arguments,)


def read_blobs(path: Path) -> tuple[Array, Array | None]:
    """The centres and any radii in a .vertex, .xyz, HYDRO or GRPY file.

    A .slip file reads as centres without radii.
    """
    centres, sizes = _native.read(os.fspath(path), False)
    return rows(centres, 3), np.frombuffer(sizes) if sizes else None


def read_poses(path: Path) -> tuple[Array, Array]:
    """The (p, 3) positions and (p, 4) quaternions in a .clones file."""
    positions, quaternions = _native.read(os.fspath(path), True)
    return rows(positions, 3), rows(quaternions, 4)
