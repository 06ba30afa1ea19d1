import re

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import FeatureUnion, make_pipeline

import skeeg
from skeeg import R2Selector, r_squared
from tests import formulas
from tests.estimators import eeg, sine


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


def joined(kind, **settings):
    members = [("b", skeeg.BandPower(128, **settings)), ("h", skeeg.HjorthTransformer(**settings))]
    return FeatureUnion(members) if kind == "union" else skeeg.FeatureSet(members, order=kind)


@pytest.mark.parametrize("kind", ["union", "member", "channel"])
@pytest.mark.parametrize("names", [["Cz", "FCz", "O1"], ["L_1", "L_2", "R_1"], ["A", "A_2", "B"]])
@pytest.mark.parametrize("shuffled", [False, True])
def test_named_columns_in_any_order_give_whole_channels(kind, names, shuffled, rng):
    X, y = eeg(20, 3, 256), np.arange(20) % 2
    X[:, 1] += y[:, None] * sine(10, seconds=2, amplitude=50)
    table = joined(kind, ch_names=names).set_output(transform="pandas").fit_transform(X)
    table = table[rng.permutation(table.columns)] if shuffled else table
    kept = R2Selector(1, by="channel", n_channels=3).fit(table, y).get_feature_names_out()
    own = joined("member", ch_names=names[1:2]).fit(X[:, 1]).get_feature_names_out()
    assert sorted(name.split("__")[-1] for name in kept) == sorted(own)
    kept = R2Selector(1, by="frequency", n_channels=3).fit(table, y).get_feature_names_out()
    assert sorted(name.split("__")[-1] for name in kept) == sorted(f"{n}_alpha" for n in names)


@pytest.mark.parametrize("kind", ["union", "member"])
def test_a_plain_array_in_member_order_draws_a_warning_and_its_names_an_error(kind):
    X, y = eeg(20, 8, 256), np.arange(20) % 2
    pipe = make_pipeline(joined(kind), R2Selector(1, by="channel", n_channels=8))
    with pytest.warns(UserWarning, match="family by family.*order='channel'"):
        pipe.fit(X, y)
    with pytest.raises(ValueError, match="do not come channel by channel"):
        pipe.get_feature_names_out()


@pytest.mark.parametrize("n_channels", [2, 3, 8, 64])
def test_real_eeg_in_channel_order_draws_no_warning(real, n_channels):
    raw = mne.io.read_raw_edf(real("eegmmidb/S001R02.edf"), verbose=False)
    X = raw.get_data()[:n_channels, :9600].reshape(n_channels, 20, -1).swapaxes(0, 1)
    for features in (joined("channel"), skeeg.TimeDomainFeatures(["rms", "std"])):
        pipe = make_pipeline(features, R2Selector(1, by="channel", n_channels=n_channels))
        kept = pipe.fit(X, np.arange(20) % 2).get_feature_names_out()
        assert len({name.split("_")[0] for name in kept}) == 1


@given(st.integers(3, 40), st.integers(0, 99), st.sampled_from([1e-12, 1, 1e9]))
def test_a_continuous_target_scores_the_squared_correlation(n, seed, unit):
    X, y = eeg(n, 4, seed=seed), eeg(n, seed=seed + 100)
    r = np.corrcoef(y, X.T)[0, 1:]
    scores = r_squared(X * unit, (y + 1000) * unit, target="continuous", signed=True)
    assert_allclose(scores, r * abs(r), atol=1e-10)
    assert_allclose(R2Selector(target="continuous").fit(X, y).scores_, r**2, atol=1e-10)


@pytest.mark.parametrize(("y", "cause"), [([3, 3, 3], "differ"), (list("abc"), "needs numbers")])
def test_a_continuous_target_must_be_numbers_that_differ(y, cause):
    with pytest.raises(ValueError, match=cause):
        r_squared([1, 2, 3], y, target="continuous")


@pytest.mark.parametrize("n_rows", [60, 300])
def test_ages_taken_as_classes_draw_one_warning_with_the_score_of_noise(rng, n_rows):
    X, ages = rng.normal(size=(n_rows, 500)), rng.integers(20, 80, n_rows)
    with pytest.warns(UserWarning, match="target='continuous'") as caught:
        scores = R2Selector().fit(X, ages).scores_
    (warning,) = caught
    stated = float(re.search(r"about (\d\.\d+)", str(warning.message))[1])
    assert scores.mean() == pytest.approx(stated, abs=0.02)
    assert r_squared(X, ages, target="continuous").mean() < 0.02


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
