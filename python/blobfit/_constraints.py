"""What drives or holds bodies besides their loads: prescribed velocities and hinges."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array, counts, floats, instance, optional_number


@dataclass(frozen=True)
class Hinge:
    """A joint about which a child turns, right-handed, relative to its parent.

    Attributes:
        parent: The index of the parent among the bodies, from 0.
        child: The index of the child.
        axis: The direction of the hinge's line, in the parent's frame.
        point: A point on that line, in the parent's frame.
        rate: The angular velocity at which the child is made to turn.
        torque: In place of that, a motor's torque on the child. With neither, the
            hinge is free.
    """

    parent: int
    child: int
    axis: ArrayLike
    point: ArrayLike
    _: KW_ONLY
    rate: float | None = None
    torque: float | None = None

    def __post_init__(self) -> None:
        checked = {
            "parent": counts("parent", self.parent),
            "child": counts("child", self.child),
            "axis": tuple(floats("axis", self.axis, 3).tolist()),
            "point": tuple(floats("point", self.point, 3).tolist()),
            "rate": optional_number("rate", self.rate),
            "torque": optional_number("torque", self.torque),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def constraints(
    velocities: ArrayLike | None, hinges: Iterable[Hinge], bodies: int
) -> tuple[Array, list[Any]]:
    """Return a row of velocities for each body or for none, and the hinges."""
    rows = np.zeros((0, 6))
    if velocities is not None:
        shape = [None] * min(np.ndim(velocities), 2)
        rows = np.atleast_2d(floats("velocities", velocities, *shape, may_be_nan=True))
        if len(rows) not in (1, bodies) or rows.shape[1] != 6:
            raise ValueError(
                f"`velocities` must have 6 columns, and one row or {bodies},"
                f" but its shape is {np.shape(velocities)}"
            )
        rows = np.broadcast_to(rows, (bodies, 6)).copy()
    listed = [hinges] if isinstance(hinges, Hinge) else hinges
    return rows, [instance("hinges", hinge, Hinge) for hinge in listed]
