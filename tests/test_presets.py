import pickle

import mne
import numpy as np
import pytest
from scipy import signal, special
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from skeeg import (
    BandPower,
    ConnectivityFeatures,
    Epocher,
    FeatureSet,
    Resampler,
    TimeDomainFeatures,
    make_epochs,
)
from skeeg.datasets import load_bonn, simulate_alpha, simulate_seizures
from skeeg.features.peak import PeakProminence
from skeeg.features.pooled import PooledFeatures
from skeeg.presets import alpha_pipeline, seizure_pipeline
from skeeg.svm import SoftmaxSVC

SFREQ = 128
RHYTHMS = {"rest": 0, "alpha": 10, "theta": 5}


def rows(n_rows=18, n_channels=4, seconds=4, sfreq=SFREQ, seed=0):
    """Simulated noise of about 10 µV, in turn with no rhythm, alpha or theta."""
    rng = np.random.default_rng(seed)
    t = np.arange(round(seconds * sfreq)) / sfreq
    y = np.resize(list(RHYTHMS), n_rows)
    freqs = np.array([RHYTHMS[label] for label in y])[:, None, None]
    gains = rng.uniform(15, 30, (n_rows, n_channels, 1))
    noise = rng.normal(0, 10, (n_rows, n_channels, len(t)))
    return noise + gains * np.sin(2 * np.pi * freqs * t), y


TRAIN, NEW = rows(), rows(9, seed=1)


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

    @pytest.mark.parametrize("sfreq", [16, 0, np.nan, "256", None])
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


class TestPooledFeatures:
    RMS = TimeDomainFeatures(["rms"])

    def test_values_and_names_follow_the_definition(self, rng):
        X = rng.normal(5, 1, (3, 5, 470)) * rng.uniform(1, 9, (3, 5, 1))
        features = TimeDomainFeatures(["rms", "peak_to_peak"])
        pooled = PooledFeatures(100, features, trim=0.1, local=True, keep_channels=True)
        table = pooled.set_output(transform="pandas").fit_transform(X)
        windows = np.array([X[..., start : start + 200] for start in (10, 93, 177, 260)])
        windows -= windows.mean(axis=-1, keepdims=True)
        views = {"": windows, "local_": windows - np.median(windows, axis=2, keepdims=True)}
        expected = {}
        for view, x in views.items():
            for name, values in {"rms": x.std(axis=-1), "peak_to_peak": np.ptp(x, axis=-1)}.items():
                means = values.mean(axis=0)
                for group, percent in {"low": 10, "median": 50, "high": 90}.items():
                    expected[f"{view}{group}_{name}"] = np.percentile(means, percent, axis=1)
                expected[f"{view}swing_{name}"] = np.median(values.std(axis=0), axis=1)
                expected |= {f"{view}ch{index}_{name}": means[:, index] for index in range(5)}
        assert sorted(table) == sorted(expected)
        for name, values in expected.items():
            np.testing.assert_allclose(table[name], values, err_msg=name)

    def test_a_flat_channel_counts_as_absent(self):
        pooled = PooledFeatures(SFREQ, local=True)
        with pytest.warns(UserWarning, match="channel ch1, and left it out"):
            table = pooled.fit_transform(np.insert(NEW[0], 1, 0.1, axis=1))
        np.testing.assert_allclose(table, pooled.fit_transform(NEW[0]))

    def test_a_kept_flat_channel_takes_the_median_of_the_others(self):
        row = np.outer([1, 0, 2, 9], [1, -1] * 50)
        pooled = PooledFeatures(100, self.RMS, length=None, keep_channels=True)
        with pytest.warns(UserWarning, match="flat"):
            assert list(pooled.fit_transform([row])[0, :4]) == [1, 2, 2, 9]

    def test_a_flat_epoch_counts_as_absent_and_a_flat_row_is_nan(self):
        batch = np.zeros((2, 3, 4, 512))
        batch[0, :2] = NEW[0][:2]
        pooled = PooledFeatures(SFREQ)
        with pytest.warns(UserWarning, match="flat"):
            table = pooled.fit_transform(batch)
        np.testing.assert_allclose(table[0], pooled.fit_transform(NEW[0][:2]).mean(axis=0))
        assert np.isnan(table[1]).all()

    def test_a_dropout_is_left_out_even_after_resampling(self):
        X = rows(3, 1, 40)[0]
        cut = X.copy()
        cut[..., 20 * SFREQ :] = 0
        pooled, resample = PooledFeatures(80), Resampler(SFREQ, 80).transform
        whole = pooled.fit_transform(resample(X))
        np.testing.assert_allclose(pooled.transform(resample(cut)), whole, atol=0.5)

    @pytest.mark.parametrize("copies", [1, 3])
    def test_a_lone_signal_is_its_own_local_view(self, copies):
        table = PooledFeatures(SFREQ, local=True).fit_transform(NEW[0][:, [0] * copies])
        np.testing.assert_array_equal(*np.hsplit(table, 2))

    def test_the_local_view_does_not_depend_on_the_reference(self):
        pooled = PooledFeatures(SFREQ, local=True)
        _, local = np.hsplit(pooled.fit_transform(NEW[0]), 2)
        _, other = np.hsplit(pooled.transform(NEW[0] - TRAIN[0][:9, :1]), 2)
        np.testing.assert_allclose(other, local, atol=1e-9)

    def test_propagated_nan_spoils_its_row_alone(self):
        X = NEW[0].copy()
        X[2, 1, 7] = np.nan
        pooled = PooledFeatures(SFREQ, nan_policy="propagate")
        expected = pooled.fit_transform(NEW[0])
        expected[2] = np.nan
        np.testing.assert_array_equal(pooled.transform(X), expected)

    @pytest.mark.parametrize(
        ("settings", "message"),
        [
            ({"transformer": ConnectivityFeatures(SFREQ)}, "same features for each channel"),
            ({"transformer": FeatureSet([("rms", RMS)])}, "order='channel'"),
            ({"transformer": BandPower(256)}, "sfreq"),
            ({"length": 0}, "length must be"),
            ({"trim": -1}, "trim must be"),
            ({"trim": 2}, "trim=2 needs at least 516 samples"),
            ({"local": "no"}, "local must be True or False"),
            ({"keep_channels": 1}, "keep_channels must be True or False"),
        ],
    )
    def test_bad_settings_are_refused(self, settings, message):
        with pytest.raises(ValueError, match=message):
            PooledFeatures(SFREQ, **settings).fit(NEW[0])


class TestPeakProminence:
    def test_values_follow_from_scipys_spectrum(self):
        freqs, psd = signal.welch(NEW[0], SFREQ, nperseg=2 * SFREQ)
        floor = np.log(psd[..., (freqs >= 2) & (freqs < 30)]).mean(axis=-1)
        bands = [(4, 7), (7, 14)]
        peaks = [np.log(psd[..., (freqs >= a) & (freqs < b)].max(axis=-1)) for a, b in bands]
        table = PeakProminence(SFREQ, bands, fmin=2, fmax=30).fit_transform(NEW[0])
        np.testing.assert_allclose(table, np.stack(peaks - floor, axis=-1).reshape(9, 8))

    def test_a_flat_signal_has_none(self):
        with pytest.warns(UserWarning, match="flat"):
            assert PeakProminence(SFREQ).fit_transform(np.full((1, 512), 0.1)) == 0


class TestSoftmaxSVC:
    @pytest.mark.parametrize("n_classes", [2, 4])
    def test_probabilities_are_the_softmax_of_one_against_the_rest(self, rng, n_classes):
        y = rng.integers(n_classes, size=60)
        X = rng.normal(size=(60, 3)) + y[:, None]
        machine = SVC(C=3, class_weight="balanced")
        margins = [machine.fit(X, y == label).decision_function(X) for label in range(n_classes)]
        expected = special.softmax(1.5 * np.transpose(margins), axis=1)
        np.testing.assert_allclose(SoftmaxSVC(3).fit(X, y).predict_proba(X), expected, atol=2e-3)

    def test_one_class_is_refused(self):
        with pytest.raises(ValueError, match="two or more classes"):
            SoftmaxSVC().fit([[0], [1]], ["a", "a"])
