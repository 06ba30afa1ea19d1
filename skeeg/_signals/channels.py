"""What an estimator remembers of its input.

To scikit-learn, an estimator's input features are its channels: ``n_features_in_`` counts them,
and ``feature_names_in_`` holds their names when the input carries any.
"""

from typing import Any, NamedTuple

import numpy as np

from skeeg._basics.checks import brief
from skeeg._basics.names import channel_key, default_names, make_unique, same_channels
from skeeg._signals.gate import Signals


class Seen(NamedTuple):
    """What ``fit`` saw beside the channels. An older pickle has seen nothing."""

    sfreq: float | None = None
    unit: str | None = None
    longest_row: int | None = None
    amplitude: float | None = None


def seen_by(estimator: Any) -> Seen:
    """Return what an estimator saw in ``fit``."""
    return Seen(**getattr(estimator, "_seen", {}))


def remember_channels(estimator: Any, signals: Signals, n_channels: int | None) -> None:
    """Record the channels, rate and unit seen in ``fit``, and forget those of an earlier fit."""
    estimator._seen = {  # plain values, so that a pickle names no private class
        "sfreq": signals.sfreq,
        "unit": signals.description.unit,
    }
    for name in ("n_features_in_", "feature_names_in_"):
        vars(estimator).pop(name, None)
    # A ColumnTransformer names the columns that it took X from: its samples, or one of recordings.
    is_rows = signals.is_bare_matrix and n_channels != signals.n_channels
    estimator._n_table_columns = signals.lengths[0] if is_rows else 1 if signals.listed else None
    if n_channels is not None:
        estimator.n_features_in_ = n_channels
    if signals.ch_names is not None:
        estimator.feature_names_in_ = np.array(signals.ch_names, dtype=object)


def forget_amplitude(estimator: Any) -> None:
    """Stop an estimator from comparing later input with the amplitude that it was fitted on."""
    getattr(estimator, "_seen", {}).pop("amplitude", None)


def check_channels(
    estimator: Any, signals: Signals, n_channels: int | None, stated: list[str] | None = None
) -> None:
    """Raise if the input's channels differ from those seen in ``fit``, or else ``stated`` there."""
    expected = getattr(estimator, "n_features_in_", n_channels)
    if n_channels is not None and n_channels != expected:
        raise ValueError(
            f"X has {n_channels} channels, but {type(estimator).__name__} is expecting {expected} "
            "channels as input. Pass the channels that it was fitted on, or fit it again."
        )
    names = getattr(estimator, "feature_names_in_", None)
    if names is None and has_real_names(signals):
        names = stated
    if not (names is None or signals.ch_names is None or same_channels(names, signals.ch_names)):
        raise ValueError(
            f"X has channels {signals.ch_names}, but {type(estimator).__name__} was fitted on "
            f"{list(names)}. Pass those, in that order; Montage can pick them."
        )


def has_real_names(signals: Signals) -> bool:
    """Tell whether the input names its channels by more than their position."""
    return signals.ch_names not in (None, default_names(signals.n_channels))


def given_names(ch_names: Any, signals: Signals, n_channels: int) -> list[str] | None:
    """Return the ``ch_names`` argument, checked against the input, or else the input's names."""
    if ch_names is None:
        return signals.ch_names
    if isinstance(ch_names, str):
        ch_names = [ch_names]
    if isinstance(ch_names, set | dict) or not hasattr(ch_names, "__len__"):
        raise ValueError(f"ch_names must be a list with one name a channel, got {brief(ch_names)}.")
    names = make_unique(ch_names)
    if len(names) != n_channels:
        hint = " A 2-D X is rows of one channel; X[None] is one row of many."
        raise ValueError(
            f"ch_names has {len(names)} names, but X has {n_channels} channels. Give one name a "
            f"channel.{hint if signals.is_bare_matrix and n_channels == 1 else ''}"
        )
    if signals.ch_names is not None:
        # Renaming is fine; calling one of the input's channels by another's name is a slip.
        keys = [channel_key(name) for name in signals.ch_names]
        for name, actual, key in zip(names, signals.ch_names, keys, strict=True):
            if channel_key(name) != key and channel_key(name) in keys:
                raise ValueError(
                    f"ch_names has {name!r} where the input has {actual!r}. ch_names only labels "
                    "channels: leave it out, or reorder them with Montage."
                )
    return names


def check_input_features(estimator: Any, input_features: Any) -> list[str] | None:
    """Return the channel names given to ``get_feature_names_out``, if that is what they are."""
    if input_features is None:
        return None
    names = make_unique(input_features)
    expected = getattr(estimator, "n_features_in_", None)
    if len(names) != expected and len(names) == getattr(estimator, "_n_table_columns", None):
        return None
    seen = getattr(estimator, "feature_names_in_", None)
    if seen is not None and list(seen) != names:
        raise ValueError(f"input_features is not equal to feature_names_in_, {list(seen)}.")
    if expected not in (None, len(names)):
        raise ValueError(
            f"input_features should have length equal to the number of channels ({expected}), "
            f"got {len(names)}."
        )
    return names
