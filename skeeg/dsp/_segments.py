"""The passes before and after the FFT of a spectrum's segments."""

import numpy as np

from skeeg.dsp._arrays import Array
from skeeg.dsp._jit import compiled, vectorised

_LARGE_OFFSET = 100.0  # times the signal's own variation


@compiled
def large_offsets(rows: Array) -> Array:
    """Return a column of first samples, but 0 where an FFT would lose few digits to them."""
    n = rows.shape[1]
    out = np.zeros((len(rows), 1))
    for i in range(len(rows)):
        first, reach = rows[i, 0], 0.0
        for k in (n // 5, n // 2, n - 1):
            reach = max(reach, abs(rows[i, k] - first))
        if abs(first) > _LARGE_OFFSET * reach:
            out[i, 0] = first
    return out


@vectorised
def taper(
    rows: Array, tapers: Array, n_segments: int, step: int, n_fft: int, detrend: bool
) -> Array:
    """Cut, centre, taper and pad, giving ``(n_rows, n_segments * n_tapers, n_fft)``."""
    n_tapers, n = tapers.shape
    out = np.empty((len(rows), n_segments * n_tapers, n_fft))
    for i in range(len(rows)):
        for segment in range(n_segments):
            x = rows[i, segment * step : segment * step + n]
            mean = 0.0
            if detrend:
                # Summed about the first sample, a flat segment's mean is exact.
                for k in range(n):
                    mean += x[k] - x[0]
                mean = x[0] + mean / n
            for index in range(n_tapers):
                window, tapered = tapers[index], out[i, segment * n_tapers + index]
                for k in range(n):
                    tapered[k] = (x[k] - mean) * window[k]
                tapered[n:] = 0.0
    return out


@vectorised
def mean_power(spectra: Array, scale: Array, out: Array) -> None:
    """Average squared magnitudes; real and imaginary parts alternate on the last axis."""
    count = spectra.shape[1]
    scale = scale / count
    for i in range(len(spectra)):
        power = out[i]
        for j in range(count):
            parts = spectra[i, j]
            for k in range(len(scale)):
                square = (parts[2 * k] ** 2 + parts[2 * k + 1] ** 2) * scale[k]
                power[k] = power[k] + square if j else square
