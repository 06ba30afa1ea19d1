"""From epoch scores to events, and from events to the scores that a seizure study reports."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skeeg._basics.checks import check_choice, check_number
from skeeg._basics.optional import require
from skeeg._signals.events import BACKGROUND, as_events
from skeeg.dsp._arrays import Array
from skeeg.recording import Event

__all__ = ["EventScores", "detect_events", "score_events"]

_FUSIONS: dict[str, Any] = {"max": np.nanmax, "mean": np.nanmean, "median": np.nanmedian}
_TICKS = 10  # timescoring's time steps a second
_MAX_DURATION = 1e7  # seconds; timescoring holds several masks of the whole recording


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
        Length of an epoch in seconds.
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

    Examples
    --------
    >>> scores = [0.1, 0.9, 0.8, 0.2, 0.1, 0.1, 0.7, 0.1]
    >>> detect_events(scores, 4 * np.arange(8), length=8, min_duration=10)
    [Event(onset=4.0, duration=12.0, label='event')]
    """
    values, times = _check_scores(scores, onsets)
    length = check_number("length", length, above=0)
    threshold = check_number("threshold", threshold)
    smoothing = check_number("smoothing", smoothing, at_least=0)
    fuse = _FUSIONS[check_choice("fusion", fusion, _FUSIONS)]
    min_duration = check_number("min_duration", min_duration, at_least=0)
    collar = check_number("collar", collar, at_least=0)
    missing = np.isnan(values)
    if check_choice("nan_policy", nan_policy, ("raise", "omit")) == "raise" and missing.any():
        raise ValueError(
            f"scores holds NaN, first at epoch {np.argwhere(missing)[0, 0]}. "
            "Pass nan_policy='omit' to treat such scores as missing."
        )

    # Times that differ only by rounding are equal.
    slack = 16 * np.spacing(np.abs(times).max() + length)
    # Subtracting first keeps a run of scores that equal the threshold exactly on it.
    margins = values - threshold
    if smoothing:
        margins = _moving_mean(margins, times, smoothing / 2 + slack)
    scored = ~missing.all(axis=1)
    starts = times[scored][fuse(margins[scored], axis=1) >= 0]
    spans = _join(((start, start + length) for start in starts.tolist()), slack)
    first, last = float(times[0]), float(times[-1]) + length
    collared = (
        (max(start - collar, first), min(end + collar, last))
        for start, end in spans
        if end - start >= min_duration - slack
    )
    return [Event(start, end - start, str(label)) for start, end in _join(collared, slack)]


class EventScores(NamedTuple):
    """What `score_events` returns. Counts are taken after merging and splitting.

    Attributes
    ----------
    sensitivity : float
        Share of the true events that were found; NaN if there are none.
    precision : float
        ``n_found / (n_found + n_false_alarms)``; NaN if nothing was detected.
    f1 : float
        Their harmonic mean; NaN if there are neither true nor detected events.
    false_alarms_per_day : float
        False alarms in 24 hours of recording.
    n_true, n_found, n_false_alarms : int
        True events, those of them that were found, and detections that match none.
    duration : float
        Seconds of recording that were scored.

    Examples
    --------
    >>> score_events([(600, 40)], [(610, 20), (3000, 10)], duration=3600).false_alarms_per_day
    24.0
    """

    sensitivity: float
    precision: float
    f1: float
    false_alarms_per_day: float
    n_true: int
    n_found: int
    n_false_alarms: int
    duration: float


def score_events(
    true: Any,
    detected: Any,
    duration: float | ArrayLike,
    *,
    before: float = 30.0,
    after: float = 60.0,
    merge_gap: float = 90.0,
    max_duration: float = 300.0,
) -> EventScores:
    """Score detected events against true ones by the SzCORE rules. Needs the ``events`` extra.

    In each list, close events are merged and long ones are then split. A true event, widened by
    ``before`` and ``after``, is found if any detection overlaps it. A detection that overlaps
    none is a false alarm. The defaults are those of SzCORE. Times are rounded to 0.1 s, and
    every event lasts at least that long.

    Parameters
    ----------
    true, detected : list of Event or of (onset, duration), table or MNE Annotations
        One recording's events in seconds, in any order; or, to pool several recordings, a list
        with such events for each. Every event counts whatever its label, except SzCORE's "bckg".
    duration : float or sequence of float
        Length of the recording in seconds, at most 1e7; or, to pool, one length a recording.
    before, after : float, default 30 and 60
        Seconds before and after a true event within which a detection still finds it.
    merge_gap : float, default 90
        Events fewer than this many seconds apart are merged.
    max_duration : float, default 300
        Longer events are split into pieces of this many seconds, at least 1.

    Returns
    -------
    EventScores
        Pooled recordings add up their counts and durations.

    Examples
    --------
    >>> true, detected = [(600, 40), (2000, 60)], [(610, 20), (3000, 10)]
    >>> scores = score_events(true, detected, duration=3600)
    >>> scores.sensitivity, scores.precision, scores.false_alarms_per_day
    (0.5, 0.5, 24.0)
    """
    scoring = require("timescoring.scoring", "events").EventScoring
    # timescoring compares float seconds, in which 400.1 - 100.1 is more than 300. A sliver of a
    # time step keeps an event that is exactly at a limit from being merged or split.
    sliver = 1e-6 / _TICKS
    rules = scoring.Parameters(
        toleranceStart=check_number("before", before, at_least=0),
        toleranceEnd=check_number("after", after, at_least=0),
        minDurationBetweenEvents=check_number("merge_gap", merge_gap, at_least=0) - sliver,
        maxEventDuration=check_number("max_duration", max_duration, at_least=1) + sliver,
    )
    n_true = n_found = n_false = 0
    total = 0.0
    for where, reference, hypothesis, seconds in _recordings(true, detected, duration):
        seconds = check_number(f"duration{where}", seconds, at_least=0.1, at_most=_MAX_DURATION)
        counts = scoring(
            _annotation(reference, f"true{where}", seconds),
            _annotation(hypothesis, f"detected{where}", seconds),
            rules,
        )
        n_true += counts.refTrue
        n_found += counts.tp
        n_false += counts.fp
        total += seconds
    return EventScores(
        sensitivity=_share(n_found, n_true),
        precision=_share(n_found, n_found + n_false),
        f1=_share(2 * n_found, n_true + n_found + n_false),
        false_alarms_per_day=n_false * 86400 / total,
        n_true=n_true,
        n_found=n_found,
        n_false_alarms=n_false,
        duration=total,
    )


def _check_scores(scores: ArrayLike, onsets: ArrayLike) -> tuple[Array, Array]:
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
    if min(values.shape) > 1 and values.min() >= 0 and np.allclose(values.sum(axis=1), 1):
        raise ValueError(
            "Each row of scores sums to 1, so its columns look like classes, not channels. "
            "Pass the column of the event's class, such as predict_proba(X)[:, 1]."
        )
    return values, times


def _moving_mean(values: Array, times: Array, radius: float) -> Array:
    """Average the rows within ``radius`` seconds of each row. NaN is skipped, and stays NaN."""
    first = np.searchsorted(times, times - radius, side="left")
    stop = np.searchsorted(times, times + radius, side="right")
    known = ~np.isnan(values)
    running = np.pad(np.nancumsum([values, known], axis=1), ((0, 0), (1, 0), (0, 0)))
    sums, counts = running[:, stop] - running[:, first]
    return np.divide(sums, counts, out=np.full(values.shape, np.nan), where=known)


def _join(spans: Iterable[tuple[float, float]], gap: float) -> list[tuple[float, float]]:
    """Sort ``(start, end)`` pairs and join those that are less than ``gap`` apart."""
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start - joined[-1][1] < gap:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined


def _recordings(true: Any, detected: Any, duration: Any) -> list[tuple[str, Any, Any, Any]]:
    """Give each recording's index for messages, true events, detected events and duration."""
    if np.ndim(duration) == 0:
        if any(_holds_recordings(events) for events in (true, detected)):
            raise ValueError(
                f"The events are those of several recordings, but duration is {duration!r}. "
                "To pool recordings, give a list with the duration of each."
            )
        return [("", true, detected, duration)]
    sizes = [len(item) if isinstance(item, list | tuple) else None for item in (true, detected)]
    if sizes != [len(duration)] * 2 or not len(duration):
        raise ValueError(
            f"duration has {len(duration)} entries, so true and detected must each be a list with "
            f"the events of that many recordings, at least one; got {sizes[0]} and {sizes[1]}."
        )
    return [
        (f"[{i}]", *parts) for i, parts in enumerate(zip(true, detected, duration, strict=True))
    ]


def _holds_recordings(events: Any) -> bool:
    """Tell a list of lists of events from a list of events, whose items start with a number."""
    return isinstance(events, list | tuple) and any(
        isinstance(item, list) and (not item or isinstance(item[0], tuple | list))
        for item in events
    )


def _annotation(events: Any, name: str, duration: float) -> Any:
    """Give timescoring what it assumes: sorted, disjoint, non-empty events inside the recording."""
    n_ticks = round(duration * _TICKS)
    spans = []
    for event in as_events(events, name):
        if event.label == BACKGROUND:
            continue
        if event.onset > duration or event.end < 0:
            raise ValueError(
                f"{name} has an event at {event.onset:g} s, outside a recording of duration "
                f"{duration:g} s. Give all times in seconds from the recording's start."
            )
        start = min(round(max(event.onset, 0) * _TICKS), n_ticks - 1)
        spans.append((start, max(round(min(event.end, duration) * _TICKS), start + 1)))
    seconds = [(start / _TICKS, end / _TICKS) for start, end in _join(spans, 0)]
    return require("timescoring.annotations", "events").Annotation(seconds, _TICKS, n_ticks)


def _share(part: int, whole: int) -> float:
    return part / whole if whole else float("nan")
