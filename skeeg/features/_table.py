"""Families whose features are chosen by name from a table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from skeeg._basics.checks import check_choice, check_sequence
from skeeg.dsp._arrays import Array
from skeeg.features._base import ChannelFeatures
from skeeg.features._block import Block
from skeeg.features._walk import Extractor


@dataclass(frozen=True)
class Feature:
    """One entry of a family's table.

    Attributes
    ----------
    func : callable
        Takes ``(..., n_times)`` signals, then the ``settings``, and returns ``(...)``, or
        ``(..., n_columns)`` if there are ``columns``. It runs once a block for all entries that
        name it.
    field : str, optional
        Which field to take, if ``func`` returns a named tuple.
    settings : tuple of str
        The transformer's parameters that ``func`` takes.
    columns : callable, optional
        Given the settings, names the columns. By default there is one, named as the entry.
    """

    func: Callable[..., Any]
    field: str | None = None
    settings: tuple[str, ...] = ()
    columns: Callable[..., list[str]] | None = None


def choose(features: Any, table: Mapping[str, Any]) -> list[str]:
    """Check the ``features`` argument against a table."""
    names = check_sequence("features", features)
    return [check_choice("Each of features", name, table) for name in names]


class TableFeatures(ChannelFeatures):
    """A family that computes the entries of ``_table`` that ``features`` names."""

    _table: ClassVar[Mapping[str, Feature]]
    features: Sequence[str]

    def _settings(self) -> dict[str, Any]:
        """Return the checked, hashable values of the parameters that entries may ask for."""
        return {}

    def _evaluator(self, n_times: int) -> Callable[[Block, Feature, tuple[Any, ...]], Any]:
        """Return what calls an entry's function on a block."""
        return lambda block, feature, args: block.shared(feature.func, *args)

    def _chosen(self) -> list[tuple[Feature, tuple[Any, ...], list[str]]]:
        settings, chosen = self._settings(), []
        for name in choose(self.features, self._table):
            feature = self._table[name]
            args = tuple(settings[setting] for setting in feature.settings)
            chosen.append((feature, args, feature.columns(*args) if feature.columns else [name]))
        return chosen

    def _feature_names(self) -> list[str]:
        return [column for _, _, columns in self._chosen() for column in columns]

    def _extractor(self, n_times: int) -> Extractor:
        chosen, evaluate = self._chosen(), self._evaluator(n_times)

        def extract(block: Block) -> Array:
            columns = []
            for feature, args, _ in chosen:
                values = evaluate(block, feature, args)
                values = getattr(values, feature.field) if feature.field else values
                columns.append(values if feature.columns else values[..., None])
            return np.concatenate(columns, axis=-1)

        return extract


def percent_columns(prefix: str) -> Callable[[Sequence[float]], list[str]]:
    """Name a column for each share: 0.95 gives ``prefix_95``."""
    return lambda shares: [f"{prefix}_{100 * share:.10g}" for share in shares]
