"""The velocities of rigid bodies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, counts, flag, floats, number, optional, rows
from ._bodies import Body
from ._grid import Grid
from ._reporting import Progress, showing
from ._shape import Shape

_UNTURNED = np.array([1.0, 0, 0, 0]).tobytes()


@dataclass(eq=False)
class Solution:
    """The answer to one mobility problem."""

    velocities: Array
    """(p, 6): each origin's velocity and then the spin, in the lab's axes."""
    tip_velocities: Array
    """(p, 3): of each upper tip; NaN for a body without a known one."""
    iterations: int
    """Zero for a direct solve."""
    residual: float
    """The true relative residual."""
    corrected_pairs: int
    """A body and the wall count as one."""
    positive_definite: bool
    """False if corrections were found to make the mobility indefinite."""
    estimated_error: float | None
    """For the method "reference", the relative error."""
    overlaps: list[tuple[int, int]]
    """The rows of the bodies that overlap, or whose blobs do."""


@dataclass(eq=False)
class Mobility:
    """The (6p, 6p) `matrix` of several bodies. The other fields are a Solution's."""

    matrix: Array
    corrected_pairs: int
    positive_definite: bool
    estimated_error: float | None
    overlaps: list[tuple[int, int]]


def _unpickled(bodies: list[Body], settings: dict[str, Any]) -> Solver:
    return Solver(bodies, **settings)


def _rebuilt(bodies: list[Body], settings: dict[str, Any]) -> Solver:
    """Opens older pickles, in which a `pair_tolerance` of 1e-6 stands for none."""
    if settings["pair_tolerance"] == 1e-6:
        settings = settings | {"pair_tolerance": None}
    return _unpickled(bodies, settings)


def _loads(given: ArrayLike | None, bodies: int) -> Array:
    """A force and a torque for each body, from any of the forms that `solve` takes."""
    loads = np.zeros((bodies, 6))
    if given is not None:
        rows = np.atleast_2d(floats("loads", given, *[None] * min(np.ndim(given), 2)))
        if len(rows) not in (1, bodies) or rows.shape[1] not in (3, 6):
            raise ValueError(
                f"`loads` must have 3 or 6 columns, and one row or {bodies},"
                f" but its shape is {np.shape(given)}"
            )
        loads[:, : rows.shape[1]] = rows
    return loads


def _remarks(
    corrected: int,
    is_definite: bool,
    error: float | None,
    overlaps: list[tuple[list[int], bool]],
) -> tuple[int, bool, float | None, list[tuple[int, int]]]:
    pairs = [(first, second) for (first, second), _ in overlaps]
    return corrected, is_definite, error, pairs


class Solver:
    """Solves mobility problems. It factorises each kind of body once, so keep it.

    Args:
        bodies: A Grid, Body or Shape, or a list with one for each kind.
        wall: A no-slip plane at z = 0, with the fluid above it.
        method: "multiblob" is "direct" or "iterative" by size. "reference" is the
            true answer for up to 12 bodies, without blobs.
        summation: How an iterative solve sums over blobs; "auto" takes the quicker.
        tolerance: On the true residual (1e-8), or on the reference's error (1e-6).
        pair_cutoff: Correct bodies that are closer than this to another or the wall.
        pair_tolerance: The accuracy of each correction; by default 1e-6, or what a
            shape without an axis allows.
        flow_velocity, flow_gradient: A background flow at the origin, and its (3, 3)
            gradient, with a row for each of its components.
    """

    __slots__ = ("_bodies", "_native", "_settings")

    def __init__(
        self,
        bodies: Grid | Body | Shape | Sequence[Grid | Body | Shape],
        *,
        viscosity: float = 1.0,
        wall: bool = False,
        method: Literal["multiblob", "direct", "iterative", "reference"] = "multiblob",
        summation: Literal["auto", "direct", "fast"] = "auto",
        tolerance: float | None = None,
        max_iterations: int = 1000,
        pair_cutoff: float | None = None,
        pair_tolerance: float | None = None,
        flow_velocity: ArrayLike = (0, 0, 0),
        flow_gradient: ArrayLike = ((0, 0, 0),) * 3,
    ) -> None:
        given = list(bodies) if isinstance(bodies, Sequence) else [bodies]
        if not given or not all(
            isinstance(body, Grid | Body | Shape) for body in given
        ):
            raise TypeError("`bodies` must be a Grid, Body or Shape, or a list of them")
        self._bodies = [
            body if isinstance(body, Body) else Body(body) for body in given
        ]
        self._settings: dict[str, Any] = {
            "viscosity": number("viscosity", viscosity),
            "wall": flag("wall", wall),
            "method": str(method),
            "summation": str(summation),
            "tolerance": optional("tolerance", tolerance),
            "max_iterations": counts("max_iterations", max_iterations),
            "pair_cutoff": optional("pair_cutoff", pair_cutoff),
            "pair_tolerance": optional("pair_tolerance", pair_tolerance),
            "flow_velocity": floats("flow_velocity", flow_velocity, 3).tolist(),
            "flow_gradient": floats("flow_gradient", flow_gradient, 3, 3).tolist(),
        }
        self._native = _native.Solver.build(
            [body._native for body in self._bodies], self._settings
        )

    def solve(
        self,
        positions: ArrayLike,
        quaternions: ArrayLike | None = None,
        loads: ArrayLike | None = None,
        *,
        kinds: ArrayLike | None = None,
        progress: Progress = False,
    ) -> Solution:
        """Find the velocities of p bodies. Messages number them from 1.

        Args:
            positions: (p, 3).
            quaternions: (p, 4) with w first, of any size; unturned by default.
            loads: (p, 6): force, and torque about the body's origin, in the lab's
                axes; or (p, 3) for forces alone. One row serves all bodies, and the
                default is none. A weight acts at `Shape.centroid`, so it has a
                torque unless that is the origin.
            kinds: (p,): indices into the solver's bodies, if it has several.
        """
        count, poses = self._poses(positions, quaternions, kinds)
        forces = _loads(loads, count).tobytes()
        motions, tips, iterations, residual, remarks = showing(
            progress, self._native.solve, *poses, forces
        )
        return Solution(
            rows(motions, 6),
            rows(tips, 3),
            iterations,
            residual,
            *_remarks(*remarks),
        )

    def mobility(
        self,
        positions: ArrayLike,
        quaternions: ArrayLike | None = None,
        *,
        kinds: ArrayLike | None = None,
        progress: Progress = False,
    ) -> Mobility:
        """Find the whole mobility matrix of up to 500 bodies and 6000 blobs."""
        count, poses = self._poses(positions, quaternions, kinds)
        matrix, remarks = showing(progress, self._native.mobility, *poses)
        return Mobility(rows(matrix, 6 * count), *_remarks(*remarks))

    def _poses(
        self,
        positions: ArrayLike,
        quaternions: ArrayLike | None,
        kinds: ArrayLike | None,
    ) -> tuple[int, tuple[list[int], bytes, bytes]]:
        places = floats("positions", positions, None, 3)
        count, known = len(places), len(self._bodies)
        turns = (
            _UNTURNED * count
            if quaternions is None
            else floats("quaternions", quaternions, count, 4).tobytes()
        )
        indices = [] if kinds is None else counts("kinds", kinds, count)
        if kinds is None and known > 1:
            raise ValueError(f"`kinds` is missing, and the solver has {known} of them")
        if max(indices, default=0) >= known:
            raise ValueError(f"`kinds` must give each body an index below {known}")
        return count, (indices, places.tobytes(), turns)

    def __repr__(self) -> str:
        shown = ", ".join(
            f"{name}={self._settings[name]!r}"
            for name in ("viscosity", "wall", "method")
        )
        return f"<Solver: {shown}, for {self._bodies}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._bodies, self._settings)
