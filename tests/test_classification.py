import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV
from sklearn.multiclass import OutputCodeClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from skeeg import EpochClassifier, TimeDomainFeatures
from tests.estimators import eeg

COUNTS = [3, 1, 5, 3, 7, 3, 5, 1]
ROWS = [eeg(n, 2, 64, seed=i) * (1 + i % 4 / 4) / 10 for i, n in enumerate(COUNTS)]
FOUR = np.array(list("dcbadcba"))


def model(last):
    return make_pipeline(TimeDomainFeatures(["rms"]), last)


@pytest.mark.parametrize("y", [FOUR, FOUR < "c"], ids=["four classes", "two"])
@pytest.mark.parametrize(
    ("last", "method"), [(LogisticRegression(), "predict_proba"), (SVC(), "decision_function")]
)
def test_a_row_gets_the_mean_of_its_epochs_answers(y, last, method):
    by_hand = model(clone(last)).fit(np.concatenate(ROWS), np.repeat(y, COUNTS))
    expected = np.array([getattr(by_hand, method)(row).mean(axis=0) for row in ROWS])
    classifier = EpochClassifier(model(last)).fit(ROWS, y)
    assert_allclose(getattr(classifier, method)(ROWS), expected)
    best = expected.argmax(axis=1) if expected.ndim == 2 else (expected > 0).astype(int)
    assert_array_equal(classifier.predict(ROWS), np.unique(y)[best])
    assert hasattr(classifier, "predict_proba") == (method == "predict_proba")


@pytest.mark.parametrize(
    "last",
    [
        SVC(decision_function_shape="ovo"),
        GridSearchCV(SVC(), {"decision_function_shape": ["ovo"]}, cv=2),
        OutputCodeClassifier(SVC(), random_state=0),
    ],
)
def test_epochs_vote_where_there_is_no_score_for_each_class(last):
    y = np.unique(FOUR, return_inverse=True)[1]
    classifier = EpochClassifier(model(last)).fit(ROWS, y)
    votes = [stats.mode(classifier.estimator_.predict(row)).mode for row in ROWS]
    assert_array_equal(classifier.predict(ROWS), votes)


@pytest.mark.parametrize("routing", [False, True])
def test_each_epoch_takes_its_rows_weight(routing):
    weights = np.arange(1.0, 9)
    by_hand = model(LogisticRegression()).fit(
        np.concatenate(ROWS),
        np.repeat(FOUR, COUNTS),
        logisticregression__sample_weight=np.repeat(weights, COUNTS),
    )
    with config_context(enable_metadata_routing=routing):
        last = (
            LogisticRegression().set_fit_request(sample_weight=True)
            if routing
            else LogisticRegression()
        )
        classifier = EpochClassifier(model(last)).fit(ROWS, FOUR, sample_weight=weights)
    assert_allclose(classifier.estimator_[-1].coef_, by_hand[-1].coef_)


def test_what_does_not_fit_the_rows_is_refused():
    classifier = EpochClassifier(model(KNeighborsClassifier()))
    with pytest.raises(ValueError, match=r"KNeighborsClassifier\.fit does not take it"):
        classifier.fit(ROWS, FOUR, sample_weight=np.ones(8))
    with pytest.raises(ValueError, match="X has 8 rows"):
        classifier.fit(ROWS, np.repeat(FOUR, COUNTS))
    with pytest.raises(ValueError, match="Put an Epocher before"):
        classifier.fit([eeg(2, 64), eeg(2, 99)], [0, 1])


@pytest.mark.parametrize(("threshold", "answer"), [(0.001, True), (0.999, False)])
def test_a_threshold_counts_inside_or_outside(threshold, answer):
    plain = model(LogisticRegression())
    inside = EpochClassifier(FixedThresholdClassifier(plain, threshold=threshold))
    outside = FixedThresholdClassifier(EpochClassifier(plain), threshold=threshold)
    for classifier in (inside, outside):
        assert_array_equal(classifier.fit(ROWS, FOUR < "c").predict(ROWS), answer)
