"""Cutting recordings into epochs."""

from typing import Any

from skeeg._signals.description import Description
from skeeg._signals.epochs import size_and_step
from skeeg._signals.gate import Signals, refuse_rows_as_channels
from skeeg._signals.lazy import with_rows
from skeeg._signals.traits import Traits
from skeeg.preprocessing._base import StatelessStep
from skeeg.preprocessing._cutting import check_epochs, cut_signals

__all__ = ["Epocher"]


class Epocher(StatelessStep):
    """Cut signals into epochs, as a read-only view that copies nothing.

    An epoch has ``n = round(length * sfreq)`` samples, epochs start ``round(n * (1 - overlap))``
    samples apart, and a remainder is dropped. NaN passes through, and epochs that touch a join
    or a ``BAD`` span are kept, with a warning.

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
    sfreq : float, optional
        Sampling rate in Hz. By default the one that the input states; a plain array states none.
    length : float, default 8.0
        Seconds in an epoch.
    overlap : float, default 0.5
        The share of an epoch that the next one repeats, from 0 to below 1. A call may give at
        most ten million epochs.

    See Also
    --------
    EpochSet : For labels that change within a recording, and recordings on disk.

    Examples
    --------
    >>> import numpy as np
    >>> Epocher(sfreq=2, length=2).fit_transform(np.arange(7))
    array([[[0, 1, 2, 3]],
    <BLANKLINE>
           [[2, 3, 4, 5]]])
    """

    def __init__(
        self, sfreq: float | None = None, length: float = 8.0, overlap: float = 0.5
    ) -> None:
        self.sfreq = sfreq
        self.length = length
        self.overlap = overlap

    def __skeeg_traits__(self, signals: Description) -> Traits:
        return Traits("epochs")

    def _fit(self, signals: Signals, y: Any) -> None:
        refuse_rows_as_channels(signals, y)
        super()._fit(signals, y)

    def _check(self, signals: Signals) -> None:
        check_epochs(signals, self._rate(signals), self.length, self.overlap)

    def _transform(self, signals: Signals) -> Any:
        sfreq = self._rate(signals)
        size, step = size_and_step(sfreq, self.length, self.overlap)
        if signals.rows:
            return with_rows(signals.sources[0], signals.rows.cut(size, step))
        views = cut_signals(signals, sfreq, size, step)
        return views if signals.listed else views[0]
