"""The phase-locking value of the channels of an epoch."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import check_sfreq
from skeeg.dsp._arrays import Array
from skeeg.dsp._bands import check_bands
from skeeg.dsp._jit import vectorised
from skeeg.dsp._pairs import bin_range, by_pair, standardise
from skeeg.dsp._rescale import RESOLUTION


def phase_locking_value(x: ArrayLike, sfreq: float, bands: Sequence[tuple[float, float]]) -> Array:
    """How steady the phase difference of each pair of channels is over time, in each band.

    It is ``abs(mean(exp(1j * (phase_a - phase_b))))``. Phases are those of the analytic signal
    made of the band's DFT bins. Unrelated channels read higher the fewer bins a band has, so
    compare only values from equal bands and lengths.

    Parameters
    ----------
    x : array_like of shape (..., n_channels, n_times)
        From 2 to 1,024 channels of at least 5 samples.
    sfreq : float
        Sampling rate in Hz.
    bands : sequence of (low, high)
        Half-open bands in Hz. Each must hold two bins above 0 Hz, since one bin is always locked;
        bins are ``sfreq / n_times`` apart.

    Returns
    -------
    ndarray of shape (..., n_pairs, n_bands)
        From 0 to 1, in the order of ``np.triu_indices(n_channels, 1)``; 0 with a channel that
        is flat or has no power in the band.

    See Also
    --------
    skeeg.ConnectivityFeatures : Computes this in a pipeline.

    References
    ----------
    Lachaux, Rodriguez, Martinerie and Varela (1999). Measuring phase synchrony in brain signals.
    Human Brain Mapping 8, 194-208.

    Examples
    --------
    >>> import numpy as np
    >>> turns = 2 * np.pi * np.arange(800) / 100
    >>> x = [np.sin(10 * turns), np.cos(10 * turns), np.sin(11 * turns)]
    >>> phase_locking_value(x, 100, [(8, 13)]).round(6).ravel()
    array([1., 0., 0.])
    """
    sfreq = check_sfreq(sfreq)
    bands = check_bands(bands, sfreq)
    what, remedy = "The phase-locking value", "Widen the band or use longer signals."
    epochs, scale = standardise(x, 5, what, len(bands))
    n = epochs.shape[-1]
    limits = [bin_range(band, sfreq, n, 1, 2, what, remedy) for band in bands]
    spectra = scipy.fft.rfft(epochs)
    # Moving a band down to 0 Hz turns every channel's phase alike, so differences are kept.
    values = [
        _locking(scipy.fft.ifft(spectra[..., start:stop], n, norm="ortho"), RESOLUTION)
        for start, stop in limits
    ]
    return by_pair(np.minimum(np.stack(values, axis=-1), 1), scale)


@vectorised
def _locking(analytic: NDArray[np.complex128], resolution: float) -> Array:
    n_epochs, n_channels, n_times = analytic.shape
    out = np.empty((n_epochs, n_channels * (n_channels - 1) // 2))
    re, im = np.empty((n_channels, n_times)), np.empty((n_channels, n_times))
    floor = resolution / math.sqrt(n_times)  # of the RMS; weaker samples have no phase
    for epoch in range(n_epochs):
        for a in range(n_channels):
            for i in range(n_times):
                z = analytic[epoch, a, i]
                amplitude = math.sqrt(z.real**2 + z.imag**2)
                gain = 1 / amplitude if amplitude > floor else 0.0
                re[a, i], im[a, i] = z.real * gain, z.imag * gain
        pair = 0
        for a in range(n_channels):
            for b in range(a + 1, n_channels):
                cosines = sines = 0.0
                for i in range(n_times):
                    cosines += re[a, i] * re[b, i] + im[a, i] * im[b, i]
                    sines += im[a, i] * re[b, i] - re[a, i] * im[b, i]
                out[epoch, pair] = math.hypot(cosines, sines) / n_times
                pair += 1
    return out
