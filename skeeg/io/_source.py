"""An opened recording, whatever its format, and what to do about its gaps."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skeeg._basics import warnings as _warnings
from skeeg._basics.checks import check_integer
from skeeg.dsp._arrays import Array
from skeeg.recording import Event

# A wrong clock can claim a gap of years.
_MAX_FILLED_VALUES = 2**28


class Gap(NamedTuple):
    """``length`` samples are missing before stored sample ``at``; 0 if nobody knows how many."""

    at: int
    length: int


@dataclass(frozen=True)
class Source:
    """Signals in µV that are read piece by piece. Events are in true time, gaps included."""

    sfreq: float
    ch_names: list[str]
    n_times: int
    events: list[Event]
    load: Callable[[int, int], Array] = field(repr=False)
    gaps: Sequence[Gap] = ()
    gap_cause: str = ""

    def read(self, start: int, stop: int) -> Array:
        """Return samples ``[start, stop)`` as a new float64 ``(n_channels, stop - start)``."""
        start = check_integer("start", start, 0, self.n_times)
        stop = check_integer("stop", stop, start, self.n_times)
        return self.load(start, stop) if stop > start else np.empty((len(self.ch_names), 0))


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield the path of a file with something in it, and name it in any ValueError."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of one file, got {type(path).__name__}.")
    file = Path(path).expanduser()
    if not file.exists():
        raise FileNotFoundError(f"{file} does not exist.")
    if not file.is_file():
        raise ValueError(f"{file} is not a regular file. Give the path of one file.")
    if file.stat().st_size == 0:
        raise ValueError(f"{file} is empty.")
    try:
        yield file
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from error.__cause__


def warn(path: Path, message: str) -> None:
    """Warn about a file, by name."""
    _warnings.warn(f"{path}: {message}", stacklevel=2)


def check_stated_rate(stated: float, sfreq: float | None) -> None:
    """Raise if the caller's rate contradicts the file's."""
    if sfreq is not None and not math.isclose(stated, sfreq, rel_tol=1e-4):
        raise ValueError(
            f"sfreq is {sfreq:g} Hz, but the file states {stated:g} Hz. Leave sfreq out, and use "
            "Resampler if you need another rate."
        )


def resolve_gaps(source: Source, how: str) -> Source:
    """Return a source without gaps: refuse them, fill them with NaN, or close them up."""
    if not source.gaps:
        return source
    at, lengths = np.array(source.gaps).T
    starts = at + np.cumsum(lengths) - lengths
    if how == "nan":
        return _filled(source, starts, lengths)
    starts, lengths = starts / source.sfreq, lengths / source.sfreq
    if how == "join":
        return _joined(source, starts, lengths)
    spans = [
        f"{start:.7g}-{start + length:.7g} s" if length else f"a cut at {start:.7g} s"
        for start, length in zip(starts[:10], lengths[:10], strict=True)
    ]
    raise ValueError(
        f"The recording has {len(at)} gap{'s' * (len(at) > 1)} ({source.gap_cause}): "
        f"{', '.join(spans)}{', ...' * (len(at) > 10)}. Pass gaps='nan' to mark the missing "
        "samples with NaN and keep true times, or gaps='join' to join the pieces."
    )


def _filled(source: Source, starts: Array, lengths: Array) -> Source:
    missing = int(lengths.sum())
    if missing * len(source.ch_names) > _MAX_FILLED_VALUES:
        raise ValueError(
            f"The gaps last {missing / source.sfreq:g} s, and gaps='nan' fills at most "
            f"{_MAX_FILLED_VALUES:,} values. Split the file, or pass gaps='join'."
        )
    n_times = source.n_times + missing
    shifts = np.r_[0, np.cumsum(lengths)]
    # A cut of unknown length costs one sample, so that no epoch can span it unseen.
    firsts = np.r_[0, starts + np.maximum(lengths, 1)]
    lasts = np.r_[starts, n_times]

    def load(start: int, stop: int) -> Array:
        data = np.full((len(source.ch_names), stop - start), np.nan)
        lows, highs = np.maximum(firsts, start), np.minimum(lasts, stop)
        for low, high, shift in np.c_[lows, highs, shifts][lows < highs]:
            data[:, low - start : high - start] = source.read(low - shift, high - shift)
        return data

    return replace(source, n_times=n_times, load=load, gaps=())


def _joined(source: Source, starts: Array, lengths: Array) -> Source:
    events = []
    for event in source.events:
        before, by_end = np.clip([[event.onset], [event.end]] - starts, 0, lengths).sum(axis=1)
        duration = max(event.duration - float(by_end - before), 0.0)
        events.append(Event(event.onset - float(before), duration, event.label))
    return replace(source, events=events, gaps=())
