import pickle

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import Pipeline

from skeeg import (
    Epocher,
    make_epochs,
)
from skeeg.datasets import load_bonn, simulate_alpha, simulate_seizures
from skeeg.presets import alpha_pipeline, seizure_pipeline
from tests.rhythms import NEW, SFREQ, TRAIN, rows


@pytest.fixture(scope="module", params=[seizure_pipeline, alpha_pipeline])
def preset(request):
    return request.param


@pytest.fixture(scope="module")
def fitted(preset):
    return preset(SFREQ).fit(*TRAIN)


def assert_same_answers(model, X, fitted, atol=1e-9):
    np.testing.assert_allclose(model.predict_proba(X), fitted.predict_proba(NEW[0]), atol=atol)


class TestPresets:
    def test_a_preset_is_an_ordinary_unfitted_pipeline(self, preset):
        assert type(preset(SFREQ)) is Pipeline
        with pytest.raises(NotFittedError):
            preset(SFREQ).predict(NEW[0])

    def test_three_named_classes_get_probabilities(self, fitted):
        proba = fitted.predict_proba(NEW[0])
        np.testing.assert_allclose(proba.sum(axis=1), 1)
        assert list(fitted.classes_[proba.argmax(axis=1)]) == list(NEW[1])
        assert list(fitted.predict(NEW[0])) == list(NEW[1])

    def test_a_refit_and_a_pickle_repeat_exactly(self, fitted):
        assert_same_answers(clone(fitted).fit(*TRAIN), NEW[0], fitted, atol=0)
        assert_same_answers(pickle.loads(pickle.dumps(fitted)), NEW[0], fitted, atol=0)

    def test_a_row_alone_scores_as_in_a_batch(self, fitted):
        alone = [fitted.predict_proba(row[None])[0] for row in NEW[0]]
        np.testing.assert_allclose(alone, fitted.predict_proba(NEW[0]), atol=1e-12)

    @pytest.mark.parametrize("sfreq", [32, 45, 100, 173.61, 2048])
    def test_two_seconds_of_one_channel_do_at_any_rate(self, preset, sfreq):
        X, y = rows(36, 1, 2, sfreq)
        assert preset(sfreq).fit(X[:27, 0], y[:27]).score(X[27:, 0], y[27:]) == 1

    @pytest.mark.parametrize("sfreq", [16, 0, np.nan, "256"])
    def test_a_bad_rate_is_refused_at_once(self, preset, sfreq):
        with pytest.raises(ValueError, match=r"sfreq must be .* at least 32"):
            preset(sfreq)

    def test_volts_score_as_microvolts(self, fitted):
        in_volts = clone(fitted).fit(TRAIN[0] * 1e-6, TRAIN[1])
        assert_same_answers(in_volts, NEW[0] * 1e-6, fitted, atol=1e-6)

    def test_offsets_change_nothing(self, fitted):
        assert_same_answers(fitted, NEW[0] + [[60_000], [-9_000], [0], [400]], fitted, atol=1e-6)

    @pytest.mark.parametrize("mains", [50, 60])
    def test_hum_ten_times_the_background_changes_little(self, fitted, mains):
        hum = np.outer([140, 100, -60, 20], np.cos(2 * np.pi * mains * np.arange(512) / SFREQ + 1))
        assert_same_answers(fitted, NEW[0] + hum, fitted, atol=0.02)

    @pytest.mark.parametrize("when", ["fit", "predict", "both"])
    def test_a_flat_channel_is_named_and_does_no_harm(self, fitted, when):
        train, new = TRAIN[0].copy(), NEW[0].copy()
        train[:: 1 if when == "both" else 2, 2] = 0.1
        new[:, 2] = 0
        train, new = TRAIN[0] if when == "predict" else train, NEW[0] if when == "fit" else new
        with pytest.warns(UserWarning, match="flat signal in channel ch2"):
            assert clone(fitted).fit(train, TRAIN[1]).score(new, NEW[1]) == 1

    def test_a_wholly_flat_row_spoils_no_other(self, fitted):
        X = np.concatenate([TRAIN[0], np.zeros((1, 4, 512))])
        with pytest.warns(UserWarning, match="flat signal"):
            model = clone(fitted).fit(X, [*TRAIN[1], "rest"])
        with pytest.warns(UserWarning, match="flat signal"):
            assert np.isfinite(model.predict_proba(X[-1:])).all()
        assert model.score(*NEW) == 1

    def test_nan_is_refused_and_not_imputed(self, fitted):
        X = NEW[0].copy()
        X[3, 1, 100] = np.nan
        with pytest.raises(ValueError, match="row 3, channel ch1"):
            fitted.predict(X)

    def test_one_row_a_class_can_be_fitted_and_recalled(self, preset):
        X, y = TRAIN[0][:3], TRAIN[1][:3]
        assert preset(SFREQ).fit(X, y).score(X, y) == 1

    def test_three_rows_a_class_are_enough_to_learn_a_clear_rhythm(self, preset):
        assert preset(SFREQ).fit(TRAIN[0][:9], TRAIN[1][:9]).score(*NEW) == 1

    def test_a_class_of_two_rows_in_a_hundred_is_found(self, preset):
        X, y = rows(294)
        keep = np.r_[np.flatnonzero(y == "rest"), 1, 4]
        model, known = preset(SFREQ).fit(X[keep], y[keep]), NEW[1] != "theta"
        assert model.score(NEW[0][known], NEW[1][known]) == 1

    def test_mne_epochs_cross_validate(self, preset):
        info = mne.create_info(4, SFREQ, "eeg")
        epochs = mne.EpochsArray(TRAIN[0] * 1e-6, info, verbose=False)
        assert cross_val_score(preset(SFREQ), epochs, TRAIN[1], cv=2).min() == 1

    def test_rows_may_last_from_two_seconds_to_minutes(self, preset):
        X, y = rows(24, 2, 120)
        X = [row[:, : SFREQ * s] for row, s in zip(X, [2, 3, 7, 120] * 6, strict=True)]
        assert preset(SFREQ).fit(X[:12], y[:12]).score(X[12:], y[12:]) == 1

    def test_batches_from_epocher_keep_their_rows(self, preset):
        model = Pipeline([("epochs", Epocher(SFREQ, length=2)), ("preset", preset(SFREQ))])
        assert model.fit(*TRAIN).score(*NEW) == 1

    def test_sample_weights_reach_the_model(self, fitted):
        weights = np.where(TRAIN[1] == "rest", 1e-3, 1)
        model = clone(fitted).fit(*TRAIN, model__sample_weight=weights)
        assert np.abs(model.predict_proba(NEW[0]) - fitted.predict_proba(NEW[0])).max() > 1e-3

    def test_columns_have_unique_names(self, fitted):
        model = clone(fitted).set_output(transform="pandas").fit(*TRAIN)
        assert model[:-1].transform(NEW[0]).columns.is_unique
        assert_same_answers(model, NEW[0], fitted, atol=1e-6)


def test_the_seizure_preset_ignores_the_order_of_channels():
    model = seizure_pipeline(SFREQ).fit(*TRAIN)
    assert_same_answers(model, NEW[0][:, [2, 0, 3, 1]], model)


def test_the_alpha_preset_ignores_a_change_of_unit_after_fit():
    model = alpha_pipeline(SFREQ).fit(*TRAIN)
    assert_same_answers(model, NEW[0] * 1e-6, model)


def test_simulated_seizures_are_found_in_new_patients():
    eeg = simulate_seizures(8, duration=120, n_seizures=1, random_state=7)
    X, y, patients, _ = make_epochs(list(eeg.data), eeg.sfreq, 4, 0, events=eeg.events)
    known = patients < 5
    scores = seizure_pipeline(eeg.sfreq).fit(X[known], y[known]).predict_proba(X[~known])
    assert roc_auc_score(y[~known], scores[:, 1]) > 0.8


def test_simulated_eye_closure_is_found_in_new_people():
    eeg = simulate_alpha(80, random_state=7)
    assert cross_val_score(alpha_pipeline(eeg.sfreq), eeg.data, eeg.labels, cv=4).mean() > 0.75


def test_half_of_bonn_teaches_the_other_halfs_seizures(real):
    bonn = load_bonn(real("bonn"))
    X, y = bonn.data, bonn.target == "S"
    assert seizure_pipeline(bonn.sfreq).fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.97
