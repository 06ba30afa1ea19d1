"""The rate and the lost samples of a table, from its timestamps and its sample counter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skeeg.dsp._arrays import Array

Counts = NDArray[np.int64]


class Timing(NamedTuple):
    """What timestamps say, in their own unit."""

    period: float
    jitter: float
    lost: Counts  # Samples missing before each row; -1 where the clock goes back.


def lost_by_counter(counter: Array) -> Counts:
    """Count the samples missing before each row. A counter with no steady step tells nothing."""
    lost = np.zeros(len(counter), np.int64)
    steps = np.diff(counter)
    if len(steps) < 2 or not np.isfinite(counter).all() or (counter % 1).any():
        return lost
    stride = np.median(steps)
    if stride <= 0 or np.mean(steps == stride) < 0.8:
        return lost
    low, high = counter.min(), counter.max()
    # Some boards start their first cycle at 0 and the later ones at 1.
    wraps = (counter[:-1] == high) & (counter[1:] <= low + stride) & (low not in counter[1:])
    skipped = (steps - stride) % (high - low + stride) // stride
    lost[1:] = np.where(wraps | (steps == 0), 0, skipped)
    return lost


def fit_clock(times: Array, known_lost: Counts) -> Timing | None:
    """Fit a steady rate to timestamps, or return None if they are too coarse to give one.

    Wireless samples are stamped as they arrive, late and in bursts, so a long step is not yet a
    gap. It is one if the stamps after it never catch up, by more than their usual jitter.
    """
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2 or len(np.unique(times[rows])) < min(len(rows), 8):
        return None
    ticks = (np.arange(len(times)) + np.cumsum(known_lost))[rows]
    times = times[rows] - times[rows[0]]
    lag = int(np.clip(len(rows) // 8, 1, 1024))
    period = float(np.median((times[lag:] - times[:-lag]) / (ticks[lag:] - ticks[:-lag])))
    if period <= 0:
        raise ValueError("The timestamps do not increase. Sort the rows by time.")
    steps = np.diff(times) / np.diff(ticks)
    usual = np.median(steps)
    single = steps[steps < 1.3 * usual]
    # Stamps that never bunch up come from the device's own clock, so every long step is a gap.
    even = steps.min() > 0.7 * usual > 0 and (
        len(single) > 0.9 * len(steps) or steps.max() > 2.5 * usual
    )
    period = float(single.mean()) if even else period
    block = max(256, round(4 * np.median(steps[steps > 0]) / period))
    n_blocks = max(len(rows) // block, min(len(rows) // 2, 4))
    # Of the samples that share a stamp, the last is the one that it dates.
    dated = np.r_[steps != 0, steps[-1] != 0]
    for _ in range(3):
        lateness = times - period * ticks
        spreads = [np.ptp(part) for part in np.array_split(lateness, n_blocks)]
        jitter = float(np.ptp(single) if even else np.median(spreads))
        jumps = _jumps(lateness, period, 0.6 * period + (0 if even else 1.5 * jitter), block)
        residue = lateness - np.cumsum(jumps)
        residue = abs(residue - np.median(residue))
        prompt = dated & (residue <= 5 * np.median(residue) + period)  # Stalls would tilt the line.
        period = _slope(ticks[prompt], times[prompt], np.cumsum(jumps != 0)[prompt]) or period
    lost = np.zeros(len(known_lost), np.int64)
    lost[rows] = np.where(jumps < 0, -1, np.rint(jumps / period))
    return Timing(period, jitter, lost)


def _jumps(lateness: Array, period: float, tolerance: float, block: int) -> Array:
    """Return the lasting change in lateness before each row: the change in its lower envelope."""
    steps = np.diff(lateness, prepend=lateness[0])
    jumps, previous = np.zeros(len(steps)), 0
    candidates = np.flatnonzero(abs(steps) > tolerance)
    backward = candidates[steps[candidates] < -tolerance - period]
    for row in candidates.tolist():
        # A stalled link delivers what it owes within as many samples as it stalled for.
        stop = row + block + int(2 * abs(steps[row]) / period)
        stop = min([stop, *backward[(backward > row + block)][:1]])
        change = lateness[row:stop].min() - lateness[max(row - block, previous) : row].min()
        if abs(change) > tolerance and change * steps[row] > 0:
            jumps[row], previous = change, row
    return jumps


def _slope(ticks: Counts, times: Array, pieces: Counts) -> float:
    """Least-squares period, with an offset of its own for each unbroken piece."""
    pieces = np.unique(pieces, return_inverse=True)[1]
    x = ticks - (np.bincount(pieces, ticks) / np.bincount(pieces))[pieces]
    y = times - (np.bincount(pieces, times) / np.bincount(pieces))[pieces]
    return max(float(x @ y / (x @ x)), 0.0) if x.any() else 0.0
