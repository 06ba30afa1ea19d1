"""Shuffling channels and bands of the signals, for models whose columns do not show them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from skeeg._basics.names import default_names
from skeeg._signals.gate import read_rows
from skeeg._signals.given import as_rows
from skeeg._signals.labelled import described
from skeeg._signals.lazy import LazyArray
from skeeg.dsp._arrays import Array
from skeeg.dsp._bands import rfft_bins
from skeeg.features._bands import named_bands
from skeeg.inspection._model import parts

Group = tuple[slice, slice | None]  # the channels, and the bins unless it is all of them


class SignalShuffler:
    """Holds a model, its signals, and their channels and bands."""

    def __init__(self, estimator: Any, X: Any, axes: Sequence[str], bands: Any) -> None:
        if "feature" in axes:
            raise ValueError(
                "Signals have channels and bands, not features: use permute='columns'."
            )
        signals = read_rows(X)
        if signals.is_bare_matrix or len(set(signals.shapes)) > 1:
            raise ValueError(
                "This model's columns do not show its channels or bands, so its signals must be "
                "shuffled. That needs rows of one shape, (n_channels, n_times), but X has "
                f"{' and '.join(map(str, sorted(set(signals.shapes))[:2]))}."
            )
        self.model, self._description = estimator, signals.description
        self._array = np.asarray(signals.arrays if signals.listed else signals.arrays[0], float)
        if self._array.ndim == 2:  # a list of one-channel rows
            self._array = self._array[:, None]
        self._by_row = signals.row_descriptions() if signals.bads_differ else None
        self.data = self._as_input(self._array)
        n_channels, n_times = self._array.shape[-2:]
        self.ch_names = self.names = None
        self._channels = [slice(None)]
        self._bins: list[slice | None] = [None]
        if "channel" in axes:
            given = list(_first_setting(estimator, "ch_names", ()))
            fallback = given if len(given) == n_channels else default_names(n_channels)
            self.ch_names = signals.ch_names or fallback
            self._channels = [slice(index, index + 1) for index in range(n_channels)]
        if "band" in axes:
            sfreq = signals.sfreq or signals.rate(_first_setting(estimator, "sfreq", None))
            named = named_bands(bands, sfreq)
            self.names = [name for name, _, _ in named]
            self._bins = [rfft_bins(low, high, sfreq, n_times) for _, low, high in named]

    def groups(self) -> Iterator[tuple[tuple[int, ...], Group]]:
        """Yield each group's place in the result, and its channels and bins."""
        for row, channels in enumerate(self._channels):
            for column, bins in enumerate(self._bins):
                if bins is None or bins.stop > bins.start:
                    index = (row,) * bool(self.ch_names) + (column,) * bool(self.names)
                    yield index, (channels, bins)

    def shuffled(self, group: Group, order: NDArray[np.intp]) -> Any:
        """Return a copy of the signals with the rows of one group in another order."""
        channels, bins = group
        array = self._array.copy()
        own = array[..., channels, :]
        if bins is None:
            own[:] = own[order]
        else:
            # A cosine transform has twice the bins, and no jump at the ends for drift to leak from.
            weights, band = scipy.fft.dct(own), slice(2 * bins.start, 2 * bins.stop)
            weights[..., band] = weights[order, ..., band]
            own[:] = scipy.fft.idct(weights)
        return self._as_input(array)

    def _as_input(self, array: Array) -> Any:
        if self._by_row is None:
            return described(array, self._description)
        if array.ndim == 3:
            return LazyArray(as_rows(list(array[:, None]), self._by_row))
        return list(map(described, array, self._by_row))


def _first_setting(model: Any, name: str, default: Any) -> Any:
    """Return a parameter of the earliest step that sets it."""
    values = (getattr(part, name, None) for part in parts(model))
    return next((value for value in values if value is not None), default)
