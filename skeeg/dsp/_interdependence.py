"""Nonlinear interdependence: whether one channel's state repeats when another's does."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import check_integer
from skeeg.dsp._arrays import Array
from skeeg.dsp._jit import compiled
from skeeg.dsp._pairs import by_pair, standardise
from skeeg.dsp._rescale import RESOLUTION

_MAX_NEIGHBORS = 100


def nonlinear_interdependence(
    x: ArrayLike, *, order: int = 10, delay: int = 2, n_neighbors: int = 5
) -> Array:
    """Arnhold's S for each pair of channels, averaged over its two directions.

    A channel's state is ``order`` samples, ``delay`` apart. For each time, take the mean squared
    distance from that state to its ``n_neighbors`` nearest, and divide it by the mean squared
    distance to its states at the times of the *other* channel's nearest. S is the mean over time.

    States that overlap in time are alike in any two smooth signals, so they are never neighbours.
    That exclusion reaches at most a quarter of the states each way. The cost grows with the square
    of the length, and unrelated channels read above 0, so compare only values from equal settings.

    Parameters
    ----------
    x : array_like of shape (..., n_channels, n_times)
        From 2 to 1,024 channels of at least ``(order - 1) * delay + 2 * n_neighbors + 2`` samples.
    order : int, default 10
        Embedding dimension.
    delay : int, default 2
        Samples between a state's coordinates.
    n_neighbors : int, default 5
        At most 100. Of states that are equally near, the earlier ones count.

    Returns
    -------
    ndarray of shape (..., n_pairs)
        From 0 to 1, in the order of ``np.triu_indices(n_channels, 1)``; 0 with a flat channel.

    See Also
    --------
    skeeg.ConnectivityFeatures : Computes this in a pipeline.

    References
    ----------
    Arnhold, Grassberger, Lehnertz and Elger (1999). A robust method for detecting interdependences:
    application to intracranially recorded EEG. Physica D 134, 419-430.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=300)
    >>> nonlinear_interdependence([noise, 5 - 2 * noise]).round(6)
    array([1.])
    """
    order, delay = check_integer("order", order), check_integer("delay", delay)
    k = check_integer("n_neighbors", n_neighbors, 1, _MAX_NEIGHBORS)
    span = (order - 1) * delay
    epochs, scale = standardise(x, span + 2 * k + 2, "Nonlinear interdependence")
    n_states = epochs.shape[-1] - span
    first, second = np.triu_indices(epochs.shape[1], 1)
    values = np.empty((len(epochs), len(first)))
    for index, epoch in enumerate(epochs):
        live = epoch.any(axis=-1)
        nearest = np.zeros((len(epoch), n_states, k), dtype=np.int64)
        for channel in np.flatnonzero(live):
            exclusion = min(span, n_states // 4)
            _find_nearest(epoch[channel], order, delay, exclusion, RESOLUTION, nearest[channel])
        directed = _mean_ratios(epoch, order, delay, nearest, RESOLUTION) * np.outer(live, live)
        values[index] = (directed[first, second] + directed[second, first]) / 2
    return by_pair(np.minimum(values, 1), scale)


@compiled
def _find_nearest(
    x: Array, order: int, delay: int, exclusion: int, resolution: float, out: NDArray[np.int64]
) -> None:
    """Write the times of each state's nearest states, for a signal of norm 1."""
    n_states, k = out.shape
    distances, best = np.empty(n_states), np.empty(k)
    for now in range(n_states):
        distances[:] = 0.0
        for lag in range(0, order * delay, delay):
            own, others = x[now + lag], x[lag : lag + n_states]
            for then in range(n_states):
                distances[then] += (others[then] - own) ** 2
        distances[max(now - exclusion, 0) : now + exclusion + 1] = np.inf
        best[:] = np.inf
        for then in range(n_states):
            # Quantised EEG is full of ties, which rounding must not break differently in each unit.
            padded = distances[then] * (1 + resolution) + resolution**2
            if padded < best[k - 1]:
                place = k - 1
                while place > 0 and padded < best[place - 1]:
                    best[place], out[now, place] = best[place - 1], out[now, place - 1]
                    place -= 1
                best[place], out[now, place] = distances[then], then


@compiled
def _mean_ratios(
    epoch: Array, order: int, delay: int, nearest: NDArray[np.int64], resolution: float
) -> Array:
    """Return S of each channel (rows) given each channel (columns)."""
    n_channels, n_states, k = nearest.shape
    out, sums = np.zeros((n_channels, n_channels)), np.empty(n_channels)
    for a in range(n_channels):
        x = epoch[a]
        for now in range(n_states):
            for b in range(n_channels):
                total = 0.0
                for neighbour in range(k):
                    then = nearest[b, now, neighbour]
                    for lag in range(0, order * delay, delay):
                        total += (x[now + lag] - x[then + lag]) ** 2
                sums[b] = total
            for b in range(n_channels):
                # Where the other channel's neighbours repeat this state exactly, none is better.
                out[a, b] += sums[a] / sums[b] if sums[b] > resolution**2 else 1.0
    return out / n_states
