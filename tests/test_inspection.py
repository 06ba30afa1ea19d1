import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.inspection import permutation_importance
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import skeeg
from skeeg import BandPower, ConnectivityFeatures, FeatureSet, HjorthTransformer, PowerSpectrum
from skeeg.features.baseline import BaselineFeatures
from skeeg.features.pooled import PooledFeatures
from skeeg.inspection import group_importance
from skeeg.plot import plot_r2_map, plot_scalp_map
from tests.estimators import eeg, sine

NAMES = ["C3", "C3_2", "O1"]
BANDS = ["delta", "theta", "alpha", "beta", "gamma"]
LOSS = {"scoring": "neg_log_loss", "random_state": 0, "n_repeats": 2}
y = np.arange(60) % 2


def rows(seed):
    """Alpha in O1 tells the classes apart."""
    X = eeg(60, 3, 256, seed=seed)
    X[:, 2] += y[:, None] * sine(10, seconds=2, amplitude=20)
    return X


def model(*steps):
    return make_pipeline(*steps, StandardScaler(), LogisticRegression())


def power(**settings):
    return BandPower(128, **{"log": True, "ch_names": NAMES, **settings})


def peak(result):
    index = np.unravel_index(np.nanargmax(result.mean), result.mean.shape)
    axes = [labels for labels in (result.ch_names, result.names) if labels is not None]
    return [labels[at] for labels, at in zip(axes, index, strict=True)]


MODELS = {
    "bands": (model(power()), "columns"),
    "bins": (model(PowerSpectrum(128, log=True, ch_names=NAMES)), "columns"),
    "set": (model(FeatureSet([("h", HjorthTransformer()), ("b", power())])), "columns"),
    "union": (model(make_union(HjorthTransformer(ch_names=NAMES), power())), "columns"),
    "nested": (make_pipeline(skeeg.Epocher(128, 1), model(power())), "columns"),
    "search": (GridSearchCV(model(power()), {"bandpower__log": [True]}, cv=2), "columns"),
    "pandas": (model(power(), skeeg.R2Selector(4)).set_output(transform="pandas"), "columns"),
    "polars": (model(power()).set_output(transform="polars"), "columns"),
    "pooled": (model(PooledFeatures(128, ch_names=NAMES)), "signals"),
    "inside": (
        make_pipeline(skeeg.Epocher(128, 1), skeeg.EpochClassifier(model(power()))),
        "signals",
    ),
}


@pytest.mark.parametrize("kind", MODELS)
def test_the_channel_and_band_that_hold_the_difference_matter_most(kind):
    pipe, permuted = MODELS[kind]
    pipe.fit(rows(0), y)
    both = group_importance(pipe, rows(1), y, by="channel and band", **LOSS)
    assert (both.ch_names, both.names, both.permuted) == (NAMES, BANDS, permuted)
    assert peak(both) == ["O1", "alpha"]
    assert peak(group_importance(pipe, rows(1), y, **LOSS)) == ["O1"]
    assert peak(group_importance(pipe, rows(1), y, by="band", **LOSS)) == ["alpha"]


def test_a_drop_is_what_shuffling_that_channels_signals_costs():
    pipe, X = model(make_union(HjorthTransformer(), BandPower(128))).fit(rows(0), y), rows(1)
    order, expected = np.random.RandomState(0).permutation(60), []
    for channel in range(3):
        shuffled = X.copy()
        shuffled[:, channel] = X[order, channel]
        losses = [log_loss(y, pipe.predict_proba(signals)) for signals in (shuffled, X)]
        expected.append(losses[0] - losses[1])
    for permute in ("columns", "signals"):
        result = group_importance(pipe, X, y, permute=permute, **LOSS)
        assert_allclose(result.drops[:, 0], expected)
    assert_array_equal(X, rows(1))


def test_groups_of_one_column_agree_with_scikit_learn_on_a_table():
    table = power().set_output(transform="pandas").fit_transform(rows(0))
    fitted, settings = model().fit(table, y), LOSS | {"n_repeats": 12}
    ours = group_importance(fitted, table, y, by="channel and feature", **settings)
    theirs = permutation_importance(fitted, table, y, **settings).importances_mean
    assert (ours.ch_names, ours.names) == (NAMES, BANDS)
    assert_allclose(ours.mean.ravel(), theirs, rtol=0.15, atol=0.003)  # other shuffles


def test_features_are_computed_once(monkeypatch):
    pipe, calls = model(power()).fit(rows(0), y), []
    transform = pipe[0].transform
    monkeypatch.setattr(pipe[0], "transform", lambda X: calls.append(1) or transform(X))
    group_importance(pipe, rows(1), y, by="channel and band")
    assert len(calls) == 1


def test_a_pair_counts_for_both_its_channels():
    X = eeg(60, 3, 256)
    X[y == 1, 2] = X[y == 1, 1]
    pipe = model(ConnectivityFeatures(128, ["correlation"], ch_names=NAMES)).fit(X, y)
    first, second, third = group_importance(pipe, X, y, **LOSS).mean
    assert min(second, third) > 0.5 > 0.05 > first


def test_bands_are_the_models_own_or_those_asked_for_and_a_ratio_is_in_both():
    bands = [("low_alpha", 8, 9), ("alpha", 9, 12), (20, 30)]
    pipe = model(power(bands=bands, ratios=["alpha/20-30Hz"])).fit(rows(0), y)
    own = group_importance(pipe, rows(1), y, by="band", **LOSS)
    assert own.names == ["low_alpha", "alpha", "20-30Hz"]
    assert own.mean[1] > own.mean[2] > 0.1 > own.mean[0]
    wide = group_importance(pipe, rows(1), y, by="band", bands={"all": (0, 60)}, **LOSS)
    assert wide.names == ["all"]
    assert wide.mean[0] > 0.9 * own.mean[1]


def test_two_names_for_one_range_are_one_band():
    pipe = model(make_union(power(), power(bands=[(8, 13)], relative=True))).fit(rows(0), y)
    assert group_importance(pipe, rows(1), y, by="band").names == BANDS


@pytest.mark.parametrize("permute", ["columns", "signals"])
def test_an_epoch_set_gives_what_its_array_gives(permute):
    epochs = skeeg.EpochSet(list(rows(0)), 2, labels=y, sfreq=128, ch_names=NAMES)
    pipe = model(power()).fit(epochs, y)
    settings = LOSS | {"by": "channel and band", "permute": permute}
    lazy, plain = (group_importance(pipe, X, y, **settings) for X in (epochs, rows(0)))
    assert_allclose(lazy.drops, plain.drops)


def test_a_model_with_a_baseline_has_its_columns_shuffled_even_if_some_are_pooled():
    epochs = skeeg.EpochSet(np.hstack(list(rows(0))), 2, 0, sfreq=128, ch_names=NAMES)
    pipe = model(BaselineFeatures(PooledFeatures(keep_channels=True))).fit(epochs, y)
    result = group_importance(pipe, epochs, y, by="channel and band", **LOSS)
    assert (peak(result), result.permuted) == (["O1", "alpha"], "columns")
    with pytest.raises(ValueError, match="rest of its recording"):
        group_importance(pipe, epochs, y, permute="signals")


def test_a_search_is_scored_as_it_scores_itself():
    search = GridSearchCV(model(power()), {}, scoring="neg_log_loss", cv=2).fit(rows(0), y)
    assert group_importance(search, rows(1), y).score == search.score(rows(1), y)


def test_closing_the_eyes_matters_in_alpha_at_the_back_of_the_head(real):
    names = ["Fp1.", "Fp2.", "C3..", "C4..", "O1..", "O2.."]
    raws = [mne.io.read_raw_edf(real(f"eegmmidb/S001R0{run}.edf"), verbose=False) for run in (1, 2)]
    X, closed, *_ = skeeg.make_epochs([raw.pick(names) for raw in raws], 160, 2, 0, labels=[0, 1])
    pipe = model(BandPower(160, log=True, ch_names=names)).fit(X[::2], closed[::2])
    both = group_importance(pipe, X[1::2], closed[1::2], by="channel and band", **LOSS)
    assert peak(both) in (["O1..", "alpha"], ["O2..", "alpha"])
    ax = plot_r2_map(both.mean, both.names, ch_names=both.ch_names)
    assert [label.get_text() for label in ax.get_xticklabels()] == BANDS
    channels = group_importance(pipe, X[1::2], closed[1::2], **LOSS)
    assert len(plot_scalp_map(channels.mean, channels.ch_names).texts) == 6


@pytest.mark.parametrize(
    ("kind", "settings", "cause"),
    [
        ("bands", {"by": "electrode"}, "one of 'channel'"),
        ("bands", {"scoring": ["accuracy"]}, "one name"),
        ("bands", {"by": "feature", "permute": "signals"}, "permute='columns'"),
        ("bands", {"by": "band", "bands": [(200, 300)], "permute": "columns"}, "one of the bands"),
        ("pooled", {"permute": "columns"}, "belong to no channel"),
        ("inside", {"by": "feature"}, "last step, EpochClassifier"),
    ],
)
def test_groups_that_cannot_be_found_are_refused(kind, settings, cause):
    with pytest.raises(ValueError, match=cause):
        group_importance(MODELS[kind][0].fit(rows(0), y), rows(1), y, **settings)


def test_an_unfitted_model_is_refused():
    with pytest.raises(ValueError, match="not fitted"):
        group_importance(model(power()), rows(0), y)
