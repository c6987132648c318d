"""The mobility problem: the velocities of rigid bodies under given forces and torques.

Throughout, p is the number of bodies, and a body's load is its force and its torque.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Array, counts, flag, floats, number, optional_number, poses
from ._bodies import Body
from ._grid import Grid
from ._reporting import Progress, with_progress
from ._shape import Shape


@dataclass(eq=False)
class Solution:
    """The answer to one mobility problem for p bodies.

    Attributes:
        velocities: (p, 6) rows of the velocity of a body's origin and then its angular
            velocity, in the laboratory's axes.
        tip_velocities: (p, 3) velocities of the upper tips, or NaN where none is known.
        iterations: The number of iterations, which is zero for a direct solve.
        residual: The relative residual, computed afresh from the solution.
        corrected_pairs: The number of pair corrections. A body and the wall are a pair.
        positive_definite: False if corrections were found to make the mobility
            indefinite.
        estimated_error: The relative error for the method "reference", or else None.
        overlaps: The pairs of indices of bodies that overlap, or whose blobs do.
        stresslets: The (p, 3, 3) stresslets about the bodies' origins, if the solver
            was asked for them.
        contact_error: The estimated error under the worst load that lubrication leaves
            in the closest pair or at the wall, or None if no bodies are close.
    """

    velocities: Array
    tip_velocities: Array
    iterations: int
    residual: float
    corrected_pairs: int
    positive_definite: bool
    estimated_error: float | None
    overlaps: list[tuple[int, int]]
    stresslets: Array | None = None
    contact_error: float | None = None


@dataclass(eq=False)
class Mobility:
    """The (6p, 6p) mobility `matrix` of p bodies. The other fields are as in Solution."""

    matrix: Array
    corrected_pairs: int
    positive_definite: bool
    estimated_error: float | None
    overlaps: list[tuple[int, int]]
    contact_error: float | None = None


@dataclass(eq=False)
class LubricatedPairs:
    """The m close pairs of a suspension, with the resistance that their blobs miss.

    Attributes:
        pairs: The (m, 2) indices of the bodies. The second is -1 for the wall.
        gaps: The (m,) least distances between their surfaces.
        resistances: The (m, 12, 12) blocks, which map the two bodies' velocities and
            angular velocities to the loads that must be applied, in the laboratory's
            axes. For the wall, only the first six rows and columns are nonzero.
        slip_loads: The (m, 12) loads that swimmers' slip in the film exerts on the two
            bodies. They are added to the applied ones.
    """

    pairs: NDArray[np.int64]
    gaps: Array
    resistances: Array
    slip_loads: Array


def _unpickled(bodies: list[Body], settings: dict[str, Any]) -> Solver:
    """Open a pickle. Stored pickles name this function and its module."""
    # A solver that was pickled before there was lubrication had none.
    settings.setdefault("lubrication", False)
    return Solver(bodies, **settings)


def _rebuilt(bodies: list[Body], settings: dict[str, Any]) -> Solver:
    """Open a pickle of the form in which a `pair_tolerance` of 1e-6 stands for None."""
    if settings["pair_tolerance"] == 1e-6:
        settings = settings | {"pair_tolerance": None}
    return _unpickled(bodies, settings)


def _loads(given: ArrayLike | None, bodies: int) -> Array:
    """Return a force and a torque for each body, from any form that `solve` takes."""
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


class Solver:
    """A solver of mobility problems. Keep it, as it factorises each kind of body once.

    Args:
        bodies: A Grid, Body or Shape, or a list with one for each kind of body.
        wall: Whether there is a no-slip plane at z = 0, with the fluid above it.
        method: "direct" or "iterative" solves with blobs, and "multiblob" chooses
            between them by size. "reference" gives the true answer for up to 12
            bodies, without blobs.
        summation: How an iterative solve sums over blobs; "auto" takes the quicker.
        tolerance: The bound on the relative residual (by default 1e-8), or for the
            method "reference" on the estimated error (1e-6).
        max_iterations: The iterations after which a solve raises ToleranceError.
        lubrication: Whether to add the resistance of thin films between close bodies,
            and between them and the wall. By default it is added wherever the shapes
            are known. True refuses to solve without it.
        pair_cutoff: In place of that, make each pair exact that is closer than this,
            which is far slower.
        pair_tolerance: The accuracy of each correction. The default is 1e-6, or what
            a narrow gap or a shape without an axis allows.
        flow_velocity: The velocity of a linear background flow at the origin.
        flow_gradient: That flow's (3, 3) gradient, whose entry [i, j] is du_i/dx_j.
        stresslets: Whether a solution also has each body's stresslet.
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
        stresslets: bool = False,
        lubrication: bool | None = None,
    ) -> None:
        kinds = list(bodies) if isinstance(bodies, Sequence) else [bodies]
        is_body = [isinstance(kind, Grid | Body | Shape) for kind in kinds]
        if not kinds or not all(is_body):
            raise TypeError("`bodies` must be a Grid, Body or Shape, or a list of them")
        self._bodies = [one if isinstance(one, Body) else Body(one) for one in kinds]
        self._settings: dict[str, Any] = {
            "viscosity": number("viscosity", viscosity),
            "wall": flag("wall", wall),
            "method": str(method),
            "summation": str(summation),
            "tolerance": optional_number("tolerance", tolerance),
            "max_iterations": counts("max_iterations", max_iterations),
            "pair_cutoff": optional_number("pair_cutoff", pair_cutoff),
            "pair_tolerance": optional_number("pair_tolerance", pair_tolerance),
            "flow_velocity": floats("flow_velocity", flow_velocity, 3).tolist(),
            "flow_gradient": floats("flow_gradient", flow_gradient, 3, 3).tolist(),
            "stresslets": flag("stresslets", stresslets),
            "lubrication": None
            if lubrication is None
            else flag("lubrication", lubrication),
        }
        natives = [body._native for body in self._bodies]
        self._native = _native.Solver(natives, self._settings)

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
            positions: The (p, 3) positions of the bodies' origins.
            quaternions: Their (p, 4) orientations, with the scalar part first and a
                norm of up to 10. By default no body is rotated.
            loads: (p, 6) rows of force and of torque about the body's origin, in the
                laboratory's axes, or (p, 3) forces. One row serves all bodies, and
                the default is no load. A weight acts at `Shape.centroid`, so it has a
                torque unless that is the origin.
            kinds: For each body, its index in the solver's list, if that has several.
        """
        bodies = self._configuration(positions, quaternions, kinds)
        loads = _loads(loads, len(bodies[0]))
        fields = with_progress(progress, self._native.solve, bodies, loads)
        rows = fields.pop("stresslets")
        return Solution(
            **fields, stresslets=rows.reshape(-1, 3, 3) if len(rows) else None
        )

    def mobility(
        self,
        positions: ArrayLike,
        quaternions: ArrayLike | None = None,
        *,
        kinds: ArrayLike | None = None,
        progress: Progress = False,
    ) -> Mobility:
        """Find the whole mobility matrix of up to 500 bodies and 6000 blobs.

        The arguments are those of `solve`.
        """
        bodies = self._configuration(positions, quaternions, kinds)
        return Mobility(**with_progress(progress, self._native.mobility, bodies))

    def lubricated_pairs(
        self,
        positions: ArrayLike,
        quaternions: ArrayLike | None = None,
        *,
        kinds: ArrayLike | None = None,
        progress: Progress = False,
    ) -> LubricatedPairs:
        """List the close pairs and their blocks of lubrication, for another solver.

        The arguments are those of `solve`.
        """
        bodies = self._configuration(positions, quaternions, kinds)
        pairs, gaps, rows, slip_loads = with_progress(
            progress, self._native.lubricated_pairs, bodies
        )
        indices = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        return LubricatedPairs(
            indices, np.array(gaps), rows.reshape(-1, 12, 12), slip_loads
        )

    def _configuration(
        self,
        positions: ArrayLike,
        quaternions: ArrayLike | None,
        kinds: ArrayLike | None,
    ) -> tuple[list[int], Array, Array]:
        """Check and return the kind, the position and the quaternion of each body."""
        positions, quaternions = poses(positions, quaternions)
        count, known = len(positions), len(self._bodies)
        indices = [0] * count if kinds is None else counts("kinds", kinds, count)
        if kinds is None and known > 1:
            raise ValueError(f"`kinds` is missing, and the solver has {known} of them")
        if max(indices, default=0) >= known:
            raise ValueError(f"`kinds` must give each body an index below {known}")
        return indices, positions, quaternions

    def __repr__(self) -> str:
        names = ["viscosity", "wall", "method"]
        shown = ", ".join(f"{name}={self._settings[name]!r}" for name in names)
        return f"<Solver: {shown}, for {self._bodies}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._bodies, self._settings)
