"""What to do about a recording's gaps: refuse them, fill them with NaN, or close them up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skeeg._signals.events import Event
from skeeg._signals.samples import Span
from skeeg.dsp._arrays import Array
from skeeg.io._source import Opened

# A wrong clock can claim a gap of years.
_MAX_FILLED_VALUES = 2**28


class Resolved(NamedTuple):
    """Signals with no gap left, the samples that were filled, and the times of the joins."""

    opened: Opened
    filled: Sequence[Span] = ()
    joins: Sequence[float] = ()


def resolve_gaps(opened: Opened, how: str) -> Resolved:
    """Deal with the gaps as the ``gaps`` argument of `read_recording` says."""
    if not opened.gaps:
        return Resolved(opened)
    at, lengths = np.array(opened.gaps).T
    starts = at + np.cumsum(lengths) - lengths
    if how == "nan":
        return _filled(opened, starts, lengths)
    starts, lengths = starts / opened.rate, lengths / opened.rate
    if how == "join":
        return Resolved(_joined(opened, starts, lengths), joins=(at / opened.rate).tolist())
    spans = [
        f"{start:.7g}-{start + length:.7g} s" if length else f"a cut at {start:.7g} s"
        for start, length in zip(starts[:10], lengths[:10], strict=True)
    ]
    raise ValueError(
        f"The recording has {len(at)} gap{'s' * (len(at) > 1)} ({opened.gap_cause}): "
        f"{', '.join(spans)}{', ...' * (len(at) > 10)}. Pass gaps='nan' to mark the missing "
        "samples with NaN and keep true times, or gaps='join' to join the pieces."
    )


def _filled(opened: Opened, starts: Array, lengths: Array) -> Resolved:
    missing, n_channels = int(lengths.sum()), len(opened.description.ch_names or ())
    if missing * n_channels > _MAX_FILLED_VALUES:
        raise ValueError(
            f"The gaps last {missing / opened.rate:g} s, and gaps='nan' fills at most "
            f"{_MAX_FILLED_VALUES:,} values. Split the file, or pass gaps='join'."
        )
    n_times = opened.n_times + missing
    shifts = np.r_[0, np.cumsum(lengths)]
    # A cut of unknown length costs one sample, so that no epoch can span it unseen.
    stops = starts + np.maximum(lengths, 1)
    firsts, lasts = np.r_[0, stops], np.r_[starts, n_times]

    def load(start: int, stop: int) -> Array:
        data = np.full((n_channels, stop - start), np.nan)
        lows, highs = np.maximum(firsts, start), np.minimum(lasts, stop)
        for low, high, shift in np.c_[lows, highs, shifts][lows < highs].tolist():
            data[:, low - start : high - start] = opened.load(low - shift, high - shift)
        return data

    spans = list(zip(starts.tolist(), stops.tolist(), strict=True))
    return Resolved(replace(opened, n_times=n_times, load=load, gaps=()), spans)


def _joined(opened: Opened, starts: Array, lengths: Array) -> Opened:
    events = []
    for event in opened.events:
        before, by_end = np.clip([[event.onset], [event.end]] - starts, 0, lengths).sum(axis=1)
        duration = max(event.duration - float(by_end - before), 0.0)
        events.append(Event(event.onset - float(before), duration, event.label))
    return replace(opened, events=events, gaps=())
