"""Any pipeline gives on an EpochSet what it gives on its array."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from mne.decoding import CSP, Scaler, Vectorizer
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skeeg
from skeeg import (
    PSDPCA,
    ArtifactRejector,
    BandpassFilter,
    BandPower,
    EpochClassifier,
    Epocher,
    EpochSet,
    FeatureSet,
    HjorthTransformer,
    Montage,
    NotchFilter,
    Resampler,
)
from skeeg.features.pooled import PooledFeatures
from skeeg.io import Recording, read_recording
from skeeg.presets import alpha_pipeline, neonatal_features, seizure_pipeline
from tests.corpus.files import NAMES, noise, write_edf
from tests.estimators import every_feature, label

STEPS = [
    [],
    [BandpassFilter(None, 1, 30)],
    [Resampler(None, 64), NotchFilter(None, 20)],
    [Montage(reference="average")],
    [Montage(pairs=["C3-O1", "C4-O1"]), Epocher(None, 2)],
    [BandpassFilter(None, 2, None), Epocher(None, 2, 0.25), ArtifactRejector(jump=48)],
    [Epocher(None, 3), BandpassFilter(None, 4, 20)],
    [FunctionTransformer(lambda X: X[:, ::-1] ** 2 - X.mean(axis=1, keepdims=True))],
]
FEATURES = [
    BandPower(log=True),
    BandPower(bands=[(4, 8), (8, 13)], relative=True),
    BandPower(method="periodogram", n_jobs=2),
    PSDPCA(n_components=1),
    FeatureSet([("pca", PSDPCA(None, 1)), ("h", HjorthTransformer()), ("b", BandPower())]),
    FeatureSet([("h", HjorthTransformer()), ("b", BandPower())], order="channel"),
    PooledFeatures(length=1, local=True),
    make_union(HjorthTransformer(), make_pipeline(BandpassFilter(None, 8, 13), BandPower())),
]


def recordings(seconds=(61, 37, 50)):
    return [Recording(noise(s, seed=s), 100, NAMES, unit="uV", subject=str(s)) for s in seconds]


def as_array(epochs):
    """The signals, a plain row at a time, with only the rate and names that the steps need."""
    return [Recording(row, epochs.sfreq, epochs.ch_names) for row in np.asarray(epochs)]


@pytest.mark.filterwarnings("ignore:.*no clean epoch")
@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_any_pipeline_on_any_rows_cold_or_warm(data, tmp_path, forget):
    # The examples share the memory and the folder, so most find some of their rows there.
    steps, last = data.draw(st.sampled_from(STEPS)), data.draw(st.sampled_from(FEATURES))
    options = {
        "preprocess": data.draw(st.sampled_from([None, BandpassFilter(None, 0.5, 40)])),
        "length": data.draw(st.sampled_from([6, 6, None])),
        "cache": data.draw(st.sampled_from([None, tmp_path])),
        "memory": data.draw(st.sampled_from([256, 256, 0.05, 0])),
    }
    epochs = EpochSet(
        recordings((40, 40, 40) if options["length"] is None else (61, 37)), **options
    )
    if data.draw(st.booleans()):
        forget()
    pipe = clone(make_pipeline(*steps, last))
    if steps and isinstance(steps[0], FunctionTransformer):  # what it returns states no rate
        pipe.set_params(**{k: 100 for k in pipe.get_params() if k.endswith("__sfreq")})
        reference = np.asarray
    else:
        reference = as_array
    rows = st.lists(st.integers(0, len(epochs) - 1), min_size=2, max_size=12)
    train, test = epochs[data.draw(rows)], epochs[data.draw(rows)]
    plain = clone(pipe)
    assert_array_equal(pipe.fit_transform(train), plain.fit_transform(reference(train)))
    assert_array_equal(pipe.transform(test), plain.transform(reference(test)))


@pytest.mark.parametrize("features", list(every_feature(160)), ids=label)
def test_every_feature_on_real_eeg(features, real):
    epochs = EpochSet(real("eegmmidb/S001R02.edf"), 8, ch_names=["O1", "Fp1"], labels=[0])[
        [5, 0, 9]
    ]
    expected = clone(features).fit_transform(np.asarray(epochs))
    for _ in ("cold", "warm"):
        assert_array_equal(clone(features).fit_transform(epochs), expected)


@pytest.mark.parametrize("preset", [seizure_pipeline, alpha_pipeline, neonatal_features])
@pytest.mark.parametrize("sfreq", [50, 100])
def test_presets_take_the_rate_from_the_rows(preset, sfreq):
    epochs = EpochSet(list(noise(48)[:, None]), 8, sfreq=sfreq, labels=[0, 1, 0])
    ours = preset().fit(epochs, epochs.y)
    stated = preset(sfreq).fit(np.asarray(epochs), epochs.y)
    method = "predict_proba" if hasattr(ours, "predict") else "transform"
    assert_array_equal(getattr(ours, method)(epochs), getattr(stated, method)(np.asarray(epochs)))


def model(sfreq=None):
    return make_pipeline(BandPower(sfreq, log=True), StandardScaler(), LogisticRegression())


@pytest.mark.parametrize(
    "build",
    [
        lambda: GridSearchCV(model(100), {"bandpower__bands": [["alpha"], None]}, cv=2),
        lambda: CalibratedClassifierCV(model(100), cv=2),
        lambda: StackingClassifier([("a", model(100))], LogisticRegression(), cv=2),
        lambda: make_pipeline(Epocher(100, 2), EpochClassifier(model())),
        lambda: make_pipeline(Epocher(100, 2), GridSearchCV(model(), {}, cv=2)),
        lambda: make_pipeline(Covariances(), TangentSpace(), LogisticRegression()),
        lambda: make_pipeline(NotchFilter(100, 20), Covariances("oas"), MDM()),
        lambda: make_pipeline(XdawnCovariances(1), MDM()),
        lambda: make_pipeline(Scaler(scalings="mean"), CSP(2), LogisticRegression()),
        lambda: make_pipeline(CSP(2), LogisticRegression()),
        lambda: make_pipeline(Vectorizer(), KNeighborsClassifier()),
    ],
)
def test_other_libraries_take_it_for_its_array(build):
    epochs = EpochSet(recordings(), 6)
    y, cv = np.arange(len(epochs)) % 2, GroupKFold(3)
    found = [
        cross_val_predict(build(), X, y, groups=epochs.subjects, cv=cv, method="predict_proba")
        for X in (epochs, np.asarray(epochs))
    ]
    assert_allclose(*found, rtol=1e-9)


def test_whole_recordings_of_any_length_are_rows():
    whole = recordings()
    epochs = EpochSet(whole, None, labels=[0, 1, 0])
    pipe = make_pipeline(BandpassFilter(None, 1, 30), Epocher(None, 4), EpochClassifier(model()))
    assert epochs.shape == (3,)
    expected = clone(pipe).fit(whole, epochs.y).predict_proba(whole)
    assert_allclose(pipe.fit(epochs, epochs.y).predict_proba(epochs), expected, rtol=1e-12)


def test_preprocessing_acts_on_the_whole_recording(real):
    path = real("eegmmidb/S002R01.edf")
    steps = make_pipeline(Montage(pairs="adult"), BandpassFilter(None, 3, 30), Resampler(None, 64))
    whole = make_pipeline(clone(steps), Epocher(None, 4)).fit_transform(read_recording(path))
    epochs = EpochSet(path, 4, preprocess=steps)
    assert (epochs.sfreq, epochs.ch_names) == (64, whole.ch_names)
    assert_allclose(np.asarray(epochs), whole, atol=1e-9)


def test_a_changed_array_file_or_setting_is_never_stale(tmp_path):
    def both(epochs, features):
        return features.fit_transform(epochs), clone(features).fit_transform(np.asarray(epochs))

    data, features = noise(), BandPower(100)
    path = write_edf(tmp_path / "a.edf", data)
    made = [EpochSet(x, sfreq=100, cache=tmp_path / "cache") for x in (data, path)]
    before = [both(epochs, features)[0] for epochs in made]
    data *= 2
    write_edf(path, data)
    again = [EpochSet(x, sfreq=100, cache=tmp_path / "cache") for x in (data, path)]
    for epochs, gain in zip([*made, *again], [1, 4, 4, 4], strict=True):
        remembered, fresh = both(epochs, features)
        assert_array_equal(remembered, fresh)
        assert_allclose(remembered, gain * before[0], rtol=0.01)
    for change in ({"segment_length": 1}, {"log": True}, {"bands": [(1, 9)]}):
        assert_array_equal(*both(made[0], features.set_params(**change)))


def test_a_step_changed_later_does_not_reach_what_it_returned():
    epochs, step = EpochSet(recordings()), BandpassFilter(None, 1, 30)
    filtered = step.fit_transform(epochs)
    expected = step.transform(np.asarray(epochs))
    step.set_params(fmax=5)
    assert_array_equal(np.asarray(filtered), expected)


def test_a_subclass_is_not_taken_for_its_parent():
    class Doubled(skeeg.TimeDomainFeatures):
        gain = 2

        def _extractor(self, n_times):
            return lambda block: self.gain * super(Doubled, self)._extractor(n_times)(block)

    epochs = EpochSet(recordings())
    plain = skeeg.TimeDomainFeatures().fit_transform(epochs)
    for Doubled.gain in (2, 3):
        assert_array_equal(Doubled().fit_transform(epochs), Doubled.gain * plain)


def test_flat_channels_and_nan_are_told_of_cold_and_warm():
    data = noise()
    data[1] = 0
    epochs = EpochSet(Recording(data, 100, NAMES))
    for _ in ("cold", "warm"):
        with pytest.warns(UserWarning, match="flat signal in channel C4"):
            BandPower().fit_transform(epochs)
    data[2, 50] = np.nan
    with pytest.warns(UserWarning, match="holds a gap"):
        epochs = EpochSet([noise(), data], None, sfreq=100, ch_names=NAMES)
    with pytest.warns(UserWarning, match="flat"):
        kept = BandPower(nan_policy="propagate").fit_transform(epochs)
    assert np.isnan(kept).any(axis=0).tolist() == [False] * 10 + [True] * 5
    for first in ("passthrough", Epocher(), BandpassFilter(None, 1, 9)):
        with pytest.raises(ValueError, match="row 2, channel O1"):
            make_pipeline(first, BandPower()).fit_transform(epochs[[0, 0, 1]])


def test_random_labels_score_at_chance():
    rng = np.random.default_rng(0)
    gains = rng.lognormal(size=(60, 3, 1))
    data = [gain * noise(12, seed=seed) for seed, gain in enumerate(gains)]
    epochs = EpochSet(data, 4, 0.9, sfreq=100, labels=rng.permutation(60) % 2)
    pipe = make_pipeline(PSDPCA(None, 1), skeeg.R2Selector(k=3), KNeighborsClassifier(1))
    honest = cross_val_score(pipe, epochs, epochs.y, groups=epochs.groups, cv=GroupKFold(5))
    shuffled = rng.permutation(len(epochs))
    assert cross_val_score(pipe, epochs[shuffled], epochs.y[shuffled]).mean() > 0.9  # it can leak
    assert abs(honest.mean() - 0.5) < 0.15
