"""Arguments checked by name, and turned into what the native half takes."""

import json
import os
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Columns: TypeAlias = dict[str, NDArray[Any]]
Path: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")


def floats(name: str, given: ArrayLike, *shape: int | None) -> Array:
    """Finite doubles of that shape, in which None is any length."""
    try:
        array = np.asarray(given)
        if np.ma.is_masked(given):
            raise TypeError("some are masked")
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its dtype is {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"`{name}` must hold real numbers only: {error}") from None
    if array.shape != shape and (
        array.ndim != len(shape)
        or any(
            want not in (None, has)
            for want, has in zip(shape, array.shape, strict=True)
        )
    ):
        wanted = (
            f"have the shape {shape}".replace("None", "n") if shape else "be one number"
        )
        raise ValueError(f"`{name}` must {wanted}, but its shape is {array.shape}")
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        where = f" at {list(place)}" if place else ""
        raise ValueError(f"`{name}` must be finite, but is {array[place]}{where}")
    return array


def number(name: str, given: float) -> float:
    return float(floats(name, given))


def flag(name: str, given: bool) -> bool:
    if given not in (False, True):
        raise TypeError(f"`{name}` must be True or False, not {given!r}")
    return bool(given)


def optional(name: str, given: float | None) -> float | None:
    return None if given is None else number(name, given)


def counts(name: str, given: ArrayLike, *shape: int | None) -> Any:
    """Whole numbers from zero up: one, or nested lists of that shape."""
    array = floats(name, given, *shape)
    wrong = array[(array < 0) | (array > 1e15) | (array != np.round(array))]
    if wrong.size:
        raise ValueError(f"`{name}` must be whole and from 0 to 1e15, not {wrong[0]:g}")
    return array.astype(np.int64).tolist()


def radii(name: str, given: ArrayLike, blobs: int) -> Array:
    """One for all the blobs, or one for each."""
    is_one = np.isscalar(given) or getattr(given, "ndim", None) == 0
    array = np.atleast_1d(floats(name, given, *(() if is_one else (blobs,))))
    if (array <= 0).any():
        raise ValueError(f"`{name}` must be positive, not {array.min()}")
    return array


def destination(path: Path) -> str:
    """A path whose folder exists, or else the OSError that `open` would raise."""
    os.stat(os.path.dirname(os.path.abspath(path)))
    if os.path.isdir(path):
        raise IsADirectoryError(f"{os.fspath(path)} is a folder; name a file in it")
    return os.fspath(path)


def instance(name: str, given: object, kind: type[T]) -> T:
    if not isinstance(given, kind):
        raise TypeError(
            f"`{name}` must be a {kind.__name__}, not {type(given).__name__}"
        )
    return given


def rows(doubles: bytearray, width: int) -> Array:
    return np.frombuffer(doubles).reshape(-1, width)


def columns(text: str) -> Columns:
    """From JSON. A missing number is NaN, and a missing word is empty."""

    def column(cells: list[Any]) -> NDArray[Any]:
        is_words = any(isinstance(cell, str) for cell in cells)
        missing = "" if is_words else np.nan
        return np.array([missing if cell is None else cell for cell in cells])

    return {name: column(cells) for name, cells in json.loads(text).items()}
