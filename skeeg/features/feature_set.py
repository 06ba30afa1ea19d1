"""Several feature families in one pass."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion
from sklearn.utils import Bunch

from skeeg._basics.checks import brief, check_choice
from skeeg._basics.names import make_unique
from skeeg._signals.gate import Signals, propagates_nan
from skeeg.dsp._arrays import Array
from skeeg.features._base import ChannelFeatures, FeatureTransformer
from skeeg.features._block import Block
from skeeg.features._docs import fill_doc
from skeeg.features._walk import Extractor, Mask, Scan

__all__ = ["FeatureSet"]


@fill_doc
class FeatureSet(FeatureTransformer):
    """A union of feature transformers that checks and reads the input once.

    Its values are those of `sklearn.pipeline.FeatureUnion`, but members with the same spectrum
    settings share one FFT. Columns keep their members' names, without a prefix; a name that two
    members share gets each one's name as a suffix. A grid search can set a member's parameter as
    ``name__parameter``, and can replace a member or set it to ``"drop"``.

    Parameters
    ----------
    transformers : list of (str, transformer)
        skeeg feature transformers, each under its own name. Their ``ch_names`` and ``n_jobs``
        apply where the set has none. NaN propagates if the set, or every member, says so.
    order : {"member", "channel"}, default "member"
        Columns come member by member, as in a union, or channel by channel, as
        ``R2Selector(n_channels=...)`` and a reshape to ``(n_rows, n_channels, -1)`` need.
    %(common)s

    Attributes
    ----------
    transformers_ : list of (str, transformer)
        Fitted clones of the members.
    %(fitted)s

    See Also
    --------
    FunctionFeatures : Makes a member out of a function of your own.
    skeeg.presets.neonatal_features : A ready-made set.

    Examples
    --------
    >>> from skeeg import HjorthTransformer, TimeDomainFeatures
    >>> both = FeatureSet(
    ...     [("time", TimeDomainFeatures()), ("hjorth", HjorthTransformer(["activity"]))],
    ...     ch_names=["Cz"],
    ... ).set_params(time__features=["rms"])
    >>> both.fit_transform([[3, -3, 3, -3]])
    array([[3., 9.]])
    >>> list(both.get_feature_names_out())
    ['Cz_rms', 'Cz_activity']
    """

    def __init__(
        self,
        transformers: Sequence[tuple[str, Any]],
        *,
        order: str = "member",
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.transformers = transformers
        self.order = order
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters; if ``deep``, each member and its parameters too."""
        params = super().get_params(deep=False)
        for name, member in self._pairs() if deep else ():
            params.setdefault(name, member)
            if hasattr(member, "get_params"):
                params.update((f"{name}__{key}", v) for key, v in member.get_params().items())
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters, replace members by name, and set theirs as ``name__parameter``."""
        self.transformers = params.pop("transformers", self.transformers)
        if any(name in params for name, _ in self._pairs()):
            self.transformers = [(name, params.pop(name, old)) for name, old in self._pairs()]
        # A grid may drop a member and still set its parameters.
        dropped = tuple(f"{name}__" for name, member in self._pairs() if member == "drop")
        return super().set_params(**{k: v for k, v in params.items() if not k.startswith(dropped)})

    @property
    def named_transformers(self) -> Bunch:
        """The members by name, as in a union: the fitted ones, once there are any."""
        return Bunch(**dict(getattr(self, "transformers_", None) or self._pairs()))

    def _sk_visual_block_(self) -> Any:
        """Draw the members side by side in a notebook, as scikit-learn draws a union."""
        return FeatureUnion(self._pairs())._sk_visual_block_() if self._pairs() else None

    def _pairs(self) -> list[tuple[str, Any]]:
        """Return the named members, or none if they are malformed, which `fit` reports."""
        try:
            pairs = [(name, member) for name, member in self.transformers]
        except (TypeError, ValueError):
            return []
        return pairs if all(isinstance(name, str) for name, _ in pairs) else []

    def _members(self) -> dict[str, FeatureTransformer]:
        pairs, reserved = self._pairs(), self.get_params(deep=False)
        names = [name for name, _ in pairs]
        members = {name: member for name, member in pairs if member != "drop"}
        if not members:
            raise ValueError(
                "transformers must be a list of (name, transformer) pairs, not all dropped; "
                f"got {brief(self.transformers)}."
            )
        for name, member in members.items():
            if "__" in name or name in reserved or names.count(name) > 1:
                raise ValueError(
                    f"Rename the member {name!r}: names must differ from each other and from "
                    f"{', '.join(reserved)}, and hold no '__'."
                )
            if not isinstance(member, FeatureTransformer):
                raise ValueError(
                    f"The member {name!r} is {brief(member)}, not a skeeg feature transformer. "
                    "Wrap a function in FunctionFeatures, and join other transformers to the set "
                    "with scikit-learn's FeatureUnion."
                )
        return members

    def _named_channels(self) -> Sequence[str] | None:
        offers = [self.ch_names, *(m._named_channels() for m in self._members().values())]
        given = [names for names in offers if names is not None]
        for names in given[1:]:
            if make_unique(names) != make_unique(given[0]):
                raise ValueError(
                    f"ch_names differ within the FeatureSet: {given[0]} and {names}. Every member "
                    "sees every channel, so set ch_names once, on the set."
                )
        return given[0] if given else None

    def _propagates_nan(self) -> bool:
        members = [member._propagates_nan() for member in self._members().values()]
        return propagates_nan(self.nan_policy) or all(members)

    def _count_threads(self) -> int:
        if self.n_jobs is not None:
            return super()._count_threads()
        return max(member._count_threads() for member in self._members().values())

    @property
    def _learns(self) -> bool:  # type: ignore[override]
        members = getattr(self, "transformers_", None) or self._pairs()
        return any(getattr(member, "_learns", False) for _, member in members)

    @property
    def _bad_outcome(self) -> str | None:  # type: ignore[override]
        return next(filter(None, (member._bad_outcome for _, member in self.transformers_)), None)

    def _has_unit(self) -> bool:
        return any(member._has_unit() for _, member in self.transformers_)

    def _check_signals(self, signals: Signals) -> None:
        if self._is_fitted:  # during fit, the members check for themselves
            for _, member in self.transformers_:
                member._check_signals(signals)
        rates = {getattr(member, "sfreq", None) for member in self._members().values()} - {None}
        if len(rates) > 1:
            raise ValueError(
                f"The members' sfreq differ: {' and '.join(sorted(map(str, rates)))} Hz. They all "
                "see the same signals, so give each the signals' rate."
            )

    def _try_out(self, n_times: int) -> None:
        """Do nothing: each member has been tried."""

    def _table_of(self, signals: Signals) -> tuple[Array, Scan]:
        if signals.rows is None:
            return super()._table_of(signals)
        # Each member is remembered on its own, so a grid over one leaves the others computed.
        columns = [member._columns(signals) for _, member in self.transformers_]
        table, scan = self._tabulate(signals, columns)
        edges = np.cumsum([own.count for own in columns])[:-1]
        return self._join(np.split(table, edges, axis=1)), scan

    def _learn(self, signals: Signals) -> None:
        shared: dict[str, Any] = {"ch_names": self._named_channels()}
        if self.n_jobs is not None:
            shared["n_jobs"] = self.n_jobs
        if self._propagates_nan():
            shared["nan_policy"] = "propagate"
        self.transformers_ = [
            (name, clone(member).set_params(**shared)) for name, member in self._members().items()
        ]
        by_channel = check_choice("order", self.order, ("member", "channel")) == "channel"
        for name, member in self.transformers_:
            if by_channel and not isinstance(member, ChannelFeatures):
                raise ValueError(
                    f"order='channel' needs members with columns for each channel, and {name!r} "
                    "is not one. Use order='member'."
                )
            member._fit(signals)

    def _join(self, tables: list[Any]) -> Any:
        """Join the members' ``(n, ...)`` arrays into ``(n, n_columns)``."""
        groups = self.n_features_in_ if self.order == "channel" else 1
        joined = np.concatenate([table.reshape(len(table), groups, -1) for table in tables], axis=2)
        return joined.reshape(len(joined), -1)

    def _extractor(self, n_times: int) -> Extractor:
        extractors = [member._extractor(n_times) for _, member in self.transformers_]

        def extract(block: Block) -> Array:
            return self._join([extractor(block) for extractor in extractors])

        return extract

    def _column_names(self, ch_names: Sequence[str]) -> list[str]:
        columns = {name: member._column_names(ch_names) for name, member in self.transformers_}
        counts = Counter(column for own in columns.values() for column in own)
        named = [
            np.array([[f"{c}_{name}" if counts[c] > 1 else c for c in own]], dtype=object)
            for name, own in columns.items()
        ]
        return self._join(named)[0].tolist()

    def _spoilt_columns(self, bad: Mask) -> Mask:
        return self._join([member._spoilt_columns(bad) for _, member in self.transformers_])
