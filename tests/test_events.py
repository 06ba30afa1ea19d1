import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from skeeg.events import detect_events, event_scorer, score_events, score_recordings
from skeeg.events._score import judge
from skeeg.recording import Event, Recording


def spans(*args, **options):
    return [(event.onset, event.end) for event in detect_events(*args, **options)]


def runs(mask):
    edges = np.flatnonzero(np.diff(np.r_[0, mask, 0])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def counts(*args, **options):
    result = score_events(*args, **options)
    return result.n_true, result.n_found, result.n_false_alarms


@pytest.mark.parametrize("fusion", ["max", "mean", "median"])
@given(seed=st.integers(0, 2**32 - 1))
def test_detection_matches_a_second_by_second_transcription(fusion, seed):
    rng = np.random.default_rng(seed)
    length, smoothing, min_duration, collar = rng.integers([1, 0, 0, 0], [9, 20, 12, 4]).tolist()
    onsets = np.sort(rng.choice(np.arange(0, 200, 2), 70, replace=False))
    scores = rng.random((70, 3))
    mask = np.zeros(onsets[-1] + length, bool)
    for onset in onsets:
        if getattr(np, fusion)(scores[abs(onsets - onset) <= smoothing / 2].mean(0)) >= 0.6:
            mask[onset : onset + length] = True
    kept = np.zeros_like(mask)
    for start, end in runs(mask):
        if end - start >= min_duration:
            kept[max(start - collar, onsets[0]) : end + collar] = True
    options = {"smoothing": smoothing, "min_duration": min_duration, "collar": collar}
    assert spans(scores, onsets, length, threshold=0.6, fusion=fusion, **options) == runs(kept)


def test_predictions_give_labelled_events_and_no_event_bridges_missing_epochs():
    events = detect_events([True, True, True], [0, 8, 100], 8, label="sz")
    assert events == [Event(0, 16, "sz"), Event(100, 8, "sz")]
    assert detect_events([0, 0], [0, 8], 8) == []


def test_rounding_neither_splits_nor_drops_an_event():
    length = 347 / 173.61
    onsets = 80_000 + np.arange(500) * 347 / 173.61
    options = {"threshold": 0.7, "smoothing": 6 * length, "min_duration": 500 * length}
    (event,) = detect_events(np.full(500, 0.7), onsets, length, **options)
    assert event.duration == pytest.approx(500 * length)


@pytest.mark.parametrize("fusion", ["max", "mean", "median"])
@pytest.mark.parametrize("smoothing", [0, 2])
def test_omitted_nan_is_a_missing_score(fusion, smoothing):
    scores = [[0.9, np.nan], [np.nan, np.nan], [0.8, 0.9]]
    options = {"fusion": fusion, "smoothing": smoothing, "nan_policy": "omit"}
    assert spans(scores, [0, 1, 2], 1, **options) == [(0, 1), (2, 3)]
    assert spans([np.nan, np.nan], [0, 1], 1, **options) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scores": [0, np.nan, 1]}, "NaN, first at epoch 1"),
        ({"scores": [0, np.inf, 1]}, "infinite"),
        ({"scores": ["sz", "sz", "bckg"]}, "real numbers"),
        ({"scores": [[0.2, 0.8], [0.9, 0.1], [0.5, 0.5]]}, r"predict_proba\(X\)\[:, 1\]"),
        ({"scores": np.zeros((2, 3))}, r"\(2, 3\) and \(3,\)"),
        ({"scores": [], "onsets": []}, "at least one epoch"),
        ({"onsets": [0, 4, 0]}, "one recording at a time"),
        ({"onsets": [0, np.nan, 8]}, "finite"),
        ({"length": 0}, "length"),
        ({"threshold": np.nan}, "threshold"),
        ({"smoothing": -1}, "smoothing"),
        ({"min_duration": -1}, "min_duration"),
        ({"collar": -1}, "collar"),
        ({"fusion": "any"}, "'max', 'mean', 'median'"),
        ({"nan_policy": "skip"}, "'raise', 'omit'"),
    ],
)
def test_bad_scores_and_settings_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        detect_events(**{"scores": [0, 1, 0], "onsets": [0, 4, 8], "length": 8} | change)


@settings(max_examples=60)
@given(*[st.lists(st.tuples(st.integers(0, 3000), st.integers(1, 500)), max_size=6)] * 2)
def test_events_in_any_order_score_as_timescoring_scores_their_masks(true, detected):
    masks = np.zeros((2, 3600), bool)
    for mask, events in zip(masks, (true, detected), strict=True):
        for onset, duration in events:
            mask[onset : onset + duration] = True
    expected = EventScoring(Annotation(masks[0], 1), Annotation(masks[1], 1))
    np.testing.assert_allclose(
        score_events(true, detected, 3600)[:4],
        [expected.sensitivity, expected.precision, expected.f1, expected.fpRate],
    )


@pytest.mark.parametrize(
    ("true", "detected", "options", "expected"),
    [
        pytest.param([(1000, 40)], [(960, 10.1)], {}, (1, 1, 0), id="just within 30 s before"),
        pytest.param([(1000, 40)], [(960, 10)], {}, (1, 0, 1), id="30 s before"),
        pytest.param([(1000, 40)], [(1099.9, 5)], {}, (1, 1, 0), id="just within 60 s after"),
        pytest.param([(1000, 40)], [(1100, 5)], {}, (1, 0, 1), id="60 s after"),
        pytest.param([(1000, 40)], [(990, 5)], {"before": 0}, (1, 0, 1), id="before"),
        pytest.param([(1000, 40)], [(1045, 5)], {"after": 0}, (1, 0, 1), id="after"),
        pytest.param([], [(0, 10), (99.9, 5)], {}, (0, 0, 1), id="merged"),
        pytest.param([], [(0, 38.2), (128.2, 5)], {}, (0, 0, 2), id="exactly 90 s apart"),
        pytest.param([], [(0, 10), (20, 5)], {"merge_gap": 5}, (0, 0, 2), id="merge_gap"),
        pytest.param([(212.2, 300)], [], {}, (1, 0, 0), id="exactly 300 s long"),
        pytest.param([(0, 700)], [(10, 5)], {}, (3, 1, 0), id="split"),
        pytest.param([(0, 700)], [], {"max_duration": 900}, (1, 0, 0), id="max_duration"),
        pytest.param([(0, 280), (10, 5)], [(270, 5)], {}, (1, 1, 0), id="nested"),
        pytest.param([(100, 40)], [(110, 0)], {}, (1, 1, 0), id="detected marker"),
        pytest.param([(9, 0)], [(5, 8)], {"before": 0, "after": 0}, (1, 1, 0), id="true marker"),
        pytest.param([(0, 20)], [(-5, 10)], {}, (1, 1, 0), id="over the start"),
        pytest.param([(3590, 900)], [(3600, 0)], {}, (1, 1, 0), id="over the end"),
        pytest.param([(0, 3600, "bckg")], [(50, 5)], {}, (0, 0, 1), id="background"),
    ],
)
def test_the_szcore_rules_hold_at_their_edges(true, detected, options, expected):
    assert counts(true, detected, 3600, **options) == expected


def test_pooling_adds_counts_and_durations():
    true = [[(100, 30)], [], [(100, 30), (900, 30)]]
    detected = [[(100, 30)], [(500, 10)], []]
    pooled = score_events(true, detected, [3600, 36000, 3600])
    assert pooled == pytest.approx((1 / 3, 1 / 2, 2 / 5, 2, 3, 1, 1, 43200))


def test_tables_and_annotations_are_events():
    table = pd.DataFrame({"onset": [100.0, 900.0], "duration": [30.0, 30.0]})
    assert counts(table, mne.Annotations([110], [5], ["sz"]), 3600) == (2, 1, 0)


@pytest.mark.parametrize(
    ("true", "detected", "duration", "message"),
    [
        ([(25600, 10)], [], 3600, "true has an event at 25600 s, outside"),
        ([[], []], [[], [(-9, 2)]], [60, 60], r"detected\[1\] has an event at -9 s"),
        ([[(1, 2)], [(3, 4)]], [[], []], 3600, "duration of each"),
        ([[]], [[], []], [60, 60], "got 1 and 2"),
        ([], [], [], "at least one"),
        ([(1, 2), (3, 4)], [[], []], [60, 60], r"Each of true\[0\]"),
        ([(5, -1)], [], 60, "duration in true"),
        ([], [], 0, "duration"),
        ([], [], 1e12, r"at most 1e\+07"),
    ],
)
def test_bad_events_and_durations_are_refused(true, detected, duration, message):
    with pytest.raises(ValueError, match=message):
        score_events(true, detected, duration)


@given(seed=st.integers(0, 2**32 - 1), shift=st.sampled_from([1, 977, 86_400.25, 1e6 / 3]))
def test_a_shift_in_time_or_what_came_before_changes_no_event(seed, shift):
    rng = np.random.default_rng(seed)
    votes, step = rng.random((200, 2)) < 0.5, rng.choice([1, 0.1, 347 / 173.61])
    options = {"threshold": 0.6, "smoothing": 4 * step, "min_duration": 3 * step, "collar": step}
    options["fusion"] = str(rng.choice(["max", "mean", "median"]))
    votes[:9] = votes[-9:] = False
    expected = spans(votes, np.arange(200) * step, 2 * step, **options)
    later = np.r_[rng.random((300, 2)) / 3, votes]
    found = spans(later, shift + np.arange(500) * step, 2 * step, **options)
    np.testing.assert_allclose(np.subtract(found, shift + 300 * step), expected, atol=1e-6)


def test_a_mean_that_is_on_the_threshold_counts_wherever_it_falls():
    votes = np.tile([0] * 10 + [1, 1, 1] + [0] * 7, 100)
    assert len(detect_events(votes, np.arange(2000), 1, threshold=0.6, smoothing=4)) == 100
    assert detect_events([0.6 - 1e-15], [0], 1, threshold=0.6) == []


@pytest.mark.parametrize("overlap", [0, 0.5, 0.75])
@given(seed=st.integers(0, 2**32 - 1), sfreq=st.floats(64, 600), length=st.sampled_from([2, 4, 8]))
def test_rounding_epochs_to_samples_changes_no_event(overlap, seed, sfreq, length):
    size, step = round(length * sfreq), length * (1 - overlap)
    rounded = round(size * (1 - overlap)) / sfreq
    scores = np.random.default_rng(seed).random(200) ** 3
    options = {"smoothing": 2 * step, "min_duration": length + step, "collar": step / 2}
    nominal = spans(scores, np.arange(200) * step, length, threshold=0.4, **options)
    for given_length in (length, size / sfreq):
        found = spans(scores, np.arange(200) * rounded, given_length, threshold=0.4, **options)
        np.testing.assert_allclose(np.divide(found, rounded), np.divide(nominal, step), atol=0.2)


def test_all_columns_of_probabilities_are_refused_even_with_nan_among_them():
    with pytest.raises(ValueError, match="predict_proba"):
        detect_events([[0.9, 0.1], [np.nan] * 2, [0.8, 0.2]], [0, 1, 2], 1, nan_policy="omit")


fractional = st.lists(st.tuples(st.floats(0, 1100), st.floats(0, 400)), max_size=6)


@pytest.mark.parametrize(("by", "scoring"), [("event", EventScoring), ("second", SampleScoring)])
@given(true=fractional, detected=fractional, duration=st.floats(1100, 1300))
def test_whole_seconds_give_the_official_figures(by, scoring, true, detected, duration):
    """The official evaluator scores masks at 1 Hz, whose every time is cut down to an integer."""
    masks = np.zeros((2, int(duration)), bool)
    for mask, events in zip(masks, (true, detected), strict=True):
        for onset, length in events:
            mask[int(onset) : int(onset + length)] = True
    expected = scoring(Annotation(masks[0], 1), Annotation(masks[1], 1))
    np.testing.assert_allclose(
        score_events(true, detected, duration, by=by, whole_seconds=True)[:4],
        [expected.sensitivity, expected.precision, expected.f1, expected.fpRate],
    )


class Listed(BaseEstimator):
    """Detects an event at each of ``onsets`` in every recording."""

    def __init__(self, onsets=(100,), event_id=None):
        self.onsets, self.event_id = onsets, event_id

    def fit(self, recordings, y=None):
        return self

    def predict(self, recordings):
        return [[(onset, 10) for onset in self.onsets] for _ in recordings]


def hour(subject, *events, **options):
    return Recording(np.zeros(3600), 1, events=events, subject=subject, **options)


STUDY = [
    hour("a", (100, 20, "sz_foc_ia"), (900, 20, "eyes closed"), (5000, 9, "sz")),
    hour("a", (100, 20, "Seizure"), (900, 20, "nesz"), (1500, 20, "seizure-free")),
    hour("b", (900, 20, "gnsz")),
    hour("c"),
]


def test_scores_come_pooled_and_by_subject_and_count_only_seizures():
    scores = score_recordings(STUDY, Listed().predict(STUDY))
    assert scores.pooled[4:] == (3, 2, 2, 14400)
    assert {name: s.f1 for name, s in scores.subjects.items()} == {"a": 1, "b": 0, "c": 0}
    assert (scores.mean("sensitivity"), scores.std("sensitivity")) == (0.5, 0.5)
    assert pickle.loads(pickle.dumps(scores)).pooled == scores.pooled


@pytest.mark.parametrize(
    ("scorer", "detector", "expected"),
    [
        (event_scorer(), Listed(), 4 / 7),
        (event_scorer(average="subject"), Listed(), 1 / 3),
        (event_scorer("sensitivity", by="second"), Listed(), 1 / 3),
        (event_scorer("false_alarms_per_day"), Listed(), -12),
        (event_scorer("precision"), Listed(()), 0),
        (event_scorer("sensitivity"), Listed((900,), "eyes*"), 1),
        (event_scorer("sensitivity"), Listed((100,), {"*sz*": 1, "nesz": 0}), 1 / 2),
        (event_scorer(), Listed((), ["absent"]), 1),
    ],
)
def test_the_scorer_pickles_and_greater_is_better(scorer, detector, expected):
    assert pickle.loads(pickle.dumps(scorer))(detector, STUDY) == pytest.approx(expected)


def test_a_search_picks_the_best_detector_by_own_events_or_by_y():
    search = GridSearchCV(Listed(), {"onsets": [(100,), (2000,)]}, scoring=event_scorer(), cv=2)
    assert search.fit(STUDY).best_params_ == {"onsets": (100,)}
    assert search.fit(STUDY, [[(2000, 5)]] * 4).best_params_ == {"onsets": (2000,)}


def test_a_cropped_raw_is_scored_from_its_first_sample():
    raw = mne.io.RawArray(np.zeros((1, 3600)), mne.create_info(1, 1.0), verbose="error")
    raw.set_annotations(mne.Annotations([1100], [10], ["sz"])).crop(1000)
    assert event_scorer()(Listed(), raw) == 1


def test_what_cannot_be_scored_is_refused():
    with pytest.raises(ValueError, match="night has no labels"):
        score_recordings([hour("a", name="night", labelled=False)], [[]])
    with pytest.raises(ValueError, match="got 1 and 4"):
        score_recordings(STUDY, [[]])
    with pytest.raises(ValueError, match="by must be"):
        event_scorer(by="sample")


@given(true=fractional, detected=fractional)
def test_the_verdicts_on_single_events_add_up_to_the_scores(true, detected):
    kinds = [kind for kind, _ in judge(true, detected, 1200)]
    n_found, n_missed, n_false = map(kinds.count, ("found", "missed", "false alarm"))
    assert (n_found + n_missed, n_found, n_false) == counts(
        true, detected, 1200, whole_seconds=True
    )
