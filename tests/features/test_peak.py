import numpy as np
import pytest
from scipy import signal

from skeeg.features.peak import PeakProminence
from tests.rhythms import NEW, SFREQ


def test_values_follow_from_scipys_spectrum():
    freqs, psd = signal.welch(NEW[0], SFREQ, nperseg=2 * SFREQ)
    floor = np.log(psd[..., (freqs >= 2) & (freqs < 30)]).mean(axis=-1)
    bands = [(4, 7), (7, 14)]
    peaks = [np.log(psd[..., (freqs >= a) & (freqs < b)].max(axis=-1)) for a, b in bands]
    table = PeakProminence(SFREQ, bands, fmin=2, fmax=30).fit_transform(NEW[0])
    np.testing.assert_allclose(table, np.stack(peaks - floor, axis=-1).reshape(9, 8))


def test_a_flat_signal_has_none():
    with pytest.warns(UserWarning, match="flat"):
        assert PeakProminence(SFREQ).fit_transform(np.full((1, 512), 0.1)) == 0
