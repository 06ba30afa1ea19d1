"""Rates, units, bad channels, joins and labels reach every step, whatever holds the signals."""

import datetime
import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.base import clone
from sklearn.ensemble import VotingClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_html_repr

import skeeg
from skeeg import BandpassFilter, BandPower, Epocher, EpochSet, Montage, Resampler, make_epochs
from skeeg.features.pooled import PooledFeatures
from skeeg.io import Recording, read_recording
from skeeg.presets import seizure_pipeline
from tests.estimators import SFREQ, SIGNAL_ESTIMATORS, apply, build, eeg, fit_and_apply, label

NAMES = ["C3", "C4", "Cz", "Pz"]
WITH_RATE = [cls for cls in SIGNAL_ESTIMATORS if "sfreq" in build(cls).get_params(deep=False)]


def rows(gain=1.0, **options):
    return [Recording(x * gain, SFREQ, NAMES, **options) for x in eeg(6, 4, 512)]


def raw(data, marks=(), **options):
    made = mne.io.RawArray(
        data, mne.create_info(NAMES[: len(data)], 100, "eeg"), verbose="error", **options
    )
    return made.set_annotations(mne.Annotations(*zip(*marks, strict=True))) if marks else made


@pytest.mark.parametrize("cls", WITH_RATE, ids=label)
def test_the_rate_is_the_inputs_and_is_never_guessed(cls):
    estimator = build(cls).set_params(sfreq=None)
    assert_array_equal(fit_and_apply(estimator, rows()), fit_and_apply(build(cls), rows()))
    assert_array_equal(apply(estimator, np.array(rows())), apply(estimator, rows()))
    assert estimator.sfreq is None
    if cls.__name__ != "FunctionFeatures":  # it needs a rate only if its function does
        with pytest.raises(ValueError, match="does not state its rate"):
            estimator.fit(np.array(rows()))


def test_features_fitted_at_one_rate_refuse_another():
    with pytest.raises(ValueError, match=r"fitted at sfreq=128 Hz.* 100 Hz"):
        BandPower().fit(rows()).transform([Recording(eeg(4, 512), 100, NAMES)])


@pytest.mark.filterwarnings("ignore:The electrodes do not give")
@pytest.mark.parametrize("cls", SIGNAL_ESTIMATORS, ids=label)
def test_input_is_converted_to_the_unit_of_the_fit(cls):
    estimator = build(cls)
    expected = np.array(fit_and_apply(estimator, rows(unit="µV")))
    volts = rows(1e-6, unit="V")
    mixed = [own.to_mne() for own in volts[:3]] + rows(1e-3, unit="mV")[3:]
    for X in (volts, mixed):
        assert_allclose(np.array(apply(estimator, X)), expected, rtol=1e-6, atol=1e-8)


def test_a_model_predicts_the_same_whoever_read_the_file(real):
    path = next(real("chbmit").rglob("*.edf"))
    X, *_ = make_epochs(read_recording(path), length=4)
    model = seizure_pipeline().fit(X[::2], np.arange(len(X[::2])) > 8)
    theirs = mne.io.read_raw_edf(path, verbose="error")
    epochs = mne.make_fixed_length_epochs(theirs, 4, overlap=2, verbose="error")
    for other in (make_epochs(theirs, length=4)[0], epochs, EpochSet(theirs, 4)):
        assert_allclose(model.predict_proba(other), model.predict_proba(X), atol=1e-6)
    with pytest.warns(UserWarning, match=r"amplitude of X is about (9e-07|1e-06) times"):
        model.predict(epochs.get_data(verbose="error"))


def test_a_unit_is_forgotten_once_the_values_are_replaced():
    model, X = BandPower().fit(rows(unit="uV")), make_epochs(rows(1e-6, unit="V"), length=4)[0]
    (one,) = volts = rows(1e-6, unit="V")[:1]
    expected = model.transform(X)
    X *= 1e6
    one.data *= 1e6
    assert_allclose(model.transform(X), expected)
    assert_allclose(model.transform(volts), expected[:1])


def test_a_row_far_longer_than_in_training_points_to_the_detector():
    model = make_pipeline(BandPower(SFREQ), GaussianNB()).fit(eeg(6, 2, 256), np.arange(6) % 2)
    with pytest.warns(UserWarning, match="EventDetector"):
        model.predict(eeg(1, 2, 25_600))


@pytest.mark.parametrize("wrap", [list, lambda X: EpochSet(X, 4)])
def test_a_bad_channel_stays_out_of_averages_and_pools(wrap):
    marked = rows(bads=["pz"], unit="uV")[:2] + rows(unit="uV")[2:]
    good = [own.pick(NAMES[:3]) for own in marked]
    referenced = np.asarray(Montage(reference="average").fit_transform(wrap(marked)))
    by_mne = [own.to_mne().set_eeg_reference(verbose="error").get_data()[:3] for own in marked]
    assert_allclose(referenced[:, :3], np.array(by_mne) * 1e6, atol=1e-9)
    pooled = make_pipeline(BandpassFilter(None, 1, 40), PooledFeatures(local=True))
    expected = [*clone(pooled).fit_transform(good[:2]), *clone(pooled).fit_transform(marked[2:])]
    assert_allclose(pooled.fit_transform(wrap(marked)), expected)
    with pytest.warns(UserWarning, match="Channel Cz-Pz is marked bad"):
        make_pipeline(Montage(pairs=["C3-C4", "Cz-Pz"]), BandPower()).fit_transform(wrap(marked))


def test_no_filter_runs_across_a_join():
    parts = [eeg(2, 1050, seed=1), eeg(2, 930) + 5000]
    joined = mne.concatenate_raws([raw(part) for part in parts], verbose="error")
    sos = signal.butter(4, (1, 30), "bandpass", fs=100, output="sos")
    expected = np.hstack([signal.sosfiltfilt(sos, part) for part in parts])
    assert_allclose(BandpassFilter(None, 1, 30).fit_transform(joined), expected, atol=1e-7)
    halved = Resampler(None, 50).fit_transform(joined)
    assert_allclose(halved, np.hstack([Resampler(100, 50).transform(part) for part in parts]))
    for cutting in (Epocher(None, 2).fit_transform, lambda X: make_epochs(X, length=2)):
        with pytest.warns(UserWarning, match="2 touch a join. They are kept"):
            cutting(halved)


def test_a_pause_is_a_gap():
    paused = raw(eeg(2, 3000), [(10, 5, "BAD_ACQ_SKIP")])
    filtered = BandpassFilter(None, 1, 30, nan_policy="propagate").fit_transform(paused)
    assert np.flatnonzero(np.isnan(filtered[0])).tolist() == list(range(1000, 1500))
    assert EpochSet(paused, 5, 0).onsets.tolist() == [0, 5, 15, 20, 25]


@pytest.mark.parametrize("dated", [True, False])
def test_annotations_get_the_times_that_mne_gives_them(dated):
    start = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    whole = raw(eeg(1, 12_000)).set_meas_date(start if dated else None)
    cropped = whole.set_annotations(mne.Annotations([40, 80], 10, "sz")).crop(20)

    def onsets(events):
        _, y, _, times = make_epochs(cropped, length=10, overlap=0, events=events)
        return times[y == 1].tolist()

    assert onsets(None) == onsets(cropped.annotations) == [20, 60]
    assert onsets(cropped.annotations[1:]) == [60]
    assert onsets(mne.Annotations([30], 10, "sz")) == [30]
    if dated:
        later = start + datetime.timedelta(seconds=50)
        assert onsets(mne.Annotations([0], 10, "sz", orig_time=later)) == [30]


def classes(events, **options):
    return make_epochs(eeg(1, 4000), 100, 10, 0, events=events, **options)[1].tolist()


@pytest.mark.parametrize("mark", ["boundary", "New Segment/", "BAD boundary"])
def test_a_cut_mark_is_never_a_class(mark):
    assert classes([(10, 20, mark), (30, 10, "sz")]) == [0, 0, 0, 1]


def test_what_event_id_merges_or_loses_is_named():
    stages = [(0, 10, "W"), (10, 10, "Movement"), (20, 20, "N2")]
    with pytest.warns(UserWarning, match=r"\['W'\] the class 0.*\['Movement'\]"):
        assert classes(stages, event_id={"W": 0, "N2": 2}) == [0, 0, 2, 2]
    with pytest.warns(UserWarning, match=r"\['sz'\], but events of no duration"):
        classes([(0, 20, "rest"), (25, 0, "sz")], event_id={"rest": 1, "sz": 2})


def test_events_may_stick_out_of_the_recording():
    assert classes([(-12, 2, "a"), (-5, 15, "a")]) == [1, 0, 0, 0]
    assert classes([(30, 30, "a"), (60, 30, "a")]) == [0, 0, 0, 1]


def test_selected_rows_keep_their_description_and_nothing_else_does():
    X = make_epochs(rows(unit="uV", bads=["Cz"]), length=2)[0]
    for part in (X[[3, 1]], X[2:], X[np.arange(len(X)) > 4, ...], pickle.loads(pickle.dumps(X))):
        assert (type(part), part.description) == (type(X), X.description)
    for part in (X[:, :2], X[..., ::2], X * 2, X.mean(axis=1), X[0][1:], X.swapaxes(0, 1)):
        assert getattr(part, "sfreq", None) is None


@pytest.mark.parametrize("first", [Epocher(160, 2), BandpassFilter(160, 1, 30)])
def test_steps_that_state_different_rates_are_refused(first):
    with pytest.raises(ValueError, match="256 Hz, but the input is sampled at 160 Hz"):
        make_pipeline(first, BandPower(256)).fit(eeg(3, 2, 800))


@pytest.mark.parametrize("cls", SIGNAL_ESTIMATORS, ids=label)
def test_a_table_whose_columns_are_electrodes_is_refused(cls):
    with pytest.raises(ValueError, match=r"columns of X are electrodes.*Recording"):
        build(cls).fit(pd.DataFrame(eeg(600, 4), columns=NAMES), np.arange(600) % 2)


def test_labelled_rows_are_not_averaged_as_channels():
    with pytest.raises(ValueError, match=r"X\[:, None, :\]"):
        Montage(reference="average").fit(eeg(10, 300), np.arange(10) % 2)


def test_named_references_and_pairs_on_a_shared_one():
    x = eeg(3, 50)
    linked = Montage(["C3"], reference=["M1", "M2"], ch_names=["C3", "M1", "M2"]).fit_transform(x)
    assert_allclose(linked[0], x[0] - (x[1] + x[2]) / 2)
    pairs = Montage(pairs=["Fp1-F7"], ch_names=["FP1-CS2", "T7-CS2", "F7-CS2"]).fit_transform(x)
    assert_allclose(pairs[0], x[0] - x[2])


def test_weights_reach_a_voting_model():
    vote = make_pipeline(BandPower(SFREQ), VotingClassifier([("nb", GaussianNB())], voting="soft"))
    model = skeeg.EpochClassifier(vote).fit(eeg(4, 2, 256), [0, 0, 1, 1], [1, 1, 3, 3])
    assert_allclose(model.estimator_[-1].estimators_[0].class_prior_, [0.25, 0.75])


def test_default_bands_are_picked_by_name():
    X = eeg(2, 1, 512)
    picked = BandPower(SFREQ, ["beta", "alpha", "gamma"]).fit_transform(X)
    assert_array_equal(picked, BandPower(SFREQ).fit_transform(X)[:, [3, 2, 4]])


@pytest.mark.parametrize("cls", SIGNAL_ESTIMATORS, ids=label)
def test_no_error_prints_a_whole_array(cls):
    messages = []
    for name in build(cls).get_params(deep=False):
        for value in (eeg(30, 30), eeg(30, 30).tolist()):
            try:
                build(cls, **{name: value}).fit(eeg(4, 3, 512), [0, 1, 0, 1])
            except (ValueError, TypeError) as error:
                messages.append(str(error))
    assert 0 < max(map(len, messages)) < 700, max(messages, key=len)[:300]


def test_a_feature_set_draws_its_members_side_by_side():
    page = estimator_html_repr(build(skeeg.FeatureSet))
    assert page.count('<div class="sk-parallel-item">') == 3


def test_a_feature_set_gives_its_fitted_members_by_name():
    features = build(skeeg.FeatureSet).fit(rows())
    assert features.named_transformers["bands"].bands_[0] == ("delta", 0.5, 4)


def test_one_picked_epoch_is_a_matrix_alone_and_a_named_row_in_a_list():
    X = make_epochs(rows(unit="uV"), length=2)[0]
    for row in X[0], pickle.loads(pickle.dumps(X[0])):
        assert_array_equal(
            BandPower().fit_transform(row), BandPower(SFREQ).fit_transform(np.array(row))
        )
        assert BandPower().fit([row, row]).ch_names_ == NAMES


def test_an_arrays_labels_can_be_assigned():
    X = make_epochs(rows(bads=["C4"]), length=2)[0]
    X.ch_names, X.sfreq = list("abcd"), 200.0
    with pytest.warns(UserWarning, match="Channel b is marked bad"):
        BandPower(200).fit_transform(X)


def test_a_label_with_brackets_names_only_itself():
    events = [(0, 1, "cue[1]"), (1, 1, "cue1")]
    y = make_epochs(np.ones(20), 10, 1, 0, events=events, event_id={"cue[1]": 1})[1]
    assert list(y) == [1, 0]


def test_picking_the_eeg_from_a_raw_of_several_units_makes_its_unit_known():
    recording = rows(unit="uV")[0]
    raw = recording.to_mne().set_channel_types({"Pz": "temperature"}, on_unit_change="ignore")
    features = make_pipeline(Montage(["C3", "C4"]), BandPower())
    for fitted, other in (recording, raw), (raw, recording):
        assert_allclose(features.fit(fitted).transform(other), features.transform(fitted))


def test_a_recordings_bad_channels_are_its_own_when_epochs_vote():
    marks = [["C3"], ["C4", "Cz"], [], ["Pz"], [], []]
    given = [
        Recording(own.data, SFREQ, NAMES, bads=bads)
        for own, bads in zip(rows(), marks, strict=True)
    ]
    inner = make_pipeline(Montage(reference="average"), PooledFeatures(length=None), GaussianNB())
    model, y = make_pipeline(Epocher(length=1), skeeg.EpochClassifier(inner)), [0, 1] * 3
    expected = clone(model).fit(EpochSet(given, None), y).predict_proba(EpochSet(given, None))
    assert_allclose(model.fit(given, y).predict_proba(given), expected)
    assert_allclose(model.predict_proba(given[1:2]), expected[1:2])
    with pytest.warns(UserWarning, match="different bad channels"):
        make_epochs(given, length=1)


def test_importance_scores_each_row_with_its_own_bad_channels():
    given = [Recording(own.data, SFREQ, NAMES, bads=[NAMES[i % 4]]) for i, own in enumerate(rows())]
    y = [0, 1] * 3
    model = make_pipeline(PooledFeatures(length=None), GaussianNB()).fit(given, y)
    expected = model.predict_proba(given)[:, 0].sum()
    for X in given, EpochSet(given, None):
        result = skeeg.inspection.group_importance(
            model, X, y, n_repeats=1, scoring=lambda m, X, y: m.predict_proba(X)[:, 0].sum()
        )
        assert result.score == pytest.approx(expected)


def test_a_recording_says_what_is_wrong_with_its_data_or_bads():
    recording = rows(unit="uV", bads=["C3"])[0]
    with pytest.raises(ValueError, match="An MNE object needs no Recording"):
        Recording(recording.to_mne(), SFREQ)
    recording.ch_names = list("abcd")
    with pytest.raises(ValueError, match="bads must name channels"):
        BandPower().fit(recording)


def test_naming_the_mark_of_a_join_as_a_class_draws_a_warning():
    with pytest.warns(UserWarning, match="marks a join"):
        y = make_epochs(np.ones(20), 10, 1, 0, events=[(0, 1, "edge")], event_id={"edge": 1})[1]
    assert list(y) == [0, 0]
