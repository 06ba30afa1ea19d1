"""Sorting a transformer's steps into those on the continuous signal and those on epochs."""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from skeeg._signals.channels import given_names
from skeeg._signals.gate import read_rows
from skeeg.features._base import FeatureTransformer
from skeeg.features.pca import PSDPCA
from skeeg.preprocessing.artifacts import ArtifactRejector
from skeeg.preprocessing.epocher import Epocher
from skeeg.preprocessing.filters import BandpassFilter, NotchFilter, Resampler
from skeeg.preprocessing.montage import Montage

# Matched by exact type: a subclass may learn, or reach further in time.
_CONTINUOUS = (BandpassFilter, NotchFilter, Resampler, Montage)


class Default(float):
    """A default argument, told apart from the same number given by the caller."""


class Chain(NamedTuple):
    """A private copy of a transformer, split where the epochs are cut."""

    preprocessing: list[Any]
    epocher: Epocher | None
    length: float
    overlap: float
    features: list[Any]


def make_chain(transformer: Any, sfreq: float, length: float, overlap: float) -> Chain:
    """Check and split ``transformer``, or the one that it makes for a file at ``sfreq``."""
    steps = list(_in_order(transformer(sfreq) if is_factory(transformer) else transformer))
    preprocessing = []
    while steps and type(steps[0]) in _CONTINUOUS:
        preprocessing.append(steps.pop(0))
    epocher = steps.pop(0) if steps and type(steps[0]) is Epocher else None
    if not steps:
        raise ValueError("transformer computes no features. End it with one such as BandPower.")
    leaves = list(_leaves(steps))
    if epocher is None and not isinstance(steps[0], FeatureTransformer | FeatureUnion):
        _check_kind(steps[0])
        raise ValueError(
            f"{type(steps[0]).__name__} cannot run on a recording piece by piece; only "
            f"{', '.join(kind.__name__ for kind in _CONTINUOUS)} can. If it works on epochs, "
            "put an Epocher before it."
        )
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


def is_factory(transformer: Any) -> bool:
    """Tell a function of the sampling rate from a transformer."""
    return callable(transformer) and not isinstance(transformer, BaseEstimator | type)


def has_foreign_step(chain: Chain) -> bool:
    """Tell whether any step on epochs comes from outside skeeg."""
    return not all(map(_is_ours, _leaves(chain.features)))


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
        step.fit(X)
    elif isinstance(step, FeatureTransformer):
        signals = read_rows(X)  # fitted on a bare array, its ch_names have met no file's
        given_names(step._named_channels(), signals, signals.n_row_channels)
    return step.transform(X)


def _members(step: Any) -> list[Any]:
    if isinstance(step, list):
        return step
    pairs = step.steps if isinstance(step, Pipeline) else step.transformer_list
    return [member for _, member in pairs if member not in (None, "passthrough", "drop")]


def _in_order(step: Any) -> Iterator[Any]:
    if isinstance(step, Pipeline):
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


def _learns(step: Any) -> bool:
    """Tell whether the values that ``step`` was fitted on shape its output."""
    if not _is_ours(step):
        return bool(get_tags(step).requires_fit)
    return any(
        isinstance(part, PSDPCA) or not _is_ours(part)
        for part in [step, *step.get_params().values()]
        if isinstance(part, BaseEstimator)
    )


def _is_ours(step: Any) -> bool:
    return type(step).__module__.startswith(("skeeg.features.", "skeeg.preprocessing."))


def _check_kind(step: Any) -> None:
    if isinstance(step, type):
        raise ValueError(f"transformer holds a class. Make an instance: {step.__name__}(...).")
    if isinstance(step, ArtifactRejector):
        raise ValueError(
            "ArtifactRejector would drop nothing, since each epoch is a row of the table. Leave it "
            "out, and filter the rows afterwards, for example by a peak-to-peak feature."
        )
    if isinstance(step, Epocher):
        raise ValueError(
            "transformer may hold one Epocher, straight after the preprocessing and outside any "
            "union. Leave it out, and give length and overlap."
        )
    if not (isinstance(step, BaseEstimator) and hasattr(step, "transform")):
        raise ValueError(
            f"transformer must be made of scikit-learn transformers, and {step!r} is not one. "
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
