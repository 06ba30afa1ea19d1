import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

import skeeg
from skeeg import load_detector, save_detector
from skeeg._model_file import _digest
from skeeg.detection import EventDetector
from skeeg.features.baseline import BaselineFeatures
from skeeg.io import Recording

STORED = Path(__file__).parent / "stored" / "detector-1"


def simulated(onset=40):
    """Two minutes of simulated EEG with a seizure. Sums of sines are the same on any NumPy."""
    times, k = np.arange(120 * 64) / 64, np.arange(1, 200)[:, None, None]
    phases = k**2 * np.arange(1, 3)[:, None] + onset
    data = (np.sin(2 * np.pi * 0.1 * k**1.07 * times + phases) * 20 / k**0.7).sum(axis=0)
    inside = (times >= onset) & (times < onset + 30)
    data += 90 * inside * np.sin(2 * np.pi * (4 - (times - onset) / 60) * (times - onset)) ** 3
    return Recording(data, 64, ["C3-P3", "C4-P4"], [(onset, 30, "sz")], unit="uV")


def fitted(*steps, **settings):
    return EventDetector(make_pipeline(*steps), length=2, threshold=0.5, **settings).fit(
        [simulated()]
    )


@pytest.fixture
def model(tmp_path):
    return tmp_path / "model.skeeg"


def edit(path, change):
    """Change a model file as one who knows its checksum would."""
    stored = json.loads(path.read_text())
    change(stored["detector"]["state"])
    path.write_text(json.dumps({**stored, "sha256": _digest(stored["detector"])}))


def last_step(state):
    return state["estimator_"]["state"]["steps"][-1]["tuple"][1]


@pytest.mark.parametrize(
    "steps",
    [
        [skeeg.BandPower(log=True), StandardScaler(), skeeg.R2Selector(k=3), LogisticRegression()],
        [skeeg.PSDPCA(), RobustScaler(), PCA(2), LinearDiscriminantAnalysis()],
        [BaselineFeatures(skeeg.HjorthTransformer()), MinMaxScaler(), LinearSVC()],
        [make_union(skeeg.PowerSpectrum(), skeeg.SpectralFeatures()), GaussianNB()],
        [skeeg.TimeDomainFeatures(), RandomForestClassifier(3, class_weight={0: 1, 1: 2})],
        [skeeg.FeatureSet([("power", skeeg.BandPower())]), ExtraTreesClassifier(3)],
    ],
    ids=lambda steps: type(steps[-1]).__name__,
)
def test_a_loaded_detector_gives_the_same_scores_and_can_be_fitted_again(steps, model):
    detector = fitted(*steps, preprocess=skeeg.BandpassFilter(fmin=1, fmax=20), event_id={"sz*": 1})
    save_detector(detector, model)
    loaded, new = load_detector(model), simulated(70)
    assert_allclose(loaded.score_epochs(new), detector.score_epochs(new), atol=1e-12)
    assert repr(loaded) == repr(detector)
    assert loaded.fit([new]).predict(new)


@pytest.mark.filterwarnings("ignore:.*bipolar montage")
@pytest.mark.parametrize("name", ["seizure", "neonatal"])
def test_stored_detectors_give_what_they_gave(name):
    """These were trained on `simulated()`. Never regenerate them."""
    expected = json.loads((STORED / "scores.json").read_text())[name]
    _, scores = load_detector(STORED / f"{name}.skeeg").score_epochs(simulated(70))
    assert_allclose(scores, expected, atol=1e-4)


def test_the_file_states_its_versions_and_names_no_folder(model, tmp_path):
    save_detector(fitted(skeeg.BandPower(), GaussianNB(), cache=tmp_path / "private"), model)
    stored = json.loads(model.read_text())
    assert (stored["format"], stored["versions"]["skeeg"]) == (1, skeeg.__version__)
    assert "private" not in model.read_text()
    edit(model, lambda state: state.update(cache=str(tmp_path / "elsewhere")))
    assert load_detector(model).cache is None


def test_a_parameter_that_the_file_lacks_takes_its_default(model):
    save_detector(fitted(skeeg.BandPower(), GaussianNB()), model)
    edit(model, lambda state: (state.pop("collar"), last_step(state)["state"].pop("priors")))
    loaded = load_detector(model)
    assert (loaded.collar, loaded.estimator_[-1].priors) == (0, None)


@pytest.mark.parametrize(
    ("steps", "message"),
    [([FunctionTransformer(np.log), GaussianNB()], "FunctionTransformer"), ([SVC()], "SVC")],
)
def test_what_is_not_plain_data_is_not_saved(steps, message, model):
    with pytest.raises(ValueError, match=f"cannot hold a {message}"):
        save_detector(fitted(skeeg.BandPower(), *steps), model)
    assert not model.exists()


@pytest.mark.parametrize(
    "name",
    [
        "collections.Counter",
        "SVC",
        "skeeg._cli.main",
        "skeeg.detection.detector.clone",
        "skeeg.detection.detector.Path",
        "skeeg.detection.detector.Pipeline",
        "skeeg.features.absent.Absent",
    ],
)
def test_no_class_or_function_outside_the_list_is_made(name, model):
    save_detector(fitted(skeeg.BandPower(), GaussianNB()), model)
    edit(model, lambda state: last_step(state).update({"class": name}))
    with pytest.raises(ValueError, match="does not allow"):
        load_detector(model)


@pytest.mark.parametrize(
    ("field", "value"), [("left_child", 0), ("right_child", 99), ("feature", 99), ("feature", -2)]
)
def test_a_tree_that_points_outside_itself_is_refused(field, value, model):
    save_detector(fitted(skeeg.BandPower(), DecisionTreeClassifier(max_depth=2)), model)

    def bend(state):
        dict(last_step(state)["state"]["tree_"]["dict"])[field]["array"][0] = value

    edit(model, bend)
    with pytest.raises(ValueError, match="leads nowhere"):
        load_detector(model)


def test_a_scikit_learn_that_computes_otherwise_is_noticed(model, monkeypatch):
    save_detector(fitted(skeeg.BandPower(log=True), LogisticRegression()), model)
    monkeypatch.setattr(LogisticRegression, "decision_function", lambda self, X: X @ self.coef_[0])
    with pytest.raises(ValueError, match="LogisticRegression no longer gives"):
        load_detector(model)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: pickle.dumps([1]), "Pickles are never loaded"),
        (lambda data: data[:-50], "truncated"),
        (lambda data: data.replace(b'"length":2', b'"length":3'), "checksum"),
        (lambda data: data.replace(b'"format":1', b'"format":2'), "format 2.*upgrade"),
    ],
)
def test_other_and_damaged_files_are_refused(change, message, model):
    save_detector(fitted(skeeg.BandPower(), GaussianNB()), model)
    model.write_bytes(change(model.read_bytes()))
    with pytest.raises(ValueError, match=message):
        load_detector(model)
