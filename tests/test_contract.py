"""Every estimator keeps scikit-learn's contract."""

import inspect
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import skeeg
from tests.adapter import ADAPTED
from tests.estimators import (
    ALL,
    FEATURES,
    FOUND,
    SFREQ,
    SIGNAL_ESTIMATORS,
    STEPS,
    apply,
    build,
    eeg,
    fit_and_apply,
    label,
    required_arguments,
)

EXEMPTIONS = {
    "check_sample_weight_equivalence_on_sparse_data": "1.6 runs it on estimators that refuse sparse"
}
STEP_EXEMPTIONS = {
    "check_fit1d": "a 1-D array is a valid recording",
    "check_fit2d_predict1d": "a 1-D array is a valid recording",
}
# Not in the default suite. Steps return signals, which have no columns to name or wrap, and a
# classifier has no transform: both are tested inside pipelines below.
TABLE_CHECKS = [
    "check_transformer_get_feature_names_out",
    "check_transformer_get_feature_names_out_pandas",
    "check_get_feature_names_out_error",
    "check_set_output_transform",
    "check_set_output_transform_pandas",
    "check_global_output_transform_pandas",
    "check_set_output_transform_polars",
    "check_global_set_output_transform_polars",
]
TABLE_MAKERS = [cls for cls in ALL if hasattr(cls, "transform") and cls not in STEPS]


def for_checks(cls):
    return ADAPTED.get(cls, cls)(**required_arguments(cls))


def test_every_exported_estimator_is_found():
    public = [getattr(skeeg, name) for name in skeeg.__all__]
    exported = {value for value in public if inspect.isclass(value) and hasattr(value, "fit")}
    assert len(exported) >= 17
    assert exported <= set(FOUND)


@pytest.mark.parametrize("cls", [cls for cls in FOUND if cls not in ALL], ids=label)
@pytest.mark.parametrize(
    "check",
    [
        "check_no_attributes_set_in_init",
        "check_get_params_invariance",
        "check_set_params",
        "check_estimator_cloneable",
        "check_estimator_repr",
    ],
)
def test_estimators_of_recordings_pass_the_checks_that_need_no_data(cls, check):
    getattr(estimator_checks, check)(cls.__name__, build(cls))


@pytest.mark.filterwarnings("ignore")  # the checks provoke warnings, and set their own filters
@pytest.mark.parametrize("cls", ALL, ids=label)
def test_common_checks_pass(cls):
    results = estimator_checks.check_estimator(for_checks(cls), on_fail=None)
    exempt = EXEMPTIONS | (STEP_EXEMPTIONS if cls in STEPS else {})
    if cls.__name__ == "SoftmaxSVC":
        exempt["check_sample_weight_equivalence_on_dense_data"] = "scikit-learn's own SVC fails it"
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert {name: error for name, error in failed.items() if name not in exempt} == {}
    assert sum(result["status"] == "passed" for result in results) >= 40


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("check", TABLE_CHECKS)
@pytest.mark.parametrize("cls", TABLE_MAKERS, ids=label)
def test_feature_name_and_output_checks_pass(cls, check):
    getattr(estimator_checks, check)(cls.__name__, for_checks(cls))


@pytest.mark.parametrize("cls", ALL, ids=label)
def test_input_names_are_checked(cls):
    estimator_checks.check_dataframe_column_names_consistency(cls.__name__, for_checks(cls))


@pytest.mark.parametrize("cls", SIGNAL_ESTIMATORS, ids=label)
def test_clones_and_pickles_give_the_same_output(cls):
    X, estimator = eeg(6, 3, 512), build(cls)
    expected = fit_and_apply(estimator, X)
    assert_array_equal(fit_and_apply(clone(estimator), X), expected)
    loaded = pickle.loads(pickle.dumps(estimator))
    assert_array_equal(apply(loaded, X), expected)


@pytest.mark.parametrize("cls", [*FEATURES, *STEPS, skeeg.R2Selector], ids=label)
def test_a_cached_pipeline_predicts_as_an_uncached_one(cls, tmp_path):
    X, y = eeg(8, 3, 512), np.arange(8) % 2
    if cls is skeeg.R2Selector:
        steps = [skeeg.HjorthTransformer(), cls(k=3)]
    else:
        steps = [build(cls), skeeg.HjorthTransformer()] if cls in STEPS else [build(cls)]
    plain = make_pipeline(*steps, StandardScaler(), LogisticRegression())
    expected = clone(plain).fit(X, y).predict_proba(X)
    for _ in ("writes the cache", "reads it"):
        cached = clone(plain).set_params(memory=str(tmp_path)).fit(X, y)
        assert_array_equal(cached.predict_proba(X), expected)
    assert list(tmp_path.rglob("output.pkl"))


@pytest.mark.parametrize(("output", "frame"), [("pandas", pd.DataFrame), ("polars", pl.DataFrame)])
@pytest.mark.parametrize("cls", STEPS, ids=label)
def test_steps_let_a_pipeline_return_dataframes(cls, output, frame):
    features = skeeg.HjorthTransformer(["mobility"], ch_names=["O1", "O2"])
    pipe = make_pipeline(build(cls), features).set_output(transform=output)
    table = pipe.fit_transform(eeg(4, 2, 512))
    assert isinstance(table, frame)
    assert (
        list(table.columns) == list(pipe.get_feature_names_out()) == ["O1_mobility", "O2_mobility"]
    )


@pytest.mark.parametrize("cls", STEPS, ids=label)
def test_steps_pass_channel_names_on(cls):
    pipe = make_pipeline(build(cls), skeeg.HjorthTransformer(["mobility"])).fit(eeg(4, 2, 512))
    assert list(pipe.get_feature_names_out()) == ["ch0_mobility", "ch1_mobility"]
    assert list(pipe.get_feature_names_out(["A", "B"])) == ["A_mobility", "B_mobility"]


def test_features_work_on_the_sample_columns_of_a_table():
    table = pd.DataFrame(eeg(4, 256), index=list("abcd")).add_prefix("t").assign(age=30)
    columns = ColumnTransformer(
        [("eeg", skeeg.BandPower(SFREQ, [(8, 13)]), list(table.columns[:-1]))],
        remainder="passthrough",
    )
    result = columns.set_output(transform="pandas").fit_transform(table)
    assert list(result.columns) == ["eeg__ch0_8-13Hz", "remainder__age"]
    assert list(result.index) == list("abcd")


@pytest.mark.parametrize("cls", FEATURES, ids=label)
def test_a_failed_fit_leaves_nothing_to_use(cls):
    estimator = build(cls).fit(eeg(4, 3, 512))
    with pytest.raises(ValueError, match="samples"):
        estimator.fit(eeg(4, 2, 1))
    with pytest.raises(ValueError, match="not fitted"):
        estimator.transform(eeg(4, 2, 512))


def test_features_work_on_a_column_of_recordings():
    table = pd.DataFrame({"eeg": list(eeg(4, 2, 256)), "age": 30})
    features = make_pipeline(build(skeeg.Epocher), skeeg.HjorthTransformer(["mobility"]))
    columns = ColumnTransformer([("eeg", features, "eeg")], remainder="passthrough")
    result = columns.set_output(transform="pandas").fit_transform(table)
    assert list(result.columns) == ["eeg__ch0_mobility", "eeg__ch1_mobility", "remainder__age"]
