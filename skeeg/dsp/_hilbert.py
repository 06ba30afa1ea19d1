"""The Hilbert-Huang transform: instantaneous power and frequency of empirical modes."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import brief, check_sfreq
from skeeg.dsp._arrays import Array, as_rows, as_signals, centre
from skeeg.dsp._band_weights import check_table_size
from skeeg.dsp._bands import check_bands
from skeeg.dsp._emd import MIN_TIMES, check_max_modes, decompose
from skeeg.dsp._jit import compiled, vectorised
from skeeg.dsp._rescale import RESOLUTION, as_power, rescale

_CHUNK = 2**13  # samples decomposed at once: their modes take about ten times the room


def hht_band_power(
    x: ArrayLike,
    sfreq: float,
    bands: Sequence[tuple[float, float]],
    *,
    max_modes: int | None = None,
) -> Array:
    """Band power by the Hilbert-Huang transform.

    At each sample, each mode of `emd` gives half its squared Hilbert amplitude to the bands that
    hold its instantaneous frequency, and that is averaged over time. The residue counts in no
    band and modes are not orthogonal, so the total is only near the variance.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 5 samples.
    sfreq : float
        Sampling rate in Hz.
    bands : sequence of (low, high)
        Half-open bands in Hz, from 0 to Nyquist.
    max_modes : int, optional
        Use only this many of the fastest modes. By default, all.

    Returns
    -------
    ndarray of shape (..., n_bands)
        In unit²; 0 for a flat or monotonic signal.

    See Also
    --------
    skeeg.BandPower : Computes this in a pipeline.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and
    non-stationary time series analysis. Proceedings of the Royal Society of London A 454, 903-995.

    Examples
    --------
    >>> import numpy as np
    >>> x = 2 * np.sin(2 * np.pi * 10 * np.arange(800) / 100)
    >>> hht_band_power(x, 100, [(4, 8), (8, 13)]).round(1)
    array([0., 2.])
    """
    sfreq = check_sfreq(sfreq)
    edges = np.array(check_bands(bands, sfreq)) / sfreq
    signals, scale = rescale(as_signals(x, MIN_TIMES, "Hilbert-Huang band power"))
    limit = check_max_modes(max_modes, signals.shape[-1])
    check_table_size("bands", len(edges), signals.shape[-1])
    out = np.zeros((scale.size, len(edges)))
    for owners, power, freqs in _instantaneous(as_rows(signals), limit):
        _add_band_means(owners, power, freqs, edges, out)
    return as_power(out.reshape(*scale.shape, len(edges)), scale)


def hilbert_spectrum(
    x: ArrayLike, sfreq: float, edges: ArrayLike, *, max_modes: int | None = None
) -> Array:
    """Power in time and frequency, by the Hilbert-Huang transform.

    Its mean over time is `hht_band_power` for the same bins.

    Parameters
    ----------
    x : array_like of shape (..., n_times)
        Signals of at least 5 samples.
    sfreq : float
        Sampling rate in Hz.
    edges : array_like of shape (n_bins + 1,)
        Rising edges of half-open frequency bins in Hz, from 0 to Nyquist.
    max_modes : int, optional
        Use only this many of the fastest modes. By default, all.

    Returns
    -------
    ndarray of shape (..., n_bins, n_times)
        In unit²: a sine of amplitude A reads A²/2 in the bin that holds it.

    See Also
    --------
    emd : The modes behind it.
    skeeg.plot.plot_time_frequency : Draws the result.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and
    non-stationary time series analysis. Proceedings of the Royal Society of London A 454, 903-995.

    Examples
    --------
    >>> import numpy as np
    >>> x = 2 * np.sin(2 * np.pi * 10 * np.arange(800) / 100)
    >>> hilbert_spectrum(x, 100, [4, 8, 13, 30])[:, 400].round(1)
    array([0., 2., 0.])
    """
    sfreq = check_sfreq(sfreq)
    limits = np.asarray(edges)
    if not (
        limits.ndim == 1
        and limits.size > 1
        and limits.dtype.kind in "iuf"
        and (limits[1:] > limits[:-1]).all()
        and limits[0] >= 0
        and limits[-1] <= sfreq / 2 * (1 + RESOLUTION)
    ):
        raise ValueError(
            f"edges must be two or more rising frequencies from 0 to Nyquist ({sfreq / 2:g} Hz), "
            f"got {brief(edges)}."
        )
    signals, scale = rescale(as_signals(x, MIN_TIMES, "The Hilbert spectrum"))
    n_bins, n_times = limits.size - 1, signals.shape[-1]
    limit = check_max_modes(max_modes, n_times)
    check_table_size("bins", n_bins, n_times)
    out = np.zeros((scale.size, n_bins, n_times))
    for owners, power, freqs in _instantaneous(as_rows(signals), limit):
        bins = np.searchsorted(limits.astype(np.float64) / sfreq, freqs, side="right") - 1
        mode, time = np.nonzero((bins >= 0) & (bins < n_bins))
        np.add.at(out, (owners[mode], bins[mode, time], time), power[mode, time])
    return as_power(out.reshape(*scale.shape, n_bins, n_times), scale[..., None])


def _instantaneous(rows: Array, max_modes: int) -> Iterator[tuple[NDArray[np.int64], Array, Array]]:
    """Yield, for a few rows at a time, each mode's row, power and cycles per sample."""
    n_times = rows.shape[1]
    n_rows = max(1, _CHUNK // n_times)
    for start in range(0, len(rows), n_rows):
        modes, owners = decompose(as_rows(centre(rows[start : start + n_rows])), max_modes)
        # irfft drops the imaginary parts at 0 Hz and Nyquist, as the Hilbert transform must.
        shifted = scipy.fft.irfft(-1j * scipy.fft.rfft(modes), n_times)
        freqs = _frequencies(np.arctan2(shifted, modes))
        yield start + owners, (modes**2 + shifted**2) / 2, freqs


@compiled
def _frequencies(phases: Array) -> Array:
    """Differentiate wrapped phases, to cycles per sample, as `numpy.gradient` does."""
    out = np.empty_like(phases)
    n = phases.shape[1]
    steps = np.empty(n + 1)
    for mode in range(len(phases)):
        for i in range(n - 1):
            turns = (phases[mode, i + 1] - phases[mode, i]) / (2 * np.pi)
            # Phase runs forward, so over a quarter turn back is read as a long step ahead. The
            # nudge puts a step or a frequency that is on an edge, but for rounding, above it.
            turns += RESOLUTION
            steps[i + 1] = turns - np.floor(turns + 0.25)
        steps[0], steps[n] = steps[1], steps[n - 1]
        for i in range(n):
            out[mode, i] = (steps[i] + steps[i + 1]) / 2
    return out


@vectorised
def _add_band_means(
    owners: NDArray[np.int64], power: Array, freqs: Array, edges: Array, out: Array
) -> None:
    n = power.shape[1]
    for mode in range(len(owners)):
        for band in range(len(edges)):
            low, high = edges[band, 0], edges[band, 1]
            total = 0.0
            for i in range(n):
                total += power[mode, i] * ((freqs[mode, i] >= low) & (freqs[mode, i] < high))
            out[owners[mode], band] += total / n
