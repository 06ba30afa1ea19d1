import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose

from skeeg import WaveletFeatures
from tests import formulas
from tests.estimators import eeg, sine


def test_features_match_pywavelets(signals):
    def oracle(x):
        levels = pywt.wavedec(x - x.mean(), "db4", "periodization", level=6)[::-1]
        energy = np.array([np.sum(level**2) for level in levels])
        return [energy, energy / energy.sum(), [formulas.nonlinear_energy(c) for c in levels]]

    assert_allclose(WaveletFeatures().fit_transform(signals), formulas.by_signal(oracle, signals))


def test_a_sine_falls_in_the_level_that_its_name_says():
    features = WaveletFeatures(["relative_energy"]).set_output(transform="pandas")
    assert features.fit_transform([sine(12)]).iloc[0].idxmax() == "ch0_wavelet_relative_energy_d3"


def test_the_default_depth_adapts_in_fit_and_then_stays():
    features = WaveletFeatures(["energy"]).fit(eeg(1, 128))
    assert features.level_ == 4
    assert features.transform(eeg(1, 4096)).shape == (1, 5)
    with pytest.raises(ValueError, match="at least 112 samples, but the signals have 64"):
        features.transform(eeg(1, 64))
