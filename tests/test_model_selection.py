import pickle

import mne
import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import BandPower, EpochSet, make_epochs, sliding_bands
from skeeg.io import Recording
from skeeg.model_selection import BlockedKFold

HALF = {"sfreq": 32, "length": 2, "overlap": 0.5}


def cut(signals, n, step):
    return sliding_window_view(signals, n, axis=-1)[:, ::step].swapaxes(0, 1)


def test_random_labels_score_at_chance_where_shuffled_folds_learn_them(rng):
    settings = {"sfreq": 32, "length": 4, "overlap": 0.9}
    X, _, groups, onsets = make_epochs(rng.normal(size=(4, 4, 32 * 400)), **settings)
    y = rng.integers(2, size=(4, 100))[groups, (onsets // 4).astype(int)]
    features = BandPower(32, sliding_bands(1, 15), log=True).fit_transform(X)
    model = make_pipeline(StandardScaler(), KNeighborsClassifier(1))
    blocked = cross_val_score(model, features, y, groups=groups, cv=BlockedKFold(5, **settings))
    shuffled = cross_val_score(model, features, y, cv=KFold(5, shuffle=True, random_state=0))
    assert blocked.mean() == pytest.approx(0.5, abs=0.05)
    assert shuffled.mean() > 0.9


@pytest.mark.parametrize("sfreq", [24, 173.61, 250])
@given(overlap=st.sampled_from([0, 0.3, 0.5, 0.75, 0.9]), gap=st.sampled_from([0, 0.1, 1, 2.5]))
def test_exactly_the_epochs_within_the_gap_of_a_test_epoch_are_dropped(sfreq, overlap, gap):
    settings = {"sfreq": sfreq, "length": 1, "overlap": overlap}
    clocks = [np.arange(round(seconds * sfreq))[None] for seconds in (20, 31)]
    X, _, groups, _ = make_epochs(clocks, **settings)
    first, last = X[:, 0, 0], X[:, 0, -1]
    between = np.maximum(first[:, None] - last, first - last[:, None]) - 1
    close = (between < gap * sfreq) & (groups[:, None] == groups)
    folds = list(BlockedKFold(4, gap=gap, **settings).split(X, groups=groups))
    for train, test in folds:
        assert_array_equal(train, np.flatnonzero(~close[test].any(axis=0)))
        assert all((np.diff(test[groups[test] == group]) == 1).all() for group in (0, 1))
    assert_array_equal(np.sort(np.concatenate([test for _, test in folds])), np.arange(len(X)))


def test_without_overlap_a_lone_recording_gets_the_folds_of_kfold():
    X = pd.DataFrame(np.zeros((23, 2)))
    ours = BlockedKFold(5, sfreq=32, length=2, overlap=0).split(X)
    np.testing.assert_equal(list(ours), list(KFold(5).split(X)))


def test_one_recording_a_class_puts_both_classes_on_both_sides_even_if_interleaved():
    y = np.tile(["open", "closed"], 20)
    folds = list(BlockedKFold(5, **HALF).split(list(range(40)), y, groups=y))
    assert len(folds) == 5
    assert all(set(y[train]) == set(y[test]) == {"open", "closed"} for train, test in folds)
    assert_array_equal(folds[0][0], np.arange(10, 40))


@pytest.mark.parametrize("routing", [False, True])
def test_nested_searches_never_predict_on_samples_that_they_trained_on(routing):
    predicted = []

    class Spy(KNeighborsClassifier):
        def fit(self, X, y):
            self.seen_ = np.unique(X)
            return super().fit(X, y)

        def predict(self, X):
            assert not np.isin(X, self.seen_).any()
            assert X.min() < 2000 <= X.max()  # both recordings: groups reached the splitter
            predicted.append(len(X))
            return super().predict(X)

    X = np.concatenate([cut(start + np.arange(2000)[None], 64, 6)[:, 0] for start in (0, 2000)])
    groups = X[:, 0] // 2000
    cv = BlockedKFold(3, sfreq=32, length=2, overlap=0.9)
    search = GridSearchCV(Spy(), {"n_neighbors": [1, 3]}, cv=cv, error_score="raise")
    with sklearn.config_context(enable_metadata_routing=routing):
        outer = {} if routing else {"groups": groups}
        cross_val_predict(search, X, groups, cv=cv, params={"groups": groups}, **outer)
    assert len(predicted) == 3 * (2 * 3 + 1)


@pytest.mark.parametrize("forgotten", list(HALF))
def test_how_the_epochs_were_cut_cannot_be_forgotten(forgotten):
    cv = BlockedKFold(5, **{key: value for key, value in HALF.items() if key != forgotten})
    with pytest.raises(ValueError, match=f"needs {forgotten} to know"):
        next(cv.split(np.zeros((20, 2))))


@given(st.lists(st.integers(1, 25), min_size=2, max_size=6), st.integers(1, 2))
def test_stratified_folds_test_on_every_class_and_drop_exactly_what_overlaps(runs, n_recordings):
    y = np.tile(np.repeat(np.arange(len(runs) + 2) % 2, [12, 12, *runs]), n_recordings)
    groups = np.repeat(np.arange(n_recordings), len(y) // n_recordings)
    rows = np.arange(len(y))
    close = (abs(rows[:, None] - rows) <= 1) & (groups[:, None] == groups)
    folds = list(BlockedKFold(4, stratify=True, **HALF).split(rows, y, groups))
    for train, test in folds:
        assert set(y[train]) == set(y[test]) == {0, 1}
        assert_array_equal(train, np.flatnonzero(~close[test].any(axis=0)))
    assert_array_equal(np.sort(np.concatenate([test for _, test in folds])), rows)


def test_halves_that_are_classes_give_one_block_of_each():
    y = np.repeat(["open", "closed"], 10)
    _, test = next(BlockedKFold(5, stratify=True, **HALF).split(np.zeros(20), y))
    assert test.tolist() == [0, 1, 10, 11]


def test_events_shorter_than_the_folds_are_many_take_turns():
    y, groups = np.tile([0] * 18 + [1] * 2, 3), np.repeat(range(3), 20)
    folds = BlockedKFold(5, stratify=True, **HALF).split(np.zeros(60), y, groups)
    assert sorted(y[test].sum() for _, test in folds) == [1, 1, 1, 1, 2]


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (None, "needs y"),
        (["a"] * 18 + ["b"] * 2, "class 'b' has 2"),
        (["a"] * 17 + ["b"] * 3, "every epoch of class 'b' overlaps"),
    ],
)
def test_classes_that_cannot_be_on_both_sides_are_refused(y, cause):
    with pytest.raises(ValueError, match=cause):
        next(BlockedKFold(3, stratify=True, **HALF).split(np.zeros(20), y))


def as_epochs(X):
    return mne.EpochsArray(X, mne.create_info(X.shape[1], 32, "eeg"), verbose=False)


CONTAINERS = {
    "list": list,
    "nested lists": np.ndarray.tolist,
    "one-channel rows": lambda X: X[:, 0],
    "DataFrame": lambda X: pd.DataFrame(X[:, 0]),
    "Series": lambda X: pd.Series(list(X)),
    "Recordings": lambda X: [Recording(row, 32) for row in X],
    "Epochs": as_epochs,
    "sliced Epochs": lambda X: list(map(as_epochs(X).__getitem__, range(len(X)))),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_an_understated_overlap_is_caught_in_every_container(container, rng):
    X = cut(rng.normal(size=(2, 500)), 64, 16)
    cv, given = BlockedKFold(3, **HALF | {"overlap": 0.75}), CONTAINERS[container](X)
    np.testing.assert_equal(list(cv.split(given)), list(cv.split(X)))
    with pytest.raises(ValueError, match="share samples"):
        next(BlockedKFold(3, **HALF).split(given))


def test_equal_rows_of_features_are_not_mistaken_for_shared_samples():
    table = np.tile(np.arange(12.0), (20, 3))  # as flat epochs of three channels give
    assert len(list(BlockedKFold(5, **HALF).split(table))) == 5


def test_an_understated_overlap_is_caught_in_the_signals_despite_dead_channels(rng):
    signals = rng.normal(size=(3, 2000))
    signals[0], signals[1] = 0, np.nan
    with pytest.raises(ValueError, match=r"share samples.*overlap=0\.5"):
        next(BlockedKFold(5, **HALF).split(cut(signals, 64, 6)))


def test_shuffled_rows_are_caught_in_the_signals(rng):
    X = rng.permutation(cut(rng.normal(size=(2, 4000)), 64, 32))
    with pytest.raises(ValueError, match="in order of time"):
        next(BlockedKFold(5, **HALF).split(X))


@pytest.mark.parametrize("levels", [1, 2, 12])
def test_flat_or_coarse_signals_are_not_mistaken_for_shared_samples(rng, levels):
    X = cut(rng.integers(levels, size=(1, 20_000)), 64, 32)
    assert len(list(BlockedKFold(10, **HALF).split(X))) == 10


def test_real_eeg_passes_the_check_only_with_its_true_overlap(real):
    settings = {"sfreq": 173.61, "length": 2}
    X, *_ = make_epochs([np.loadtxt(real("bonn/Z/Z001.txt"))[None]], overlap=0.75, **settings)
    assert len(list(BlockedKFold(overlap=0.75, **settings).split(X))) == 5
    with pytest.raises(ValueError, match="share samples"):
        next(BlockedKFold(overlap=0.5, **settings).split(X))


def clocks(overlap):
    """Epochs whose samples are their own times, from two recordings, one with a bad span."""
    recordings = [
        Recording(np.arange(1000.0)[None], 32, events=[(9.3, 2, "BAD_pop")]),
        Recording(np.arange(2000.0, 3500)[None], 32),
    ]
    return EpochSet(recordings, 2, overlap, labels=[0, 1])


@pytest.mark.parametrize("overlap", [0, 0.5, 0.9])
@pytest.mark.parametrize("gap", [0, 1.5])
def test_an_epoch_set_is_split_by_its_onsets_in_any_order_unread(overlap, gap, rng, monkeypatch):
    epochs = clocks(overlap)
    epochs = epochs[rng.permutation(len(epochs))[5:]]
    first = np.asarray(epochs)[:, 0, 0]
    close = abs(first[:, None] - first) < 64 + gap * 32
    monkeypatch.setattr(EpochSet, "__array__", None)
    folds = list(BlockedKFold(4, gap=gap).split(epochs))
    for train, test in folds:
        assert_array_equal(train, np.flatnonzero(~close[test].any(axis=0)))
    for group in (0, 1):
        times = [np.sort(first[test[epochs.groups[test] == group]]) for _, test in folds]
        assert_array_equal(np.concatenate(times), np.sort(first[epochs.groups == group]))
    by_subject = BlockedKFold(4, gap=gap).split(epochs, groups=np.zeros(len(epochs)))
    np.testing.assert_equal(list(by_subject), folds)


def test_trials_that_overlap_are_kept_apart_in_a_search(rng):
    cues = [(onset, 0, "ab"[index % 2]) for index, onset in enumerate(np.arange(2, 60, 1.5))]
    trials = EpochSet.around_events(
        rng.normal(size=(2, 2048)), ["a", "b"], 0, 2, events=cues, sfreq=32
    )
    cv = BlockedKFold(3, stratify=True)
    for train, test in cv.split(trials, trials.y):
        assert abs(trials.onsets[train, None] - trials.onsets[test]).min() == 3
    model = make_pipeline(BandPower(), KNeighborsClassifier())
    assert np.isfinite(cross_val_score(model, trials, trials.y, cv=cv)).all()


@pytest.mark.parametrize("wrong", [{"sfreq": 64}, {"length": 3}, {"overlap": 0}, {"overlap": 0.75}])
def test_settings_that_contradict_an_epoch_set_are_refused(wrong):
    epochs = clocks(0.5)[::2]
    assert len(list(BlockedKFold(3, **HALF).split(epochs))) == 3
    with pytest.raises(ValueError, match=f"has {next(iter(wrong))}=.*but the epochs of X"):
        next(BlockedKFold(3, **HALF | wrong).split(epochs))


def test_it_pickles_and_shows_its_settings():
    cv = pickle.loads(pickle.dumps(BlockedKFold(3, gap=4, **HALF)))
    assert repr(cv).startswith("BlockedKFold(gap=4, length=2, n_splits=3, overlap=0.5, sfreq=32")
    assert cv.get_n_splits() == 3


@pytest.mark.parametrize(
    "bad", [{"n_splits": 1}, {"gap": -1}, {"overlap": 50}, {"length": 0}, {"sfreq": 0}]
)
def test_bad_settings_are_refused_at_once(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        BlockedKFold(**HALF | bad)


@pytest.mark.parametrize(
    ("gap", "groups", "message"),
    [
        (0, ["a"] * 17 + ["b"] * 3, "recording 'b' has 3"),
        (60, None, "leaves none of the 20"),
        (0, [0] * 19, "inconsistent"),
        (0, [0] * 19 + [np.nan], "NaN"),
    ],
)
def test_rows_that_cannot_be_split_are_refused(gap, groups, message):
    with pytest.raises(ValueError, match=message):
        next(BlockedKFold(5, gap=gap, **HALF).split(np.zeros((20, 2)), groups=groups))
