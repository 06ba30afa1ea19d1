"""One pass that finds flat and non-finite signals, and takes the sums that most features need."""

from typing import NamedTuple

import numpy as np

from skeeg._basics.checks import check_length
from skeeg.dsp._arrays import Array, by_field, per_signal
from skeeg.dsp._jit import compiled, vectorised
from skeeg.dsp._lanes import LANES, lane, load, splat, where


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


@vectorised
def _sums(rows: Array) -> Array:
    n = rows.shape[1]
    out = np.zeros((len(rows), 9))
    for i in range(len(rows)):
        x = rows[i]
        if n < 2:
            out[i, 0] = x[0] - x[0] if n else 0.0
            continue
        # Sums about the first sample lose nothing to an offset. The differences' means
        # telescope, so they are known before the pass.
        origin, first = x[0], x[1] - x[0]
        mean_d = (x[n - 1] - origin) / (n - 1)
        mean_dd = ((x[n - 1] - x[n - 2]) - first) / (n - 2)
        spread = length = abs(first)
        total, squares = first, first * first
        raw_squares, nonlinear = x[0] * x[0] + x[n - 1] * x[n - 1], 0.0
        squares_d, squares_dd = (first - mean_d) ** 2, 0.0
        for k in range(n - 2):
            before, now, after = x[k], x[k + 1], x[k + 2]
            shifted, d = after - origin, after - now
            spread += abs(shifted)
            length += abs(d)
            total += shifted
            squares += shifted * shifted
            raw_squares += now * now
            nonlinear += now * now - before * after
            squares_d += (d - mean_d) ** 2
            squares_dd += (d - (now - before) - mean_dd) ** 2
        var = squares / n - (total / n) ** 2
        var_d, var_dd = squares_d / (n - 1), squares_dd / (n - 2)
        out[i, 0], out[i, 1] = spread, length
        out[i, 2], out[i, 3] = np.sqrt(raw_squares / n), nonlinear / (n - 2)
        out[i, 4], out[i, 7], out[i, 8] = var, var_d, var_dd
        if var != 0 and var_d != 0:
            out[i, 5] = np.sqrt(var_d / var)
            out[i, 6] = np.sqrt(var_dd / var_d) / out[i, 5]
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
