"""Trajectories of hard bodies, with or without Brownian motion."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Path, destination, flag, floats
from ._constraints import Hinge
from ._grid import Grid
from ._reporting import Progress, with_progress
from ._shape import Shape


@dataclass(eq=False)
class Trajectory:
    """The frames of all the replicas of a run. Frame 0 is the start.

    Attributes:
        times: The time of each frame.
        positions: The origins, as [replica, frame, body, 3]. They are never wrapped.
        quaternions: The orientations, as [replica, frame, body, 4] with w first.
        stress: In a triply periodic box, the sum of the stresslets over its volume, as
            [replica, frame, 3, 3]. Otherwise it is None.
        dt: The length of the steps, or None if they adapted.
        groups: The `name`, `count` and `description` of each kind of body.
        statistics: For each group, its mean `velocity` and its `diffusion` along each
            axis, and its `rotational_diffusion`, each as a `value` and an `error`.
    """

    times: Array = field(repr=False)
    positions: Array = field(repr=False)
    quaternions: Array = field(repr=False)
    stress: Array | None = field(repr=False)
    dt: float | None
    groups: list[dict[str, Any]]
    statistics: list[dict[str, Any]] = field(repr=False)

    @staticmethod
    def load(folder: Path) -> Trajectory:
        """Read the folder of a run that has finished, has stopped or is still going."""
        return _trajectory(_native.read_trajectory(folder))

    def plot(self, path: Path) -> None:
        """Draw paths, heights and mean squared displacements, as .png or .svg."""
        positions = floats("positions", self.positions, None, len(self.times), None, 3)
        _native.plot_trajectory(
            list(self.times),
            len(positions),
            positions.reshape(-1, 3),
            json.dumps(self.groups),
            destination(path),
        )


def _trajectory(fields: dict[str, Any]) -> Trajectory:
    groups = json.loads(fields["groups"])
    frames = (fields["replicas"], len(fields["times"]))
    bodies = sum(group["count"] for group in groups)
    (positions, quaternions), stress = fields["poses"], fields["stress"]
    return Trajectory(
        times=np.array(fields["times"]),
        positions=positions.reshape(*frames, bodies, 3),
        quaternions=quaternions.reshape(*frames, bodies, 4),
        stress=stress.reshape(*frames, 3, 3) if len(stress) else None,
        dt=fields["dt"],
        groups=groups,
        statistics=json.loads(fields["statistics"]),
    )


def _plain(key: str, value: Any) -> Any:
    """Return a value as a run file would have it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Hinge):
        value = asdict(value)
    if isinstance(value, Mapping):
        given = {name: item for name, item in value.items() if item is not None}
        return {name: _plain(name, item) for name, item in given.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(key, item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, float) and not np.isfinite(value):
        if key == "motion" and (value is None or np.isnan(value)):
            return "free"
        raise ValueError(f"`{key}` must be finite, but has {value}")
    if not isinstance(value, str | int | float):
        wanted = "a Grid or a path" if "grid" in key else "it as a run file would"
        raise TypeError(f"`{key}` cannot be a {type(value).__name__}; give {wanted}")
    return value


def _keys(run: Mapping[str, Any]) -> tuple[str, list[Any], list[Any]]:
    """Split a run into its keys in JSON, its Grids and its Shapes."""
    keys, grids, shapes = dict(run), [], []
    groups = keys.get("bodies")
    groups = [groups] if isinstance(groups, Mapping) else groups
    if isinstance(groups, list | tuple) and all(isinstance(g, Mapping) for g in groups):
        keys["bodies"] = [dict(group) for group in groups]
        for index, group in enumerate(keys["bodies"]):
            for key in ("grid", "r_grid"):
                if isinstance(group.get(key), Grid):
                    grids.append((f"<{key} {index}>", group[key]._native))
                    group[key] = grids[-1][0]
            if isinstance(group.get("shape"), Shape):
                shapes.append((index, group.pop("shape")._native))
    return json.dumps(_plain("run", keys)), grids, shapes


def simulate(
    run: Path | Mapping[str, Any],
    *,
    out: Path | None = None,
    resume: bool = False,
    forces: Callable[[float, Array, Array], ArrayLike] | None = None,
    progress: Progress = False,
) -> Trajectory:
    """Follow p hard bodies in time.

    Args:
        run: A run file, or a dictionary with its keys. There, `grid` may be a Grid,
            `shape` a Shape, and `poses` a (p, 7) array.
        out: A folder to which the frames are written as they come.
        resume: Whether to go on with a run that the folder holds.
        forces: A function of the time and of one replica's positions and quaternions,
            which returns (p, 6) further loads, or (p, 3) forces.
    """
    if not isinstance(run, str | os.PathLike | Mapping):
        raise TypeError("`run` must be a path or a dictionary")
    if forces is not None and not callable(forces):
        raise TypeError("`forces` must be a function")
    if flag("resume", resume) and out is None:
        raise ValueError("`resume` needs the run's folder, as `out`")

    def loads(time: float, positions: Array, quaternions: Array) -> Array:
        assert forces is not None
        given = np.asarray(forces(time, positions, quaternions), dtype=np.float64)
        if given.shape not in [(len(positions), 3), (len(positions), 6)]:
            wanted = (len(positions), 6)
            raise ValueError(f"`forces` must return {wanted} loads, not {given.shape}")
        padded = np.zeros((len(positions), 6))
        padded[:, : given.shape[1]] = given
        return padded

    given = _keys(run) if isinstance(run, Mapping) else run
    function = None if forces is None else loads
    return _trajectory(
        with_progress(progress, _native.simulate, given, out, bool(resume), function)
    )
