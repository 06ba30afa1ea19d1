import functools
import math

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg import FeatureSet, FunctionFeatures, HjorthTransformer, TimeDomainFeatures
from skeeg.features.baseline import BaselineFeatures
from skeeg.features.pooled import PooledFeatures
from skeeg.io import Recording
from tests.estimators import eeg


def largest(x):
    return x.max(axis=-1)


def share(x, q=0.5):
    return np.quantile(x, q, axis=-1).T


def rms(x):
    return np.sqrt((x**2).mean(axis=-1))


@pytest.mark.parametrize(
    ("features", "names"),
    [
        (FunctionFeatures(largest), ["largest"]),
        (FunctionFeatures(max, vectorized=False), ["max"]),
        (FunctionFeatures(np.max, names="top"), ["top"]),
        (FunctionFeatures(functools.partial(lambda x, sfreq: x.max(1), sfreq=9)), ["function"]),
        (FunctionFeatures(functools.partial(share, q=1)), ["share"]),
        (FunctionFeatures(lambda x: x.max(axis=-1, keepdims=True).squeeze()), ["function"]),
        (FunctionFeatures(share, {"q": [1, 0, 0.5]}), ["share_0", "share_1", "share_2"]),
        (FunctionFeatures(lambda x: [max(x), 1], vectorized=False, names=["a", "b"]), ["a", "b"]),
        (FunctionFeatures(lambda x: (x.max(-1),) * 3, names="t"), ["t_0", "t_1", "t_2"]),
    ],
)
def test_each_form_of_function_gives_its_values_under_its_name(features, names, signals):
    features = features.set_params(ch_names=["O1", "O2"]).set_output(transform="pandas")
    table = features.fit_transform(signals)
    assert list(table) == [f"{channel}_{name}" for channel in ("O1", "O2") for name in names]
    assert_array_equal(table[[f"O1_{names[0]}", f"O2_{names[0]}"]], signals.max(axis=-1))


def test_a_named_tuple_names_the_columns():
    features = FunctionFeatures(skeeg.dsp.envelope_statistics, names="e").fit(eeg(1, 64))
    assert features.names_ == ["e_mean", "e_std", "e_cv"]


@pytest.mark.parametrize(
    "func", [lambda x, sfreq: x[:, 0] * sfreq, lambda sfreq, data: data[:, 0] * sfreq]
)
def test_a_function_that_asks_for_the_rate_gets_it(func):
    recording = Recording([[2.0, 1, 0]], 50)
    assert FunctionFeatures(func).fit_transform([recording]) == 100
    assert FunctionFeatures(func, sfreq=10).fit_transform(recording.data) == 20
    with pytest.raises(ValueError, match="does not state its rate"):
        FunctionFeatures(func).fit(np.array(recording.data))
    with pytest.raises(ValueError, match="sampled at 50 Hz"):
        FunctionFeatures(func, {"sfreq": 10}).fit([recording])


def test_a_grid_reaches_the_functions_settings_inside_a_set():
    X, y = eeg(40, 1, 128), np.arange(40) % 2
    X[y == 1, :, 5] += 300
    given = {"q": 0.5}
    features = FeatureSet([("own", FunctionFeatures(share, given))])
    grid = {"featureset__own__kw_args__q": [0, 0.5, 1]}
    search = GridSearchCV(make_pipeline(features, LogisticRegression()), grid, cv=2).fit(X, y)
    assert (search.best_params_, search.best_score_) == ({"featureset__own__kw_args__q": 1}, 1)
    assert features.set_params(own__kw_args__q=0).get_params()["own__kw_args__q"] == 0
    assert given == {"q": 0.5}


USES = {
    "after an Epocher": lambda f: make_pipeline(skeeg.Epocher(128, 1), f),
    "in a set": lambda f: FeatureSet([("a", f), ("b", HjorthTransformer())], order="channel"),
    "pooled": lambda f: PooledFeatures(128, f, length=1, local=True),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("container", [lambda epochs: epochs, np.asarray], ids=["set", "array"])
def test_it_works_wherever_the_same_feature_of_skeegs_does(use, container):
    X = container(skeeg.EpochSet(eeg(3, 2000), 2, sfreq=128))
    own, built_in = USES[use](FunctionFeatures(rms)), USES[use](TimeDomainFeatures(["rms"]))
    assert_allclose(own.fit_transform(X), built_in.fit_transform(X))
    assert_array_equal(own.get_feature_names_out(), built_in.get_feature_names_out())


@pytest.mark.parametrize("window", [None, 6])
def test_a_baseline_is_taken_of_it_as_of_skeegs_own(window):
    epochs = skeeg.EpochSet(eeg(3, 2000), 2, sfreq=128)
    own, built_in = (
        BaselineFeatures(features, window=window).fit_transform(epochs)
        for features in (FunctionFeatures(rms), TimeDomainFeatures(["rms"]))
    )
    assert_allclose(own, built_in, atol=1e-12)


def test_a_corpus_gets_the_functions_columns(real, tmp_path):
    path, features = real("eegmmidb/S001R02.edf"), FunctionFeatures(largest)
    skeeg.extract_features([path], features, out_dir=tmp_path, format="parquet", progress=False)
    table = pd.read_parquet(*tmp_path.glob("*.parquet"))
    assert_allclose(table.filter(like="_largest"), np.asarray(skeeg.EpochSet(path)).max(axis=-1))


def test_a_function_that_changes_is_never_remembered():
    epochs, gain = skeeg.EpochSet(eeg(3, 2000), 2, sfreq=128), [1]
    features = FeatureSet([("own", FunctionFeatures(lambda x: gain[0] * rms(x)))])
    before = features.fit_transform(epochs)
    gain[0] = 2
    assert_array_equal(features.transform(epochs), 2 * before)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_function_that_writes_into_its_signals_harms_nothing(vectorized):
    def wipe(x):
        x.sort(axis=-1)
        return x[..., -1]

    X = eeg(4, 2, 64)
    members = [("own", FunctionFeatures(wipe, vectorized=vectorized)), ("h", HjorthTransformer())]
    table = FeatureSet(members).fit_transform(X)
    assert_array_equal(X, eeg(4, 2, 64))
    assert_array_equal(table, np.c_[X.max(axis=-1), HjorthTransformer().fit_transform(X)])


@pytest.mark.parametrize(
    ("features", "value"),
    [
        (FunctionFeatures(largest), 3),
        (FunctionFeatures(lambda x: x.mean(-1) / x.std(-1)), 0),
        (FunctionFeatures(lambda x: math.log(x.std()), vectorized=False), 0),
    ],
)
def test_a_flat_signal_gives_the_functions_value_or_else_zero_with_one_warning(features, value):
    X = eeg(3, 2, 64)
    expected = features.fit_transform(X)
    X[1, 1], expected[1, 1] = 3, value
    with pytest.warns(UserWarning, match="flat signal in channel ch1.*cannot give is 0") as caught:
        assert_array_equal(features.transform(X), expected)
    assert len(caught) == 1
    X[1, 1, 5], expected[1, 1] = np.nan, np.nan
    assert_array_equal(features.set_params(nan_policy="propagate").transform(X), expected)


def test_infinity_from_a_live_signal_is_refused_or_propagated():
    features = FunctionFeatures(lambda x: np.where(x[:, 0] == 7, np.inf, 1))
    with pytest.raises(ValueError, match="finite signal of channel ch1"):
        features.fit_transform([[[1, 2], [7, 2]]])
    table = features.set_params(nan_policy="propagate").fit_transform([[[1, 2], [7, 2]]])
    assert_array_equal(table, [[1, np.nan]])


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        (
            FunctionFeatures(lambda x: x.max()),
            r"returned shape \(\) for signals of shape \(3, 64\).*vectorized",
        ),
        (FunctionFeatures(lambda x: x.max(axis=0)), r"returned shape \(64,\)"),
        (FunctionFeatures(lambda x: np.ones((len(x), 2, 2))), r"returned shape \(3, 2, 2\)"),
        (
            FunctionFeatures(lambda x: np.array([x.max(-1)] * 3)),
            "other values alone|returned shape",
        ),
        (FunctionFeatures(lambda x: x[x > 0], vectorized=False), "for each signal before"),
        (FunctionFeatures(np.fft.rfft), "real numbers.*complex"),
        (FunctionFeatures(lambda x: None), "got a NoneType"),
        (FunctionFeatures(lambda x: x.max(-1) / x.std()), "rows would leak"),
        (FunctionFeatures(lambda x: 1e-20 * (x.max(-1) - x.mean())), "rows would leak"),
        (FunctionFeatures(lambda x: rms(x - x.mean(axis=0))), "rows would leak"),
        (FunctionFeatures(lambda x: scipy.stats.rankdata(rms(x))), "rows would leak"),
        (FunctionFeatures(share, {"p": 1}), "TypeError.*keyword argument 'p'"),
        (FunctionFeatures(max), "failed on simulated signals.*vectorized=False"),
        (FunctionFeatures(largest, names=["a", "b"]), "2 names, but func=largest gives 1"),
        (FunctionFeatures("rms"), "must be a function"),
    ],
)
def test_a_function_that_breaks_the_contract_is_refused_at_fit(features, cause):
    with pytest.raises(ValueError, match=cause):
        features.fit(eeg(1, 64))


def test_a_count_of_values_that_follows_the_length_is_refused():
    features = FunctionFeatures(lambda x: x[:, ::16]).fit(eeg(2, 64))
    with pytest.raises(ValueError, match="where it gave 4 for each signal before"):
        features.transform(eeg(2, 80))
