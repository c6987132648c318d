"""The shapes of rigid particles, and the gap between two of them."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import (
    Array,
    Path,
    counts,
    destination,
    floats,
    instance,
    number,
    optional_number,
    positive_radii,
)


def _built(name: str, *arguments: object) -> Shape:
    """Call the library's constructor of this `name` with checked `arguments`."""
    return Shape(_native.Shape.build(name, arguments))


def _sized(name: str, **given: float) -> Shape:
    """Call a constructor whose arguments are all numbers, in the order `given`."""
    return _built(name, *(number(*size) for size in given.items()))


def _from_json(text: str) -> Shape:
    """Open a pickle. Stored pickles name this function and its module."""
    return Shape(_native.Shape.from_json(text))


class Shape:
    """A rigid particle, made by one of the static methods. Any axis lies along z."""

    def __init__(self, native: _native.Shape) -> None:
        if not isinstance(native, _native.Shape):
            raise TypeError("make a Shape by a static method, such as Shape.rod")
        self._native = native

    @staticmethod
    def sphere(radius: float) -> Shape:
        """A sphere about the origin."""
        return _sized("sphere", radius=radius)

    @staticmethod
    def rod(length: float, radius: float) -> Shape:
        """The paper's smooth-capped rod, at least three radii from tip to tip."""
        return _sized("rod", length=length, radius=radius)

    @staticmethod
    def capsule(length: float, radius: float) -> Shape:
        """A cylinder with hemispherical ends, `length` from tip to tip."""
        return _sized("capsule", length=length, radius=radius)

    @staticmethod
    def cylinder(length: float, radius: float) -> Shape:
        """A cylinder with flat ends."""
        return _sized("cylinder", length=length, radius=radius)

    @staticmethod
    def spheroid(length: float, radius: float) -> Shape:
        """A spheroid with a full `length` and an equatorial `radius`."""
        return _sized("spheroid", length=length, radius=radius)

    @staticmethod
    def profile(points: ArrayLike) -> Shape:
        """The body of revolution through (n, 2) rows of z and radius, tip to tip."""
        return _built("profile", floats("points", points, None, 2))

    @staticmethod
    def ellipsoid(semi_axes: ArrayLike) -> Shape:
        """An ellipsoid with its three semi-axes along x, y and z."""
        return _built("ellipsoid", floats("semi_axes", semi_axes, 3))

    @staticmethod
    def box(sides: ArrayLike) -> Shape:
        """A box with its three sides along x, y and z."""
        return _built("cuboid", floats("sides", sides, 3))

    @staticmethod
    def torus(ring_radius: float, radius: float) -> Shape:
        """All points within `radius` of a circle about z."""
        return _sized("torus", ring_radius=ring_radius, radius=radius)

    @staticmethod
    def helix(ring_radius: float, pitch: float, turns: float, radius: float) -> Shape:
        """All points within `radius` of a helix; left-handed for a negative pitch."""
        sizes = {"ring_radius": ring_radius, "pitch": pitch, "turns": turns}
        return _sized("helix", **sizes, radius=radius)

    @staticmethod
    def tube(points: ArrayLike, radius: float) -> Shape:
        """All points within `radius` of the polyline through (n, 3) points."""
        points = floats("points", points, None, 3)
        return _built("tube", points, number("radius", radius))

    @staticmethod
    def beads(beads: ArrayLike, radii: ArrayLike | None = None) -> Shape:
        """A union of spheres: (n, 4) rows with the radius last, or (n, 3) and radii."""
        if radii is not None:
            centres = floats("beads", beads, None, 3)
            radii = positive_radii("radii", radii, len(centres))
            beads = np.column_stack([centres, np.broadcast_to(radii, len(centres))])
        return _built("beads", floats("beads", beads, None, 4))

    @staticmethod
    def mesh(vertices: ArrayLike, faces: ArrayLike) -> Shape:
        """The polyhedron of (n, 3) vertices and (m, 3) indices from 0, in any winding."""
        vertices = floats("vertices", vertices, None, 3)
        return _built("mesh", vertices, counts("faces", faces, None, 3))

    @staticmethod
    def load_profile(
        path: Path,
        *,
        axis: Literal["x", "y"] | None = None,
        axis_at: float | None = None,
        smooth: float | None = None,
    ) -> Shape:
        """Read a table of z and radius, or an outline as it was digitised.

        `axis` is the column that runs along the axis, and `axis_at` is the other
        column's value on the axis. `smooth` is the standard deviation of noise to
        remove, or zero to have it measured.
        """
        if axis not in ("x", "y", None):
            raise ValueError(f"`axis` must be 'x' or 'y', not {axis!r}")
        axis_at = optional_number("axis_at", axis_at)
        smooth = optional_number("smooth", smooth)
        return Shape(_native.Shape.load_outline(path, axis, axis_at, smooth))

    @staticmethod
    def load_tube(path: Path, radius: float | None = None) -> Shape:
        """Read a tube's points, as rows of x y z, and perhaps its radius beside them."""
        return _built("load_tube", path, optional_number("radius", radius))

    @staticmethod
    def load_beads(path: Path, radius: float | None = None) -> Shape:
        """Read rows of x y z radius, or an XYZ, HYDRO, GRPY, ZENO or US-SOMO file.

        A `radius` serves every bead, for a file that has none.
        """
        return _built("load_beads", path, optional_number("radius", radius))

    @staticmethod
    def load_mesh(path: Path, scale: float = 1.0) -> Shape:
        """Read an STL, OBJ, PLY or OFF file, with its lengths times `scale`."""
        return _built("load_mesh", path, number("scale", scale))

    @cached_property
    def _measures(self) -> tuple[str, float, float, float]:
        return self._native.measures()

    @property
    def kind(self) -> str:
        """The name of the family of shapes, such as "rod"."""
        return self._measures[0]

    @property
    def length(self) -> float:
        """The particle's extent along z."""
        return self._measures[1]

    @property
    def radius(self) -> float:
        """The greatest distance from the axis, or else the largest inscribed radius."""
        return self._measures[2]

    @property
    def volume(self) -> float:
        """The particle's volume."""
        return self._measures[3]

    @property
    def centroid(self) -> Array:
        """The centroid of the volume, where buoyancy and a uniform body's weight act."""
        return np.array(self._native.centroid())

    @property
    def unit(self) -> str | None:
        """The unit of length that the shape's file stated, such as "nm"."""
        return self._native.unit()

    def slip_points(self) -> tuple[Array, Array]:
        """Return the (n, 3) points at which a slip is best given, and their normals."""
        rows = self._native.slip_points()
        return rows[:, :3].copy(), rows[:, 3:].copy()

    def plot(self, path: Path) -> None:
        """Draw the particle in a .png or .svg file."""
        self._native.plot(destination(path))

    def _repr_svg_(self) -> str:
        return self._native.to_svg()

    def __repr__(self) -> str:
        return f"<Shape: {self._native}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and self._native == other._native

    def __hash__(self) -> int:
        return hash(self._measures)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_json, (self._native.to_json(),)


def gap(
    first: Shape,
    second: Shape,
    positions: ArrayLike,
    quaternions: ArrayLike = ((1, 0, 0, 0), (1, 0, 0, 0)),
) -> float:
    """Return the least distance between two particles, at (2, 3) `positions`.

    If they overlap, the result is minus the greatest sum of one point's depths in both.
    """
    return instance("first", first, Shape)._native.gap(
        instance("second", second, Shape)._native,
        floats("positions", positions, 2, 3),
        floats("quaternions", quaternions, 2, 4),
    )
