"""A particle's true mobility, which is the reference that grids are matched to."""

from __future__ import annotations

import json
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Path, flag, floats, instance, number, optional_number
from ._reporting import Progress, with_progress
from ._shape import Shape


def _from_json(shape: Shape, text: str) -> Reference:
    """Open a pickle. Stored pickles name this function and its module."""
    return Reference(shape, _native.Reference.from_json(text))


class Reference:
    """A particle's true mobility at viscosity 1, as `blobfit.reference` computes it.

    Attributes:
        shape: The particle.
    """

    def __init__(self, shape: Shape, native: _native.Reference) -> None:
        self.shape, self._native = shape, native

    @staticmethod
    def load(
        path: Path,
        shape: Shape,
        *,
        viscosity: float | None = None,
        swap_axes: bool = False,
        resistance: bool = False,
    ) -> Reference:
        """Read another program's table, JSON or 6×6 matrix, and check it.

        `viscosity` is that of the file's numbers, `swap_axes` exchanges parallel and
        perpendicular, and `resistance` says that the numbers are resistances.
        """
        native = instance("shape", shape, Shape)._native
        viscosity = optional_number("viscosity", viscosity)
        convention = viscosity, bool(swap_axes), bool(resistance)
        return Reference(shape, _native.Reference.load(path, native, *convention))

    @staticmethod
    def from_matrix(
        mobility: ArrayLike, shape: Shape, *, viscosity: float = 1.0
    ) -> Reference:
        """Check a 6×6 mobility about the shape's origin, found at `viscosity`."""
        matrix = floats("mobility", mobility, 6, 6)
        native = instance("shape", shape, Shape)._native
        checked = _native.Reference.from_matrix(
            matrix, native, number("viscosity", viscosity)
        )
        return Reference(shape, checked)

    @staticmethod
    def bie(shape: Shape) -> Reference:
        """Return the paper's boundary-integral values, for a rod of 4 or 20 radii."""
        native = instance("shape", shape, Shape)._native
        return Reference(shape, _native.Reference.bie(native))

    def properties(
        self, *, viscosity: float | None = None, temperature: float | None = None
    ) -> dict[str, Any]:
        """Return what `blobfit reference --json` prints, less the intrinsic viscosity.

        The `viscosity` is 1 by default. A `temperature` in kelvin adds diffusion and
        relaxation. Every result is then in SI units: lengths are converted from the
        shape's `unit`, or are taken to be in metres if it has none.
        """
        viscosity = optional_number("viscosity", viscosity)
        temperature = optional_number("temperature", temperature)
        text = self._native.properties(self.shape._native, viscosity, temperature)
        return dict(json.loads(text))

    @cached_property
    def _fields(self) -> dict[str, Any]:
        return self.properties()

    @property
    def mobility_matrix(self) -> Array:
        """The 6×6 map from force and torque about the origin to the two velocities."""
        return np.array(self._fields["mobility_matrix"])

    @property
    def mobility(self) -> dict[str, float]:
        """The coefficients "t_par", "t_perp", "r_par" and "r_perp".

        They are for translation and rotation, parallel and perpendicular to z, about
        the centre of mobility.
        """
        return dict(self._fields["mobility"])

    @property
    def centre(self) -> Array:
        """The centre of mobility, about which the coupling block is symmetric."""
        return np.array(self._fields["centre"])

    @property
    def principal_axes(self) -> Array:
        """The three principal axes of rotation as rows, the slowest first."""
        return np.array(self._fields["principal_axes"])

    @property
    def estimated_error(self) -> float | None:
        """The worst relative error over all loads, where it is known."""
        return self._fields.get("estimated_error")

    @property
    def source(self) -> str:
        """The method or the publication that the mobility comes from."""
        return str(self._fields["source"])

    @cached_property
    def intrinsic_viscosity(self) -> float:
        """The intrinsic viscosity, 2.5 for a sphere. The first use can take a solve."""
        return self._native.intrinsic_viscosity(self.shape._native)

    def __repr__(self) -> str:
        error = self.estimated_error
        accuracy = "" if error is None else f", good to {error:.1e}"
        return f"<Reference: {self.shape._native}; {self.source}{accuracy}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_json, (self.shape, self._native.to_json())


def reference(
    shape: Shape,
    *,
    tolerance: float | None = None,
    numerical: bool = False,
    progress: Progress = False,
) -> Reference:
    """Compute a particle's true mobility, without blobs.

    The default relative `tolerance` is 1e-10 for smooth bodies of revolution, and
    1e-4 without an axis. One that is given and missed raises ToleranceError.
    `numerical` uses the solver even where there is a closed form.
    """
    native = instance("shape", shape, Shape)._native
    request = (
        native,
        optional_number("tolerance", tolerance),
        flag("numerical", numerical),
    )
    return Reference(shape, with_progress(progress, _native.Reference.of, *request))
