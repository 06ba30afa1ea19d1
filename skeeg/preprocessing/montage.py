"""Picking and re-referencing channels."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from skeeg._basics.blocks import spans
from skeeg._basics.checks import brief, check_choice, check_sequence
from skeeg._basics.names import (
    channel_key,
    default_names,
    find_channel,
    make_unique,
    matching_channels,
)
from skeeg._basics.warnings import warn
from skeeg._signals.channels import (
    check_channels,
    check_input_features,
    given_names,
    has_real_names,
    remember_channels,
    seen_by,
)
from skeeg._signals.description import Description
from skeeg._signals.gate import (
    Signals,
    propagates_nan,
    read_each,
    refuse_rows_as_channels,
    timeline,
)
from skeeg._signals.mne import channel_kinds, in_volts, is_mne
from skeeg._signals.rows import NonFiniteError
from skeeg._signals.traits import Traits
from skeeg.dsp._arrays import Array
from skeeg.preprocessing._base import SignalStep, like_input, like_source

__all__ = ["Montage"]

_CHAINS = {
    "adult": [
        "Fp1 F7 T7 P7 O1",
        "Fp2 F8 T8 P8 O2",
        "Fp1 F3 C3 P3 O1",
        "Fp2 F4 C4 P4 O2",
        "Fz Cz Pz",
    ],
    "neonatal": ["F4 C4 O2", "F3 C3 O1", "T4 C4 Cz C3 T3"],
}


class _Plan(NamedTuple):
    """Each output channel as input positions: one to copy, or two to subtract."""

    names: list[str]
    terms: list[tuple[int, ...]]
    reference: tuple[int, ...] = ()  # the inputs whose mean is taken from each

    @property
    def used(self) -> list[int]:
        """The inputs that any output is made of."""
        return sorted({index for term in (*self.terms, self.reference) for index in term})

    def bads(self, signals: Description) -> tuple[str, ...]:
        """Name the outputs that are made of a bad channel."""
        if (bad := signals.bad_mask()) is None:
            return ()
        made = zip(self.names, self.terms, strict=True)
        return tuple(name for name, term in made if bad[[*term, *self.reference]].any())


class Montage(SignalStep):
    """Pick channels by name, subtract a reference, or form bipolar pairs.

    Names match whatever their case, padding dots, ``EEG`` prefix or ``-Ref`` suffix, and T3, T4,
    T5 and T6 match T7, T8, P7 and P8. Each recording of a list is matched on its own, so their
    channels may differ. The output is float64 in the input's unit, a `Recording` for a `Recording`,
    and carries the new names to later steps.

    Parameters
    ----------
    channels : sequence of str, optional
        The channels to keep, in order; they take these spellings. By default all.
    reference : {None, "average", "all"} or sequence of str, default None
        Subtract the mean of the kept channels ("average"), of all the input's channels ("all"), or
        of those named, as in ``["M1", "M2"]`` for linked mastoids. Channels that are marked bad
        stay out of the first two.
    pairs : {"adult", "neonatal"} or sequence, optional
        Bipolar channels, as ``("Fp1", "F3")`` or ``"Fp1-F3"``, instead of the two above. "adult"
        is the 18-channel longitudinal montage and "neonatal" the 8-channel Cork one. A pair that
        the input already holds is copied, and ``Fp1-CS2`` less ``F7-CS2`` gives ``Fp1-F7``.
    ch_names : sequence of str, optional
        The input's channel names, needed for plain arrays.
    nan_policy : {"raise", "propagate"}, default "raise"
        On NaN or infinity in a channel in use, raise, or pass it to the samples made from it.

    Attributes
    ----------
    ch_names_ : list of str
        The output's channel names.

    See Also
    --------
    NeonatalMontage : The neonatal pairs, for recordings that may lack an electrode.

    Examples
    --------
    >>> montage = Montage(pairs=["Fp1-T7"], ch_names=["EEG FP1-Ref", "Cz", "T3."])
    >>> montage.fit_transform(np.array([[5, 6], [0, 0], [1, 1]]))
    array([[4., 5.]])
    >>> montage.ch_names_
    ['Fp1-T7']
    """

    def __init__(
        self,
        channels: Sequence[str] | None = None,
        *,
        reference: str | Sequence[str] | None = None,
        pairs: str | Sequence[Any] | None = None,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
    ) -> None:
        self.channels = channels
        self.reference = reference
        self.pairs = pairs
        self.ch_names = ch_names
        self.nan_policy = nan_policy

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check that ``X`` has the channels asked for, and name the output's.

        Parameters
        ----------
        X : array_like, Recording, MNE object or list of them
            ``(..., n_channels, n_times)`` signals.
        y : ignored

        Returns
        -------
        self
        """
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Call `fit` and `transform`, reading ``X`` once."""
        each = read_each(X)
        if self.reference is not None and self.ch_names is None:
            refuse_rows_as_channels(each[0], y)
        remember_channels(self, each[0], each[0].n_channels)
        # If the recordings differ, a plain array could be in any one's order.
        self._one_order = all(signals.ch_names == each[0].ch_names for signals in each)
        # Each recording has its own bad channels, so those of all together must not stop the fit.
        first = each[0].rows.in_use[0] if each[0].rows else each[0]
        plan = self._plan(self._input_names(each[0]), first.description)
        self.ch_names_ = plan.names
        kinds = [kind for _, kind in channel_kinds(each[0].sources[0])]
        available = kinds.count(kinds[plan.terms[0][0]]) if kinds else each[0].n_channels
        if self._reference() == "average" and len(plan.terms) < available:
            warn(
                f"reference='average' takes the mean of the {len(plan.terms)} channels picked, not "
                f"of all {available}. For that, use reference='all'; to keep this mean "
                "without the warning, give the same list as channels and as reference.",
                stacklevel=2,
            )
        return self._transform(each)

    def transform(self, X: Any) -> Any:
        """Return the new channels, ``(..., n_new_channels, n_times)``.

        Parameters
        ----------
        X : array_like, Recording, MNE object or list of them
            Signals with the channels seen in `fit`, or with names among which to find them.

        Returns
        -------
        ndarray, Recording or list
        """
        check_is_fitted(self, "ch_names_")
        return self._transform(read_each(X))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Return the output's channel names, for the next step."""
        check_is_fitted(self, "ch_names_")
        offered = check_input_features(self, input_features)
        keeps_names = self.ch_names is None and not self._picks()
        return np.array(offered if offered and keeps_names else self.ch_names_, dtype=object)

    def __skeeg_traits__(self, signals: Description) -> Traits:
        if signals.ch_names is None:
            return Traits("signals")
        shape = len(signals.ch_names), 1
        plan = self._plan(self._input_names(Signals.outline(shape, signals)), signals)
        return Traits("signals", ch_names=plan.names, bads=plan.bads(signals))

    def _reference(self) -> str | tuple[str, ...] | None:
        if self.reference is None:
            return None
        if isinstance(self.reference, str):
            return check_choice("reference, unless a list,", self.reference, ["average", "all"])
        names = check_sequence("reference", self.reference)
        if not all(isinstance(name, str) for name in names):
            raise ValueError(f"reference must hold channel names, got {brief(self.reference)}.")
        return names

    def _picks(self) -> bool:
        return self.channels is not None or self.pairs is not None

    def _input_names(self, signals: Signals) -> list[str] | None:
        seen = list(getattr(self, "feature_names_in_", ()))
        if self._picks() and has_real_names(signals) and signals.ch_names != seen:
            return signals.ch_names  # ch_names describes other input than this
        names = given_names(self.ch_names, signals, signals.n_channels)
        check_channels(self, signals, signals.n_channels, names)
        return names or (seen if seen and self._one_order else None)

    def _plan(self, names: list[str] | None, signals: Description) -> _Plan:
        reference = self._reference()
        if names is None and (self._picks() or isinstance(reference, tuple)):
            raise ValueError("X carries no channel names: give Montage its ch_names.")
        names = names or default_names(self.n_features_in_)
        plan = self._outputs(names)
        if not isinstance(reference, str):
            return plan._replace(reference=tuple(find_channel(n, names) for n in reference or ()))
        pool = range(len(names)) if reference == "all" else [index for (index,) in plan.terms]
        bad = signals.bad_mask()
        good = tuple(index for index in pool if bad is None or not bad[index])
        if len(good) < 2:
            raise ValueError(
                f"reference={reference!r} needs 2 channels or more that are not marked bad, got "
                f"{len(good)} (n_features={len(good)})."
            )
        return plan._replace(reference=good)

    def _outputs(self, names: list[str]) -> _Plan:
        if not self._picks():
            return _Plan(names, [(index,) for index in range(len(names))])
        if self.pairs is None:
            wanted = [str(name) for name in check_sequence("channels", self.channels)]
            return _Plan(wanted, [(find_channel(name, names),) for name in wanted])
        if self.channels is not None or self.reference is not None:
            raise ValueError("pairs picks and references by itself: drop channels and reference.")
        pairs = _read_pairs(self.pairs)
        terms = [_find_pair(first, second, names) for first, second in pairs]
        return _Plan(make_unique(f"{first}-{second}" for first, second in pairs), terms)

    def _transform(self, each: list[Signals]) -> Any:
        each = [signals.in_unit(seen_by(self).unit) for signals in each]
        if rows := each[0].rows:
            self._input_names(each[0])
            return self._deferred(each[0].sources[0], rows)
        results = []
        for row, signals in enumerate(each):
            names = self._input_names(signals)
            plan = self._plan(names, signals.description)
            array = self._combine(signals, plan, names or plan.names, row)
            source, stated = signals.sources[0], signals.description
            stated = stated.but(
                ch_names=tuple(plan.names) if names else None, bads=plan.bads(stated)
            )
            if stated.unit is None and is_mne(source) and all(np.take(in_volts(source), plan.used)):
                # The channels of other units have been left out, so the unit is known after all.
                unit = seen_by(self).unit or "V"
                array *= stated.but(unit="V").factor_to(unit)
                stated = stated.but(unit=unit)
            results.append(like_source(source, array, stated, timeline(source)))
        return like_input([signals.sources[0] for signals in each], results, each[0].listed)

    def _combine(self, signals: Signals, plan: _Plan, names: list[str], first_row: int) -> Array:
        (part,) = signals.parts()
        used = plan.used
        kinds = channel_kinds(signals.sources[0]) if isinstance(self.reference, str) else []
        if len(mixed := {kind for index, (_, kind) in enumerate(kinds) if index in used}) > 1:
            raise ValueError(
                f"reference={self.reference!r} would mix {' and '.join(sorted(mixed))} channels. "
                "Give channels, or use X.pick('eeg') first."
            )
        out = np.empty((*part.shape[:2], len(plan.terms), part.shape[3]))
        # Every sample stands alone, so blocks may cut time too.
        for row, epoch, time in spans(part.swapaxes(2, 3).shape, 1):
            block, target = part[row, epoch, :, time], out[row, epoch, :, time]
            if not propagates_nan(self.nan_policy):
                for offset, _, channel, _ in np.argwhere(~np.isfinite(block[:, :, used]))[:1]:
                    raise NonFiniteError(first_row + row.start + offset, names[used[channel]])
            with np.errstate(invalid="ignore"):
                for index, (first, *second) in enumerate(plan.terms):
                    target[:, :, index] = block[:, :, first]
                    if second:
                        target[:, :, index] -= block[:, :, second[0]]
                if plan.reference:
                    pool = block[:, :, list(plan.reference)]
                    total = np.cumsum(pool, axis=2, dtype=np.float64)[:, :, -1:]
                    target -= total / len(plan.reference)
        return out.reshape(*signals.shapes[0][:-2], *out.shape[2:])


def _read_pairs(pairs: Any) -> list[tuple[str, str]]:
    if isinstance(pairs, str) and "-" not in pairs:
        chains = _CHAINS[check_choice("pairs", pairs, _CHAINS)]
        return [pair for chain in chains for pair in itertools.pairwise(chain.split())]
    read = []
    for item in check_sequence("pairs", pairs):
        pair = item.split("-") if isinstance(item, str) else item
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ValueError(
                f"Each of pairs must be like ('Fp1', 'F3') or 'Fp1-F3', got {brief(item)}."
            )
        read.append((str(pair[0]), str(pair[1])))
    return read


def _find_pair(first: str, second: str, names: list[str]) -> tuple[int, ...]:
    if matching_channels(f"{first}-{second}", names):
        return (find_channel(f"{first}-{second}", names),)
    if not (matching_channels(first, names) and matching_channels(second, names)):
        for shared in dict.fromkeys(channel_key(name).partition("-")[2] for name in names):
            both = f"{first}-{shared}", f"{second}-{shared}"
            if shared and all(matching_channels(name, names) for name in both):
                return tuple(find_channel(name, names) for name in both)
    return find_channel(first, names), find_channel(second, names)
