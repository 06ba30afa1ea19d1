"""Summaries of a spectrum.

Each takes C-ordered ``power`` of shape ``(..., n_bins)`` and the `Bins` to use.
A spectrum without power gives 0 throughout.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import integrate

from skeeg._basics.checks import TooShortError
from skeeg.dsp._arrays import Array, by_field, finite_log, per_signal, ratio
from skeeg.dsp._jit import compiled, vectorised

_GROUP = 8  # bins


@dataclass(frozen=True, eq=False)
class Bins:
    """The part of a spectrum to summarise."""

    freqs: Array  # of the whole spectrum
    start: int
    stop: int
    weight: float  # what a sum of bins is multiplied by to give power


class Shape(NamedTuple):
    """What `shape` returns."""

    total: Array
    mean_frequency: Array
    bandwidth: Array
    peak_frequency: Array


class PowerLaw(NamedTuple):
    """What `power_law` returns."""

    slope: Array
    intercept: Array


def shape(power: Array, bins: Bins) -> Shape:
    """Return the total power, the intensity-weighted mean and spread, and the first peak."""
    values = per_signal(_shape, power, bins.freqs, bins.start, bins.stop, bins.weight)
    return Shape(*by_field(values))


@vectorised
def _shape(rows: Array, freqs: Array, start: int, stop: int, bin_weight: float) -> Array:
    out = np.zeros((len(rows), 4))
    f = freqs[start:stop]
    for i in range(len(rows)):
        p = rows[i, start:stop]
        # Non-negative floats sort as their bits do, and an integer maximum vectorises.
        bits = p.view(np.int64)
        total, weighted, largest = 0.0, 0.0, 0
        for k in range(len(p)):
            total += p[k]
            weighted += p[k] * f[k]
            largest = max(largest, bits[k])
        if total == 0:
            continue
        last = len(p) - 1
        mean, squares, peak = weighted / total, 0.0, last
        for k in range(len(p)):
            squares += p[k] * (f[k] - mean) ** 2
            peak = min(peak, k if bits[k] == largest else last)
        out[i, 0], out[i, 1] = total * bin_weight, mean
        out[i, 2], out[i, 3] = np.sqrt(squares / total), f[peak]
    return out


def edge_frequency(power: Array, bins: Bins, edges: tuple[float, ...]) -> Array:
    """Return, for each share, the first frequency at which the running sum reaches it."""
    return per_signal(_edges, power, bins.freqs, bins.start, bins.stop, np.array(edges))


@compiled
def _edges(rows: Array, freqs: Array, start: int, stop: int, edges: Array) -> Array:
    out = np.zeros((len(rows), len(edges)))
    n_groups = (stop - start) // _GROUP
    # In one running sum each addition would wait for the last. Groups add up side by side.
    running = np.zeros(n_groups + 1)
    for i in range(len(rows)):
        p, total = rows[i, start:stop], 0.0
        for group in range(n_groups):
            own = p[group * _GROUP]
            for k in range(1, _GROUP):
                own += p[group * _GROUP + k]
            running[group + 1] = total = total + own
        own = 0.0
        for k in range(n_groups * _GROUP, len(p)):
            own += p[k]
        total += own
        for j in range(len(edges) if total > 0 else 0):
            target, group = edges[j] * total, 0
            for k in range(n_groups):
                group += running[k + 1] < target
            first, own, short = group * _GROUP, 0.0, 0
            for k in range(np.uint64(first), np.uint64(min(first + _GROUP, len(p)) - 1)):
                own += p[k]
                short += running[group] + own < target
            out[i, j] = freqs[start + first + short]
    return out


def entropy(power: Array, bins: Bins) -> Array:
    """Return the Shannon entropy, in bits, of the spectrum taken as a distribution."""
    power = power[..., bins.start : bins.stop]
    shares = ratio(power, power.sum(axis=-1, keepdims=True))
    return 0.0 - (shares * finite_log(shares)).sum(axis=-1) / np.log(2)


def flatness(power: Array, bins: Bins) -> Array:
    """Return the geometric mean of the bins above 0 Hz over their arithmetic mean."""
    power = power[..., _above_zero(bins, "flatness")]
    return ratio(np.exp(finite_log(power).mean(axis=-1)), power.mean(axis=-1))


def power_law(power: Array, bins: Bins) -> PowerLaw:
    """Fit ``log10(power) = slope * log10(f) + intercept`` to the non-zero bins above 0 Hz."""
    above = _above_zero(bins, "slope or intercept")
    used = power[..., above] > 0
    log_f = used * np.log10(bins.freqs[above])
    log_p = used * finite_log(power[..., above]) / np.log(10)
    mean_f, mean_p = (ratio(logs.sum(axis=-1), used.sum(axis=-1)) for logs in (log_f, log_p))
    centred = used * (log_f - mean_f[..., None])
    slope = ratio((centred * log_p).sum(axis=-1), (centred * centred).sum(axis=-1))
    return PowerLaw(slope, mean_p - slope * mean_f)


def _above_zero(bins: Bins, what: str) -> slice:
    start, stop = max(bins.start, 1), bins.stop
    if stop - start < 2:
        raise TooShortError(
            f"{what} needs at least 2 bins above 0 Hz between fmin and fmax, but there are "
            f"{stop - start}. Widen the range or use longer signals."
        )
    return slice(start, stop)


def integrate_bands(
    power: Array, bins: NDArray[np.int64], integration: str, bin_weight: float
) -> Array:
    """Integrate over each ``(start, stop)`` row of ``bins``, giving ``(..., n_bands)``."""
    if integration == "simpson":
        areas = [integrate.simpson(power[..., a:b], dx=bin_weight) for a, b in bins]
        return np.stack(areas, axis=-1)
    sums = per_signal(_band_sums, power, bins)
    return sums * bin_weight if integration == "sum" else sums / (bins[:, 1] - bins[:, 0])


@vectorised
def _band_sums(rows: Array, bins: NDArray[np.int64]) -> Array:
    out = np.empty((len(rows), len(bins)))
    for i in range(len(rows)):
        for j in range(len(bins)):
            p, total = rows[i, bins[j, 0] : bins[j, 1]], 0.0
            for k in range(len(p)):
                total += p[k]
            out[i, j] = total
    return out
