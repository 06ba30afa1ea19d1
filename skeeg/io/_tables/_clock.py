"""The rate and the lost samples of a table, from its timestamps and its sample counter."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skeeg.dsp._arrays import Array

Counts = NDArray[np.int64]

_MOST_SAMPLES = 2**48
_LARGEST_PACKET = 64  # Longer runs of one number are more likely trials.
_SMALL_STEP_BACK = 0.25  # s; a clock that goes back further has started again.
_SHORTEST_PAUSE = 1.0  # s; a counter may stand still through a pause.


class Timing(NamedTuple):
    """What timestamps say, in their own unit."""

    period: float
    jitter: float
    lost: Counts  # Samples that the clock jumps before each row; negative where it goes back.


class Count(NamedTuple):
    """What a counter says."""

    lost: Counts  # Samples missing before each row.
    steady: NDArray[np.bool_]  # The rows that follow on from the row above, without a wrap.
    cycle: int  # Samples from one wrap to the next; 0 if it never wraps.
    packets: Counts | None  # The rows in each packet, if several rows share a number.


def read_counter(counter: Array, pairs: Sequence[Sequence[int]] = ()) -> Count | None:
    """Count the missing samples, or return None if the counter has no steady step.

    It may number samples or packets of them. ``pairs`` are the cycles that the device may follow
    if its packets hold two samples, each as the number of every sample in turn.
    """
    if len(counter) < 3 or not (abs(counter) < _MOST_SAMPLES).all() or (counter % 1).any():
        return None
    firsts = np.flatnonzero(np.r_[True, counter[1:] != counter[:-1]])
    sizes, numbers = np.diff(firsts, append=len(counter)), counter[firsts]
    packet, steps = int(np.median(sizes)), np.diff(numbers)
    if len(steps) < 2 or packet > _LARGEST_PACKET or np.mean(sizes == packet) < 0.8:
        return None
    stride = np.median(steps)
    if stride <= 0 or np.mean(steps == stride) <= 0.5:
        return None
    low, high = numbers.min(), numbers.max()
    span = high - low + stride
    skipped = (steps - stride) % span // stride * packet
    if low not in numbers[1:]:  # Some boards start their first cycle at 0 and the later ones at 1.
        skipped[(numbers[:-1] == high) & (numbers[1:] <= low + stride)] = 0
    cycle = int(span // stride) * packet if (steps < 0).any() else 0
    if fitting := [known for known in pairs if packet == 2 and np.isin(numbers, known).all()]:
        skipped, cycle = _skipped_pairs(numbers, np.array(fitting[0])), len(fitting[0])
    lost, steady = np.zeros(len(counter), np.int64), np.ones(len(counter), bool)
    lost[firsts[1:]], steady[firsts[1:]] = skipped, steps == stride
    return Count(lost, steady, cycle, sizes if packet > 1 else None)


def _skipped_pairs(numbers: Array, cycle: Counts) -> Counts:
    """Return the samples that lie between each packet and the next in a device's cycle."""
    starts, stops = (np.searchsorted(cycle, numbers, side) for side in ("left", "right"))
    skipped = (starts[1:] - stops[:-1]) % len(cycle)
    # A Ganglion's first cycle may end a packet early, while its timestamps show no loss.
    wraps = np.flatnonzero(np.diff(numbers) < 0)
    if len(wraps) and starts[0] <= 2 and (starts[wraps[0] + 1], skipped[wraps[0]]) == (0, 2):
        skipped[wraps[0]] = 0
    return skipped


def judge_jumps(
    timing: Timing, count: Count | None, rate: float, packet: int
) -> tuple[Counts, Counts]:
    """Tell the jumps of a clock that are gaps from those that only set it right.

    Return the samples missing before each row, with -1 at a cut of unknown length, and the
    corrections, in samples. ``packet`` is the fewest samples that the device can lose.
    """
    rows = np.flatnonzero(timing.lost)
    jumps = timing.lost[rows]
    correction = (-_SMALL_STEP_BACK * rate < jumps) & (jumps < packet / 2)
    if count and count.cycle:
        # A counter cannot see the loss of whole cycles, and knows better than the clock otherwise.
        cycles = np.rint(jumps / count.cycle).astype(np.int64) * count.cycle
        whole = (cycles > 0) & (abs(jumps - cycles) <= 2 + timing.jitter / timing.period)
        jumps = np.where(whole, cycles, jumps)
        correction |= count.steady[rows] & ~whole & (jumps < _SHORTEST_PAUSE * rate)
    lost = count.lost.copy() if count else np.zeros_like(timing.lost)
    rows, gaps = rows[~correction], jumps[~correction]
    lost[rows] = np.where(gaps < 0, -1, lost[rows] + gaps)
    return lost, jumps[correction]


def fit_clock(times: Array, known_lost: Counts) -> Timing | None:
    """Fit a steady rate to timestamps, or return None if they are too coarse to give one.

    Wireless samples are stamped as they arrive, late and in bursts, so a long step is not yet a
    gap. It is one if the stamps after it never catch up, by more than their usual jitter.
    """
    stamped = np.isfinite(times)
    ticks = np.cumsum(known_lost + 1)[stamped]
    times = times[stamped]
    if len(times) < 2 or len(np.unique(times)) < min(len(times), 8):
        return None
    times -= times[0]
    period, even_jitter, block, dated = _first_look(times, ticks)
    n_blocks = max(len(times) // block, min(len(times) // 2, 4))
    for _ in range(3):
        lateness = times - period * ticks
        spread = float(np.median([np.ptp(part) for part in np.array_split(lateness, n_blocks)]))
        tolerance = 0.6 * period + (1.5 * spread if even_jitter is None else 0)
        jumps = _jumps(lateness, period, tolerance, block)
        lateness -= np.cumsum(jumps)
        prompt = dated & _is_prompt(lateness, period)  # Stalls would tilt the line.
        period = _slope(ticks, times, prompt, np.flatnonzero(jumps)) or period
    lost = np.zeros(len(known_lost), np.int64)
    lost[stamped] = np.rint(np.clip(jumps / period, -_MOST_SAMPLES, _MOST_SAMPLES))
    return Timing(period, spread if even_jitter is None else even_jitter, lost)


def _first_look(times: Array, ticks: Counts) -> tuple[float, float | None, int, NDArray[np.bool_]]:
    """Return a rough period, an even clock's jitter, the rows that span a burst, and the dated."""
    lag = int(np.clip(len(times) // 8, 1, 1024))
    period = float(np.median((times[lag:] - times[:-lag]) / (ticks[lag:] - ticks[:-lag])))
    if not 0 < period < np.inf:
        raise ValueError(
            "The timestamps do not increase. Sort the rows by time, or remove the column if it "
            "is not the time of each sample."
        )
    steps = np.diff(times) / np.diff(ticks)
    usual, jitter = np.median(steps), None
    single = steps[steps < 1.3 * usual]
    # Stamps that never bunch up come from the device's own clock, so every long step is a gap.
    if steps.min() > 0.7 * usual > 0 and (
        len(single) > 0.9 * len(steps) or steps.max() > 2.5 * usual
    ):
        period, jitter = float(single.mean()), float(np.ptp(single))
    block = max(256, round(min(4 * np.median(steps[steps > 0]) / period, len(times))))
    # Of the samples that share a stamp, the last is the one that it dates.
    return period, jitter, block, np.r_[steps != 0, steps[-1] != 0]


def _is_prompt(lateness: Array, period: float) -> NDArray[np.bool_]:
    lateness -= np.median(lateness)
    residue = np.abs(lateness, out=lateness)
    return residue <= 5 * np.median(residue) + period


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


def _slope(ticks: Counts, times: Array, used: NDArray[np.bool_], breaks: Counts) -> float:
    """Least-squares period, with an offset of its own for each unbroken piece."""
    xx = xy = 0.0
    for start, stop in pairwise([0, *breaks.tolist(), len(ticks)]):
        x, y = (values[start:stop][used[start:stop]] for values in (ticks, times))
        if len(x) > 1:
            x = x - x.mean()
            y -= y.mean()
            xx, xy = xx + x @ x, xy + x @ y
    return max(float(xy / xx), 0.0) if xx else 0.0
