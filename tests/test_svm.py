import numpy as np
import pytest
from scipy import special
from sklearn.svm import SVC

from skeeg.svm import SoftmaxSVC


@pytest.mark.parametrize("n_classes", [2, 4])
def test_probabilities_are_the_softmax_of_one_against_the_rest(rng, n_classes):
    y = rng.integers(n_classes, size=60)
    X = rng.normal(size=(60, 3)) + y[:, None]
    machine = SVC(C=3, class_weight="balanced")
    margins = [machine.fit(X, y == label).decision_function(X) for label in range(n_classes)]
    expected = special.softmax(1.5 * np.transpose(margins), axis=1)
    np.testing.assert_allclose(SoftmaxSVC(3).fit(X, y).predict_proba(X), expected, atol=2e-3)


def test_one_class_is_refused():
    with pytest.raises(ValueError, match="two or more classes"):
        SoftmaxSVC().fit([[0], [1]], ["a", "a"])
