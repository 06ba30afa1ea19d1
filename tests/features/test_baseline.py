import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline

from skeeg import BandpassFilter, BandPower, Epocher, EpochSet
from skeeg.features.baseline import BaselineFeatures
from skeeg.io import Recording, read_recording
from skeeg.presets import alpha_pipeline
from tests.estimators import eeg

POWER = BandPower(bands=[(2, 14)], log=True)
TENFOLD = np.log(100)


@pytest.fixture(scope="module")
def epochs():
    gains, subjects = [1, 3, 20], ["a", "a", "b"]
    recordings = [
        Recording(gain * eeg(2, 32 * 90, seed=gain), 32, events=[(8, 20)], subject=subject)
        for gain, subject in zip(gains, subjects, strict=True)
    ]
    return EpochSet(recordings, length=4)


def running(gain, window=1800):
    """The baselined power of noise whose amplitude is ``gain`` in each second."""
    noise = np.random.default_rng(0).normal(size=32 * len(gain))
    epochs = EpochSet(noise * np.repeat(gain, 32), sfreq=32)
    return epochs.onsets, BaselineFeatures(POWER, window=window).fit_transform(epochs)[:, 0]


@pytest.mark.parametrize("by", ["recording", "subject"])
def test_values_are_features_less_their_groups_median(epochs, by):
    expected = BandPower(32, POWER.bands, log=True).fit_transform(np.asarray(epochs))
    groups = epochs.groups if by == "recording" else epochs.subjects
    for group in set(groups):
        expected[groups == group] -= np.median(expected[groups == group], axis=0)
    np.testing.assert_allclose(BaselineFeatures(POWER, by=by).fit_transform(epochs), expected)


@pytest.mark.parametrize("settings", [{}, {"by": "subject"}, {"window": 30}])
def test_a_row_has_the_same_values_in_any_selection(epochs, settings, rng):
    model = make_pipeline(BandpassFilter(fmin=1), BaselineFeatures(POWER, **settings))
    whole = model.fit_transform(epochs)
    for rows in (np.flatnonzero(epochs.y), rng.integers(len(epochs), size=9), [50]):
        np.testing.assert_array_equal(model.fit(epochs[:3]).transform(epochs[rows]), whole[rows])


def test_event_locked_rows_take_their_baseline_from_all_the_recording():
    signal = eeg(1, 32 * 100)
    signal[:, 32 * 40 : 32 * 45] *= 10
    trial = EpochSet.around_events(signal, "go", 0, 4, events=[(40, 0, "go")], sfreq=32)
    for window in (None, 30):
        rise = BaselineFeatures(POWER, window=window).fit_transform(trial)
        assert rise == pytest.approx(TENFOLD, abs=0.6)


@pytest.mark.parametrize(("start", "stop"), [(0, 50), (0, 600), (3000, 3600)])
def test_a_seizure_does_not_become_the_running_baseline(start, stop):
    seconds = np.arange(4000)
    onsets, values = running(np.where((seconds >= start) & (seconds < stop), 10, 1), 1200)
    assert values[(onsets >= start) & (onsets < stop - 8)].min() > TENFOLD - 0.5
    assert np.abs(values[onsets > stop]).max() < 0.6


def test_the_running_baseline_follows_lasting_changes():
    onsets, values = running(np.repeat([1, 10, 0.1], 3600))
    assert np.abs(values[(onsets % 3600 > 1800) & (onsets % 3600 < 3590)]).max() < 0.6


def test_the_running_baseline_looks_only_back_after_the_first_window():
    (onsets, plain), (_, changed) = running(np.ones(900), 200), running(np.repeat([1, 9], 450), 200)
    np.testing.assert_array_equal(plain[onsets < 442], changed[onsets < 442])


@pytest.mark.parametrize("window", [None, 60])
def test_flat_stretches_are_no_baseline(window):
    signal = eeg(2, 32 * 200)
    signal[0, : 32 * 150] = signal[1] = 0
    epochs = EpochSet(signal, 5, 0, sfreq=32)
    with pytest.warns(UserWarning, match="flat signal") as warned:
        values = BaselineFeatures(POWER, window=window).fit_transform(epochs)
    assert len(warned) == 1
    assert np.abs(values[30:, 0]).max() < 1
    assert not values[:, 1].any()


def test_columns_keep_their_names(epochs):
    table = BaselineFeatures(POWER).set_output(transform="pandas").fit_transform(epochs)
    assert list(table.columns) == list(
        BandPower(bands=POWER.bands).fit(epochs).get_feature_names_out()
    )


def test_rows_that_do_not_know_their_recording_are_refused(epochs):
    with pytest.raises(ValueError, match=r"know their recording.*Pass EpochSet"):
        BaselineFeatures(POWER).fit(np.asarray(epochs))
    with pytest.raises(ValueError, match="an Epocher has cut them"):
        make_pipeline(Epocher(length=1), BaselineFeatures(POWER)).fit(epochs)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"by": "person"}, "'recording', 'subject'"),
        ({"by": "subject", "window": 60}, "within one recording"),
        ({"window": 0}, "window must be"),
        ({"quantile": 25}, "quantile must be"),
        ({"transformer": np.mean}, "must compute features"),
        ({"by": "subject"}, "2 of the 2 recordings name no subject"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    epochs = EpochSet(eeg(2, 1, 640), sfreq=32)
    with pytest.raises(ValueError, match=message):
        BaselineFeatures(POWER).set_params(**settings).fit_transform(epochs)


def test_a_subjects_baseline_tells_open_eyes_from_closed_in_new_people(real):
    runs = [(subject, run) for subject in (1, 2, 3) for run in (1, 2)]
    recordings = [read_recording(real(f"eegmmidb/S00{s}R0{run}.edf")) for s, run in runs]
    subjects, labels = zip(*runs, strict=True)
    epochs = EpochSet(recordings, 3.5, 0, labels=labels, subjects=subjects)
    model, folds = alpha_pipeline(baseline="subject"), LeaveOneGroupOut()
    found = cross_val_predict(model, epochs, epochs.y, groups=epochs.subjects, cv=folds)
    assert balanced_accuracy_score(epochs.y, found) > 0.9
