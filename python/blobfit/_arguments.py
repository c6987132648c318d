"""Checks of arguments, which convert them to what the extension module takes.

Each check is given the argument's `name`, so that a refusal can say which one is bad.
"""

import os
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Columns: TypeAlias = dict[str, NDArray[Any]]
# As one `Literal` this alias would fail stubtest, which expects a union at run time.
_Regularised: TypeAlias = Literal["regularised"] | Literal["regularized"]  # noqa: PYI030
Kernel: TypeAlias = Literal["rpy"] | _Regularised | Literal["gaussian"]  # noqa: PYI030
Path: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")
_IDENTITY_QUATERNION = np.array([[1.0, 0, 0, 0]])


def floats(
    name: str, given: ArrayLike, *shape: int | None, may_be_nan: bool = False
) -> Array:
    """Copy finite numbers of this `shape`, in which None is any length, in C order."""
    try:
        array = np.asarray(given)
        if np.ma.is_masked(given):
            raise TypeError("some are masked")
        # Booleans, integers and floats convert exactly or nearly, and objects may.
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its dtype is {array.dtype}")
        array = array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"`{name}` must hold real numbers only: {error}") from None
    fits = (wanted in (None, length) for wanted, length in zip(shape, array.shape))
    if array.shape != shape and (array.ndim != len(shape) or not all(fits)):
        demand = f"have the shape {shape}" if shape else "be one number"
        demand = demand.replace("None", "n")
        raise ValueError(f"`{name}` must {demand}, but its shape is {array.shape}")
    is_wrong = np.isinf(array) if may_be_nan else ~np.isfinite(array)
    if is_wrong.any():
        index = tuple(np.argwhere(is_wrong)[0].tolist())
        where = f" at {list(index)}" if index else ""
        raise ValueError(f"`{name}` must be finite, but is {array[index]}{where}")
    return array


def number(name: str, given: float) -> float:
    return float(floats(name, given))


def optional_number(name: str, given: float | None) -> float | None:
    return None if given is None else number(name, given)


def box_sides(given: ArrayLike | None) -> list[float] | None:
    sides = None if given is None else floats("periodic", given, None).tolist()
    if sides == []:
        raise ValueError("`periodic` must have two or three sides, or be None")
    return sides


def flag(name: str, given: bool) -> bool:
    if given not in (False, True):
        raise TypeError(f"`{name}` must be True or False, not {given!r}")
    return bool(given)


def counts(name: str, given: ArrayLike, *shape: int | None) -> Any:
    """Return whole numbers from zero up, as one int or as nested lists of `shape`."""
    array = floats(name, given, *shape)
    # Up to 1e15, a float64 holds every whole number exactly.
    wrong = array[(array < 0) | (array > 1e15) | (array != np.round(array))]
    if wrong.size:
        raise ValueError(f"`{name}` must be whole and from 0 to 1e15, not {wrong[0]:g}")
    return array.astype(np.int64).tolist()


def positive_radii(name: str, given: ArrayLike, blobs: int) -> Array:
    """Return a vector with one radius for all the `blobs`, or with one for each."""
    is_one = np.isscalar(given) or getattr(given, "ndim", None) == 0
    array = floats(name, given).reshape(1) if is_one else floats(name, given, blobs)
    if (array <= 0).any():
        raise ValueError(f"`{name}` must be positive, not {array.min()}")
    return array


def poses(positions: ArrayLike, quaternions: ArrayLike | None) -> tuple[Array, Array]:
    """Return a position and a quaternion for each body, which is by default unrotated."""
    positions = floats("positions", positions, None, 3)
    if quaternions is None:
        return positions, _IDENTITY_QUATERNION.repeat(len(positions), axis=0)
    return positions, floats("quaternions", quaternions, len(positions), 4)


def destination(path: Path) -> Path:
    """Return a path whose folder exists, or raise the OSError that `open` would."""
    os.stat(os.path.dirname(os.path.abspath(path)))
    if os.path.isdir(path):
        raise IsADirectoryError(f"{os.fspath(path)} is a folder; name a file in it")
    return path


def instance(name: str, given: object, kind: type[T]) -> T:
    if not isinstance(given, kind):
        found = type(given).__name__
        raise TypeError(f"`{name}` must be a {kind.__name__}, not {found}")
    return given
