import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import make_pipeline, make_union

import skeeg
from skeeg import R2Selector, r_squared
from tests import formulas
from tests.estimators import eeg


@given(st.integers(2, 30), st.integers(0, 99))
def test_equal_classes_match_the_formula_of_sums(n, seed):
    X = eeg(2 * n, 2, 3, seed=seed)
    assert_allclose(r_squared(X, [0] * n + [1] * n), formulas.r_squared(X[:n], X[n:]), atol=1e-12)


def test_unequal_and_many_classes_match_analysis_of_variance(rng):
    assert r_squared([1, 2, 3, 5, 7], list("aaabb")) == pytest.approx(24 / 29)
    X, y = rng.normal(size=(50, 4)), rng.integers(3, size=50)
    f = stats.f_oneway(*(X[y == label] for label in range(3))).statistic
    for rescaled in (X, X * 1e-18, X + 1e6):
        assert_allclose(r_squared(rescaled, y), 2 * f / (2 * f + 47), rtol=1e-7)


def test_the_sign_follows_the_second_class_in_sorted_order_and_a_constant_scores_zero():
    X = [[9, 0, 0.1], [0, 9, 0.1], [0, 9, 0.1]]
    assert_allclose(r_squared(X, ["open", "closed", "closed"], signed=True), [1, -1, 0], atol=0)


@pytest.mark.parametrize(
    ("X", "y", "cause"),
    [
        ([1, 2, 3], [0, 0, 0], "1 class"),
        ([1, 2, 3], [0, 1, 2], "signed=True needs two"),
        ([1, 2, 3], [0.1, 0.7, 0.2], "continuous"),
        ([[1, 1], [2, np.nan]], [0, 1], "row 1, column 1"),
        ([1, 2, 3], [0, 1], "inconsistent"),
    ],
)
def test_bad_input_is_refused(X, y, cause):
    with pytest.raises(ValueError, match=cause):
        r_squared(X, y, signed=True)


@pytest.fixture
def graded():
    """Two channels by three frequencies, with known R²."""
    r2 = np.array([0.1, 0.9, 0.2, 0.6, 0.3, 0.7])
    return np.outer([-1, -1, 1, 1], np.sqrt(r2)) + np.outer([1, -1, 1, -1], np.sqrt(1 - r2)), [
        0,
        0,
        1,
        1,
    ]


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({"k": 2}, [1, 5]),
        ({"k": 99}, range(6)),
        ({"k": "all"}, range(6)),
        ({"k": 1, "threshold": 0.5}, [1, 3, 5]),
        ({"k": 1, "by": "channel"}, [0, 1, 2]),
        ({"k": 2, "by": "frequency"}, [1, 2, 4, 5]),
        ({"threshold": 0.8, "by": "frequency"}, [1, 4]),
    ],
)
def test_the_best_features_channels_or_frequencies_are_kept(graded, settings, kept):
    selector = R2Selector(n_channels=2, **settings).fit(*graded)
    assert_allclose(selector.map_, [[0.1, 0.9, 0.2], [0.6, 0.3, 0.7]])
    assert_array_equal(selector.transform(graded[0]), graded[0][:, kept])


def test_r_squared_is_a_score_function(graded):
    assert SelectKBest(r_squared, k=2).fit(*graded).get_support(indices=True).tolist() == [1, 5]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"by": "channel"}, "needs n_channels"),
        ({"n_channels": 4}, "does not divide"),
        ({"by": "band"}, "one of"),
        ({"k": 0}, "k must"),
        ({"threshold": 50}, "at most 1"),
    ],
)
def test_bad_settings_are_refused(graded, settings, cause):
    with pytest.raises(ValueError, match=cause):
        R2Selector(**settings).fit(*graded)


def test_named_columns_that_do_not_come_by_channel_are_refused():
    union = make_union(skeeg.HjorthTransformer(), skeeg.TimeDomainFeatures())
    pipe = make_pipeline(union, R2Selector(1, by="channel", n_channels=2))
    with pytest.raises(ValueError, match="order='channel'"):
        pipe.set_output(transform="pandas").fit(eeg(4, 2, 64), [0, 0, 1, 1])


@pytest.mark.parametrize("unit", [1, 1e6], ids=["volts", "microvolts"])
@pytest.mark.parametrize(
    ("settings", "peak", "channels"),
    [
        ({"log": True}, (0.957, "O1", 10), "O1 Iz Oz O2 Po8"),
        ({}, (0.825, "O1", 11), "O1 O2 Iz Po8 Po4"),
        ({"method": "periodogram"}, (0.511, "Po4", 10.57), "Po4 Po7 O2 O1 P6"),
    ],
)
def test_occipital_alpha_tells_eyes_open_from_closed(real, unit, settings, peak, channels):
    raws = [mne.io.read_raw_edf(real(f"eegmmidb/S001R0{run}.edf"), verbose=False) for run in (1, 2)]
    names = np.array([name.strip(".") for name in raws[0].ch_names])
    cut = make_pipeline(skeeg.BandpassFilter(160, 3, 30), skeeg.Epocher(160, 3.5, 0))
    X = np.concatenate([cut.fit_transform(raw.get_data() * unit)[:15] for raw in raws])
    spectrum = skeeg.PowerSpectrum(160, fmin=3, fmax=30, segment_length=1, **settings)
    selector = R2Selector(5, by="channel", n_channels=64).fit(
        spectrum.fit_transform(X), [0] * 15 + [1] * 15
    )
    r2 = selector.map_
    channel, bin_ = np.unravel_index(r2.argmax(), r2.shape)
    assert (round(r2.max(), 3), names[channel], round(spectrum.freqs_[bin_], 2)) == peak
    assert list(names[np.argsort(-r2.max(axis=1))[:5]]) == channels.split()
    if settings.get("log"):
        kept = selector.get_support().reshape(64, -1).all(axis=1)
        assert (np.flatnonzero(kept) + 1).tolist() == [60, 61, 62, 63, 64]


def test_a_channel_count_that_the_names_contradict_is_refused():
    power = skeeg.BandPower(128, ch_names=["L_1", "L_2", "R_1"]).set_output(transform="pandas")
    table, y = power.fit_transform(eeg(4, 3, 256)), [0, 0, 1, 1]
    assert R2Selector(1, by="channel", n_channels=3).fit_transform(table, y).shape == (4, 5)
    with pytest.raises(ValueError, match="not n_channels=5 channels"):
        R2Selector(1, by="channel", n_channels=5).fit(table, y)
