"""Cutting any input into epochs."""

import math
from typing import Any

from skeeg._basics.checks import check_length
from skeeg._signals.epochs import check_count, count_epochs, cut, size_and_step, warn_of_marks
from skeeg._signals.gate import Signals, timeline
from skeeg._signals.labelled import described


def check_epochs(signals: Signals, sfreq: float, length: float, overlap: float) -> None:
    """Raise unless the signals can be cut so."""
    size, step = size_and_step(sfreq, length, overlap)
    n_epochs = 0
    for row, shape in enumerate(signals.shapes):
        if len(shape) > 3 - signals.listed:
            raise ValueError(
                f"X holds an array of shape {shape}, which is already cut into epochs. "
                "Epocher takes recordings, (n_channels, n_times), or a batch or list of them."
            )
        where = f" in row {row}" if signals.listed else ""
        check_length(shape[-1], size, f"An epoch of length={length:g} s at {sfreq:g} Hz{where}")
        n_epochs += math.prod(shape[:-2]) * count_epochs(shape[-1], size, step)
    check_count(n_epochs, length, overlap)


def cut_signals(signals: Signals, sfreq: float, size: int, step: int) -> list[Any]:
    """View each array as epochs that know their rate, with a warning if any spans a mark."""
    lengths = [shape[-1] for shape in signals.shapes]
    warn_of_marks([*zip(map(timeline, signals.sources), lengths, strict=True)], sfreq, size, step)
    return [
        described(cut(array, size, step), own.but(sfreq=signals.sfreq or float(sfreq)))
        for array, own in zip(signals.arrays, signals.descriptions, strict=True)
    ]
