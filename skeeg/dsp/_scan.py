"""One pass that finds flat and non-finite signals, and takes the sums that most features need."""

from typing import Any, NamedTuple

import numpy as np

from skeeg._basics.checks import check_length
from skeeg.dsp._arrays import Array, by_field, per_signal
from skeeg.dsp._jit import compiled, fused
from skeeg.dsp._lanes import LANES, Vector, lane, load, splat, total, where


class Energy(NamedTuple):
    """What `energy_measures` returns."""

    line_length: Array
    rms: Array
    nonlinear_energy: Array


class Hjorth(NamedTuple):
    """What `hjorth` returns."""

    activity: Array
    mobility: Array
    complexity: Array
    diff_variance: Array
    diff2_variance: Array


class Sums:
    """The results of one pass over C-ordered float64 signals, which costs little beyond reading."""

    def __init__(self, x: Array) -> None:
        self._n_times = x.shape[-1]
        self._fields = by_field(per_signal(_sums, x))

    @property
    def spread(self) -> Array:
        """The sum of ``abs(x - x[0])``: 0 only if flat, and not finite if any sample is not."""
        return self._fields[0]

    @property
    def energy(self) -> Energy:
        """Line length, RMS and nonlinear energy."""
        check_length(self._n_times, 3, "line_length, rms or nonlinear_energy")
        return Energy(*self._fields[1:4])

    @property
    def hjorth(self) -> Hjorth:
        """Hjorth's parameters and the variances behind them."""
        check_length(self._n_times, 4, "A Hjorth parameter or the variance of a difference")
        return Hjorth(*self._fields[4:])


def spread(x: Array) -> Array:
    """Return `Sums.spread` alone."""
    return Sums(x).spread


@compiled
def _sums(rows: Array) -> Array:
    n = rows.shape[1]
    out = np.zeros((len(rows), 9))
    n_whole = max(n - 2, 0) // LANES * LANES
    for i in range(len(rows)):
        x = rows[i]
        if n < 2:
            out[i, 0] = x[0] - x[0] if n else 0.0
            continue
        # Sums about the first sample lose nothing to an offset. The differences' means
        # telescope, so they are known before the pass.
        first, last = x[1] - x[0], x[n - 1] - x[n - 2]
        known = x[0], (x[n - 1] - x[0]) / (n - 1), (last - first) / (n - 2)
        zero = splat(0.0)
        lanes = zero, zero, zero, zero, zero, zero, zero
        for k in range(0, n_whole, LANES):
            lanes = _add(lanes, load(x, k), load(x, k + 1), load(x, k + 2), known)
        # To the lanes' totals come the terms of the first two samples, and then of the last few.
        a, b, c, d, e, f, g = lanes
        sums = (
            total(a) + abs(first),
            total(b) + abs(first),
            total(c) + first,
            total(d) + first * first,
            total(e),
            total(f) + (first - known[1]) ** 2,
            total(g),
        )
        for k in range(n_whole, n - 2):
            sums = _add(sums, x[k], x[k + 1], x[k + 2], known)
        spread, length, shift, squares, nonlinear, squares_d, squares_dd = sums
        var = squares / n - (shift / n) ** 2
        var_d, var_dd = squares_d / (n - 1), squares_dd / (n - 2)
        out[i, 0], out[i, 1] = spread, length
        out[i, 2], out[i, 3] = np.sqrt(var + (x[0] + shift / n) ** 2), nonlinear / (n - 2)
        out[i, 4], out[i, 7], out[i, 8] = var, var_d, var_dd
        if var != 0 and var_d != 0:
            out[i, 5] = np.sqrt(var_d / var)
            out[i, 6] = np.sqrt(var_dd / var_d) / out[i, 5]
    return out


@fused
def _add(sums: Any, before: Vector, now: Vector, after: Vector, known: Any) -> Any:
    """Add the terms of three neighbouring samples, or vectors of samples, to the sums."""
    spread, length, shift, squares, nonlinear, squares_d, squares_dd = sums
    origin, mean_d, mean_dd = known
    shifted, rise, previous = after - origin, after - now, now - before
    bend = rise - previous
    d, dd = rise - mean_d, bend - mean_dd
    return (
        spread + abs(shifted),
        length + abs(rise),
        shift + shifted,
        squares + shifted * shifted,
        nonlinear + previous * rise - now * bend,  # now**2 - before * after, without cancelling
        squares_d + d * d,
        squares_dd + dd * dd,
    )


def ranges(x: Array, n_parts: int = 1) -> Array:
    """Return the peak-to-peak range of each part that `numpy.array_split` cuts a signal into."""
    return per_signal(_ranges, x, n_parts)


@compiled
def _ranges(rows: Array, n_parts: int) -> Array:
    out = np.empty((len(rows), n_parts))
    size, n_longer = divmod(rows.shape[1], n_parts)
    for i in range(len(rows)):
        for part in range(n_parts):
            start = part * size + min(part, n_longer)
            low, high = extremes(rows[i][start : start + size + (part < n_longer)])
            out[i, part] = high - low
    return out


@compiled
def extremes(x: Array) -> tuple[float, float]:
    """Return the smallest and the largest sample of one finite signal."""
    lows = highs = splat(x[0])
    n_whole = len(x) - len(x) % LANES
    for start in range(0, n_whole, LANES):
        values = load(x, start)
        lows, highs = where(values < lows, values, lows), where(values > highs, values, highs)
    low = high = x[0]
    for k in range(LANES):
        low, high = min(low, lane(lows, k)), max(high, lane(highs, k))
    for k in range(n_whole, len(x)):
        low, high = min(low, x[k]), max(high, x[k])
    return low, high
