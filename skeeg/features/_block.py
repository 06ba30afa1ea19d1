"""A few epochs at a time, and the results that features share."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from skeeg.dsp._arrays import Array
from skeeg.dsp._entropy import SingularShares, svd_entropy, svd_fisher_info
from skeeg.dsp._hjorth import hjorth
from skeeg.dsp._scan import Sums, spread
from skeeg.dsp._time_domain import energy_measures

T = TypeVar("T")

Mask = NDArray[np.bool_]

# Functions that have their costly part in common, and how each follows from that part.
_FROM_PARTS: dict[Callable[..., Any], Callable[..., Any]] = {
    spread: lambda shared: shared(Sums).spread,
    energy_measures: lambda shared: shared(Sums).energy,
    hjorth: lambda shared: shared(Sums).hjorth,
    svd_fisher_info: lambda shared, *embedding: shared(SingularShares, *embedding).fisher_info(),
    svd_entropy: lambda shared, *args: shared(SingularShares, *args[:2]).entropy(*args[2:]),
}


class Block:
    """Finite float64 ``(n_epochs, n_channels, n_times)`` signals, and results made from them."""

    def __init__(self, data: Array, bads: Mask | None = None) -> None:
        self._data = data
        self.bads = bads  # which channels are marked bad, if any is
        self._results: dict[Hashable, Any] = {}

    @property
    def data(self) -> Array:
        """The signals. Ask `shared` for a spectrum without them: it may be remembered."""
        return self._data

    def shared(self, func: Callable[..., T], *args: Hashable) -> T:
        """Return ``func(data, *args)``, computed once however many features ask for it."""
        if (key := (func, args)) not in self._results:
            derive = _FROM_PARTS.get(func)
            self._results[key] = derive(self.shared, *args) if derive else func(self.data, *args)
        return self._results[key]

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return ``compute()``, or the result that ``key`` already has."""
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]


Extractor = Callable[[Block], Array]  # returns (n_epochs, ...)
