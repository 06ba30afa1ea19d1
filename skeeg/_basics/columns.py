"""Which channel and feature each column of a table holds."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

_BIN = re.compile(r"psd_(\d+(?:\.\d+)?(?:e[+-]\d+)?)Hz")
_MAX_FEATURES = 100  # of a channel, in `looks_joined`, whose work grows with their square


class Grid(NamedTuple):
    """A table in which every channel has the same features."""

    channels: list[str]
    features: list[str]
    columns: NDArray[np.intp]  # (n_channels, n_features): where each is in the table


def find_grid(names: Sequence[str], n_channels: int | None = None) -> Grid | None:
    """Arrange columns, in any order, by channel and feature; or return None if they do not fit.

    Channels and features may both hold underscores, so each one in the first name is tried as the
    border. The prefix that a union gives, ``member__``, counts as a part of the feature.
    """
    parts = [str(name).rpartition("__")[::2] for name in names]
    position = {part: index for index, part in enumerate(parts)}
    member, first = parts[0]
    for border in (match.start() for match in re.finditer("_", first)):
        head, tail = first[: border + 1], first[border:]
        channels = [n.removesuffix(tail) for m, n in parts if m == member and n.endswith(tail)]
        features = [(m, n.removeprefix(head)) for m, n in parts if n.startswith(head)]
        # "ECG_rms" and "ECG_2_rms" begin alike, so keep only what every channel has.
        features = [
            (m, f) for m, f in features if all((m, f"{c}_{f}") in position for c in channels)
        ]
        columns = np.array([[position[m, f"{c}_{f}"] for m, f in features] for c in channels])
        is_whole = columns.size == len(np.unique(columns)) == len(parts)
        if is_whole and n_channels in (None, len(channels)):
            labels = [feature for _, feature in features]
            if len(set(labels)) < len(labels):
                labels = [f"{m}__{feature}" for m, feature in features]
            return Grid(channels, labels, columns)
    return None


def named_layout(names: Sequence[str], n_channels: int) -> NDArray[np.intp] | None:
    """Return `Grid.columns`, or None if the names hold no channels; raise if they hold others."""
    if n_channels == 1 or not len(names):
        return None
    if grid := find_grid(names, n_channels):
        return grid.columns
    own = [str(name).rpartition("__")[2] for name in names]
    heads = [name.partition("_")[0] for name in own if "_" in name]
    if 2 * len(heads) > len(own) and len(set(heads)) > 1:
        raise ValueError(
            f"By their names, {', '.join(own[:3])} and so on, the columns are not "
            f"n_channels={n_channels} channels with the same features each. Check the count, and "
            "leave out features that belong to no single channel."
        )
    return None


def looks_joined(table: NDArray[Any], n_channels: int) -> bool:
    """Tell whether unnamed columns seem to be several tables side by side, each by channel.

    One feature has a like mean and spread in every channel. So this asks whether some way of
    cutting the table into families makes each feature far more alike than leaving it whole does.
    It cannot tell with few channels, or once the columns have been standardised.
    """
    n_features = table.shape[1] // n_channels
    if not 1 < n_features <= _MAX_FEATURES:
        return False
    sizes = np.stack([table.mean(axis=0, dtype=float), table.std(axis=0, dtype=float)])
    ranks = stats.rankdata(sizes, axis=1)  # features come in any unit

    def unlikeness(start: int, stop: int) -> float:
        family = ranks[:, start * n_channels : stop * n_channels].reshape(2, n_channels, -1)
        return float(family.var(axis=1).sum())

    best = [0.0]  # over all cuts of the first 0, 1, 2, ... features
    for stop in range(1, n_features + 1):
        best.append(min(best[start] + unlikeness(start, stop) for start in range(stop)))
    # The whole table gets the benefit of the doubt: its channels may also differ in gain.
    whole = ranks.reshape(2, n_channels, -1)
    uncut = (whole - whole.mean(axis=2, keepdims=True)).var(axis=1).sum()
    freedom = (n_channels - 1) * (n_features - 1)
    return bool(uncut > best[-1] * max(2, stats.f.isf(1e-5, freedom, freedom)))


def bin_frequency(feature: str) -> float | None:
    """Return the frequency of a spectrum's column, such as ``psd_10.5Hz``, or else None."""
    match = _BIN.fullmatch(feature)
    return float(match[1]) if match else None
