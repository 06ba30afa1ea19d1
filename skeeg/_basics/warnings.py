"""Warnings about the data, which a job can gather instead of showing.

`warnings.catch_warnings` cannot do that: it belongs to the process, and jobs may be threads.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Flat(NamedTuple):
    """Flat channels, and what became of them."""

    channels: tuple[str, ...]
    outcome: str

    def __str__(self) -> str:
        return f"Found a flat signal in channel {', '.join(self.channels)}. {self.outcome}"


_gathered: ContextVar[list[str | Flat] | None] = ContextVar("gathered", default=None)


def warn(note: str | Flat, stacklevel: int) -> None:
    """Issue a UserWarning, unless this thread is gathering them."""
    if (notes := _gathered.get()) is None:
        warnings.warn(str(note), stacklevel=stacklevel + 1)
    else:
        notes.append(note)


@contextmanager
def gathering() -> Iterator[list[str | Flat]]:
    """Yield a list that takes this thread's warnings."""
    notes: list[str | Flat] = []
    token = _gathered.set(notes)
    try:
        yield notes
    finally:
        _gathered.reset(token)
