"""Which rows an EpochSet has, and what it says of them."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from skeeg import BandpassFilter, BandPower, EpochSet, Montage, R2Selector, Resampler, make_epochs
from skeeg.io import Recording, read_folder, read_recording
from tests.corpus.files import NAMES, noise, write_edf


def recording(events=None, seconds=40, **options):
    return Recording(noise(seconds), 100, NAMES, events, **{"unit": "uV", **options})


def test_a_folder_goes_through_a_grid_search(real):
    recordings = read_folder(real("chbmit"))
    band = BandpassFilter(fmin=0.5, fmax=30)
    epochs = EpochSet(recordings, length=8, event_id={"sz*": 1}, preprocess=band)
    pipe = make_pipeline(BandPower(log=True), R2Selector(k=5), StandardScaler(), SVC())
    choices = {"bandpower__bands": [["delta", "theta"], ["theta", "alpha", "beta"]]}
    search = GridSearchCV(pipe, choices, cv=GroupKFold(5), scoring="roc_auc")
    assert search.fit(epochs, epochs.y, groups=epochs.subjects).best_score_ > 0.8
    assert (len(set(epochs.groups)), len(set(epochs.subjects)), epochs.unit) == (38, 8, "uV")
    X, y, groups, onsets = make_epochs([band.transform(r) for r in recordings], event_id={"sz*": 1})
    for ours, theirs in zip(
        (epochs.y, epochs.groups, epochs.onsets), (y, groups, onsets), strict=True
    ):
        assert_array_equal(ours, theirs)
    assert_allclose(np.asarray(epochs), X, atol=1e-8)


@pytest.mark.parametrize(("tmin", "tmax"), [(0.5, 3.5), (-5, 4.1), (-0.203, 0.77)])
def test_rows_around_events_are_those_of_mne(real, tmin, tmax):
    path = real("eegmmidb/S001R04.edf")
    raw = mne.io.read_raw_edf(path, verbose="error")
    whole = raw.copy()
    raw.annotations.append(22, 1, "BAD_blink")
    for source, reference in ((path, whole), (raw.crop(3), raw)):
        events, ids = mne.events_from_annotations(reference, {"T1": 1, "T2": 2}, verbose="error")
        theirs = mne.Epochs(reference, events, ids, tmin, tmax, None, preload=True, verbose="error")
        ours = EpochSet.around_events(source, ids, tmin, tmax)
        assert_allclose(np.asarray(ours), theirs.get_data(units="uV"), atol=1e-9)
        assert_array_equal(ours.y, theirs.events[:, 2])
        assert sum(ours.dropped.values()) == len(events) - len(theirs)


def test_left_against_right_fist_cross_validates(real):
    trials = EpochSet.around_events(real("eegmmidb/S001R04.edf"), ["T1", "T2"], 0.5, 3.5)
    pipe = make_pipeline(
        Montage(["C3", "C4"]), BandPower(bands=["alpha"], log=True), LinearDiscriminantAnalysis()
    )
    signals = [Recording(row, 160, trials.ch_names) for row in np.asarray(trials)]
    assert (len(trials), set(trials.y)) == (15, {"T1", "T2"})
    assert_array_equal(*(cross_val_score(pipe, X, trials.y) for X in (trials, signals)))


def test_selected_rows_keep_all_that_is_known():
    epochs = EpochSet([recording([(8, 16)], subject=name) for name in "AB"], 8, 0)
    for key in ([7, 1], np.arange(10) % 6 == 1, slice(1, None, 6), (np.array([1, -3]), ...)):
        some = epochs[key]
        assert (some.sfreq, some.ch_names, some.unit) == (100, NAMES, "uV")
        assert (some.shape, some.y.tolist()) == ((2, 3, 800), [1, 1])
        assert sorted(zip(some.subjects, some.groups, some.onsets, strict=True)) == [
            ("A", 0, 8),
            ("B", 1, 16),
        ]
    for key in (3, (3, 1), (slice(2), 0), (..., 5), ([0, 1], [1, 2]), None):
        assert_array_equal(epochs[key], np.asarray(epochs)[key])
    assert np.asarray(epochs[[]]).shape == (0, 3, 800)


def test_epochs_at_a_gap_a_join_or_a_bad_span_are_dropped_and_counted():
    marks = [(12, 0, "boundary"), (16, 0, "EDGE boundary"), (25, 0.5, "BAD_pop"), (0, 8, "sz")]
    marked = recording(marks, 48, joins=[42])
    marked.data[1, 3500] = np.nan
    epochs = EpochSet(marked, 8, 0, preprocess=BandpassFilter(None, 1, 30))
    assert epochs.onsets.tolist() == [0, 16]
    assert "classes 0: 1, 1: 1; dropped 1 at a gap, 2 at a join, 1 at a BAD span" in repr(epochs)


@pytest.mark.parametrize("step", [BandpassFilter(None, 1, 30), Resampler(None, 64)])
@pytest.mark.parametrize("how", ["join", "gap"])
def test_nothing_beyond_a_join_or_gap_reaches_a_row(step, how):
    def rows(offset):
        data = noise(120)
        data[:, 6033:] += offset
        data[:, 6033] += np.nan if how == "gap" else 0
        whole = Recording(data, 100, joins=[60.33] * (how == "join"))
        epochs = EpochSet(whole, 2, 0.9, preprocess=step)
        assert np.isfinite(np.asarray(epochs)).all()
        return np.asarray(epochs[epochs.onsets < 60])

    assert_allclose(rows(0), rows(1e4), atol=1e-7)


def test_channels_are_matched_by_name_and_units_converted():
    first = recording()
    other = Recording(first.data[::-1] / 1e3, 100, ["EEG O1-Ref", "c4", "C3."], unit="mV")
    epochs = EpochSet([first, other, first.to_mne()])
    assert epochs.ch_names == NAMES
    for index in (1, 2):
        assert_allclose(np.asarray(epochs[epochs.groups == index]), epochs[epochs.groups == 0])
    with pytest.warns(UserWarning, match="Not every recording has C4"):
        assert EpochSet([first, other.pick(["C3", "O1"])]).ch_names == ["C3", "O1"]
    assert EpochSet([first, other], ch_names=["o1"]).ch_names == ["o1"]
    with pytest.warns(UserWarning, match="Some recordings state their unit"):
        assert EpochSet([first, recording(unit=None)]).unit is None


def test_a_trigger_channel_is_left_out():
    info = mne.create_info(["C3", "Status"], 100, ["eeg", "stim"])
    raw = mne.io.RawArray(np.ones((2, 900)), info, verbose="error")
    with pytest.warns(UserWarning, match=r"Left out, as no EEG: Status \(stim\)"):
        assert_array_equal(np.asarray(EpochSet(raw)), np.full((1, 1, 800), 1e6))


def test_any_channel_of_a_file_can_be_named(real):
    path = real("formats/short_psg.edf")
    eye = EpochSet(path, None, ch_names=["EOG horizontal"], labels=[0])
    assert_array_equal(eye[0], read_recording(path, channels=["EOG horizontal"]).data)


def test_several_rates_meet_through_preprocess():
    both = [recording(), Recording(noise(sfreq=128), 128, NAMES, unit="uV")]
    with pytest.raises(ValueError, match=r"100 Hz.*128 Hz.*Resampler"):
        EpochSet(both)
    for preprocess in (Resampler(new_sfreq=50), lambda sfreq: Resampler(sfreq, 50)):
        assert EpochSet(both, preprocess=preprocess).shape == (18, 3, 400)


STAGES = [(0, 10, "stage W"), (10, 10, "stage ?"), (20, 10, "stage 2"), (30, 10, "Movement")]


def test_classes_come_from_patterns_and_the_rest_is_background_or_dropped():
    def classes(event_id, **options):
        return EpochSet(recording(STAGES), 10, 0, event_id=event_id, **options).y.tolist()

    assert classes({"stage*": 1}) == [1, 1, 1, 0]
    assert classes({"stage*": 1, "stage ?": 2}, background=-1) == [1, 2, 1, -1]
    assert classes({"stage W": 0, "stage [1-4]": 2}, background=None) == [0, 2]
    assert classes({"stage ?": "unscored"}, background=None) == ["unscored"]


def test_a_recording_without_labels_is_not_background():
    both = [recording([(0, 8)]), recording(labelled=False, name="b"), recording([])]
    with pytest.warns(UserWarning, match="no labels.*'b'"):
        epochs = EpochSet(both, 8, 0)
    assert (set(epochs.groups), epochs.dropped) == ({0, 2}, {"in recordings with no labels": 5})
    assert EpochSet(both[1]).y is None
    with pytest.warns(UserWarning, match="name no subject"):
        assert len(set(epochs.subjects)) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "several kinds.*'Movement', 'stage 2'"),
        ({"event_id": {"stage W": 0}}, "also background"),
        ({"event_id": {"stage*": 1, "*W": 2}}, "different classes"),
        ({"labels": [0, 1]}, "2 entries for 1 recordings"),
        ({"subjects": ["A", "B"]}, "2 entries for 1 recordings"),
        ({"length": 41}, "longest recording lasts 40 s"),
        ({"sfreq": 128}, "128 Hz.*100 Hz"),
        ({"ch_names": ["Fz"]}, "Recording 0: No channel is named 'Fz'"),
        ({"preprocess": FunctionTransformer()}, "piece by piece"),
        ({"preprocess": BandPower()}, "put it in the pipeline"),
        ({"cache": __file__}, "is a file"),
        ({"recordings": noise()}, "does not state its rate"),
        ({"recordings": noise(), "sfreq": 100, "labels": [0, 1, 0]}, r"X\[:, None, :\]"),
        (
            {"recordings": mne.make_fixed_length_epochs(recording().to_mne(), verbose=50)},
            "cut already",
        ),
        ({"preprocess": BandpassFilter(0.5, 30)}, "sfreq is 0.5 Hz.*first argument"),
        ({"recordings": []}, "holds none"),
    ],
)
def test_what_cannot_be_right_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        EpochSet(**{"recordings": recording(STAGES), **options})


def test_a_pickle_holds_paths_and_row_numbers(tmp_path):
    path = write_edf(tmp_path / "a.edf", seconds=600)
    epochs = EpochSet(path, preprocess=BandpassFilter(None, 1, 30))[::2]
    BandPower().fit_transform(epochs)
    packed = pickle.dumps(epochs)
    assert len(packed) < path.stat().st_size / 10
    assert_array_equal(np.asarray(pickle.loads(packed)), np.asarray(epochs))


def test_a_recording_on_disk_crops_and_picks_like_one_in_memory(real):
    path = real("eegmmidb/S001R04.edf")
    lazy, loaded = (
        read_recording(path, preload=p).crop(10, 30).pick(["O1", 3]) for p in (False, True)
    )
    raw = mne.io.read_raw_edf(path, verbose="error").crop(10, 30, include_tmax=False)
    for part in (lazy, loaded, lazy.load()):
        assert_allclose(
            part.to_mne().get_data(), raw.get_data(["O1..", raw.ch_names[3]]), atol=1e-15
        )
        assert_allclose([e.onset for e in part.events], raw.annotations.onset - 10, atol=1e-6)
        assert_allclose([e.duration for e in part.events], raw.annotations.duration, atol=0.01)
    with pytest.raises(ValueError, match="read-only"):
        lazy.data[0] = 0
