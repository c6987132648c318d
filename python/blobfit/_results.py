"""What a solver returns. Throughout, p is the number of bodies."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Array, Path, destination, floats
from ._reporting import Progress, with_progress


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
        blob_forces: The (n, 3) forces of the blobs on the fluid, body by body.
        loads: The (p, 6) total loads from outside the fluid: those given, the weights,
            and those that hold a motion or a joint.
        hinge_rates: The rate at which each hinge's child turns relative to its parent.
        hinge_torques: The torque that each hinge exerts on its child, about its axis.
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
    blob_forces: Array | None = None
    loads: Array | None = None
    hinge_rates: Array | None = None
    hinge_torques: Array | None = None
    # These are the solver and its posed bodies.
    _scene: Any = field(default=None, repr=False)

    def flow(self, points: ArrayLike, *, progress: Progress = False) -> Array:
        """Return the (n, 3) velocity of the fluid at (n, 3) `points`.

        It includes the wall and the background flow. Inside a body whose shape is
        known, it is that body's own.
        """
        solver, solved = self._solved()
        points = floats("points", points, None, 3)
        return np.asarray(with_progress(progress, solver.flow, solved, points))

    def save_flow(self, points: ArrayLike, path: Path) -> None:
        """Write the flow at `points` to a .csv or .dat table, or a .vtk or .vtp file."""
        solver, solved = self._solved()
        solver.save_flow(solved, floats("points", points, None, 3), destination(path))

    def plot_flow(self, path: Path, *, plane: str | None = None) -> None:
        """Draw the flow in a `plane` such as "y=0", in a .png or .svg file."""
        solver, solved = self._solved()
        solver.plot_flow(
            solved, None if plane is None else str(plane), destination(path)
        )

    def _solved(self) -> tuple[Any, tuple[Any, ...]]:
        if self._scene is None or self.loads is None or self.blob_forces is None:
            raise ValueError("this solution does not know its bodies; solve again")
        solver, bodies = self._scene
        velocities = floats("velocities", self.velocities, None, 6)
        loads = floats("loads", self.loads, None, 6)
        forces = floats("blob_forces", self.blob_forces, None, 3)
        return solver._native, (bodies, velocities, loads, forces)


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
        points: The (m, 3) middles of the gaps, from the first body's origin.
        normals: The (m, 3) unit normals there, which point away from the first body.
        shifts: In a periodic box, the (m, 3) lattice vectors from each second body to
            its copy that is meant.
    """

    pairs: NDArray[np.int64]
    gaps: Array
    resistances: Array
    slip_loads: Array
    points: Array | None = None
    normals: Array | None = None
    shifts: Array | None = None


def solution(fields: dict[str, Any], *scene: Any) -> Solution:
    rows = fields["stresslets"]
    fields["stresslets"] = rows.reshape(-1, 3, 3) if len(rows) else None
    for name in ("hinge_rates", "hinge_torques"):
        fields[name] = np.array(fields[name], dtype=np.float64)
    return Solution(**fields, _scene=scene)


def mobility(fields: dict[str, Any]) -> Mobility:
    entries = fields.pop("matrix")
    return Mobility(entries.reshape(round(entries.size**0.5), -1), **fields)


def lubricated_pairs(fields: dict[str, Any]) -> LubricatedPairs:
    return LubricatedPairs(
        np.array(fields.pop("pairs"), dtype=np.int64).reshape(-1, 2),
        np.array(fields.pop("gaps")),
        fields.pop("resistances").reshape(-1, 12, 12),
        **fields,
    )
