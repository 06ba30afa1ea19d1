"""Empirical mode decomposition."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import check_integer
from skeeg.dsp._arrays import Array, as_rows, as_signals, centre
from skeeg.dsp._jit import compiled
from skeeg.dsp._rescale import RESOLUTION, rescale

MIN_TIMES = 5  # three extrema between the two ends

_MAX_SIFTS = 50
_MAX_SLOPE = 3.0  # times a knot's larger rise to a neighbour, over its longer gap to one
_SETTLED = 0.1  # the share of a mode's energy that its last sift may remove


def emd(x: ArrayLike, *, max_modes: int | None = None) -> tuple[Array, Array]:
    """Split one signal into oscillating modes, fastest first, and a residue.

    A mode is sifted out by subtracting the mean of the cubic-spline envelopes through the maxima
    and the minima, until that mean holds under a tenth of the energy, or 50 times. Modes are
    taken until fewer than three extrema are left. No rule depends on the unit. The splines'
    slopes are limited, so that they do not swing out across a flat stretch.

    Parameters
    ----------
    x : array_like of shape (n_times,)
        One finite signal of at least 5 samples.
    max_modes : int, optional
        Stop after this many modes. There are seldom more than ``log2(n_times)``, and never more
        than twice that.

    Returns
    -------
    modes : ndarray of shape (n_modes, n_times)
        In the unit of ``x``. A flat or monotonic signal has none.
    residue : ndarray of shape (n_times,)
        ``x - modes.sum(axis=0)``: the mean and the trend.

    See Also
    --------
    hilbert_spectrum, hht_band_power : The power of the modes.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and
    non-stationary time series analysis. Proceedings of the Royal Society of London A 454, 903-995.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.arange(2000) / 250
    >>> x = np.sin(2 * np.pi * 20 * t) + 2 * np.sin(2 * np.pi * 3 * t)
    >>> modes, residue = emd(x, max_modes=2)
    >>> (np.sqrt(2) * modes.std(axis=1)).round(1)  # amplitudes
    array([1., 2.])
    """
    signal = as_signals(x, MIN_TIMES, "Empirical mode decomposition")
    if signal.ndim != 1:
        raise ValueError(
            f"x must be one signal, of shape (n_times,), got shape {signal.shape}. Signals differ "
            "in their number of modes, so decompose them one by one."
        )
    limit = check_max_modes(max_modes, signal.size)
    scaled, scale = rescale(signal)
    if np.isnan(scale):
        raise ValueError("x holds NaN or infinity. Decompose a stretch without them.")
    modes = decompose(as_rows(centre(scaled)), limit)[0] * scale
    return modes, signal - modes.sum(axis=0)


def check_max_modes(max_modes: int | None, n_times: int) -> int:
    """Return the most modes to take from a signal."""
    limit = 2 * (n_times.bit_length() - 1)
    return limit if max_modes is None else min(check_integer("max_modes", max_modes), limit)


@compiled
def decompose(rows: Array, max_modes: int) -> tuple[Array, NDArray[np.int64]]:
    """Return the modes of centred, finite signals in one table, and the row that each came from."""
    n = rows.shape[1]
    modes = np.empty((len(rows) * max_modes, n))
    owners = np.empty(len(modes), np.int64)
    times, values = np.empty((2, n + 2)), np.empty((2, n + 2))
    mean, work = np.empty(n), np.empty((2, n + 2))
    n_modes = 0
    for row in range(len(rows)):
        residue = rows[row].copy()
        floor = RESOLUTION * np.abs(residue).max()
        for _ in range(max_modes):
            mode = modes[n_modes]
            for i in range(n):
                mode[i] = residue[i]
            n_sifts = 0
            while n_sifts < _MAX_SIFTS:
                n_upper, n_lower = _find_knots(mode, floor, times, values)
                if n_upper + n_lower < 3 + 4:  # three extrema, and two ends an envelope
                    break
                n_sifts += 1
                mean[:] = 0.0
                _add_half_spline(times[0, :n_upper], values[0, :n_upper], mean, work)
                _add_half_spline(times[1, :n_lower], values[1, :n_lower], mean, work)
                removed = energy = 0.0
                for i in range(n):
                    removed += mean[i] * mean[i]
                    energy += mode[i] * mode[i]
                    mode[i] -= mean[i]
                if removed < _SETTLED * energy:
                    break
            if n_sifts == 0:
                break
            for i in range(n):
                residue[i] -= mode[i]
            owners[n_modes] = row
            n_modes += 1
    return modes[:n_modes], owners[:n_modes]


@compiled
def _find_knots(x: Array, floor: float, times: Array, values: Array) -> tuple[int, int]:
    """Write the knots of the upper (row 0) and lower (row 1) envelope, and count them.

    Steps no larger than ``floor`` are level, and a level top is one extremum, at its middle.
    """
    n_upper = n_lower = 1
    direction = 0
    arrived = 0
    for i in range(x.size - 1):
        step = x[i + 1] - x[i]
        if abs(step) <= floor:
            continue
        heading = 1 if step > 0 else -1
        if heading == -direction:
            time, value = (arrived + i) / 2, x[i]
            if i - arrived < 2:
                # The vertex of a parabola: peaks fall between samples when a cycle has few.
                before, after = x[arrived] - x[arrived - 1], x[arrived + 1] - x[arrived]
                shift = 0.5 * (before + after) / (before - after)
                if abs(shift) < 0.75:
                    time, value = arrived + shift, x[arrived] + 0.25 * (before + after) * shift
            if direction > 0:
                times[0, n_upper], values[0, n_upper] = time, value
                n_upper += 1
            else:
                times[1, n_lower], values[1, n_lower] = time, value
                n_lower += 1
        direction, arrived = heading, i + 1
    # Each envelope holds its nearest extremum out to the end, unless the signal lies beyond it.
    if n_upper > 1 and n_lower > 1:
        times[:, 0] = 0
        times[0, n_upper] = times[1, n_lower] = x.size - 1
        values[0, 0] = max(values[0, 1], x[0])
        values[1, 0] = min(values[1, 1], x[0])
        values[0, n_upper] = max(values[0, n_upper - 1], x[-1])
        values[1, n_lower] = min(values[1, n_lower - 1], x[-1])
    return n_upper + 1, n_lower + 1


@compiled
def _add_half_spline(times: Array, values: Array, out: Array, work: Array) -> None:
    """Add to ``out`` half of the cubic spline through the knots that is level at both ends."""
    last = times.size - 1
    upper, slopes = work[0], work[1]
    # The slopes at the knots solve a tridiagonal system: eliminate, then substitute back.
    upper[0] = slopes[0] = slopes[last] = 0.0
    for k in range(1, last):
        left, right = times[k] - times[k - 1], times[k + 1] - times[k]
        rises = right / left * (values[k] - values[k - 1])
        rises += left / right * (values[k + 1] - values[k])
        inverse = 1 / (2 * (left + right) - right * upper[k - 1])
        upper[k] = left * inverse
        slopes[k] = (3 * rises - right * slopes[k - 1]) * inverse
    for k in range(last - 1, 0, -1):
        slopes[k] -= upper[k] * slopes[k + 1]
    # A slope set by close knots would swing the spline far out across a long gap, such as a
    # dropout, and make modes with hundreds of times the signal's power.
    for k in range(1, last):
        rise = max(abs(values[k] - values[k - 1]), abs(values[k + 1] - values[k]))
        limit = _MAX_SLOPE * rise / max(times[k] - times[k - 1], times[k + 1] - times[k])
        slopes[k] = min(max(slopes[k], -limit), limit)
    i = out.size - 1
    for k in range(last - 1, -1, -1):
        start, value, slope = times[k], values[k], slopes[k]
        inverse = 1 / (times[k + 1] - start)
        chord = (values[k + 1] - value) * inverse
        square = (3 * chord - 2 * slope - slopes[k + 1]) * inverse
        cube = (slope + slopes[k + 1] - 2 * chord) * inverse * inverse
        while i >= start:
            t = i - start
            out[i] += 0.5 * (value + t * (slope + t * (square + t * cube)))
            i -= 1
