"""True mobilities."""

from __future__ import annotations

import json
import os
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Path, flag, floats, instance, number, optional
from ._reporting import Progress, showing
from ._shape import Shape


def _from_json(shape: Shape, text: str) -> Reference:
    return Reference(shape, _native.Reference.from_json(text))


class Reference:
    """A particle's true mobility at viscosity 1. `blobfit.reference` computes one."""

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
        settings = optional("viscosity", viscosity), bool(swap_axes), bool(resistance)
        return Reference(
            shape, _native.Reference.load(os.fspath(path), native, *settings)
        )

    @staticmethod
    def from_matrix(
        mobility: ArrayLike, shape: Shape, *, viscosity: float = 1.0
    ) -> Reference:
        """Check a 6×6 mobility about the shape's origin, found at that viscosity."""
        matrix, native = (
            floats("mobility", mobility, 6, 6).tolist(),
            instance("shape", shape, Shape)._native,
        )
        return Reference(
            shape,
            _native.Reference.from_matrix(
                matrix, native, number("viscosity", viscosity)
            ),
        )

    @staticmethod
    def bie(shape: Shape) -> Reference:
        """The paper's boundary-integral values, for a rod with L/R of 4 or 20."""
        return Reference(
            shape, _native.Reference.bie(instance("shape", shape, Shape)._native)
        )

    def properties(
        self, *, viscosity: float | None = None, temperature: float | None = None
    ) -> dict[str, Any]:
        """What `blobfit reference --json` prints, but for the intrinsic viscosity.

        The `viscosity` is 1 by default. A `temperature` in kelvin adds diffusion and
        relaxation. Every result is then in SI units: lengths are converted from the
        shape's `unit`, or are taken to be in metres if it has none.
        """
        fluid = optional("viscosity", viscosity), optional("temperature", temperature)
        return dict(json.loads(self._native.properties(self.shape._native, *fluid)))

    @cached_property
    def _fields(self) -> dict[str, Any]:
        return self.properties()

    @property
    def mobility_matrix(self) -> Array:
        """(6, 6): velocity and spin against force and torque, about the origin."""
        return np.array(self._fields["mobility_matrix"])

    @property
    def mobility(self) -> dict[str, float]:
        """t_par, t_perp, r_par and r_perp, about the centre of mobility."""
        return dict(self._fields["mobility"])

    @property
    def centre(self) -> Array:
        """(3,): the centre of mobility."""
        return np.array(self._fields["centre"])

    @property
    def principal_axes(self) -> Array:
        """(3, 3): a row for each axis of rotation, the slowest first."""
        return np.array(self._fields["principal_axes"])

    @property
    def estimated_error(self) -> float | None:
        """The worst relative error over all loads, where it is known."""
        return self._fields.get("estimated_error")

    @property
    def source(self) -> str:
        """The method or publication."""
        return str(self._fields["source"])

    @cached_property
    def intrinsic_viscosity(self) -> float:
        """2.5 for a sphere. It can take a solve of its own."""
        return self._native.intrinsic_viscosity(self.shape._native)

    def __repr__(self) -> str:
        error = self.estimated_error
        accuracy = "" if error is None else f", good to {error:.1e}"
        return f"<Reference: {self.shape._native}; {self.source}{accuracy}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_json, (self.shape, self._native.to_json())


def reference(
    shape: Shape, *, tolerance: float | None = None, numerical: bool = False, progress: Progress = False
) -> Reference:
    """Compute a particle's true mobility, without blobs.

    The default relative `tolerance` is 1e-10 for smooth bodies of revolution, and
    1e-4 without an axis. One that is given and missed raises ToleranceError.
    `numerical` uses the solver even where there is a closed form.
    """
    native = instance("shape", shape, Shape)._native
    return Reference(
        shape,
        showing(
            progress, _native.Reference.of, native, optional("tolerance", tolerance), flag("numerical", numerical)
        ),
    )
