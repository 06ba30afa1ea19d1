import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skeeg import BandpassFilter, Epocher, make_epochs
from skeeg.io import Recording
from tests.estimators import eeg


@given(st.floats(20, 300), st.floats(0.5, 4), st.floats(0, 0.9), st.integers(1200, 3000))
def test_epochs_follow_the_definition(sfreq, length, overlap, n_times):
    x = np.arange(2 * n_times).reshape(2, n_times)
    n = round(length * sfreq)
    step = round(n * (1 - overlap))
    expected = [x[:, i * step : i * step + n] for i in range(1 + (n_times - n) // step)]
    assert_array_equal(Epocher(sfreq, length, overlap).fit_transform(x), expected)
    X, y, _, onsets = make_epochs(x, sfreq, length, overlap)
    assert_array_equal(X, expected)
    assert_allclose(onsets * sfreq, X[:, 0, 0])
    assert y is None


def test_each_kind_of_input_has_its_shape_as_a_read_only_view():
    X, epocher = eeg(2, 3, 1000).astype(np.int16), Epocher(100, 2)
    for given_X, shape in [
        (X[0, 0], (9, 1, 200)),
        (X[0], (9, 3, 200)),
        (X, (2, 9, 3, 200)),
        (Recording(X[0], 100), (9, 3, 200)),
    ]:
        epochs = epocher.fit_transform(given_X)
        assert (epochs.shape, epochs.dtype, epochs.flags.writeable) == (shape, np.int16, False)
        assert np.shares_memory(epochs, X)
    assert [e.shape for e in epocher.fit_transform([X[0], X[1, :, :450]])] == [
        (9, 3, 200),
        (3, 3, 200),
    ]
    raw = mne.io.RawArray(X[0], mne.create_info(3, 100, "eeg"), verbose=False)
    assert_array_equal(epocher.fit_transform(raw), Epocher(100, 2).transform(X[0]))


def test_nan_passes_through():
    assert_array_equal(Epocher(1, 2, 0).fit_transform([1, np.nan, 3, 4]), [[[1, np.nan]], [[3, 4]]])


def test_labelled_rows_of_a_matrix_are_told_to_add_a_channel_axis():
    X, y = np.zeros((500, 4097)), np.arange(500) % 2
    for attempt in (
        lambda: Epocher(173.61).fit_transform(X, y),
        lambda: make_epochs(X, 173.61, labels=y),
    ):
        with pytest.raises(ValueError, match=r"X\[:, None, :\]"):
            attempt()


def test_a_short_recording_is_named_and_never_dropped():
    with pytest.raises(
        ValueError, match="in row 1 needs at least 800 samples, but the signals have 799"
    ):
        Epocher(100).fit([eeg(2, 900), eeg(2, 799)])


@pytest.mark.parametrize(("overlap", "cause"), [(50, "below 1"), (0.9999, "at most 0.99")])
def test_an_impossible_overlap_is_refused(overlap, cause):
    with pytest.raises(ValueError, match=cause):
        Epocher(100, 1, overlap).fit(eeg(900))


def test_epoching_twice_is_refused():
    with pytest.raises(ValueError, match="already cut"):
        Epocher(100, 1).fit(eeg(2, 3, 2, 400))


def test_each_epoch_gets_its_recordings_label_group_and_onset():
    recordings = [eeg(2, 400), eeg(2, 250)]
    X, y, groups, onsets = make_epochs(recordings, 100, 2, labels=["open", "closed"])
    assert_array_equal(X[3], recordings[1][:, :200])
    assert (y.tolist(), groups.tolist(), onsets.tolist()) == (
        ["open"] * 3 + ["closed"],
        [0, 0, 0, 1],
        [0, 1, 2, 0],
    )


def labels(events, **options):
    """The labels of five 2 s epochs."""
    return make_epochs(np.zeros(100), 10, 2, 0, events=events, **options)[1].tolist()


@given(
    st.lists(st.tuples(st.integers(0, 60), st.integers(1, 40)), max_size=5),
    st.sampled_from([0, 0.25, 0.5, 1]),
)
@pytest.mark.filterwarnings("ignore:No epoch is covered")
def test_the_overlap_rule_matches_a_count_of_samples(spans, min_overlap):
    inside = np.zeros(100, dtype=bool)
    for start, n in spans:
        inside[start : start + n] = True
    share = inside.reshape(5, 20).mean(axis=1)
    events = [(start / 10, n / 10) for start, n in spans]
    assert labels([events], min_overlap=min_overlap) == list((share >= min_overlap) & (share > 0))


def test_events_of_several_kinds_give_their_labels_or_their_ids():
    events = [(0, 2.8, "T1"), (2.8, 0.7, "T2"), (6, 4, "T2")]
    assert labels(events) == ["T1", "T1", "background", "T2", "T2"]
    assert labels(events, event_id={"T2": 5}) == [0, 0, 0, 5, 5]
    assert labels(events, event_id={"T1": 1, "T2": 1}) == [1, 1, 0, 1, 1]


def test_background_rows_and_markers_are_no_kind_of_event():
    assert labels([(0, 0, "start"), (2, 2, "sz")]) == [0, 1, 0, 0, 0]
    assert labels([(0, 10, "bckg")]) == [0] * 5


def test_events_come_as_tables_annotations_or_with_the_recording():
    expected, annotations = [0, 0, 1, 1, 0], mne.Annotations([4], [4], ["sz"])
    assert labels(pd.DataFrame({"duration": [4], "onset": [4]})) == labels(annotations) == expected
    recording = Recording(np.zeros(100), 10, events=[(4, 4)])
    assert make_epochs(recording, 10, 2, 0)[1].tolist() == expected
    raw = mne.io.RawArray(np.zeros((1, 100)), mne.create_info(1, 10, "eeg"), verbose=False)
    assert (
        make_epochs(raw.set_annotations(annotations).crop(2), 10, 2, 0)[1].tolist() == expected[1:]
    )


def test_doubtful_events_are_pointed_out():
    with pytest.warns(UserWarning, match=r"not \(start, end\)"):
        assert labels([(6, 8)]) == [0, 0, 0, 1, 1]
    with pytest.warns(UserWarning, match="markers need a duration"):
        assert labels([(3, 0)]) == [0] * 5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"labels": [0]}, "1 entries for 2 recordings"),
        ({"events": [[(1, 2)]]}, "1 entries for 2 recordings"),
        ({"events": [(1, 2), (3, 4)]}, r"must be \(onset, duration\)"),
        ({"events": [[(50, 20)], []]}, "outside the 10 s of recording 0"),
        ({"events": [[(1, -2)], []]}, "duration"),
        ({"events": [[], []], "labels": [0, 1]}, "not both"),
    ],
)
def test_labels_that_do_not_fit_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        make_epochs(np.zeros((2, 1, 100)), 10, 2, **options)


@pytest.mark.parametrize("column", ["eventType", "trial_type", "description", "label"])
def test_a_tables_labels_are_read_under_their_usual_names(column):
    table = pd.DataFrame({"onset": [0, 4], "duration": [4, 2], column: ["bckg", "sz"]})
    assert labels(table) == [0, 0, 1, 0, 0]


def test_numbered_events_keep_their_numbers():
    events = np.array([(0, 2, 0), (2, 2, 2), (6, 2, 1)], dtype=float)
    assert labels(events) == [0, 2, 0, 1, 0]
    assert labels(events, event_id={2: 7}) == [0, 7, 0, 0, 0]


def test_marks_of_artifacts_are_no_class_unless_asked_for():
    events = [(0, 2, "BAD_muscle"), (4, 2, "sz")]
    assert labels(events) == [0, 0, 1, 0, 0]
    assert labels(events[:1]) == [0] * 5
    assert labels(events, event_id={"BAD_muscle": 1}) == [1, 0, 0, 0, 0]


def test_a_misspelt_event_id_is_pointed_out():
    with pytest.warns(UserWarning, match=r"names \['t2'\], but .* \['T1', 'T2'\]"):
        assert labels([(0, 2, "T1"), (4, 2, "T2")], event_id={"T1": 1, "t2": 2}) == [1, 0, 0, 0, 0]


@pytest.mark.parametrize("date", [None, 1e9])
def test_a_cropped_raw_keeps_its_event_times_however_they_are_passed(date):
    raw = mne.io.RawArray(eeg(1, 120), mne.create_info(1, 10, "eeg"), verbose=False)
    raw.set_meas_date(date).set_annotations(mne.Annotations([6], [2], ["sz"])).crop(2)
    filtered = BandpassFilter(10, 1, 4).fit_transform(raw)
    for X, events in [(raw, raw.annotations.copy()), (raw, [(4, 2)]), (filtered, None)]:
        assert make_epochs(X, 10, 2, 0, events=events)[1].tolist() == [0, 0, 1, 0, 0]


def test_a_raw_is_read_once_when_fitted_with_labels(monkeypatch):
    raw = mne.io.RawArray(eeg(2, 400), mne.create_info(2, 100, "eeg"), verbose=False)
    reads, get_data = [], raw.get_data
    monkeypatch.setattr(raw, "get_data", lambda: reads.append(1) or get_data())
    Epocher(100, 2).fit_transform([raw], [0])
    assert len(reads) == 1
