"""Features relative to their own usual values."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skeeg._basics.checks import brief, check_choice, check_number
from skeeg._signals.lazy import with_rows
from skeeg._signals.rows import Rows
from skeeg.dsp._arrays import Array, finite_log
from skeeg.dsp._baseline import running_level
from skeeg.features._recordings import (
    by_recording,
    known_rows,
    ready,
    step_of,
    table_of,
    warning_once,
)

__all__ = ["BaselineFeatures"]

_MOST_EPOCHS = 20_000  # of one subject; their quantile is then good to a fiftieth of the spread
_FLAT = float(finite_log(0.0))


class BaselineFeatures(TransformerMixin, BaseEstimator):
    """Give each feature less its own usual value, in that recording, subject or stretch of time.

    People, electrodes and amplifiers differ more than most states do. Taking each column's
    baseline away leaves what has changed. Use it on logarithms, as in ``BandPower(log=True)``,
    where it also cancels each channel's gain.

    It takes an `EpochSet`. A baseline comes from all the clean, evenly cut epochs of the
    recordings, whichever rows are selected and whatever their labels, so a row has the same values
    in every fold. NaN and the log of a flat signal's power do not count towards it.

    Parameters
    ----------
    transformer : transformer
        Turns epochs into features: any of skeeg's, or a union or pipeline that ends in them.
    by : {"recording", "subject"}, default "recording"
        Whose usual value is meant. A recording that holds one state only loses that state by
        "recording"; use "subject" if the states are recorded separately. Of a subject with more
        than 20,000 epochs, about that many are taken, evenly spaced.
    window : float, optional
        Follow slow changes: take the baseline from this many seconds of clean epochs before each
        row, in its recording. Rows in the first ``window`` seconds share the baseline of those
        seconds, so an event at the very start still stands out. A window of 1800 outlasts a
        ten-minute seizure and follows sleep, waking and a change of contact within half an hour.
    quantile : float, optional
        The quantile that counts as usual. By default it is the median, or with a ``window`` the
        lower quartile, so that a rise must fill three quarters of the window to become the
        baseline. Ordinary epochs then lie a little above 0.

    Attributes
    ----------
    transformer_ : transformer
        The fitted clone of ``transformer``.

    See Also
    --------
    skeeg.features.seizure.SeizureFeatures : Rises above the background, for any montage.

    Examples
    --------
    >>> from skeeg import EpochSet, TimeDomainFeatures
    >>> louder_at_the_end = np.repeat([2, 2, 2, 5], 4) * np.tile([1, -1], 8)
    >>> epochs = EpochSet(louder_at_the_end, length=4, overlap=0, sfreq=1)
    >>> BaselineFeatures(TimeDomainFeatures(["rms"])).fit_transform(epochs).ravel()
    array([0., 0., 0., 3.])
    """

    reads_whole_recordings = True

    def __init__(
        self,
        transformer: Any,
        *,
        by: str = "recording",
        window: float | None = None,
        quantile: float | None = None,
    ) -> None:
        self.transformer = transformer
        self.by = by
        self.window = window
        self.quantile = quantile

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings and fit the transformer. Baselines are taken in `transform`.

        Parameters
        ----------
        X : EpochSet
        y : ignored

        Returns
        -------
        self
        """
        known_rows(self, X)
        self._quantile()
        if not isinstance(self.transformer, BaseEstimator) or not hasattr(
            self.transformer, "transform"
        ):
            raise ValueError(
                "transformer must compute features, as BandPower(log=True) does; got "
                f"{brief(self.transformer)}."
            )
        self.transformer_ = ready(self.transformer, X)
        return self

    def transform(self, X: Any) -> Array:
        """Return each row's features less their baseline.

        Parameters
        ----------
        X : EpochSet
            With the channels seen in `fit`. Its recordings and subjects may be new.

        Returns
        -------
        ndarray, shape (n_rows, n_columns)
        """
        check_is_fitted(self, "transformer_")
        rows, quantile = known_rows(self, X), self._quantile()
        groups, levels = self._groups(rows), {}
        with warning_once():
            table = np.array(table_of(self.transformer_, X))
            if table.ndim != 2:
                raise ValueError(
                    f"transformer gives shape {table.shape}, not a table. End it with features."
                )
            onsets = rows.onsets
            for index, own in by_recording(rows):
                if self.window is not None:
                    table[own] -= self._running(X, rows.surroundings(index), onsets[own], quantile)
                    continue
                if (group := groups[index]) not in levels:
                    levels[group] = self._overall(X, [*map(rows.surroundings, group)], quantile)
                table[own] -= levels[group]
        return table

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Return the transformer's column names."""
        check_is_fitted(self, "transformer_")
        return self.transformer_.get_feature_names_out(input_features)

    def _quantile(self) -> float:
        """Check the settings, and return the quantile in use."""
        check_choice("by", self.by, ("recording", "subject"))
        if self.window is not None:
            check_number("window", self.window, above=0)
            if self.by == "subject":
                raise ValueError(
                    "A window runs within one recording, so it cannot go with by='subject'. Leave "
                    "one of them out."
                )
        if self.quantile is None:
            return 0.5 if self.window is None else 0.25
        return check_number("quantile", self.quantile, at_least=0, at_most=1)

    def _groups(self, rows: Rows) -> list[tuple[int, ...]]:
        """List, for each recording, the recordings that its baseline comes from."""
        subjects = list(rows.subjects)
        if self.by == "recording" or len(subjects) == 1:
            return [(index,) for index in range(len(subjects))]
        if None in subjects:
            raise ValueError(
                f"by='subject', but {subjects.count(None)} of the {len(subjects)} recordings name "
                "no subject. Give EpochSet their subjects, or use by='recording'."
            )
        return [tuple(i for i, other in enumerate(subjects) if other == own) for own in subjects]

    def _usable(self, X: Any, rows: Rows) -> Array:
        values = table_of(self.transformer_, with_rows(X, rows))
        return np.where(values == _FLAT, np.nan, values)

    def _overall(self, X: Any, recordings: list[Rows], quantile: float) -> Array:
        total = _check_some(sum(map(len, recordings)))
        stride = math.ceil(total / _MOST_EPOCHS) if self.by == "subject" else 1
        spaced = (rows.take(np.arange(0, len(rows), stride)) for rows in recordings if len(rows))
        values = np.concatenate([self._usable(X, rows) for rows in spaced])
        values[:, np.isnan(values).all(axis=0)] = _FLAT
        quantiles: Any = np.nanquantile if np.isnan(values).any() else np.quantile
        return quantiles(values, quantile, axis=0)

    def _running(self, X: Any, rows: Rows, onsets: Array, quantile: float) -> Array:
        _check_some(len(rows))
        known = rows.onsets
        width = max(round((self.window or 0) / step_of(known, math.inf)), 1)
        places = np.searchsorted(known, onsets)
        levels = [running_level(own, width, quantile)[places] for own in self._usable(X, rows).T]
        return np.nan_to_num(np.transpose(levels), nan=_FLAT)


def _check_some(n_epochs: int) -> int:
    if not n_epochs:
        raise ValueError(
            "A recording has no clean, evenly cut epoch to take a baseline from. Give EpochSet a "
            "length that fits between its gaps and marks."
        )
    return n_epochs
