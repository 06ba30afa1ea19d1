import itertools
from functools import partial

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from skeeg._basics.checks import TooShortError
from skeeg.dsp import (
    coherence,
    correlation,
    correlation_eigenvalues,
    imaginary_coherence,
    max_cross_correlation,
    nonlinear_interdependence,
    phase_locking_value,
    spectral_correlation,
    spectral_correlation_eigenvalues,
    weighted_phase_lag_index,
)
from tests.dsp import invariants
from tests.dsp.invariants import sine

BANDS = [(0.5, 4), (4, 8), (8, 13), (13, 30), (30, 50)]
PAIRWISE = [
    correlation,
    partial(max_cross_correlation, max_lag=9),
    partial(coherence, sfreq=100, bands=BANDS),
    partial(phase_locking_value, sfreq=100, bands=BANDS),
    partial(imaginary_coherence, sfreq=100, bands=BANDS),
    partial(weighted_phase_lag_index, sfreq=100, bands=BANDS),
    partial(nonlinear_interdependence, order=3),
]
OF_ALL_CHANNELS = [
    correlation_eigenvalues,
    partial(spectral_correlation, sfreq=100),
    partial(spectral_correlation_eigenvalues, sfreq=100),
]


@pytest.fixture(params=["simulated", "siena"])
def x(request, rng):
    """Four related channels of 5 s at 250 Hz."""
    if request.param == "simulated":
        return rng.normal(size=(4, 4)) @ invariants.quantised(rng, (4, 1250))
    with np.load(min(request.getfixturevalue("real")("siena").glob("*.npz"))) as clips:
        return clips["counts"][0, :4].astype(float)


def test_correlation_and_its_eigenvalues_are_numpys(x):
    matrix = np.corrcoef(x)
    assert_allclose(correlation(x), matrix[np.triu_indices(4, 1)])
    assert_allclose(correlation_eigenvalues(x), np.linalg.eigvalsh(matrix)[::-1])


@pytest.mark.parametrize("max_lag", [0, 1, 30, 1248])
def test_cross_correlation_is_numpys(x, max_lag):
    lags = np.abs(scipy.signal.correlation_lags(1250, 1250)) <= max_lag
    pairs = itertools.combinations(scipy.stats.zscore(x, axis=1), 2)
    expected = [np.abs(np.correlate(a, b, "full")[lags]).max() / 1250 for a, b in pairs]
    assert_allclose(max_cross_correlation(x, max_lag), expected)


@pytest.mark.parametrize(("seconds", "n"), [(None, 312), (0.5, 125), (2, 500)])
def test_coherence_is_scipys(x, seconds, n):
    bands = [(0, 2), *BANDS, (100, 125)]
    first, second = np.triu_indices(4, 1)
    freqs, by_bin = scipy.signal.coherence(x[first], x[second], 250, nperseg=n)
    freqs = freqs.round(9)
    expected = [by_bin[:, (freqs >= low) & (freqs < high)].mean(axis=1) for low, high in bands]
    assert_allclose(coherence(x, 250, bands, segment_length=seconds).T, expected)


@pytest.mark.parametrize("band", [(0, 4), (8, 13), (30, 125)])
def test_phase_locking_follows_its_definition(x, band):
    freqs = np.arange(626) / 5
    inside = (freqs > 0) & (freqs >= band[0]) & (freqs < band[1])
    phases = np.angle(scipy.signal.hilbert(np.fft.irfft(np.fft.rfft(x) * inside)))
    expected = [abs(np.exp(1j * (a - b)).mean()) for a, b in itertools.combinations(phases, 2)]
    assert_allclose(phase_locking_value(x, 250, [band])[:, 0], expected)


@pytest.mark.parametrize(("seconds", "n"), [(None, 312), (0.5, 125)])
def test_imaginary_coherence_and_the_lag_index_follow_scipys_cross_spectra(x, seconds, n):
    first, second = np.triu_indices(4, 1)
    freqs, cross = scipy.signal.csd(x[second], x[first], 250, nperseg=n)
    power = scipy.signal.welch(x, 250, nperseg=n)[1]
    segments = scipy.signal.spectrogram(x, 250, "hann", n, n // 2, mode="complex")[2]
    lagged = (segments[first] * segments[second].conj()).imag[:, 1:-1]
    by_bin = {
        imaginary_coherence: (cross.imag / np.sqrt(power[first] * power[second]))[:, 1:-1],
        weighted_phase_lag_index: abs(lagged.mean(axis=-1)) / abs(lagged).mean(axis=-1),
    }
    freqs, bands = freqs[1:-1].round(9), [(0, 3), *BANDS]
    for func, values in by_bin.items():
        expected = [values[:, (freqs >= low) & (freqs < high)].mean(axis=1) for low, high in bands]
        assert_allclose(func(x, 250, bands, segment_length=seconds).T, expected)


def test_a_source_that_reaches_two_channels_at_once_is_no_lagged_coupling(x):
    at_once, later = [x[0], 7 - 0.3 * x[0]], [x[0, 5:], x[0, :-5]]
    assert coherence(at_once, 250, [(8, 13)]) == pytest.approx(1)
    assert imaginary_coherence(at_once, 250, [(8, 13)]) == pytest.approx(0, abs=1e-12)
    assert weighted_phase_lag_index(at_once, 250, [(8, 13)]) == 0
    assert imaginary_coherence(later, 250, [(8, 13)]) > 0.85  # the first leads by a fifth of a turn
    assert weighted_phase_lag_index(later, 250, [(8, 13)]) > 0.95


def test_spectral_correlation_is_that_of_scipys_spectra_standardised_over_channels(x):
    matrix = np.corrcoef(scipy.stats.zscore(scipy.signal.welch(x, nperseg=500)[1][:, :-1]))
    assert_allclose(spectral_correlation(x, 250), matrix[np.triu_indices(4, 1)])
    eigenvalues = np.linalg.eigvalsh(matrix)[::-1]
    assert_allclose(spectral_correlation_eigenvalues(x, 250), eigenvalues, atol=1e-12)
    with_flat = spectral_correlation([np.full(1250, 1e9), *x], 250)
    assert_allclose(with_flat, [0, 0, 0, 0, *matrix[np.triu_indices(4, 1)]])
    assert_array_equal(spectral_correlation([x[0], 2 * x[0], 3 * x[0]], 250), 0)


@pytest.mark.parametrize(("order", "delay", "k", "n_times"), [(10, 2, 5, 400), (2, 7, 3, 30)])
def test_nonlinear_interdependence_follows_its_definition(x, order, delay, k, n_times):
    x, span = x[:, :n_times], (order - 1) * delay
    times = np.arange(n_times - span)
    too_close = abs(times[:, None] - times) <= min(span, len(times) // 4)
    states = x[:, times[:, None] + delay * np.arange(order)]
    distances = [cdist(own, own, "sqeuclidean") for own in states]
    nearest = [np.where(too_close, np.inf, d).argsort(kind="stable")[:, :k] for d in distances]

    def s(a, b):
        own, given = (np.take_along_axis(distances[a], nearest[c], 1).mean(axis=1) for c in (a, b))
        return np.mean(own / given)

    expected = [(s(a, b) + s(b, a)) / 2 for a, b in itertools.combinations(range(4), 2)]
    actual = nonlinear_interdependence(x, order=order, delay=delay, n_neighbors=k)
    assert_allclose(actual, expected)


def test_nonlinear_interdependence_finds_coupling_that_correlation_misses():
    chaos = [np.array([0.123, 0.456])]
    for _ in range(999):
        chaos.append(4 * chaos[-1] * (1 - chaos[-1]))
    driver, unrelated = np.transpose(chaos)
    x = [driver, (driver - 0.5) ** 2, unrelated]
    assert abs(correlation(x)).max() < 0.1
    coupled, *others = nonlinear_interdependence(x, order=2, delay=1)
    assert coupled > 0.05 > 0.001 > max(others)


@pytest.mark.parametrize("func", PAIRWISE + OF_ALL_CHANNELS)
def test_signals_that_repeat_exactly_give_finite_values(func):
    assert np.isfinite(func(invariants.awkward(200))).all()


@pytest.mark.parametrize("func", [coherence, phase_locking_value])
def test_billions_of_values_are_refused(func):
    with pytest.raises(ValueError, match=r"523,776 pairs.*the limit"):
        func(np.zeros((1024, 200)), 100, [(1, 9)] * 10_000)


def test_rounding_error_is_not_read_as_coupling():
    x = [sine(10, 100), sine(10, 100, phase=1)]
    assert_allclose(phase_locking_value(x, 100, BANDS), [[0, 0, 1, 0, 0]])
    assert coherence(x, 100, [(20, 30)]) == 0


@pytest.mark.parametrize("func", PAIRWISE + OF_ALL_CHANNELS)
def test_batch_unit_offset_and_nan_follow_the_common_rules(func, rng):
    x = invariants.quantised(rng, (41, 5, 373))
    invariants.assert_same_in_any_batch(func, x)
    invariants.assert_ignores_unit(func, x)
    invariants.assert_ignores_offset(func, x)
    invariants.assert_nan_stays_in_its_row(func, x)


@pytest.mark.parametrize("func", PAIRWISE)
@pytest.mark.parametrize(("fill", "expected"), [(0, 0), (0.1, 0), (np.nan, np.nan)])
def test_a_flat_or_missing_channel_affects_only_its_pairs(func, fill, expected, rng):
    x = rng.normal(size=(3, 200))
    x[0] = fill
    values = func(x)
    assert_array_equal(values[:2], expected)
    assert_array_equal(values[2:], func(x[1:]))


def test_a_flat_channel_adds_an_eigenvalue_of_zero():
    x = [sine(3, 100), np.full(800, 0.1), sine(5, 100)]
    assert_allclose(correlation_eigenvalues(x), [1, 1, 0], atol=1e-12)


@pytest.mark.parametrize("func", [coherence, phase_locking_value])
@pytest.mark.parametrize("sfreq", [32, 100, 160, 173.61, 256, 2048])
def test_default_bands_work_on_one_second(func, sfreq, rng):
    bands = [(low, min(high, sfreq / 2)) for low, high in BANDS if low < sfreq / 2]
    for n_times in (int(sfreq), int(sfreq) + 1):
        values = func(rng.normal(size=(50, 2, n_times)), sfreq, bands)
        assert (values > 0).all()
        assert (values.mean(axis=0) < 0.7).all()


def test_settings_that_would_always_give_one_are_refused(rng):
    x = rng.normal(size=(2, 100))
    with pytest.raises(TooShortError, match="at least 150 samples"):
        coherence(x, 100, BANDS, segment_length=1)
    with pytest.raises(ValueError, match="10-11 Hz, which holds 1 at a resolution of 1 Hz"):
        phase_locking_value(x, 100, [(10, 11)])


def test_bad_shapes_and_settings_are_refused(rng):
    x = rng.normal(size=(2, 100))
    for bad in (x[0], x[:1], np.ones((2000, 2))):
        with pytest.raises(ValueError, match="from 2 to 1024 channels"):
            correlation(bad)
    with pytest.raises(TooShortError, match="at least 102 samples"):
        max_cross_correlation(x, 100)
    with pytest.raises(ValueError, match="holds 0 at a resolution of 2 Hz"):
        coherence(x, 100, [(10.5, 11)])
    with pytest.raises(ValueError, match="segment_length must span"):
        coherence(x, 100, BANDS, segment_length=0.01)
