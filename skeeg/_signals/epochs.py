"""Where epochs lie in a recording."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from skeeg._basics.checks import check_number, check_sfreq, count_samples
from skeeg._basics.warnings import warn
from skeeg._signals.events import Timeline

MAX_EPOCHS = 10_000_000

Positions = NDArray[np.int64]


def size_and_step(sfreq: float, length: float, overlap: float) -> tuple[int, int]:
    """Return the samples in an epoch, and the samples from one epoch's start to the next."""
    size = count_samples("length", length, check_sfreq(sfreq))
    step = round(size * (1 - check_number("overlap", overlap, at_least=0, below=1)))
    if step < 1:
        raise ValueError(
            f"overlap={overlap} leaves less than one sample between epochs of {size} "
            f"samples. Use at most {1 - 1 / size:.6g}."
        )
    return size, step


def count_epochs(n_times: int, size: int, step: int) -> int:
    """Return how many whole epochs fit into ``n_times`` samples."""
    return max(1 + (n_times - size) // step, 0)


def check_count(n_epochs: int, length: float, overlap: float) -> None:
    """Refuse an absurd number of epochs."""
    if n_epochs > MAX_EPOCHS:
        raise ValueError(
            f"length={length:g} and overlap={overlap:g} give {n_epochs:,} epochs; "
            f"the limit is {MAX_EPOCHS:,}. Use less overlap, longer epochs or fewer recordings."
        )


def cut(array: NDArray[Any], size: int, step: int) -> NDArray[Any]:
    """View ``(..., n_channels, n_times)`` as read-only ``(..., n_epochs, n_channels, size)``."""
    windows = sliding_window_view(array[None] if array.ndim == 1 else array, size, axis=-1)
    return windows[..., ::step, :].swapaxes(-3, -2)


def touching(starts: Positions, size: int, spans: Sequence[tuple[int, int]]) -> NDArray[np.bool_]:
    """Mark the epochs that overlap a span ``[start, stop)``, or have an empty one inside them."""
    if not len(spans):
        return np.zeros(len(starts), dtype=bool)
    firsts, lasts = np.array(sorted(spans)).T
    begun = np.searchsorted(firsts, starts + size)
    return (begun > 0) & (np.maximum.accumulate(lasts)[begun - 1] > starts)


def marked(
    timeline: Timeline, sfreq: float, n_times: int, starts: Positions, size: int
) -> dict[str, NDArray[np.bool_]]:
    """Mark the epochs that touch a join, and those that touch a ``BAD`` span."""
    return {
        "a join": touching(starts, size, [(at, at) for at in timeline.cuts(sfreq, n_times)]),
        "a BAD span": touching(starts, size, timeline.bad_spans(sfreq)),
    }


def warn_of_marks(
    recordings: Sequence[tuple[Timeline | None, int]], sfreq: float, size: int, step: int
) -> None:
    """Warn if epochs are cut across the marks of recordings, given with their lengths."""
    counts: dict[str, int] = {}
    for timeline, n_times in recordings:
        if timeline is not None and (timeline.events or timeline.joins):
            starts = np.arange(count_epochs(n_times, size, step)) * step
            for cause, mask in marked(timeline, sfreq, n_times, starts, size).items():
                counts[cause] = counts.get(cause, 0) + int(mask.sum())
    if told := [f"{count} touch {cause}" for cause, count in counts.items() if count]:
        warn(f"Of the epochs, {' and '.join(told)}. They are kept here; EpochSet drops them.", 4)
