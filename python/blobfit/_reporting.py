"""Warnings and reports of progress from the library.

The extension module calls `warn` and `report_progress` by name while it works.
"""

import inspect
import json
import sys
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeAlias, TypeVar

Listener: TypeAlias = Callable[[str, int, int | None], object]
"""A function of the task's name, the steps done, and their total if it is known."""
Progress: TypeAlias = bool | Listener
P = ParamSpec("P")
T = TypeVar("T")

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class BlobfitWarning(UserWarning):
    """A result is returned, but it may be inaccurate or not what was meant.

    Attributes:
        kind: The name of the warning, such as "bodies_overlap".
        details: The values that the text mentions, with bodies numbered from 0.
    """

    kind: str
    details: dict[str, Any]


def warn(message: str, details: str) -> None:
    """Issue a warning, with `details` in JSON, at the first line outside the package."""
    warning = BlobfitWarning(message)
    warning.details = json.loads(details)
    warning.kind = warning.details.pop("kind")
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def report_progress(task: str, done: int, total: int | None) -> None:
    if listener := _listener.get():
        listener(task, done, total)


class _StatusLine:
    """A listener that writes one line on standard error, which each report replaces."""

    width = 0

    def __call__(self, task: str, done: int, total: int | None) -> None:
        text = f"{task}: {done}/{total}" if total else task
        print(f"\r{text:{self.width}}", end="", file=sys.stderr, flush=True)
        self.width = len(text)


def with_progress(
    progress: Progress, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs
) -> T:
    """Call `work`, and meanwhile send its reports to where `progress` says."""
    if not progress:
        return work(*args, **kwargs)
    line = _StatusLine()
    token = _listener.set(progress if callable(progress) else line)
    try:
        return work(*args, **kwargs)
    finally:
        _listener.reset(token)
        if line.width:
            print(f"\r{'':{line.width}}\r", end="", file=sys.stderr, flush=True)
