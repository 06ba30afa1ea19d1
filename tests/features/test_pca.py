import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.decomposition import PCA

from skeeg import PSDPCA, PowerSpectrum
from tests import formulas
from tests.estimators import eeg


@pytest.mark.parametrize("matrix", ["autocorrelation", "autocovariance", "pearson"])
@pytest.mark.parametrize(
    ("n_epochs", "n_times"),
    [(12, 64), (80, 32), (230, 300), (320, 230)],
    ids=["wide", "tall", "wide-large", "tall-large"],
)
def test_fit_and_transform_match_the_definition(matrix, n_epochs, n_times):
    X, new = eeg(n_epochs, 2, n_times), eeg(3, 2, n_times, seed=1)
    pca = PSDPCA(64, matrix=matrix, eps=0.5, detrend=False, scaling="dft")
    weights = pca.fit_transform(X).reshape(n_epochs, 2, 3)
    for channel in range(2):
        psd, new_psd = (
            np.array([np.fft.hfft(formulas.autocorrelation(x))[:n_times] for x in data[:, channel]])
            for data in (X, new)
        )
        log_mean, values, components, expected = formulas.pca(psd, 3, matrix, 0.5)
        assert_allclose(pca.log_mean_[channel], log_mean)
        assert_allclose(pca.eigenvalues_[channel], values[:3])
        assert_allclose(pca.explained_variance_ratio_[channel], values[:3] / values.sum())
        assert_allclose(pca.components_[channel], components, atol=1e-9)
        assert_allclose(weights[:, channel], expected, atol=1e-8)
        unseen = (np.log(new_psd + 0.5) - log_mean) @ components.T
        assert_allclose(pca.transform(new).reshape(3, 2, 3)[:, channel], unseen, atol=1e-8)


def test_autocovariance_matches_scikit_learn_on_real_eeg(real):
    X = np.array([np.loadtxt(real(f"bonn/{s}/{s}{i:03}.txt")) for s in "ZS" for i in range(1, 16)])
    pca = PSDPCA(173.61, matrix="autocovariance", method="welch", eps=0).fit(X)
    peer = PCA(3, svd_solver="full").fit(np.log(signal.welch(X, 173.61, nperseg=347)[1]))
    assert_allclose(pca.components_[0], peer.components_, atol=1e-9)
    assert_allclose(pca.explained_variance_ratio_[0], peer.explained_variance_ratio_)


def test_precomputed_spectra_give_the_same_weights_from_every_bin():
    X = eeg(10, 2, 256)
    spectra = PowerSpectrum(64).fit_transform(X).reshape(10, 2, -1)
    pca = PSDPCA(64, method="precomputed", fmax=5)
    assert_allclose(pca.fit_transform(spectra), PSDPCA(64, method="welch").fit_transform(X))
    assert pca.components_.shape == (2, 3, 64)
    with pytest.raises(ValueError, match="never negative"):
        pca.transform(np.log(spectra) - 10)


def test_a_batch_is_learned_from_every_epoch():
    batch = eeg(3, 5, 2, 128)
    assert_array_equal(
        PSDPCA(64).fit(batch).components_, PSDPCA(64).fit(batch.reshape(15, 2, 128)).components_
    )


def test_under_propagate_a_channel_learns_from_its_finite_epochs():
    X = eeg(10, 2, 128)
    expected = [PSDPCA(64).fit(X).components_[0], PSDPCA(64).fit(X[1:]).components_[1]]
    X[0, 1, 5] = np.nan
    assert_allclose(PSDPCA(64, nan_policy="propagate").fit(X).components_, expected)


def test_components_that_the_data_do_not_determine_are_zero():
    pca = PSDPCA(64, matrix="autocovariance").fit(eeg(3, 128))
    assert_allclose(np.linalg.norm(pca.components_[0], axis=1), [1, 1, 0])


def test_more_components_than_epochs_are_refused():
    with pytest.raises(ValueError, match=r"n_components=3 .* 2 usable epochs"):
        PSDPCA(64).fit(eeg(2, 128))
