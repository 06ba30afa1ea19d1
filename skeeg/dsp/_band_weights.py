"""Band power as a weighted sum of the cosine spectrum, which has no jump at the ends."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from skeeg.dsp._arrays import Array, as_rows, per_signal
from skeeg.dsp._jit import vectorised
from skeeg.dsp._rescale import as_power, rescale

_MAX_CELLS = 2**26


def check_table_size(name: str, n_rows: int, n_columns: int) -> None:
    """Refuse a table of frequencies by samples that would take gigabytes."""
    if n_rows * n_columns > _MAX_CELLS:
        raise ValueError(
            f"{n_rows} {name} by {n_columns} samples is more than the limit of {_MAX_CELLS} "
            f"values a signal. Use fewer {name} or shorter signals."
        )


def mirrored_band_power(x: Array, bands: Sequence[tuple[float, float]], shares: Array) -> Array:
    """Share the variance of ``x`` among bands, giving ``(..., n_bands)``.

    ``shares[band, k]`` is what a band takes of the cosine with ``k`` half cycles. An FFT would
    join a signal's last sample to its first, and on drifting EEG that jump has more power than the
    rhythms. Cosines mirror the signal instead. A slope would still make a corner there, so the
    linear trend is taken out, and given to the bands that start at 0 Hz.
    """
    signals, scale = rescale(x)
    rest, trend_power = detrend(signals)
    cosines = scipy.fft.dct(rest, norm="ortho", overwrite_x=True)
    power = per_signal(_weigh_squares, cosines, shares) / x.shape[-1]
    power[..., [low == 0 for low, _ in bands]] += trend_power[..., None]
    return as_power(power, scale)


def detrend(x: Array) -> tuple[Array, Array]:
    """Return the signals less their least-squares lines, and the variances of those lines."""
    rest, trend_power = _detrend(as_rows(x))
    return rest.reshape(x.shape), trend_power.reshape(x.shape[:-1])


@vectorised
def _detrend(rows: Array) -> tuple[Array, Array]:
    n = rows.shape[1]
    times = np.arange(n) - (n - 1) / 2
    time_variance = (n * n - 1.0) / 12
    rest, trend_power = np.empty(rows.shape), np.empty(len(rows))
    for i in range(len(rows)):
        x, out, total, moment = rows[i], rest[i], 0.0, 0.0
        for k in range(n):
            out[k] = x[k] - x[0]  # leaves a flat signal exactly 0
            total += out[k]
            moment += out[k] * times[k]
        mean, slope = total / n, moment / (n * time_variance)
        for k in range(n):
            out[k] -= mean + slope * times[k]
        trend_power[i] = slope * slope * time_variance
    return rest, trend_power


@vectorised
def _weigh_squares(rows: Array, weights: Array) -> Array:
    """Return ``rows**2 @ weights.T``. Unlike with BLAS, a row rounds alike in any batch."""
    out = np.empty((len(rows), len(weights)))
    for row in range(len(rows)):
        for band in range(len(weights)):
            total = 0.0
            for i in range(rows.shape[1]):
                total += weights[band, i] * rows[row, i] ** 2
            out[row, band] = total
    return out
