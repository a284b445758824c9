"""A progress bar that stays out of sight unless someone is waiting."""

import sys
import time
from types import TracebackType
from typing import Any

_PATIENCE = 1.0  # seconds


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def _is_watched() -> bool:
    try:
        return in_notebook() or sys.stderr.isatty()
    except (AttributeError, ValueError):  # no standard error, or a closed one
        return False


class Progress:
    """Counts steps. After a second, a terminal or a notebook shows them as a bar, which goes at the end."""

    __slots__ = ("_bar", "_description", "_done", "_due", "_total")

    def __init__(self, total: int | None, description: str) -> None:
        self._total, self._description, self._done = total, description, 0
        self._bar: Any = None
        self._due: float | None = time.monotonic() + _PATIENCE

    def update(self, count: int = 1) -> None:
        self._done += count
        if self._due is None:
            if self._bar is not None:
                self._bar.update(count)
        elif time.monotonic() >= self._due:
            self._due = None
            if _is_watched():
                # The text bar serves notebooks too: it needs no widgets.
                from tqdm import tqdm

                self._bar = tqdm(
                    desc=self._description,
                    total=self._total,
                    initial=self._done,
                    leave=False,
                    unit="",
                    miniters=1,
                    file=sys.stdout if in_notebook() else sys.stderr,
                )

    def __enter__(self) -> "Progress":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._bar is not None:
            self._bar.close()


def progress(total: int | None, description: str) -> Progress:
    """A context manager for work of `total` steps (None if unknown); call its ``update`` after each.

    >>> with progress(3, "eliminating nodes") as bar:
    ...     bar.update(3)
    """
    return Progress(total, description)
