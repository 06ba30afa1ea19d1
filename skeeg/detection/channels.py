"""One model for all channels."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.validation import check_is_fitted, column_or_1d

from skeeg._basics.checks import brief
from skeeg._basics.warnings import Flat, gathering, warn
from skeeg._signals.epochs import Positions
from skeeg._signals.traits import traits_of
from skeeg.dsp._arrays import Array
from skeeg.features._base import OTHER_UNIT, ChannelFeatures
from skeeg.features._recordings import by_recording, known_rows, ready, table_of, warning_once
from skeeg.features.feature_set import FeatureSet
from skeeg.features.time_domain import TimeDomainFeatures

__all__ = ["ChannelClassifier"]

_ROWS_AT_ONCE = 2048
_DEAD = 1e-4  # of the largest channel's amplitude: a filter leaves a flat signal not quite flat


class ChannelClassifier(ClassifierMixin, BaseEstimator):
    """Train one two-class model on every channel, so that it takes any number of channels.

    Each channel of an epoch is one example, with the epoch's label. `EventDetector` smooths each
    channel's probability and then fuses them; on its own, this class answers with the highest.
    Bad and flat channels are left out. It takes an `EpochSet`.

    Parameters
    ----------
    features : transformer
        A skeeg transformer with the same features for each channel, or a
        ``FeatureSet(order="channel")`` of them. It must learn nothing, so not `PSDPCA`.
    estimator : classifier
        It sees one channel's features at a time, and must have ``predict_proba``.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone.
    classes_ : ndarray, shape (2,)
        The labels; the second is the one that a single channel is enough to show.
    amplitude_ : float
        The median RMS of the training signals, by which input in another unit is noticed.

    See Also
    --------
    skeeg.presets.neonatal_detector : The detector that is built on this class.

    Examples
    --------
    >>> from skeeg import TimeDomainFeatures
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from skeeg import EpochSet
    >>> eeg = np.random.default_rng(0).normal(size=(3, 400)) * np.repeat([1, 9], 200)
    >>> epochs = EpochSet(eeg, length=1, overlap=0, sfreq=100)
    >>> model = ChannelClassifier(TimeDomainFeatures(["rms"]), GaussianNB())
    >>> model.fit(epochs, [0, 0, 1, 1]).score_channels(epochs[1:3]).round()
    array([[0., 0., 0.],
           [1., 1., 1.]])
    """

    takes_any_channels = True

    def __init__(self, features: Any, estimator: Any) -> None:
        self.features = features
        self.estimator = estimator

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Fit the estimator to every channel of an `EpochSet`, whose rows have classes ``y``."""
        is_set = isinstance(self.features, FeatureSet) and self.features.order == "channel"
        if not (is_set or isinstance(self.features, ChannelFeatures)):
            raise ValueError(
                "features must be a skeeg transformer with the same features for each channel, or "
                f"a FeatureSet(order='channel') of them; got {brief(self.features)}."
            )
        if (traits := traits_of(self.features)) is not None and traits.learns:
            raise ValueError(
                "features learns something for each channel, which would not carry over to other "
                "montages. Use features that learn nothing, and put such steps in estimator."
            )
        labels = column_or_1d(y)
        if len(labels) != len(known_rows(self, X)) or len(np.unique(labels)) != 2:
            raise ValueError(
                f"y must give one of two classes for each of the {len(X)} rows, got {len(labels)} "
                f"labels of the classes {brief(np.unique(labels).tolist())}."
            )
        with warning_once():
            parts = [
                (table, labels[own][np.nonzero(live)[0]], sizes)
                for own, live, table, sizes in self._examples(X)
            ]
        table, classes, sizes = map(np.concatenate, zip(*parts, strict=True))
        self.estimator_ = clone(self.estimator).fit(table, classes)
        self.classes_, self.amplitude_ = self.estimator_.classes_, float(np.median(sizes))
        return self

    def score_channels(self, X: Any) -> Array:
        """Return each channel's probability of the second class, ``(n_rows, n_channels)``.

        It is NaN for a channel that is bad or flat, or that a row's recording lacks.
        """
        check_is_fitted(self, "estimator_")
        width = max(piece.shape[1] for piece in known_rows(self, X).in_use)
        scores, amplitudes = np.full((len(X), width), np.nan), []
        with warning_once():
            for own, live, table, sizes in self._examples(X):
                if len(table):
                    row, channel = np.nonzero(live)
                    scores[own[row], channel] = self.estimator_.predict_proba(table)[:, 1]
                    amplitudes.append(np.median(sizes))
        ratio = np.median(amplitudes) / self.amplitude_ if amplitudes else 1
        if max(ratio, 1 / ratio) > OTHER_UNIT:
            warn(
                f"The signals are about {ratio:.0e} times as large as those seen in fit. If their "
                "unit is another, state it with Recording(..., unit=...).",
                stacklevel=2,
            )
        return scores

    def predict_proba(self, X: Any) -> Array:
        """Return the probabilities of each row's highest channel, ``(n_rows, 2)``."""
        highest = np.nan_to_num(self.score_channels(X)).max(axis=1)
        return np.c_[1 - highest, highest]

    def predict(self, X: Any) -> NDArray[Any]:
        """Return each row's class, ``(n_rows,)``."""
        chosen = self.predict_proba(X).argmax(axis=1)
        return self.classes_[chosen]

    def _examples(self, X: Any) -> Iterator[tuple[Positions, Any, Array, Array]]:
        """Yield some rows' numbers, their usable channels, and those channels' features and RMS."""
        fitted: dict[Any, list[Any]] = {}
        for _, numbers in by_recording(known_rows(self, X)):
            first = X[numbers[:1]]
            if (signals := known_rows(self, first).description) not in fitted:
                both = self.features, TimeDomainFeatures(["rms"])
                fitted[signals] = [ready(family, first) for family in both]
            bad, families = signals.bad_mask(), fitted[signals]
            for own in np.split(numbers, range(_ROWS_AT_ONCE, len(numbers), _ROWS_AT_ONCE)):
                with gathering() as notes:
                    table, sizes = (table_of(family, X[own]) for family in families)
                for note in notes:
                    if isinstance(note, Flat):
                        warn(note._replace(outcome="It is left out while it is flat."), 2)
                if bad is not None:
                    sizes = np.where(bad, 0, sizes)
                live = sizes > _DEAD * sizes.max(axis=1, keepdims=True)
                yield own, live, table.reshape(*sizes.shape, -1)[live], sizes[live]
