"""Work that features have in common is done once, and changes no value."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skeeg import PSDPCA, BandpassFilter, Epocher, NotchFilter, Resampler, dsp, presets
from skeeg._basics import blocks
from skeeg.dsp import _entropy, _scan
from skeeg.dsp._spectrum import Estimator
from tests.dsp import invariants
from tests.estimators import build, eeg, label


def count_signals(monkeypatch, owner, name, position=0):
    """Note how many signals each call of a function is given, unless they are all 0."""
    counts, original = [], getattr(owner, name)

    def counting(*args):
        x = args[position]
        counts.append(x[..., 0].size * x.any())
        return original(*args)

    monkeypatch.setattr(owner, name, counting)
    return counts


def test_one_pass_serves_the_check_energy_and_hjorth_and_one_svd_both_its_features(monkeypatch):
    features = presets.neonatal_features(32).fit(X := eeg(5, 2, 256))
    passes = count_signals(monkeypatch, _scan, "_sums")
    decompositions = count_signals(monkeypatch, _entropy, "singular_values")
    features.transform(X)
    assert passes == decompositions == [10]


@pytest.mark.parametrize("form", ["epochs", "matrix", "long rows", "ragged rows"])
def test_psdpca_fits_and_transforms_from_one_spectrum(form, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_SAMPLES", 2**10)
    X, ragged = eeg(9, 2, 512), [eeg(2, 600), eeg(2, 1500, seed=1)]
    X[3, 1, 7] = np.nan
    cut = Epocher(128, 1).fit_transform
    X = {"epochs": X, "matrix": X[:, 1], "long rows": cut(X), "ragged rows": cut(ragged)}[form]
    pca = PSDPCA(128, nan_policy="propagate")
    spectra = count_signals(monkeypatch, Estimator, "__call__", position=1)
    at_once, n_at_once = pca.fit_transform(X), sum(spectra)
    assert_array_equal(at_once, pca.transform(X))
    assert sum(spectra) == 2 * n_at_once > 0
    assert "_kept" not in vars(pca)


def test_a_periodogram_keeps_its_digits_beside_rows_of_any_offset():
    def power(x):
        return dsp.power_spectrum(x, 100, method="periodogram")[1]

    x = eeg(5, 301).round()
    shifted = x + np.array([[0], [300], [0], [6e4], [-1e12]])
    invariants.assert_same_in_any_batch(power, shifted)
    assert_allclose(power(shifted)[:, 1:], signal.periodogram(x, 100)[1][:, 1:], rtol=1e-10)
    assert_array_equal(power(np.full(301, 0.1)), 0)


@pytest.mark.parametrize("cls", [BandpassFilter, NotchFilter, Resampler], ids=label)
def test_threads_change_no_filtered_value(cls, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_SAMPLES", 2**10)
    X = eeg(7, 2000)
    X[2, 900] = np.nan
    one, two = (build(cls, nan_policy="propagate", n_jobs=n).fit_transform(X) for n in (1, 2))
    assert_array_equal(one, two)
    with pytest.raises(ValueError, match="n_jobs must not be 0"):
        build(cls, n_jobs=0).fit(X)
