"""Warnings and progress. The native half calls `warn` and `tick` while it works."""

import inspect
import json
import sys
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeAlias, TypeVar

Listener: TypeAlias = Callable[[str, int, int | None], object]
Progress: TypeAlias = bool | Listener
P = ParamSpec("P")
T = TypeVar("T")

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class BlobfitWarning(UserWarning):
    """A result is given, but there is a reason to doubt it."""

    kind: str
    """Which warning it is, such as "bodies_overlap"."""
    details: dict[str, Any]
    """The numbers that its text gives. Bodies are numbered from 0 here."""


def warn(message: str, fields: str) -> None:
    """Give the library's warning, and blame the first caller outside this package."""
    warning = BlobfitWarning(message)
    warning.details = json.loads(fields)
    warning.kind = warning.details.pop("kind")
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def tick(task: str, done: int, total: int | None) -> None:
    if listener := _listener.get():
        listener(task, done, total)


class _Line:
    """One line on standard error, which each report overwrites."""

    width = 0

    def __call__(self, task: str, done: int, total: int | None) -> None:
        text = f"{task}: {done}/{total}" if total else task
        print(f"\r{text:{self.width}}", end="", file=sys.stderr, flush=True)
        self.width = len(text)


def showing(
    progress: Progress, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs
) -> T:
    if not progress:
        return work(*args, **kwargs)
    line = _Line()
    token = _listener.set(progress if callable(progress) else line)
    try:
        return work(*args, **kwargs)
    finally:
        _listener.reset(token)
        if line.width:
            print(f"\r{'':{line.width}}\r", end="", file=sys.stderr, flush=True)
