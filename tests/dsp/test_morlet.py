import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet
from numpy.testing import assert_allclose

from benchmarks.band_power import Reference
from skeeg._basics.checks import TooShortError
from skeeg.dsp._morlet import morlet_band_power, morlet_power
from tests.dsp import invariants
from tests.dsp.invariants import sine

SFREQ = 173.61


@pytest.fixture(params=["simulated", "bonn/O/O001.txt"])
def x(request, rng):
    if request.param == "simulated":
        x = invariants.quantised(rng, 2001)
    else:
        x = np.loadtxt(request.getfixturevalue("real")(request.param))
    return x - x.mean()


def mne_power(x, freqs, n_cycles):
    """MNE's wavelets have a squared norm of 2, so this is a density times sfreq."""
    options = {"n_cycles": n_cycles, "zero_mean": False, "output": "power", "verbose": False}
    return tfr_array_morlet(x[None, None], SFREQ, freqs, **options)[0, 0]


@pytest.mark.parametrize("n_cycles", [3, 7])
def test_time_frequency_power_is_mnes_in_another_unit(x, n_cycles):
    freqs = np.array([2, 10.3, 40])
    widths = np.sqrt(np.pi) * freqs[:, None] / n_cycles
    periods = np.tile(invariants.mirrored(x), 2)
    expected = mne_power(periods, freqs, n_cycles)[:, 2 * x.size : 3 * x.size] / SFREQ * widths
    actual = morlet_power(x, SFREQ, freqs, n_cycles=n_cycles)
    assert_allclose(actual, expected, atol=1e-5 * expected.max())


def test_time_frequency_power_does_not_flare_at_the_ends_of_drifting_eeg(real):
    reference = Reference(real("formats/openbci-v6.txt"))
    whole = morlet_power(reference.data, 250, [6, 10])[..., 2000:20_000].reshape(4, 2, 9, 2000)
    cut = morlet_power(reference.data[:, 2000:20_000].reshape(4, 9, 2000), 250, [6, 10])
    ratios = cut.swapaxes(1, 2) / whole
    assert_allclose(np.median(ratios[..., 500:-500], axis=(0, 2, 3)), 1, rtol=0.01)
    assert_allclose(np.median(ratios[..., np.r_[:25, -25:0]], axis=(0, 2, 3)), 1, rtol=0.5)


@pytest.mark.parametrize("n_cycles", [5, 7, 12])
@pytest.mark.parametrize("band", [(4, 8), (8, 13), (13, 30)])
def test_band_power_is_the_integral_of_mnes_power(x, band, n_cycles):
    freqs = np.linspace(*band, 101)[1::2]
    periods = np.tile(invariants.mirrored(x), 2)
    density = mne_power(periods, freqs, n_cycles)[:, x.size : -x.size] / SFREQ
    # Wavelets of constant relative width count each frequency this many times.
    overlap = 1 + 1 / (2 * n_cycles**2)
    expected = density.mean() * (band[1] - band[0]) / overlap
    assert morlet_band_power(x, SFREQ, [band], n_cycles=n_cycles) == pytest.approx(expected, 5e-3)


def test_wavelets_shortened_to_fit_agree_with_explicit_convolution(rng):
    x = np.cumsum(rng.normal(size=100))
    times, step = np.arange(-300, 301) / 100, 0.05
    period = invariants.mirrored(x)
    expected = x.var() - period.var()  # the trend
    for freq in np.arange(step / 2, 3, step):
        wavelet = np.exp(2j * np.pi * freq * times - 0.5 * (2 * np.pi * times) ** 2)
        wavelet /= np.linalg.norm(wavelet)
        coefficients = np.convolve(np.tile(period, 4), wavelet, "valid")
        expected += 2 * np.mean(np.abs(coefficients) ** 2) * step / 100
    assert morlet_band_power(x, 100, [(0, 3)]) == pytest.approx(expected, rel=1e-3)


def test_explicit_cycles_must_fit():
    assert morlet_band_power(sine(10, 100), 100, [(0.5, 4)], n_cycles=4) < 1e-3
    with pytest.raises(TooShortError, match="at least 1000 samples"):
        morlet_band_power(sine(10, 100), 100, [(0.5, 4)], n_cycles=5)
    with pytest.raises(TooShortError, match="at least 1000 samples"):
        morlet_power(sine(10, 100), 100, [0.5, 4], n_cycles=5)
    with pytest.raises(ValueError, match=r"from 0 Hz.*0\.625 Hz or above"):
        morlet_band_power(sine(10, 100), 100, [(0, 4)], n_cycles=5)


def test_the_whole_spectrum_is_the_variance_with_any_cycles(x):
    assert morlet_band_power(x, SFREQ, [(0, SFREQ / 2)], n_cycles=3) == pytest.approx(x.var())


def test_time_frequency_power_follows_the_common_rules(rng):
    def power(x):
        return morlet_power(x, 100, [0.1, 10, 50])

    x = rng.normal(size=(11, 101))
    invariants.assert_same_in_any_batch(power, x)
    invariants.assert_ignores_offset(power, x)
    invariants.assert_nan_stays_in_its_row(power, x)


@pytest.mark.parametrize("freqs", [10, [], [0], [51], [np.nan], ["10"]])
def test_bad_frequencies_are_refused(freqs):
    with pytest.raises(ValueError, match="freqs must be"):
        morlet_power(np.ones(100), 100, freqs)
