"""Each method on epochs, against MNE on the uncut recording, where an epoch's ends do not exist."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.band_power import BANDS, METHODS, RECORDINGS, Reference
from skeeg import BandPower
from tests.estimators import eeg


@pytest.fixture(scope="module")
def references(real):
    return {name: Reference(real(file)) for name, file in RECORDINGS.items()}


def agrees(ratios):
    return (np.abs(np.log(ratios)) < np.log(1.5)).tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["Muse", "EEGMMIDB"])
def test_every_band_agrees_with_mne_on_steady_eeg(references, name, method):
    assert all(agrees(references[name].ratios(method, 8)))


@pytest.mark.parametrize(
    ("method", "seconds", "bands"),
    [
        ("morlet", 8, slice(None)),
        ("dwt", 8, slice(None)),
        ("morlet", 2, slice(4)),  # the hum reaches 30-45 Hz
        ("dwt", 2, slice(None)),
        ("welch", 8, slice(1, None)),  # the drift reaches 1-4 Hz
        ("hht", 8, slice(4)),  # 30-45 Hz shares a mode with the hum
    ],
)
def test_drift_and_hum_spoil_only_the_documented_bands(references, method, seconds, bands):
    assert all(agrees(references["OpenBCI"].ratios(method, seconds))[bands])


@pytest.mark.parametrize("method", ["morlet", "dwt"])
def test_a_linear_drift_counts_at_0_hz_alone(method):
    x, drift = eeg(3, 1001), np.linspace(-5000, 5000, 1001)
    power = BandPower(128, [*BANDS, (0, 64)], method=method).fit(x)
    assert_allclose(power.transform(x + drift)[:, :-1], power.transform(x)[:, :-1])
    assert_allclose(power.transform(x + drift)[:, -1], (x + drift).var(axis=1))
