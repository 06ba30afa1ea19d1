"""What the transformers share that look at a row's whole recording."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import clone

from skeeg._basics.warnings import gathering, warn
from skeeg._signals.channels import forget_amplitude
from skeeg._signals.epochs import Positions
from skeeg._signals.lazy import rows_of
from skeeg._signals.rows import Rows
from skeeg._signals.traits import traits_of
from skeeg.dsp._arrays import Array


def known_rows(step: Any, X: Any) -> Rows:
    """Return the rows of an `EpochSet`, or raise: nothing else knows its recordings."""
    rows = rows_of(X)
    if rows is None or rows.epochs is not None:
        got = f"X is a {type(X).__name__}" if rows is None else "an Epocher has cut them again"
        raise ValueError(
            f"{type(step).__name__} needs rows that know their recording and their place in it, "
            f"and {got}. Pass EpochSet(recordings, length=...), with only skeeg's filters, "
            "Resampler and Montage before this step."
        )
    return rows


def by_recording(rows: Rows) -> Iterator[tuple[int, Positions]]:
    """Yield the index of each recording that has rows, and the numbers of those."""
    recordings = rows.recordings
    order = np.argsort(recordings, kind="stable")
    indices, firsts = np.unique(recordings[order], return_index=True)
    yield from rows.memory.progress(
        list(zip(indices.tolist(), np.split(order, firsts[1:]), strict=False))
    )


def ready(transformer: Any, X: Any) -> Any:
    """Fit a clone to ``X``; if it learns nothing, to one row, which saves a pass over the rest."""
    traits = traits_of(transformer)
    if traits is None or traits.learns:
        return clone(transformer).fit(X)
    fitted = clone(transformer).fit(X[:1])
    forget_amplitude(fitted)
    return fitted


def table_of(transformer: Any, X: Any) -> Array:
    """Return a fitted transformer's output as an array, whatever `set_output` says."""
    return np.asarray(transformer.transform(X), dtype=np.float64)


def step_of(onsets: Array, length: float) -> float:
    """Return the seconds between evenly cut epochs, some of which may be missing."""
    return float(np.diff(onsets).min()) if len(onsets) > 1 else length


@contextmanager
def warning_once() -> Iterator[None]:
    """Issue each warning once, however many recordings gave it."""
    with gathering() as notes:
        yield
    for note in dict.fromkeys(notes):
        warn(note, stacklevel=4)
