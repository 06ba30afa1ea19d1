"""The one value that says what signals are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.checks import brief
from skeeg._basics.names import same_channels

MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}


@dataclass(frozen=True)
class Description:
    """Rate in Hz, channel names, unit and bad channels. None stands for what nobody has stated."""

    sfreq: float | None = None
    ch_names: tuple[str, ...] | None = None
    unit: str | None = None
    bads: tuple[str, ...] = ()

    def but(self, **changes: Any) -> Self:
        """Return a copy with some fields changed."""
        return replace(self, **changes)

    def bad_mask(self) -> NDArray[np.bool_] | None:
        """Mark the bad channels, or return None if there is none."""
        return np.isin(self.ch_names or (), self.bads) if self.bads else None

    def factor_to(self, unit: str | None) -> float:
        """Return what turns these signals into ``unit``; 1 unless both units are known."""
        return MICROVOLTS[self.unit] / MICROVOLTS[unit] if self.unit and unit else 1.0


def check_unit(unit: Any) -> str | None:
    """Return a unit of voltage in its one spelling, or None for None."""
    if unit is None:
        return None
    spelt = unit.replace("\xb5", "u").replace("\u03bc", "u") if isinstance(unit, str) else ""
    if spelt not in MICROVOLTS:
        raise ValueError(f"unit must be one of 'V', 'mV', 'uV', 'nV' or None; got {brief(unit)}.")
    return spelt


def same_rate(first: float, second: float) -> bool:
    """Compare two rates, one of which a FIF file may have kept as float32."""
    return math.isclose(first, second, rel_tol=1e-6)


def common(descriptions: Sequence[Description], what: str = "Row") -> Description:
    """Return what several rows state together, or raise if their rates or channels differ.

    The unit is the first that any states, and a channel is bad if it is in any row.
    """
    first = descriptions[0]
    if all(other is first for other in descriptions):
        return first
    rates = [(row, d.sfreq) for row, d in enumerate(descriptions) if d.sfreq is not None]
    for row, rate in rates:
        if not same_rate(rate, rates[0][1]):
            raise ValueError(
                f"{what} {rates[0][0]} is sampled at {rates[0][1]:.10g} Hz and {what.lower()} "
                f"{row} at {rate:.10g} Hz. Resample them to one sfreq first."
            )
    named = [(row, d.ch_names) for row, d in enumerate(descriptions) if d.ch_names is not None]
    for row, names in named:
        if not same_channels(names, named[0][1]):
            raise ValueError(
                f"{what} {named[0][0]} has channels {list(named[0][1])} and {what.lower()} {row} "
                f"has {list(names)}. Pick the same channels, in the same order, from each."
            )
    bad = {(d.ch_names or ()).index(name) for d in descriptions for name in d.bads}
    return Description(
        rates[0][1] if rates else None,
        named[0][1] if named else None,
        next((d.unit for d in descriptions if d.unit), None),
        tuple(named[0][1][index] for index in sorted(bad)),
    )
