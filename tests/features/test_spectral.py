import antropy
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from skeeg import PowerSpectrum, SpectralFeatures, dsp
from skeeg.dsp import _spectrum
from tests import formulas
from tests.estimators import eeg, sine
from tests.formulas import by_signal

SFREQ = 173.61


def spectrum(X, sfreq=SFREQ, **settings):
    transformer = PowerSpectrum(sfreq, **settings)
    power = transformer.fit_transform(X).reshape(*np.shape(X)[:-1], -1)
    return transformer.freqs_, power


def assert_matches_below_nyquist(ours, theirs, sfreq=SFREQ):
    keep = theirs[0] < sfreq / 2 - 1e-9
    assert_allclose(ours[0], theirs[0][keep])
    assert_allclose(ours[1], theirs[1][..., keep], rtol=1e-8, atol=1e-20 * theirs[1].max())


@pytest.mark.parametrize("n_times", [1388, 1389])
@pytest.mark.parametrize("detrend", [True, False])
@pytest.mark.parametrize("window", [None, "hamming", ("tukey", 0.25)], ids=str)
def test_periodogram_and_welch_match_scipy(signals, n_times, detrend, window):
    X, options = signals[..., :n_times], {"detrend": "constant" if detrend else False}
    ours = spectrum(X, method="periodogram", detrend=detrend, window=window)
    assert_matches_below_nyquist(ours, signal.periodogram(X, SFREQ, window or "boxcar", **options))
    for average, seconds in [("mean", 2), ("median", 2), ("median", 1), ("median", 1.2)]:
        ours = spectrum(X, detrend=detrend, window=window, average=average, segment_length=seconds)
        theirs = signal.welch(
            X, SFREQ, window or "hann", round(seconds * SFREQ), average=average, **options
        )
        assert_matches_below_nyquist(ours, theirs)


def test_welch_segments_are_capped_at_the_epoch():
    X = eeg(2, 100)
    assert_matches_below_nyquist(spectrum(X), signal.welch(X, SFREQ, nperseg=100))


@pytest.mark.parametrize(("scaling", "exponent"), [("dft", 1), ("power", 2)])
def test_the_other_scalings_match_their_definitions(scaling, exponent):
    x = eeg(256) + 3
    options = {"scaling": scaling, "detrend": False}
    freqs, power = spectrum([x], 32, method="periodogram", **options)
    assert_allclose(freqs, np.arange(128) / 8)
    assert_allclose(power[0], np.abs(formulas.dft(x)[:128]) ** 2 / 256**exponent)
    freqs, power = spectrum([x], 32, method="autocorrelation", **options)
    assert_allclose(freqs, np.arange(256) / 16)
    assert_allclose(
        power[0], np.fft.hfft(formulas.autocorrelation(x))[:256] / 256 ** (exponent - 1)
    )


def test_autocorrelation_density_is_the_zero_padded_periodogram(signals):
    theirs = signal.periodogram(signals, SFREQ, nfft=2 * signals.shape[-1])
    assert_matches_below_nyquist(spectrum(signals, method="autocorrelation"), theirs)


@pytest.mark.parametrize("bandwidth", [None, 0.3, 2.5])
def test_multitaper_matches_mne(signals, bandwidth):
    power, freqs = mne.time_frequency.psd_array_multitaper(
        signals, SFREQ, bandwidth=bandwidth, normalization="full", verbose=False
    )
    assert_matches_below_nyquist(
        spectrum(signals, method="multitaper", bandwidth=bandwidth), (freqs, power)
    )


def test_multitaper_bounds_its_tapers_on_long_epochs():
    transformer = PowerSpectrum(100, method="multitaper", bandwidth=4)
    tapers, _ = _spectrum._tapers_and_scale(transformer._estimator(30_000))
    assert len(tapers) == 30
    assert transformer.fit_transform([sine(10.3, 100, 300)]).sum() / 300 == pytest.approx(
        0.5, rel=1e-3
    )


def test_a_bandwidth_too_narrow_for_the_epoch_states_the_length_needed():
    with pytest.raises(ValueError, match="needs at least 400 samples, but the signals have 100"):
        spectrum(eeg(1, 100), 100, method="multitaper", bandwidth=0.5)


@given(st.integers(3, 300).map(lambda n: 2 * n + 1), st.floats(10, 3000))
def test_the_periodogram_integrates_to_the_variance(n_times, sfreq):
    x = eeg(n_times, seed=n_times)
    freqs, power = dsp.power_spectrum(x, sfreq, method="periodogram")
    assert power.sum() * freqs[1] == pytest.approx(x.var())


def test_ranges_are_half_open_whatever_the_rounding():
    freqs, _ = spectrum(eeg(1, 1000), 100, method="periodogram", fmin=0.1 + 0.2, fmax=0.7)
    assert_allclose(freqs, [0.3, 0.4, 0.5, 0.6])


def test_log_is_natural():
    X = eeg(2, 400)
    assert_allclose(spectrum(X, log=True)[1], np.log(spectrum(X)[1]))


def test_scalings_without_a_meaning_are_refused():
    with pytest.raises(ValueError, match="with method='welch', use scaling='density'"):
        spectrum(eeg(1, 400), scaling="dft")


def test_changing_the_bins_after_fit_is_refused():
    fitted = PowerSpectrum(100, fmax=10).fit(eeg(1, 400))
    with pytest.raises(ValueError, match="fit again"):
        fitted.set_params(fmin=10, fmax=20).transform(eeg(1, 400))


@pytest.mark.parametrize("scaling", ["density", "dft", "power"])
@pytest.mark.parametrize(("fmin", "fmax"), [(0, None), (2.5, 30)])
def test_spectral_features_match_their_definitions(signals, scaling, fmin, fmax):
    n, edges = signals.shape[-1], (0.5, 0.95, 1)

    def literal(x):
        f, p = np.arange(n) * SFREQ / n, np.abs(np.fft.fft(x - x.mean())) ** 2
        p = p / {"density": n * SFREQ / 2, "dft": n, "power": n**2}[scaling]
        keep = (f >= fmin) & (f < (fmax or SFREQ / 2))
        return formulas.spectral_features(
            p[keep], f[keep], f[1] if scaling == "density" else 1, edges
        )

    features = SpectralFeatures(SFREQ, scaling=scaling, fmin=fmin, fmax=fmax, edges=edges)
    assert_allclose(features.fit_transform(signals), by_signal(literal, signals), rtol=1e-10)


def test_entropy_flatness_and_slope_match_antropy_and_scipy(signals):
    def oracle(x):
        f, p = signal.periodogram(x, SFREQ)  # an odd length has no Nyquist bin
        line = stats.linregress(np.log10(f[1:]), np.log10(p[1:]))
        flatness = stats.gmean(p[1:]) / p[1:].mean()
        return antropy.spectral_entropy(x, SFREQ), flatness, line.slope, line.intercept

    features = SpectralFeatures(SFREQ, ["spectral_entropy", "flatness", "slope", "intercept"])
    assert_allclose(features.fit_transform(signals), by_signal(oracle, signals), rtol=1e-9)


def test_of_equal_bins_the_first_is_the_peak_and_an_edge_that_is_just_reached():
    impulse = np.eye(1, 16)  # every bin is exactly 1/16
    features = SpectralFeatures(
        16, ["peak_frequency", "edge_frequency"], edges=[0.25, 0.26], scaling="dft", detrend=False
    )
    assert_array_equal(features.fit_transform(impulse), [[0, 1, 2]])


def test_spectral_hjorth_parameters_are_those_of_the_exact_derivatives(signals):
    spectrum = np.fft.rfft(signals)
    freqs = np.fft.rfftfreq(1389, 1 / 173.61)
    x, d, dd = (np.fft.irfft(spectrum * (1j * freqs) ** k, 1389).std(axis=-1) for k in range(3))
    features = SpectralFeatures(173.61, ["spectral_mobility", "spectral_complexity"])
    expected = np.stack([d / x, dd / d / (d / x)], axis=-1)
    assert_allclose(features.fit_transform(signals), expected.reshape(2, 4))
