"""Finding and dropping epochs with artifacts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.blocks import spans
from skeeg._basics.checks import check_length, check_number
from skeeg._basics.fingerprint import fingerprint
from skeeg._basics.warnings import warn
from skeeg._signals.description import Description
from skeeg._signals.gate import Signals, read_rows
from skeeg._signals.labelled import described
from skeeg._signals.lazy import with_rows
from skeeg._signals.traits import Traits
from skeeg.preprocessing._base import StatelessStep

__all__ = ["ArtifactRejector", "find_artifacts"]


class ArtifactRejector(StatelessStep):
    """After `Epocher`, drop the epochs of each row in which any channel breaks a limit.

    The output is a list that holds an array of shape ``(n_kept, n_channels, n_times)`` for each
    row. No row is ever dropped, since labels would no longer line up: one without a clean epoch
    keeps those with the fewest bad channels, with a warning. If each row is a single epoch, nothing
    is therefore dropped; use `find_artifacts` to remove such rows together with their labels.

    The limits are in the unit of the signals seen in `fit` (volts for MNE objects). NaN and
    infinity always count as bad.

    Parameters
    ----------
    peak_to_peak : float, optional
        The most by which an epoch's largest sample may exceed its smallest.
    jump : float, optional
        The most by which neighbouring samples may differ.
    flat : float or None, default 0.0
        A channel whose peak-to-peak is at most this is flat, and so bad.

    See Also
    --------
    find_artifacts : Marks the rows of a table of epochs instead.

    Examples
    --------
    >>> batch = np.array([[[[0, 1, 0]], [[0, 500, 0]], [[2, 2, 2]]]])
    >>> ArtifactRejector(peak_to_peak=100).fit_transform(batch)
    [array([[[0, 1, 0]]])]
    """

    def __init__(
        self, peak_to_peak: float | None = None, jump: float | None = None, flat: float | None = 0.0
    ) -> None:
        self.peak_to_peak = peak_to_peak
        self.jump = jump
        self.flat = flat

    def __skeeg_traits__(self, signals: Description) -> Traits:
        return Traits("fewer epochs")

    def _check(self, signals: Signals) -> None:
        flat = 0.0 if self.flat is None else check_number("flat", self.flat, at_least=0)
        if self.peak_to_peak is not None:
            check_number("peak_to_peak", self.peak_to_peak, above=flat)
        if self.jump is not None:
            check_number("jump", self.jump, above=0)
        check_length(signals.lengths[0], 2, "Finding artifacts")

    def _count_channels(self, signals: Signals) -> int:
        return signals.n_row_channels

    def _transform(self, signals: Signals) -> Any:
        counts = self._count_by_row(signals)
        if spoilt := [index for index, row in enumerate(counts) if row.min() > 0]:
            listing = ", ".join(map(str, spoilt[:10])) + ", ..." * (len(spoilt) > 10)
            warn(
                f"{len(spoilt)} of {len(counts)} rows have no clean epoch (row {listing}) and keep "
                "their least bad ones, since a pipeline cannot drop rows. Check the limits and "
                "their unit, or drop rows beforehand with find_artifacts.",
                stacklevel=3,
            )
        kept = [np.flatnonzero(bad == bad.min()) for bad in counts]
        if rows := signals.rows:
            if rows.epochs is not None:
                rows = rows.keeping([own[k] for own, k in zip(rows.epochs, kept, strict=True)])
            return with_rows(signals.sources[0], rows)
        if not signals.listed and signals.arrays[0].ndim < 4:
            return described(signals.arrays[0], signals.description)
        parts = zip(signals.parts(), signals.descriptions, strict=True)
        whole = [(row, own) for part, own in parts for row in part]
        return [
            described(row[k] if len(k) < len(row) else row, own)
            for (row, own), k in zip(whole, kept, strict=True)
        ]

    def _count_by_row(self, signals: Signals) -> list[NDArray[Any]]:
        """Count the bad channels in each epoch of each row."""
        if signals.rows is None:
            parts = signals.parts(matrix_holds_rows=True)
            return [row for part in parts for row in self._count_bad_channels(part)]
        flat, n_epochs = signals.rows.flat()
        counts = flat.measure(
            fingerprint(self), lambda data: self._count_bad_channels(data[:, None])[:, 0]
        )
        return np.split(counts, np.cumsum(n_epochs)[:-1])

    def _count_bad_channels(self, part: NDArray[Any]) -> NDArray[np.int64]:
        """Return ``(n_rows, n_epochs)`` counts."""
        counts = np.empty(part.shape[:2], dtype=np.int64)
        for span in spans(part.shape, 2):
            block = np.asarray(part[span], dtype=np.float64)
            with np.errstate(invalid="ignore"):
                height = np.ptp(block, axis=-1)
                bad = ~np.isfinite(height)
                if self.peak_to_peak is not None:
                    bad |= height > self.peak_to_peak
                if self.flat is not None:
                    bad |= height <= self.flat
                if self.jump is not None:
                    bad |= np.abs(np.diff(block)).max(axis=-1) > self.jump
            counts[span] = bad.sum(axis=-1)
        return counts


def find_artifacts(
    X: Any, peak_to_peak: float | None = None, jump: float | None = None, flat: float | None = 0.0
) -> NDArray[np.bool_]:
    """Mark the epochs of a table in which any channel breaks a limit, or is not finite.

    Parameters
    ----------
    X : array_like or mne.Epochs, shape (n_epochs, n_channels, n_times)
        An epoch a row, as `make_epochs` gives them.
    peak_to_peak, jump, flat : float or None
        Limits in the signal's unit, as in `ArtifactRejector`.

    Returns
    -------
    ndarray of bool, shape (n_epochs,)
        True for a bad epoch, so ``X[~bad], y[~bad]`` are the clean ones.

    See Also
    --------
    ArtifactRejector : Drops such epochs inside a pipeline.

    Examples
    --------
    >>> find_artifacts([[[0, 1, 0]], [[0, 500, 0]], [[2, 2, 2]]], peak_to_peak=100)
    array([False,  True,  True])
    """
    signals, rejector = read_rows(X), ArtifactRejector(peak_to_peak, jump, flat)
    rejector._check(signals)
    counts = rejector._count_by_row(signals)
    if any(len(row) > 1 for row in counts):
        raise ValueError("X has several epochs a row: use ArtifactRejector, or make_epochs first.")
    return np.concatenate(counts) > 0
