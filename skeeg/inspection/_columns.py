"""Shuffling groups of a model's feature columns, which are found by their names."""

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import make_pipeline

from skeeg._basics.columns import bin_frequency, find_grid
from skeeg.dsp._bands import DEFAULT_BANDS
from skeeg.features._bands import Band, named_bands
from skeeg.inspection._model import fitted_features, split_after_features

_UNNAMED_BAND = re.compile(r"(?<![^_/])(\d+(?:\.\d+)?)-(\d+(?:\.\d+)?)Hz(?![^_/])")
_ANY_RATE = 1e300  # bands only sort columns here, so none is above Nyquist


class NoGroupsError(ValueError):
    """The model's columns cannot be sorted into the groups that were asked for."""


class ColumnShuffler:
    """Holds a model's table of features, the steps after it, and the groups of its columns."""

    def __init__(
        self, estimator: Any, X: Any, axes: Sequence[str], bands: Any, needs_all: bool
    ) -> None:
        before, after = split_after_features(estimator)
        columns, channels, own_bands = _describe(before, after, X)
        owners, features = zip(*(_split(column, channels) for column in columns), strict=True)
        self.ch_names = self.names = None
        places: list[Sequence[Sequence[int]]] = []  # for each axis, each column's groups
        if "channel" in axes:
            if not (all if needs_all and before else any)(owners):
                raise NoGroupsError(
                    f"Columns such as {columns[owners.index(())]!r} belong to no channel. Use "
                    "by='feature', or permute='signals' if the model has no baseline."
                )
            self.ch_names = list(channels)
            places.append(owners)
        if "band" in axes:
            self.names, found = _sort_by_band(features, own_bands, bands)
            places.append(found)
        if "feature" in axes:
            numbers = {name: number for number, name in enumerate(dict.fromkeys(features))}
            self.names = list(numbers)
            places.append([(numbers[feature],) for feature in features])
        self._groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for column, own in enumerate(zip(*places, strict=True)):
            for index in itertools.product(*own):
                self._groups[index].append(column)
        self.model = make_pipeline(*after) if len(after) > 1 else after[0]
        self.data = functools.reduce(lambda data, step: step.transform(data), before, X)

    def groups(self) -> Iterator[tuple[tuple[int, ...], list[int]]]:
        """Yield each group's place in the result, and its columns."""
        yield from self._groups.items()

    def shuffled(self, columns: list[int], order: NDArray[np.intp]) -> Any:
        """Return a copy of the table with the rows of some columns in another order."""
        if hasattr(self.data, "with_columns"):  # polars
            return self.data.with_columns(self.data[order, columns])
        table = self.data.copy()
        if hasattr(table, "iloc"):
            table.iloc[:, columns] = table.iloc[order, columns].to_numpy()
        else:
            table[:, columns] = table[order[:, None], columns]
        return table


def _describe(
    before: list[Any], after: list[Any], X: Any
) -> tuple[list[str], dict[str, int], list[Band]]:
    """Return the table's column names, the number of each channel, and the features' own bands."""
    if not after:
        raise NoGroupsError(
            f"The features are computed in the model's last step, {type(before[-1]).__name__}, so "
            "no later step takes their columns. Use by='channel' or 'band' with permute='signals'."
        )
    if not before:
        columns = [str(name) for name in getattr(X, "columns", ())]
        if not columns or (grid := find_grid(columns)) is None:
            raise NoGroupsError(
                "The model holds no skeeg features, and X is not a table whose names, like "
                "O1_alpha, give every channel the same features."
            )
        return columns, {name: index for index, name in enumerate(grid.channels)}, []
    try:
        columns = list(before[-1].get_feature_names_out())
    except AttributeError as error:
        raise NoGroupsError(f"The model's features have no column names: {error}") from error
    makers = fitted_features(before[-1])
    channels = dict.fromkeys(name for maker in makers for name in maker.ch_names_)
    bands = [band for maker in makers for band in getattr(maker, "bands_", ())]
    return columns, {name: index for index, name in enumerate(channels)}, bands


def _split(column: str, channels: dict[str, int]) -> tuple[tuple[int, ...], str]:
    """Return the numbers of the one or two channels that start a name, and the name without."""
    member, separator, rest = column.rpartition("__")
    owners: tuple[int, ...] = ()
    for _ in range(2):
        ends = [match.start() for match in re.finditer("_", rest)]
        if found := [end for end in ends if rest[:end] in channels]:
            owners, rest = (*owners, channels[rest[: found[-1]]]), rest[found[-1] + 1 :]
    return owners, member + separator + rest


def _sort_by_band(
    features: Sequence[str], own: list[Band], wanted: Any
) -> tuple[list[str], list[list[int]]]:
    """Return the bands' names in order of frequency, and the bands that each column is in."""
    known = {band[0]: band for band in (*DEFAULT_BANDS, *own)}
    given = None if wanted is None else named_bands(wanted, _ANY_RATE)
    found = {f: _bands_of(f.rpartition("__")[2], known, given) for f in set(features)}
    # Two names for one range, such as alpha and 8-13Hz, are one band.
    edges = {band[1:]: band[0] for band in sorted({b for some in found.values() for b in some})}
    if not edges:
        raise NoGroupsError(
            f"None of the columns, such as {features[0]!r}, belongs to "
            f"{'a band' if given is None else 'one of the bands'}. Use by='feature', or "
            "permute='signals'."
        )
    numbers = {span: number for number, span in enumerate(sorted(edges))}
    by_column = [sorted({numbers[band[1:]] for band in found[feature]}) for feature in features]
    return [edges[span] for span in numbers], by_column


def _bands_of(feature: str, known: dict[str, Band], given: list[Band] | None) -> list[Band]:
    if (hertz := bin_frequency(feature)) is not None:
        return [band for band in given or DEFAULT_BANDS if band[1] <= hertz < band[2]]
    bands = []
    for name in sorted(known, key=len, reverse=True):  # "low_alpha" before "alpha"
        feature, count = re.subn(rf"(?<![^_/]){re.escape(name)}(?![^_/])", "", feature)
        bands += [known[name]] if count else []
    bands += [(m[0], float(m[1]), float(m[2])) for m in _UNNAMED_BAND.finditer(feature)]
    if given is None:
        return bands
    middles = [(low + high) / 2 for _, low, high in bands]
    return [band for band in given if any(band[1] <= middle < band[2] for middle in middles)]
