"""The result of a calibration: a rigid set of blobs that stands for one particle."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from . import _native
from ._arguments import Array, Columns, Path, destination, flag, instance, number
from ._reference import Reference
from ._shape import Shape


@dataclass(frozen=True, eq=False)
class Swimmer:
    """The slip on an active grid, and its particle's true motion alone, in its frame.

    Errors are relative to the swimming speed, or to the stresslet.

    Attributes:
        blob_slip: The (n, 3) velocities of the fluid at the blobs, relative to the body.
        velocity, spin: The true velocity of the origin, and the angular velocity.
        stresslet: The true (3, 3) stresslet at viscosity 1.
        estimated_error: The error of those three.
        error: The blobs' error alone, under the keys "motion" and "stresslet".
        sampling_error: The same, if the blobs were given the surface's nearest slip.
        pair_errors: The columns "gap", "error" and "sampling_error" for two swimmers.
    """

    blob_slip: Array
    velocity: Array
    spin: Array
    stresslet: Array
    estimated_error: float
    error: dict[str, float]
    sampling_error: dict[str, float]
    pair_errors: Columns


class Grid:
    """A rigid set of equal blobs, from `blobfit.calibrate` or `Grid.load`."""

    def __init__(self, native: _native.Grid) -> None:
        if not isinstance(native, _native.Grid):
            raise TypeError("make a Grid by blobfit.calibrate or Grid.load")
        self._native = native

    @staticmethod
    def load(path: Path) -> Grid:
        """Read a grid file."""
        return Grid(_native.Grid.load(path))

    @staticmethod
    def from_json(text: str) -> Grid:
        """Read the text of a grid file."""
        return Grid(_native.Grid.from_json(text))

    def to_json(self) -> str:
        """Return the text of the grid file, which also has fields without attributes."""
        return self._native.to_json()

    def save(self, path: Path) -> None:
        """Write a grid file, whole or not at all."""
        self._native.save(destination(path))

    def export(
        self,
        path: Path,
        format: Literal[
            "vertex",
            "rmw",
            "csv",
            "npz",
            "xyz",
            "vtk",
            "lammps",
            "molecule",
            "mat",
            "slip",
        ]
        | None = None,
        *,
        wall: bool = False,
    ) -> None:
        """Write the blobs for another program, by default as the extension says.

        The format "rmw" is a folder for RigidMultiblobsWall, with or without a `wall`.
        """
        is_folder = format == "rmw" or wall or (not format and os.path.isdir(path))
        path = path if is_folder else destination(path)
        self._native.export(path, format, flag("wall", wall))

    def plot(self, path: Path) -> None:
        """Draw the blobs in the shape, or a swimmer's flow, in a .png or .svg file."""
        self._native.plot(destination(path))

    def scaled(self, scale: float) -> Grid:
        """Return a copy in which every length is `scale` times as large."""
        return Grid(self._native.scaled(number("scale", scale)))

    @cached_property
    def _fields(self) -> dict[str, Any]:
        """The contents of the grid file, in which a field that is None is left out."""
        return dict(json.loads(self.to_json()))

    @property
    def blobs(self) -> Array:
        """A copy of the (n, 3) centres of the blobs, in the particle's frame."""
        return np.array(self._fields["blobs"])

    @property
    def n_blobs(self) -> int:
        """The number of blobs."""
        return int(self._fields["n_blobs"])

    @property
    def blob_radius(self) -> float:
        """The hydrodynamic radius of every blob."""
        return float(self._fields["blob_radius"])

    @property
    def kernel(self) -> str:
        """How the blobs interact: "rpy", "regularised" or "gaussian"."""
        return str(self._fields["kernel"])

    @property
    def kernel_length(self) -> float | None:
        """The ε of a regularised Stokeslet, or the σ of a Gaussian."""
        return self._fields.get("kernel_length")

    @property
    def max_error(self) -> float:
        """The error in the mobility of one particle alone, under the worst load."""
        return float(self._fields["max_error"])

    @property
    def match(self) -> str:
        """The kind of calibration: "rt", "t", "r", "exact" or "pair"."""
        return str(self._fields["match"])

    @property
    def is_given(self) -> bool:
        """Whether `check` only measured these blobs, so that `match` means nothing."""
        return bool(self._fields.get("given", False))

    @property
    def status(self) -> str:
        """How the optimisation ended, which is "converged" if it found an optimum."""
        return str(self._fields["status"])

    @property
    def overlap_gap(self) -> float | None:
        """The gap between two particles below which their blobs can overlap."""
        return self._fields.get("overlap_gap")

    @property
    def protrusion(self) -> float | None:
        """How far blob centres lie outside the particle, if any do."""
        return self._fields.get("protrusion")

    @property
    def symmetry_order(self) -> int | None:
        """How many rotations and reflections a grid of free blobs keeps, if any."""
        return self._fields.get("symmetry_order")

    @property
    def tried(self) -> Columns:
        """For an accuracy at a gap, each "n_blobs" that was tried, with its "error"."""
        rows = self._fields.get("tried", [])
        columns = enumerate(["n_blobs", "error"])
        return {key: np.array([row[k] for row in rows]) for k, key in columns}

    @property
    def strain_error(self) -> float | None:
        """For the match "pair", the worst relative error in any linear flow."""
        return self._fields.get("strain_error")

    @property
    def pair_errors(self) -> Columns:
        """From the match "pair" or `check`, the worst error of two particles, by gap.

        The columns are "gap", "error", and for comparison "rt_error" and
        "exact_error", which are those of the other matches with as many blobs.
        """
        rows = self._fields.get("pair_errors", [])
        names = ["gap", "error", "rt_error", "exact_error"]
        return {key: np.array([row.get(key, np.nan) for row in rows]) for key in names}

    @property
    def swimmer(self) -> Swimmer | None:
        """The slip and the true motion, if the grid came from `blobfit.slip`."""
        if (found := self._fields.get("swimmer")) is None:
            return None
        arrays = [
            np.array(found[key])
            for key in ("blob_slip", "velocity", "spin", "stresslet")
        ]
        pairs = {
            key: np.array([row[key] for row in found["pair_errors"]])
            for key in ("gap", "error", "sampling_error")
        }
        blob_slip, velocity, spin, stresslet = arrays
        errors = dict(found["error"]), dict(found["sampling_error"])
        return Swimmer(
            blob_slip,
            velocity,
            spin,
            stresslet,
            found["estimated_error"],
            *errors,
            pairs,
        )

    @property
    def shape(self) -> Shape | None:
        """The particle that the blobs stand for, or None after `calibrate_model`."""
        native = self._native.shape()
        return None if native is None else Shape(native)

    @property
    def reference(self) -> Reference | None:
        """The mobility that the grid was matched to, or None if it has no shape."""
        shape, native = self.shape, self._native.reference()
        return None if shape is None or native is None else Reference(shape, native)

    def _repr_svg_(self) -> str:
        return self._native.to_svg()

    def __repr__(self) -> str:
        return (
            f"<Grid: {self._native.shape() or 'a model'}; {self.match}, {self.n_blobs} blobs"
            f" of radius {self.blob_radius:.6g}, max error {self.max_error:.2e}>"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self._native == other._native

    def __hash__(self) -> int:
        return hash((self.n_blobs, self.blob_radius))

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid.from_json, (self.to_json(),)


def export_mixture(
    grids: Mapping[str, Grid], path: Path, *, wall: bool = False
) -> None:
    """Write one folder for RigidMultiblobsWall, with several kinds of body.

    Each key of `grids` names the files of its grid. The grids must share one blob
    radius, which `calibrate` takes as `blob_radius`.
    """
    if not isinstance(grids, Mapping):
        raise TypeError("`grids` must be a dictionary from names to grids")
    named = [
        (str(name), instance("grids", grids[name], Grid)._native) for name in grids
    ]
    _native.export_mixture(named, path, flag("wall", wall))
