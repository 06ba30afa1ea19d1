import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skeeg import BandPower
from skeeg.dsp._bands import DEFAULT_BANDS, rfft_bins
from tests.estimators import eeg


@given(
    nominal=st.sampled_from([200, 250, 256, 500, 2048]),
    error=st.floats(-2e-4, 2e-4),
    seconds=st.sampled_from([1, 2, 3.5, 8, 30]),
    closed=st.booleans(),
)
def test_a_measured_rate_keeps_the_bins_of_the_nominal_one(nominal, error, seconds, closed):
    sfreq, n_times = nominal * (1 + error), round(seconds * nominal)
    for _, low, high in DEFAULT_BANDS:
        expected = rfft_bins(low, high, nominal, n_times, closed)
        assert rfft_bins(low, high, sfreq, n_times, closed) == expected


@pytest.mark.parametrize("sfreq", [255.8, 255.93, 256.07, 256.2])
def test_so_does_an_epoch_that_the_measured_rate_makes_a_sample_longer_or_shorter(sfreq):
    assert rfft_bins(0.5, 4, sfreq, round(8 * sfreq)) == slice(4, 32)


@pytest.mark.parametrize("sfreq", [173.61, 256, 312.5])
def test_other_rates_are_taken_as_stated(sfreq):
    freqs = np.fft.rfftfreq(1389, 1 / sfreq)
    assert rfft_bins(0.5, 30, sfreq, 1389) == slice(*np.searchsorted(freqs, [0.5, 30]))


@pytest.mark.parametrize("sfreq", [127.99, 128.01])
@pytest.mark.parametrize("integration", ["sum", "simpson"])
@pytest.mark.parametrize("method", ["welch", "periodogram", "multitaper", "morlet", "dwt"])
def test_band_power_barely_moves_and_may_end_at_the_nominal_nyquist(sfreq, integration, method):
    settings = {"bands": [(0.5, 4), (4, 8), (30, 64)], "method": method, "integration": integration}
    measured, nominal = (
        BandPower(rate, **settings).fit_transform(eeg(3, 1024)) for rate in (sfreq, 128)
    )
    assert_allclose(measured, nominal, rtol=2e-3)
