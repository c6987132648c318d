"""The mobility problem: the velocities of rigid bodies under given forces and torques.

Throughout, p is the number of bodies, and a body's load is its force and its torque.
Stored pickles look for the classes of results in this module.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _results
from ._arguments import (
    Array,
    box_sides,
    counts,
    flag,
    floats,
    instance,
    number,
    optional_number,
    poses,
)
from ._bodies import Body
from ._constraints import Hinge, constraints
from ._grid import Grid
from ._reporting import Progress, with_progress
from ._results import LubricatedPairs, Mobility, Solution
from ._shape import Shape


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
        periodic: The sides of a box in which the bodies repeat: three, or two with
            `wall`. Positions may lie outside it.
        box_strain: The shear strain of a triply periodic box. Its copy above in y has
            slid along x by this times its side in y.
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
        gravity: The acceleration of gravity. Each body's weight acts at its centroid.
        excess_density: How much denser the bodies are than the fluid, as one value for
            all or one for each kind.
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
        gravity: ArrayLike = (0, 0, 0),
        excess_density: ArrayLike = 0.0,
        periodic: ArrayLike | None = None,
        box_strain: float = 0.0,
    ) -> None:
        kinds = list(bodies) if isinstance(bodies, Sequence) else [bodies]
        is_body = [isinstance(kind, Grid | Body | Shape) for kind in kinds]
        if not kinds or not all(is_body):
            raise TypeError("`bodies` must be a Grid, Body or Shape, or a list of them")
        self._bodies = [one if isinstance(one, Body) else Body(one) for one in kinds]
        self._settings: dict[str, Any] = {
            "viscosity": number("viscosity", viscosity),
            "wall": flag("wall", wall),
            "periodic": box_sides(periodic),
            "box_strain": number("box_strain", box_strain),
            "method": str(method),
            "summation": str(summation),
            "tolerance": optional_number("tolerance", tolerance),
            "max_iterations": counts("max_iterations", max_iterations),
            "pair_cutoff": optional_number("pair_cutoff", pair_cutoff),
            "pair_tolerance": optional_number("pair_tolerance", pair_tolerance),
            "flow_velocity": floats("flow_velocity", flow_velocity, 3).tolist(),
            "flow_gradient": floats("flow_gradient", flow_gradient, 3, 3).tolist(),
            "gravity": floats("gravity", gravity, 3).tolist(),
            "excess_density": floats(
                "excess_density", np.atleast_1d(excess_density), None
            ).tolist(),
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
        velocities: ArrayLike | None = None,
        hinges: Iterable[Hinge] = (),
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
                the default is no load.
            velocities: (p, 6) prescribed velocities and angular velocities in the
                laboratory's axes, or one row for all. NaN leaves a component free.
            hinges: The joints between the bodies, which may form trees.
            kinds: For each body, its index in the solver's list, if that has several.
        """
        bodies = self._posed(positions, quaternions, kinds)
        loads = _loads(loads, len(bodies[0]))
        driving = constraints(velocities, hinges, len(loads))
        fields = with_progress(progress, self._native.solve, bodies, loads, driving)
        return _results.solution(fields, self, bodies)

    def configure(
        self,
        positions: ArrayLike,
        quaternions: ArrayLike | None = None,
        *,
        velocities: ArrayLike | None = None,
        hinges: Iterable[Hinge] = (),
        kinds: ArrayLike | None = None,
        progress: Progress = False,
    ) -> Configuration:
        """Prepare bodies at given poses for any number of loads.

        The arguments are those of `solve`.
        """
        bodies = self._posed(positions, quaternions, kinds)
        driving = constraints(velocities, hinges, len(bodies[0]))
        return Configuration(self, bodies, driving, progress)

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
        bodies = self._posed(positions, quaternions, kinds)
        return _results.mobility(with_progress(progress, self._native.mobility, bodies))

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
        bodies = self._posed(positions, quaternions, kinds)
        fields = with_progress(progress, self._native.lubricated_pairs, bodies)
        return _results.lubricated_pairs(fields)

    def _posed(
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


class Configuration:
    """Bodies at given poses, from `Solver.configure`. Its solves share their setup."""

    def __init__(
        self,
        solver: Solver,
        bodies: tuple[list[int], Array, Array],
        driving: tuple[Array, list[Hinge]],
        progress: Progress = False,
    ) -> None:
        self._solver, self._bodies, self._driving = solver, bodies, driving
        self._native = with_progress(
            progress, solver._native.configure, bodies, driving
        )

    def solve(
        self,
        loads: ArrayLike | None = None,
        *,
        guess: Solution | None = None,
        progress: Progress = False,
    ) -> Solution:
        """Find the velocities under `loads`, as `Solver.solve` does.

        A `guess` is a solution for the same bodies under other loads or at other
        poses. A close one saves iterations.
        """
        start = None
        if guess is not None:
            velocities = floats(
                "guess", instance("guess", guess, Solution).velocities, None, 6
            )
            start = velocities, floats("guess", np.array(guess.blob_forces), None, 3)
        loads = _loads(loads, len(self._bodies[0]))
        fields = with_progress(progress, self._native.solve, loads, start)
        return _results.solution(fields, self._solver, self._bodies)

    def mobility(self, *, progress: Progress = False) -> Mobility:
        """Find the whole mobility matrix, as `Solver.mobility` does."""
        return _results.mobility(with_progress(progress, self._native.mobility))

    def lubricated_pairs(self, *, progress: Progress = False) -> LubricatedPairs:
        """List the close pairs, as `Solver.lubricated_pairs` does."""
        return _results.lubricated_pairs(
            with_progress(progress, self._native.lubricated_pairs)
        )

    def __repr__(self) -> str:
        return f"<Configuration: {len(self._bodies[0])} bodies, of {self._solver}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Configuration, (self._solver, self._bodies, self._driving)
