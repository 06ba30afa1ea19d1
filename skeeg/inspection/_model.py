"""Looking inside a fitted model."""

from collections.abc import Iterator
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skeeg.features._base import FeatureTransformer


def flat_steps(model: Any) -> list[Any]:
    """List the steps that a fitted model runs in turn, through searches and nested pipelines."""
    if hasattr(model, "best_estimator_"):
        return flat_steps(model.best_estimator_)
    if not isinstance(model, Pipeline):
        return [model]
    steps = [step for _, step in model.steps if step not in (None, "passthrough")]
    return [inner for step in steps for inner in flat_steps(step)]


def parts(value: Any) -> Iterator[BaseEstimator]:
    """Yield an estimator and all those inside it."""
    if isinstance(value, BaseEstimator):
        yield value
        value = list(vars(value).values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from parts(item)


def fitted_features(model: Any) -> list[FeatureTransformer]:
    """Find the fitted skeeg feature transformers in a model."""
    found = [part for part in parts(model) if isinstance(part, FeatureTransformer)]
    return [part for part in found if part.__sklearn_is_fitted__()]


def split_after_features(model: Any) -> tuple[list[Any], list[Any]]:
    """Return the steps up to the last that computes skeeg's features, and those after it."""
    check_is_fitted(model)
    steps = flat_steps(model)
    cut = max((index + 1 for index, step in enumerate(steps) if fitted_features(step)), default=0)
    return steps[:cut], steps[cut:]
