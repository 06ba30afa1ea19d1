import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from skeeg import BandpassFilter, BandPower, ConnectivityFeatures, Montage
from tests.estimators import eeg, sine


def test_each_named_column_holds_its_pairs_value(signals):
    channels = dict(zip("ABCD", signals.reshape(4, -1), strict=True))
    features = ConnectivityFeatures(
        128,
        ["coherence", "correlation_eigenvalues", "correlation"],
        bands={"slow": (1, 8), "fast": (8, 30)},
        segment_length=1,
        ch_names=list(channels),
    )
    table = features.set_output(transform="pandas").fit_transform([signals.reshape(4, -1)]).iloc[0]
    for a, b in itertools.combinations(channels, 2):
        x, y = channels[a], channels[b]
        assert table[f"{a}_{b}_correlation"] == pytest.approx(np.corrcoef(x, y)[0, 1])
        assert table[f"{a}_{b}_coherence_fast"] == pytest.approx(
            signal.coherence(x, y, nperseg=128)[1][8:30].mean()
        )
    eigenvalues = np.linalg.eigvalsh(np.corrcoef(signals.reshape(4, -1)))[::-1]
    assert_allclose(table.filter(like="eigenvalues"), eigenvalues)


def test_max_lag_is_in_seconds(rng):
    x = rng.normal(size=2020)
    X = [[x[20:], x[:-20]]]  # 0.2 s apart
    found = [
        ConnectivityFeatures(100, ["max_cross_correlation"], max_lag=lag).fit_transform(X)[0, 0]
        for lag in (0.19, 0.2)
    ]
    assert found[0] < 0.1 < 0.98 < found[1]


def test_a_shared_rhythm_locks_phase_in_its_band_alone(rng):
    X = [[sine(10, seconds=30, phase=phase) + 0.3 * rng.normal(size=3840) for phase in (0, 1)]]
    locking = ConnectivityFeatures(128, ["phase_locking_value"]).fit_transform(X)[0]
    assert locking[2] > 0.98
    assert np.delete(locking, 2).max() < 0.3


def test_one_channel_is_refused():
    with pytest.raises(ValueError, match="from 2 to 1024 channels, got 1"):
        ConnectivityFeatures(128).fit(eeg(5, 256))


def test_skeeg_composes_with_pyriemann(rng):
    X, y = rng.normal(size=(40, 3, 256)), np.arange(40) % 2
    X[y == 1, 1] = (X[y == 1, 0] + X[y == 1, 1]) / np.sqrt(2)  # same power, new covariance
    geometry = make_pipeline(Covariances("oas"), TangentSpace())

    def score(features):
        steps = Montage(["A", "B"], ch_names=list("ABC")), BandpassFilter(128, 4, 40), features
        return cross_val_score(
            make_pipeline(*steps, StandardScaler(), LogisticRegression()), X, y
        ).mean()

    assert score(BandPower(128)) < 0.75 < 0.95 < score(make_union(BandPower(128), geometry))
