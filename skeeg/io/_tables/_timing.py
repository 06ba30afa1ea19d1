"""A table's rate and gaps, from what it states, its counter, its clock and its device's rules."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skeeg.dsp._arrays import Array
from skeeg.io import _channels
from skeeg.io._source import Gap, check_stated_rate, warn
from skeeg.io._tables._clock import Count, Counts, Timing, fit_clock, judge_jumps, read_counter
from skeeg.io._tables._grid import Grid
from skeeg.io._tables._layouts import CLOCK, COUNTER, Layout

_RATE = re.compile(
    r"(?P<whose>[a-z]{3,20})?[ _]?"
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq[a-z]*)|\bsampling(?=:)"
    r"|\bsfreq|\bsrate|\bfs(?=[\s.]*[:=]))"
    r'(?:\s*[(\[]hz[)\]]|[ _](?:in )?hz)?(?:[ \t:=,;"._]|-{2}|\b(?:is|of)\b)*(?:eeg_?)?'
    r"(?P<rate>[1-9]\d?[ ']\d{3}(?=\s*hz)|\d+(?:\.\d+(?:e\+?\d+)?|,\d+(?=\s*k?hz|[;\"]|$))?)"
    r"\s*(?P<kilo>khz)?",
    re.IGNORECASE | re.MULTILINE,
)
_OTHER_RATE = 0.03  # Rates further apart than this are not the same, however poor the clock.
_CRYSTAL = 0.005  # How far a headset's true rate may lie from its nominal one.
_HARMLESS = 0.1  # s of corrections to a clock


class Clocked(NamedTuple):
    """What a table's counter and clock say."""

    counter: Count | None
    timing: Timing | None = None
    rate: float | None = None  # None if there is no clock, or if its unit is unknown.
    precision: float = math.inf  # Of the rate, as a fraction.


def stated_rate(preamble: str) -> float | None:
    """Return the sampling rate written above the table, unless it is another sensor's."""
    rates = [m for m in _RATE.finditer(preamble) if not _channels.is_other(m["whose"] or "EEG")]
    found = next(
        (m for m in rates if (m["whose"] or "").lower() == "eeg"), rates[0] if rates else None
    )
    if found is None:
        return None
    if not found["kilo"] and re.fullmatch(r"[1-9][.,]\d{3}|\d+[ ']\d{3}|\d\d,000", found["rate"]):
        return float(re.sub(r"\D", "", found["rate"]))  # No EEG is sampled at 1.024 Hz.
    rate = float(found["rate"].replace(",", ".")) * (1000 if found["kilo"] else 1)
    return rate if 0 < rate < math.inf else None


def read_clocks(grid: Grid, layout: Layout, expected: float | None) -> Clocked:
    """Read the last counter, and the first clock that gives a rate; numbers before times of day."""
    count = None
    if (counters := layout.having(COUNTER)) and grid.is_numeric(index := counters[-1]):
        pairs = [cycle for device in (layout.device, *layout.boards) for cycle in device.pairs]
        count = read_counter(grid.numbers(index, layout.labels[index]), pairs)
    for index in sorted(layout.having(CLOCK), key=lambda index: not grid.is_numeric(index)):
        times, seconds = _times(grid, layout, index)
        if count and count.packets is not None:
            # A packet's last stamp is its arrival. The others may be spread over what was lost.
            times = np.repeat(times[np.cumsum(count.packets) - 1], count.packets)
        if timing := fit_clock(times, count.lost if count else np.zeros(len(times), np.int64)):
            rate = 1 / (timing.period * (seconds or 1.0))
            if seconds is None and (rate < _channels.SLOWEST_EEG or not layout.named):
                return Clocked(count, timing)  # Not known to be seconds.
            if rate < _channels.SLOWEST_EEG and not _agree(rate, expected):
                raise ValueError(
                    f"The timestamps give {rate:.3g} rows a second, which is not raw EEG. Export "
                    f"every sample, or correct the unit of the times.{layout.device.too_slow}"
                )
            precision = 2 * timing.jitter / (len(times) * timing.period)
            # Prefer the whole number if the timestamps cannot tell it from their own slope.
            whole = rate >= 1 and abs(round(rate) / rate - 1) <= precision
            return Clocked(count, timing, float(round(rate) if whole else f"{rate:.6g}"), precision)
    return Clocked(count)


def _times(grid: Grid, layout: Layout, index: int) -> tuple[Array, float | None]:
    """Return a column's times and the seconds in their unit, or None if the file does not say."""
    if grid.is_numeric(index):
        first = grid.glance(index, layout.labels[index])
        size = np.median(first) if len(first) else 0
        unix = (unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 < size * unit < 4e9)
        seconds = _channels.seconds(layout.units[index]) or next(unix, None)
        return grid.numbers(index, layout.labels[index]), seconds
    # The time of day is enough, and has no day-first or month-first to get wrong.
    times = np.fromiter(map(_time_of_day, grid.cells[index]), float, len(grid.cells))
    times[np.isfinite(times)] = np.unwrap(times[np.isfinite(times)], period=86400)
    return times, 1.0


def _time_of_day(cell: object) -> float:
    parts = re.search(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)", str(cell))
    if parts is None:
        return math.nan
    return int(parts[1]) * 3600 + int(parts[2]) * 60 + float(parts[3].replace(",", "."))


def _agree(rate: float, other: float | None) -> bool:
    return other is not None and math.isclose(rate, other, rel_tol=_OTHER_RATE)


def choose_rate(
    path: Path, layout: Layout, clocked: Clocked, sfreq: float | None, stated: float | None
) -> float:
    """Return the caller's rate, else the stated one, else the board's, else the clock's."""
    measured, device = clocked.rate, layout.device
    if stated and sfreq and not (_agree(sfreq, measured) and not _agree(stated, measured)):
        check_stated_rate(stated, sfreq)
    rate = sfreq or stated or (device.rates[0] if layout.boards and device.rates else measured)
    if rate is None:
        raise ValueError("The file does not give its sampling rate. Pass sfreq, in Hz.")
    if measured is None:
        return rate
    # Where a counter has found every loss, only the crystal is left to doubt.
    slack = min(_CRYSTAL * (2 if clocked.counter else 1) + clocked.precision, _OTHER_RATE)
    if not math.isclose(rate, measured, rel_tol=slack):
        warn(
            path,
            f"It is read at {rate:g} Hz, but its timestamps give {measured:g} Hz, so its duration "
            "is not the clock's. Either samples were lost throughout, or sfreq should say so.",
        )
    slow = [hz for hz in device.rates if _CRYSTAL + slack < 1 - measured / hz < 0.12]
    if slow and rate == measured and not sfreq:
        warn(
            path,
            f"It is read at the {measured:g} Hz that its timestamps give, but {device.name} "
            f"records {slow[0]:g} Hz. Samples may have been lost throughout, a few at a time.",
        )
    return float(rate)


def find_gaps(
    path: Path, grid: Grid, layout: Layout, clocked: Clocked, rate: float
) -> tuple[list[Gap], str]:
    """Return the gaps, and how we know of them."""
    count, timing = clocked.counter, clocked.timing
    if timing:
        if count and not count.cycle and layout.device.counter is not None:
            count = count._replace(cycle=2**32)  # The device's own, though not seen to wrap.
        lost, corrections = judge_jumps(timing, count, rate, layout.device.packet)
        if (moved := abs(np.cumsum(corrections)).max(initial=0) / rate) > _HARMLESS:
            warn(
                path,
                f"The timestamps jump where no sample can be missing, by up to {moved:.3g} s in "
                "all. That is read as a correction of the clock, so times come from the samples.",
            )
        both = count and count.lost.any()
        return _as_gaps(lost), f"by its {'sample counter and ' if both else ''}timestamps"
    if count:
        return _as_gaps(count.lost), "by its sample counter"
    if not grid.blank_lines:
        return [], ""
    rows, lengths = np.unique(
        grid.cells.index[:-1].searchsorted(grid.blank_lines), return_counts=True
    )
    cause = f"empty rows, from line {grid.blank_lines[0]}, that may be missing samples"
    return [*map(Gap, rows.tolist(), lengths.tolist())], cause


def _as_gaps(lost: Counts) -> list[Gap]:
    return [Gap(int(row), max(int(lost[row]), 0)) for row in np.flatnonzero(lost)]
