"""What an EpochSet makes of the many ways to give it recordings, labels and steps."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline, make_union

from skeeg import (
    BandpassFilter,
    BandPower,
    BaselineFeatures,
    Epocher,
    EpochSet,
    FeatureSet,
    FunctionFeatures,
    Montage,
    Resampler,
    extract_features,
)
from skeeg._studies.stream import Held
from skeeg.features.pooled import PooledFeatures
from skeeg.io import Recording
from skeeg.model_selection import BlockedKFold
from tests.corpus.files import NAMES, noise, write_edf


def recording(events=None, **options):
    return Recording(noise(40), 100, NAMES, events, unit="uV", **options)


@pytest.fixture
def paths(tmp_path):
    made = [tmp_path / "a.edf", tmp_path / "b.edf"]
    for path, seconds in zip(made, (20, 30), strict=True):
        write_edf(path, noise(seconds))
    return list(map(str, made))


@pytest.mark.parametrize(
    "hold", [np.array, pd.Series, pd.Index, lambda paths: dict(enumerate(paths)).values()]
)
def test_paths_come_in_any_ordered_container(paths, hold):
    assert_array_equal(EpochSet(hold(paths)), EpochSet(paths))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: EpochSet({"a.edf", "b.edf"}), "is a set.*Pass a list"),
        (lambda: EpochSet(recording(), labels={"a": 1}), "labels must be a list"),
        (lambda: EpochSet(recording(), subjects={"a": 1}), "subjects must be a list"),
        (lambda: EpochSet(noise(40).T, sfreq=100), "transpose"),
        (lambda: EpochSet(recording([(1, 9, "a")]), event_id={"a": False}), "also background"),
        (lambda: EpochSet(recording([(1, 9, "a")]), background=1.0), "also background"),
        (lambda: EpochSet(recording(), preprocess=np.abs), "takes a recording's rate"),
        (lambda: EpochSet(recording(), preprocess=lambda x: x.mean()), "takes a recording's rate"),
        (lambda: EpochSet(recording(), preprocess=Montage), "preprocess holds a class"),
        (
            lambda: EpochSet(
                [recording(), recording(name="odd").pick([0])], preprocess=Montage(NAMES)
            ),
            "Recording 'odd': No channel is named",
        ),
        (
            lambda: EpochSet.around_events(
                recording(), "1", 0, 1, events=np.array([[12, 0, 1], [900, 0, 1]])
            ),
            "sample numbers",
        ),
    ],
)
def test_a_slip_is_refused_with_its_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("dtype", [None, "string"])
def test_recordings_with_an_empty_cell_for_a_subject_are_not_one_person(dtype):
    epochs = EpochSet([recording()] * 3, subjects=pd.Series(["a", np.nan, np.nan], dtype=dtype))
    with pytest.warns(UserWarning, match="2 of 3 recordings name no subject"):
        assert len(set(epochs.subjects)) == 3


def test_channels_picked_by_position_keep_their_names():
    assert EpochSet(recording(), ch_names=[1, 0]).ch_names == [NAMES[1], NAMES[0]]


def test_several_targets_a_recording_can_be_shown():
    assert "[1, 2]: 9" in repr(EpochSet(recording(), labels=[[1, 2]]))


@pytest.mark.parametrize(
    ("label", "n_dropped"), [("BadBlink", 2), ("BAD1", 2), ("BADSEG", 2), ("badminton", 0)]
)
def test_bad_spans_are_known_however_they_are_spelt(label, n_dropped):
    assert len(EpochSet(recording([(9, 1, label)]), labels=[0])) == 9 - n_dropped


def test_a_class_that_marks_bad_spans_draws_a_warning():
    answers = recording([(5, 0.5, "good"), (15, 0.5, "bad")])
    with pytest.warns(UserWarning, match="marks a BAD span"):
        assert list(EpochSet.around_events(answers, ["good", "bad"], 0, 1).y) == ["good"]


def test_a_mark_between_samples_stays_one_join_at_a_higher_rate():
    marked, listed = recording([(19.995, 0, "boundary")]), recording(joins=[20])
    steps = Resampler(new_sfreq=400), BandpassFilter(fmin=1)
    pipe = make_pipeline(*steps)
    assert_array_equal(pipe.fit_transform(marked).data, pipe.fit_transform(listed).data)
    assert_array_equal(*(EpochSet(own, 4, 0, preprocess=steps) for own in (marked, listed)))


@pytest.mark.parametrize(
    "key", [(3, 0), ([1, 4], 1), ([1, 4], [0, 1]), ([4, 1], slice(None), 7), (-1, ..., 5)]
)
def test_an_index_reads_only_its_rows(key, monkeypatch):
    epochs = EpochSet(recording(), 1, 0)
    expected, read, counts = np.asarray(epochs)[key], Held.read, []
    monkeypatch.setattr(Held, "read", lambda own, a, b: counts.append(b - a) or read(own, a, b))
    assert_array_equal(epochs[key], expected)
    assert sum(counts) <= 400


def test_changing_a_steps_list_does_not_reach_what_it_returned():
    channels = NAMES[:2]
    picked = Montage(channels).fit_transform(EpochSet(recording()))
    expected = np.asarray(picked)
    channels.reverse()
    assert_array_equal(picked, expected)


def test_the_order_of_a_dict_is_a_setting():
    def weighted(x, weights):
        return tuple(weight * x.std(axis=-1) for weight in weights.values())

    epochs = EpochSet(recording())
    for weights in {"a": 1, "b": 2}, {"b": 2, "a": 1}:
        features = FunctionFeatures(weighted, {"weights": weights}, remember=True)
        assert_allclose(features.fit_transform(epochs), features.transform(np.asarray(epochs)))


class Counter:
    def __init__(self):
        self.count = lambda x: setattr(self, "n_signals", self.n_signals + len(x))
        self.n_signals = 0

    def __call__(self, x):
        self.count(x)  # the lambda reaches the original from any copy
        return x.std(axis=-1)


@pytest.mark.parametrize("wrap", [lambda f: f, functools.partial, lambda f: f.__call__])
@pytest.mark.parametrize(
    "place", [lambda f: f, lambda f: PooledFeatures(None, FeatureSet([("f", f)], order="channel"))]
)
def test_any_callable_is_remembered_on_request_and_never_on_disk(wrap, place, tmp_path):
    epochs, counter = EpochSet(recording(), cache=tmp_path), Counter()
    features = place(FunctionFeatures(wrap(counter), remember=True))
    first, second = clone(features).fit(epochs), clone(features).fit(epochs)
    files = set(tmp_path.rglob("*"))
    expected, before = first.transform(epochs), counter.n_signals
    assert_array_equal(second.transform(epochs), expected)
    assert counter.n_signals == before
    assert set(tmp_path.rglob("*")) == files


def test_tables_with_bands_in_another_order_do_not_mix(paths, tmp_path):
    extract = functools.partial(extract_features, out_dir=tmp_path / "out", progress=False)
    extract(paths[0], BandPower(bands={"a": (1, 4), "b": (4, 8)}))
    with pytest.raises(ValueError, match="had the order"):
        extract(paths, BandPower(bands={"b": (4, 8), "a": (1, 4)}))


@pytest.mark.parametrize("place", [lambda step: step, lambda step: make_union(BandPower(), step)])
def test_a_baseline_in_a_table_points_to_epoch_set(place, paths, tmp_path):
    with pytest.raises(ValueError, match=r"needs a whole recording.*EpochSet"):
        extract_features(paths, place(BaselineFeatures(BandPower())), out_dir=tmp_path)


def test_rows_that_were_cut_again_are_not_split_by_their_short_epochs():
    with pytest.raises(ValueError, match="Split the EpochSet itself"):
        next(BlockedKFold(2).split(Epocher(length=1).fit_transform(EpochSet(recording()))))


@pytest.mark.parametrize("n_values", [2, 3, 4])
def test_a_function_that_puts_its_values_first_is_told_so(n_values):
    with pytest.raises(ValueError, match="puts its k values first"):
        FunctionFeatures(np.percentile, {"q": range(n_values)}).fit(EpochSet(recording()))
