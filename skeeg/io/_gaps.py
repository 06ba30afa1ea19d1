"""What to do about a recording's gaps: refuse them, fill them with NaN, or close them up."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.names import some
from skeeg._signals.events import Event, Timeline
from skeeg._signals.samples import Span
from skeeg.dsp._arrays import Array
from skeeg.io._source import Gap, Opened, warn

# A wrong clock can claim a gap of years.
_MAX_FILLED_VALUES = 2**28


class Resolved(NamedTuple):
    """Signals with no gap left, the samples that were filled, and the times of the joins."""

    opened: Opened
    filled: Sequence[Span] = ()
    joins: Sequence[float] = ()


def gap_table(opened: Opened) -> tuple[NDArray[Any], ...]:
    """Return each gap's place among the stored samples, its true start and its length."""
    at, lengths = np.array(opened.gaps, np.int64).reshape(-1, 2).T
    return at, at + np.cumsum(lengths) - lengths, lengths


def _merged(spans: Sequence[Span]) -> list[Span]:
    merged: list[Span] = []
    for first, last in sorted(spans):
        if merged and first <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], last)
        else:
            merged.append((first, last))
    return merged


def with_marked_gaps(opened: Opened, *, cuts: bool) -> Opened:
    """Make gaps of the pauses that events mark, and with ``cuts`` of the joins too.

    A pause is stored as filler, which is taken out here. No read crosses a join: MNE misplaces
    the samples of a Nihon Kohden file if one does.
    """
    timeline, n_stored = Timeline(tuple(opened.events)), opened.n_times
    marks = [(first, min(last, n_stored)) for first, last in timeline.pauses(opened.rate)]
    marks = [(first, last) for first, last in marks if first < last]
    marks += [(at, at) for at in timeline.cuts(opened.rate, n_stored) if cuts]
    if not marks:
        return opened
    firsts, lasts = np.array(_merged(marks)).T
    shifts = np.r_[0, np.cumsum(lasts - firsts)]
    edges = np.r_[0, firsts - shifts[:-1], n_stored - shifts[-1]]
    if edges[-1] == 0:
        raise ValueError("The file holds no samples: all of it is marked as a pause.")

    def load(start: int, stop: int) -> Array:
        lows, highs = np.maximum(edges[:-1], start), np.minimum(edges[1:], stop)
        spans = np.c_[lows + shifts, highs + shifts][lows < highs].tolist()
        pieces = [opened.load(*span) for span in spans]
        return pieces[0] if len(pieces) == 1 else np.hstack(pieces)

    gaps = list(map(Gap, edges[1:-1].tolist(), (lasts - firsts).tolist()))
    cause = "marked as pauses or boundaries"
    return replace(opened, n_times=int(edges[-1]), load=load, gaps=gaps, gap_cause=cause)


def resolve_gaps(path: Path, opened: Opened, how: str) -> Resolved:
    """Deal with the gaps as the ``gaps`` argument of `read_recording` says."""
    if opened.made_up and how == "nan":
        return _filled(_without_made_up(opened))
    if opened.made_up:
        count = sum(stop - start for start, stop in opened.made_up)
        warn(
            path,
            f"{count} samples, from {opened.made_up[0][0] / opened.rate:.7g} s, never arrived and "
            "were filled in by the device. Pass gaps='nan' to mark them with NaN.",
        )
    if not opened.gaps:
        return Resolved(opened)
    if how == "nan":
        return _filled(opened)
    at, starts, lengths = gap_table(opened)
    starts, lengths = starts / opened.rate, lengths / opened.rate
    if how == "join" or at[0] == opened.n_times:  # Filler after the last sample parts nothing.
        joins = at[(at > 0) & (at < opened.n_times)] / opened.rate
        return Resolved(_joined(opened, starts, lengths), joins=joins.tolist())
    spans = [
        f"{start:.7g}-{start + length:.7g} s" if length else f"a cut at {start:.7g} s"
        for start, length in zip(starts[:10], lengths[:10], strict=True)
    ]
    raise ValueError(
        f"The recording has {some(len(at), 'gap')} ({opened.gap_cause}): "
        f"{', '.join(spans)}{', ...' * (len(at) > 10)}. Pass gaps='nan' to mark the missing "
        "samples with NaN and keep true times, or gaps='join' to join the pieces."
    )


def _without_made_up(opened: Opened) -> Opened:
    firsts, lasts = np.array(opened.made_up).T

    def load(start: int, stop: int) -> Array:
        data = opened.load(start, stop)
        for first, last in np.c_[firsts, lasts][(firsts < stop) & (lasts > start)] - start:
            data[:, max(first, 0) : last] = np.nan
        return data

    return replace(opened, load=load)


def _filled(opened: Opened) -> Resolved:
    at, starts, lengths = gap_table(opened)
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

    made_up = np.array(opened.made_up, np.int64).reshape(-1, 2)
    made_up += shifts[np.searchsorted(at, made_up - [0, 1], "right")]
    spans = _merged(np.r_[np.c_[starts, stops], made_up].tolist())
    return Resolved(replace(opened, n_times=n_times, load=load, gaps=(), made_up=()), spans)


def _joined(opened: Opened, starts: Array, lengths: Array) -> Opened:
    events = []
    for event in opened.events:
        before, by_end = np.clip([[event.onset], [event.end]] - starts, 0, lengths).sum(axis=1)
        duration = max(event.duration - float(by_end - before), 0.0)
        events.append(Event(event.onset - float(before), duration, event.label))
    return replace(opened, events=events, gaps=())
