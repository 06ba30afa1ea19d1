"""Whole studies, in scikit-learn's own pipelines, splitters and scorers."""

import joblib
import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    cross_val_predict,
    cross_val_score,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skeeg
from skeeg import BandpassFilter, BandPower, EpochClassifier, Epocher, HjorthTransformer
from skeeg._basics.blocks import count_threads
from skeeg.datasets import simulate_seizures
from skeeg.io import Recording
from tests.estimators import eeg, sine

LABELS = np.arange(20) % 2
RECORDINGS = eeg(20, 3, 3200) + 6 * LABELS[:, None, None] * sine(10, 160, 20)


def classifier():
    return make_pipeline(BandPower(160, log=True), StandardScaler(), SVC())


def test_epoch_length_is_tuned_like_any_other_setting():
    pipe = make_pipeline(
        BandpassFilter(160, 3, 30),
        Epocher(160, length=3.5, overlap=0.5),
        make_union(
            HjorthTransformer(), BandPower(160, log=True), skeeg.PSDPCA(160, n_components=2)
        ),
        skeeg.R2Selector(k=20),
        StandardScaler(),
        SVC(),
    )
    grid = {"epocher__length": [2, 4], "r2selector__k": [10, 40]}
    search = GridSearchCV(pipe, grid, error_score="raise").fit(RECORDINGS, LABELS)
    assert search.cv_results_["mean_test_score"].min() > 0.9
    assert "bandpower__ch0_alpha" in search.best_estimator_[:-1].get_feature_names_out()


def test_a_recording_becomes_a_table_with_a_row_an_epoch():
    data, names = eeg(2, 256 * 20), ["O1", "O2"]
    pipe = make_pipeline(Epocher(256), BandPower(256, ch_names=names)).set_output(
        transform="pandas"
    )
    table = pipe.fit_transform(data)
    assert table.shape == (4, 10)
    assert table["O2_alpha"][1] == BandPower(256).fit_transform([data[1, 1024:3072]])[0, 2]
    named = pipe.set_params(bandpower__ch_names=None).fit_transform(Recording(data, 256, names))
    assert named.equals(table)


def test_events_label_epochs_and_whole_recordings_are_held_out():
    simulated = simulate_seizures(4, duration=400, random_state=0)
    X, y, groups, _ = skeeg.make_epochs(simulated.data, simulated.sfreq, events=simulated.events)
    pipe = skeeg.presets.seizure_pipeline(simulated.sfreq)
    assert (
        cross_val_score(pipe, X, y, groups=groups, cv=LeaveOneGroupOut(), scoring="roc_auc").mean()
        > 0.7
    )


@pytest.mark.parametrize(
    "ending", [classifier(), EpochClassifier(classifier())], ids=["mean", "each"]
)
@pytest.mark.parametrize("kind", ["unequal arrays", "recordings", "raws", "epochs"])
def test_every_container_cross_validates(kind, ending):
    info = mne.create_info(3, 160, "eeg")
    unequal = [x[:, : 1500 + 80 * index] for index, x in enumerate(RECORDINGS)]
    X = {
        "unequal arrays": unequal,
        "recordings": [Recording(x, 160) for x in unequal],
        "raws": [mne.io.RawArray(x * 1e-6, info, verbose=False) for x in unequal],
        "epochs": mne.EpochsArray(RECORDINGS * 1e-6, info, verbose=False),
    }[kind]
    pipe = make_pipeline(
        BandpassFilter(160, 1, 40), Epocher(160, 4), skeeg.ArtifactRejector(), ending
    )
    assert (cross_val_predict(pipe, X, LABELS) == LABELS).mean() > 0.9


def test_mne_epochs_score_as_their_array_does():
    epochs = mne.EpochsArray(RECORDINGS, mne.create_info(3, 160, "eeg"), verbose=False)
    scores = [
        cross_val_score(classifier(), X, LABELS, scoring="neg_mean_squared_error")
        for X in (epochs, RECORDINGS)
    ]
    assert_array_equal(*scores)


def test_random_labels_score_at_chance_at_90_percent_overlap(rng):
    X, y = eeg(100, 2, 1600) * rng.uniform(1, 9, (100, 2, 1)), rng.permutation(100) % 2
    memoriser = make_pipeline(BandPower(160, log=True), KNeighborsClassifier(1))
    for ending in (memoriser, EpochClassifier(memoriser)):
        assert (
            0.35 < cross_val_score(make_pipeline(Epocher(160, 4, 0.9), ending), X, y).mean() < 0.65
        )
    epochs, labels, groups, _ = skeeg.make_epochs(X, 160, 4, 0.9, labels=y)
    assert (
        0.35
        < cross_val_score(memoriser, epochs, labels, groups=groups, cv=GroupKFold()).mean()
        < 0.65
    )
    assert (
        cross_val_score(memoriser, epochs, labels, cv=KFold(shuffle=True, random_state=0)).mean()
        > 0.95
    )


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_threads_inside_a_parallel_search_neither_hang_nor_oversubscribe(backend):
    pipe = make_pipeline(Epocher(160, 2, 0.9), classifier()).set_params(
        pipeline__bandpower__n_jobs=-1
    )
    grid, workers = {"pipeline__svc__C": [0.1, 1]}, joblib.cpu_count()
    serial = GridSearchCV(pipe, grid, cv=2).fit(RECORDINGS, LABELS)
    with joblib.parallel_config(backend):
        parallel = GridSearchCV(pipe, grid, cv=2, n_jobs=2).fit(RECORDINGS, LABELS)
        threads = joblib.Parallel(2)(joblib.delayed(count_threads)(n) for n in (-1, 64))
    assert_array_equal(
        parallel.cv_results_["mean_test_score"], serial.cv_results_["mean_test_score"]
    )
    assert max(threads) <= max(1, workers // 2)
    assert count_threads(-1) == workers
