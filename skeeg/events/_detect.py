"""From the scores of epochs to events."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skeeg._basics.checks import check_choice, check_number
from skeeg._signals.events import Event
from skeeg.dsp._arrays import Array

FUSIONS: dict[str, Any] = {"max": np.nanmax, "mean": np.nanmean, "median": np.nanmedian}
_TIE = 1e-9  # a mean this close to the threshold, relative to its terms, is on it
_SAME_TIME = 1e-6  # times that differ by less than this share of a step are equal
_HALF_SAMPLE = 1 / 64  # seconds, at the lowest rate in use


def detect_events(
    scores: ArrayLike,
    onsets: ArrayLike,
    length: float,
    *,
    threshold: float = 0.5,
    smoothing: float = 0.0,
    fusion: str = "max",
    min_duration: float = 0.0,
    collar: float = 0.0,
    label: str = "event",
    nan_policy: str = "raise",
) -> list[Event]:
    """Turn the epoch scores of one recording into events.

    In order: smooth each channel, fuse the channels, keep the epochs that reach the threshold,
    join those that overlap or touch, drop short events, add the collar and join again.

    Parameters
    ----------
    scores : array_like, shape (n_epochs,) or (n_epochs, n_channels)
        Probabilities, decision values or 0/1 predictions; higher means more like an event.
    onsets : array_like, shape (n_epochs,)
        Start of each epoch in seconds, rising. Epochs may be missing: time that no epoch covers
        is not part of an event unless a collar reaches it.
    length : float
        Length of an epoch in seconds, as asked for or as rounded to whole samples.
    threshold : float, default 0.5
        Lowest score that counts. Use 0 for decision values.
    smoothing : float, default 0
        Width in seconds of a centred moving average: each score becomes the mean over the epochs
        that start within half of this of its own start.
    fusion : {"max", "mean", "median"}, default "max"
        How channels are combined. With "max", one channel is enough.
    min_duration : float, default 0
        Shortest event to keep, in seconds, before the collar. One epoch lasts ``length``.
    collar : float, default 0
        Seconds added to each end of an event, but not beyond the first and last epochs.
    label : str, default "event"
        Label of the events.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", a NaN is left out of smoothing and fusion, and an epoch with no score in any
        channel counts as missing.

    Returns
    -------
    list of Event
        In order of time, none touching another.

    See Also
    --------
    score_events : Compares the events with the true ones.

    Examples
    --------
    >>> scores = [0.1, 0.9, 0.8, 0.2, 0.1, 0.1, 0.7, 0.1]
    >>> detect_events(scores, 4 * np.arange(8), length=8, min_duration=10)
    [Event(onset=4.0, duration=12.0, label='event')]
    """
    values, times = check_scores(scores, onsets)
    length = check_number("length", length, above=0)
    threshold = check_number("threshold", threshold)
    smoothing = check_number("smoothing", smoothing, at_least=0)
    fuse = FUSIONS[check_choice("fusion", fusion, FUSIONS)]
    min_duration = check_number("min_duration", min_duration, at_least=0)
    collar = check_number("collar", collar, at_least=0)
    missing = np.isnan(values)
    if check_choice("nan_policy", nan_policy, ("raise", "omit")) == "raise" and missing.any():
        raise ValueError(
            f"scores holds NaN, first at epoch {np.argwhere(missing)[0, 0]}. "
            "Pass nan_policy='omit' to treat such scores as missing."
        )

    grid = _Grid(times, length)
    # Subtracting first keeps a run of scores that equal the threshold exactly on it.
    margins = values - threshold
    margins += _TIE * np.abs(margins)
    if smoothing:
        margins = moving_mean(margins, times, grid.snap(smoothing / 2) + grid.slack)
    scored = ~missing.all(axis=1)
    starts = times[scored][fuse(margins[scored], axis=1) >= 0]
    spans = join_spans(((start, start + grid.length) for start in starts.tolist()), grid.slack)
    shortest = grid.snap(min_duration) - grid.slack
    kept = [(start, end) for start, end in spans if end - start >= shortest]
    first, last = float(times[0]), float(times[-1]) + length
    events = []
    for start, end in join_spans(kept, grid.snap(2 * collar) + grid.slack):
        start, end = max(start - collar, first), min(end + (length - grid.length) + collar, last)
        events.append(Event(start, end - start, str(label)))
    return events


class _Grid:
    """The spacing of the epochs, by which lengths are compared.

    Epochs are whole samples: at 173.61 Hz, those of "8 s" follow each other every 8.0007 s. They
    must still touch, and two of them must still be 16 s.
    """

    def __init__(self, times: Array, length: float) -> None:
        noise = 16 * float(np.spacing(np.abs(times).max() + length))
        self.step = float(np.diff(times).min()) if len(times) > 1 else length
        self.slack = max(noise, _SAME_TIME * min(self.step, length))
        self.is_round = abs(self.step - round(self.step, 2)) <= noise
        self.length = self._nearest(length)

    def snap(self, seconds: float) -> float:
        """Return a whole number of steps for a time that only rounding keeps from being one."""
        return seconds if self.is_round else self._nearest(seconds)

    def _nearest(self, seconds: float) -> float:
        steps = float(np.rint(seconds / self.step))
        error = abs(steps * self.step - seconds)
        rounding = min((steps + 1) * _HALF_SAMPLE, self.step / 10)
        return steps * self.step if steps and self.slack / 2 < error <= rounding else seconds


def check_scores(scores: ArrayLike, onsets: ArrayLike) -> tuple[Array, Array]:
    """Return one recording's scores as ``(n_epochs, n_channels)``, and its onsets."""
    values, times = np.asarray(scores), np.asarray(onsets)
    for name, array in (("scores", values), ("onsets", times)):
        if array.dtype.kind not in "biuf":
            raise ValueError(f"{name} must hold real numbers, got dtype {array.dtype}.")
    if values.ndim not in (1, 2) or not values.size or times.shape != values.shape[:1]:
        raise ValueError(
            "scores must be (n_epochs,) or (n_epochs, n_channels) and onsets (n_epochs,), with at "
            f"least one epoch; got shapes {values.shape} and {times.shape}."
        )
    values, times = values.astype(float).reshape(len(times), -1), times.astype(float)
    if np.isinf(values).any() or not np.isfinite(times).all():
        raise ValueError(
            "scores must not be infinite, and onsets must be finite. Drop such epochs."
        )
    if (back := np.flatnonzero(np.diff(times) <= 0)).size:
        raise ValueError(
            f"onsets must rise, but {times[back[0]]:g} s is followed by {times[back[0] + 1]:g} s. "
            "Pass one recording at a time, in order: scores[groups == i], onsets[groups == i]."
        )
    whole = values[~np.isnan(values).any(axis=1)]
    if min(whole.shape) > 1 and whole.min() >= 0 and np.allclose(whole.sum(axis=1), 1):
        raise ValueError(
            "Each row of scores sums to 1, so its columns look like classes, not channels. "
            "Pass the column of the event's class, such as predict_proba(X)[:, 1]."
        )
    return values, times


def moving_mean(values: Array, times: Array, radius: float) -> Array:
    """Average the rows within ``radius`` seconds of each row. NaN is skipped, and stays NaN."""
    first = np.searchsorted(times, times - radius, side="left")
    stop = np.searchsorted(times, times + radius, side="right")
    known = ~np.isnan(values)
    # Each window is summed on its own: a running sum's rounding depends on all that came before.
    terms = np.pad(np.array([np.where(known, values, 0).T, known.T]), ((0, 0), (0, 0), (0, 1)))
    sums, counts = np.add.reduceat(terms, np.c_[first, stop].ravel(), axis=-1)[..., ::2]
    return np.divide(sums.T, counts.T, out=np.full(values.shape, np.nan), where=known)


def join_spans(spans: Iterable[tuple[float, float]], gap: float) -> list[tuple[float, float]]:
    """Sort ``(start, end)`` pairs and join those that are less than ``gap`` apart."""
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start - joined[-1][1] < gap:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined
