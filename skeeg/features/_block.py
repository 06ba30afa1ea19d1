"""A few epochs at a time, and the results that features share."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from skeeg.dsp._arrays import Array

T = TypeVar("T")

Mask = NDArray[np.bool_]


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
        return self.once((func, args), lambda: func(self.data, *args))

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return ``compute()``, or the result that ``key`` already has."""
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]


Extractor = Callable[[Block], Array]  # returns (n_epochs, ...)
