"""Sorting a transformer's steps into those on the continuous signal and those on epochs."""

import copy
from collections.abc import Iterator
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone, is_classifier, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from skeeg._basics.checks import brief
from skeeg._signals.channels import forget_amplitude
from skeeg._signals.description import Description
from skeeg._signals.traits import traits_of


class Default(float):
    """A default argument, told apart from the same number given by the caller."""


class Chain(NamedTuple):
    """A private copy of a transformer, split where the epochs are cut."""

    preprocessing: list[Any]
    epocher: Any
    length: float
    overlap: float
    features: list[Any]


def make_chain(transformer: Any, sfreq: float, length: float, overlap: float) -> Chain:
    """Check and split ``transformer``, or the one that it makes for a file at ``sfreq``."""
    steps = list(_in_order(transformer(sfreq) if is_factory(transformer) else transformer))
    preprocessing = []
    while steps and _gives(steps[0]) == "signals":
        preprocessing.append(steps.pop(0))
    epocher = steps.pop(0) if steps and _gives(steps[0]) == "epochs" else None
    if not steps:
        raise ValueError("transformer computes no features. End it with one such as BandPower.")
    leaves = list(_leaves(steps))
    if epocher is None and not (_takes_epochs(steps[0]) or isinstance(steps[0], FeatureUnion)):
        _check_kind(steps[0])
        raise _not_continuous(steps[0], "put an Epocher before it")
    for leaf in leaves:
        _check_kind(leaf)
        _check_usable(leaf)
    if epocher is not None:
        for name, given in (("length", length), ("overlap", overlap)):
            if not isinstance(given, Default) and given != getattr(epocher, name):
                raise ValueError(
                    f"{name}={given!r}, but the pipeline's Epocher has {getattr(epocher, name)!r}. "
                    "Leave one of them out."
                )
        epocher, length, overlap = clone(epocher), epocher.length, epocher.overlap
    # What has learnt needs its own channels, so the steps around it keep their checks too.
    fresh = copy.deepcopy if any(map(_learns, leaves)) else clone
    return Chain(fresh(preprocessing), epocher, length, overlap, fresh(steps))


def preprocessing_steps(preprocess: Any, sfreq: float) -> list[Any]:
    """Return fresh copies of the steps in ``preprocess`` for a recording at ``sfreq``."""
    made = _made_for(preprocess, sfreq) if is_factory(preprocess) else preprocess
    made = list(made) if isinstance(made, tuple) else made
    steps = []
    for step in () if made is None else _in_order(made):
        _refuse_class(step, "preprocess")
        if _gives(step) != "signals":
            raise _not_continuous(step, "put it in the pipeline, not in preprocess")
        step = copy.deepcopy(step) if _learns(step) else clone(step)
        if "nan_policy" in step.get_params():
            step.set_params(nan_policy="propagate")  # the epochs at a gap are dropped anyway
        steps.append(step)
    return steps


def _made_for(preprocess: Any, sfreq: float) -> Any:
    rule = (
        "A function given as preprocess takes a recording's rate in Hz and returns steps, such as "
        "BandpassFilter; to change signals with your own code, see skeeg.Traits."
    )
    try:
        made = preprocess(sfreq)
    except (TypeError, AttributeError, IndexError) as error:
        raise ValueError(f"preprocess({sfreq:g}) failed with {brief(error)}. {rule}") from error
    if isinstance(made, Number | np.ndarray):
        raise ValueError(f"preprocess({sfreq:g}) returned {brief(made)}. {rule}")
    return made


def is_factory(transformer: Any) -> bool:
    """Tell a function of the sampling rate from a transformer."""
    return callable(transformer) and not isinstance(transformer, BaseEstimator | type)


def has_foreign_step(chain: Chain) -> bool:
    """Tell whether any step on epochs comes from outside skeeg."""
    return not all(map(_gives, _leaves(chain.features)))


def prepare(step: Any, X: Any) -> Any:
    """Show ``X`` to the unfitted parts of ``step``, which learn only its shape; transform it."""
    if isinstance(step, list | Pipeline):
        for member in _members(step):
            X = prepare(member, X)
        return X
    if isinstance(step, FeatureUnion):
        for member in _members(step):
            prepare(member, X)
    elif not _learns(step) and not hasattr(step, "n_features_in_"):
        forget_amplitude(step.fit(X))  # one epoch says nothing of the others
    return step.transform(X)


def _members(step: Any) -> list[Any]:
    if isinstance(step, list):
        return step
    pairs = step.steps if isinstance(step, Pipeline) else step.transformer_list
    return [member for _, member in pairs if member not in (None, "passthrough", "drop")]


def _in_order(step: Any) -> Iterator[Any]:
    if isinstance(step, list | Pipeline):
        for member in _members(step):
            yield from _in_order(member)
    else:
        yield step


def _leaves(steps: list[Any]) -> Iterator[Any]:
    for step in steps:
        if isinstance(step, Pipeline | FeatureUnion):
            yield from _leaves(_members(step))
        else:
            yield step


def _gives(step: Any) -> str | None:
    traits = traits_of(step)
    return None if traits is None else traits.gives


def _takes_epochs(step: Any) -> bool:
    """Tell whether a step computes features; a subclass of a family that does, does too."""
    declared = isinstance(step, BaseEstimator) and hasattr(step, "__skeeg_traits__")
    return declared and step.__skeeg_traits__(Description()).gives == "features"


def _learns(step: Any) -> bool:
    """Tell whether the values that ``step`` was fitted on shape its output."""
    traits = traits_of(step)
    return bool(get_tags(step).requires_fit) if traits is None else traits.learns


def _not_continuous(step: Any, remedy: str) -> ValueError:
    name = type(step).__name__ if isinstance(step, BaseEstimator) else brief(step)
    return ValueError(
        f"{name} cannot run on a recording piece by piece, as filters, Resampler, Montage and "
        f"steps that declare skeeg.Traits can. If it works on epochs, {remedy}."
    )


def _refuse_class(step: Any, where: str) -> None:
    if isinstance(step, type):
        raise ValueError(f"{where} holds a class. Make an instance: {step.__name__}(...).")


def _check_kind(step: Any) -> None:
    _refuse_class(step, "transformer")
    if getattr(step, "reads_whole_recordings", False):
        raise ValueError(
            f"{type(step).__name__} needs a whole recording, and tables are written in pieces. "
            "Give it an EpochSet instead, with cache=FOLDER to keep its features."
        )
    if _gives(step) == "fewer epochs":
        raise ValueError(
            "ArtifactRejector would drop nothing, since each epoch is a row of the table. Leave it "
            "out, and filter the rows afterwards, for example by a peak-to-peak feature."
        )
    if _gives(step) == "epochs":
        raise ValueError(
            "transformer may hold one Epocher, straight after the preprocessing and outside any "
            "union. Leave it out, and give length and overlap."
        )
    # A voting model has a transform too, which gives its voters' columns.
    is_transformer = isinstance(step, BaseEstimator) and hasattr(step, "transform")
    if not is_transformer or is_classifier(step) or is_regressor(step):
        raise ValueError(
            f"transformer must be made of scikit-learn transformers, and {brief(step)} is not one. "
            "For a pipeline that ends in a classifier, pass pipeline[:-1]."
        )


def _check_usable(step: Any) -> None:
    name = type(step).__name__
    if _learns(step):
        try:
            check_is_fitted(step)
        except NotFittedError:
            raise ValueError(
                f"{name} learns from data and is not fitted. Fitted anew on each file, its columns "
                "could not be compared. Fit the whole transformer on training epochs first."
            ) from None
    if not hasattr(step, "get_feature_names_out"):
        raise ValueError(
            f"{name} cannot name its columns: it needs get_feature_names_out. For a "
            "FunctionTransformer, set feature_names_out='one-to-one'."
        )
