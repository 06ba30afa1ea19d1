import numpy as np
import pytest
from scipy import special
from sklearn.svm import SVC

from skeeg.presets import seizure_pipeline
from skeeg.svm import SoftmaxSVC


@pytest.mark.parametrize("n_classes", [2, 4])
def test_probabilities_are_the_softmax_of_one_against_the_rest(rng, n_classes):
    y = rng.integers(n_classes, size=60)
    X = rng.normal(size=(60, 3)) + y[:, None]
    machine = SVC(C=3, class_weight="balanced")
    margins = [machine.fit(X, y == label).decision_function(X) for label in range(n_classes)]
    expected = special.softmax(1.5 * np.transpose(margins), axis=1)
    np.testing.assert_allclose(SoftmaxSVC(3).fit(X, y).predict_proba(X), expected, atol=2e-3)


def test_weights_reach_each_machine(rng):
    y, weights = np.arange(60) % 3, rng.uniform(0.01, 5, 60)
    X = rng.normal(size=(60, 3)) + y[:, None]
    machine = SVC(class_weight="balanced")
    margins = [machine.fit(X, y == label, weights).decision_function(X) for label in range(3)]
    expected = special.softmax(1.5 * np.transpose(margins), axis=1)
    weighted = SoftmaxSVC().fit(X, y, sample_weight=weights).predict_proba(X)
    np.testing.assert_allclose(weighted, expected, atol=2e-3)
    assert abs(weighted - SoftmaxSVC().fit(X, y).predict_proba(X)).max() > 0.1


def test_the_seizure_presets_voters_all_take_weights(rng):
    X, y = rng.normal(size=(12, 1, 128)), np.arange(12) % 2
    plain = seizure_pipeline(64).fit(X, y)
    weighted = seizure_pipeline(64).fit(X, y, model__sample_weight=rng.uniform(0.001, 0.1, 12))
    assert abs(weighted.predict_proba(X) - plain.predict_proba(X)).max() > 0.05


def test_one_class_is_refused():
    with pytest.raises(ValueError, match="two or more classes"):
        SoftmaxSVC().fit([[0], [1]], ["a", "a"])
