"""Cutting recordings into epochs."""

import math
from typing import Any

from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from skeeg._basics.checks import check_length, check_number, check_sfreq, count_samples
from skeeg._signals.gate import Signals, refuse_rows_as_channels
from skeeg._signals.labelled import labelled
from skeeg.preprocessing._base import StatelessStep

__all__ = ["Epocher"]

MAX_EPOCHS = 10_000_000


class Epocher(StatelessStep):
    """Cut signals into epochs, as a read-only view that copies nothing.

    An epoch has ``n = round(length * sfreq)`` samples, epochs start ``round(n * (1 - overlap))``
    samples apart, and a remainder is dropped. NaN passes through.

    ==================================  ===========================================
    Input                               Output
    ==================================  ===========================================
    One recording, 1-D or 2-D           ``(n_epochs, n_channels, n)``
    ``(n_rows, n_channels, n_times)``   ``(n_rows, n_epochs, n_channels, n)``
    A list of recordings of any length  A list of ``(n_epochs, n_channels, n)``
    ==================================  ===========================================

    A batch or list keeps its rows, so labels still line up and a recording's epochs cannot
    fall on both sides of a split. Feature transformers average each row's epochs.

    Parameters
    ----------
    sfreq : float
        Sampling rate in Hz.
    length : float, default 8.0
        Seconds in an epoch.
    overlap : float, default 0.5
        The share of an epoch that the next one repeats, from 0 to below 1. A call may give at
        most ten million epochs.

    See Also
    --------
    make_epochs : For labels that change within a recording.

    Examples
    --------
    >>> import numpy as np
    >>> Epocher(sfreq=2, length=2).fit_transform(np.arange(7))
    array([[[0, 1, 2, 3]],
    <BLANKLINE>
           [[2, 3, 4, 5]]])
    """

    def __init__(self, sfreq: float, length: float = 8.0, overlap: float = 0.5) -> None:
        self.sfreq = sfreq
        self.length = length
        self.overlap = overlap

    def _size_and_step(self) -> tuple[int, int]:
        size = count_samples("length", self.length, check_sfreq(self.sfreq))
        step = round(size * (1 - check_number("overlap", self.overlap, at_least=0, below=1)))
        if step < 1:
            raise ValueError(
                f"overlap={self.overlap} leaves less than one sample between epochs of {size} "
                f"samples. Use at most {1 - 1 / size:.6g}."
            )
        return size, step

    def _fit(self, signals: Signals, y: Any) -> None:
        refuse_rows_as_channels(signals, y)
        super()._fit(signals, y)

    def _check(self, signals: Signals) -> None:
        size, step = self._size_and_step()
        signals.check_sfreq(self.sfreq)
        n_epochs = 0
        for row, array in enumerate(signals.arrays):
            if array.ndim > 3 - signals.listed:
                raise ValueError(
                    f"X holds an array of shape {array.shape}, which is already cut into epochs. "
                    "Epocher takes recordings, (n_channels, n_times), or a batch or list of them."
                )
            where = f" in row {row}" if signals.listed else ""
            what = f"An epoch of length={self.length:g} s at {self.sfreq:g} Hz{where}"
            check_length(array.shape[-1], size, what)
            n_epochs += math.prod(array.shape[:-2]) * (1 + (array.shape[-1] - size) // step)
        if n_epochs > MAX_EPOCHS:
            raise ValueError(
                f"length={self.length:g} and overlap={self.overlap:g} give {n_epochs:,} epochs; "
                f"the limit is {MAX_EPOCHS:,}. Use less overlap, longer epochs or fewer recordings."
            )

    def _transform(self, signals: Signals) -> Any:
        views = [labelled(self._cut(x), signals.sfreq, signals.ch_names) for x in signals.arrays]
        return views if signals.listed else views[0]

    def _cut(self, array: NDArray[Any]) -> NDArray[Any]:
        size, step = self._size_and_step()
        windows = sliding_window_view(array[None] if array.ndim == 1 else array, size, axis=-1)
        return windows[..., ::step, :].swapaxes(-3, -2)
