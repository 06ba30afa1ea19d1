"""Event scores for a set of recordings: pooled, by subject, and as a scikit-learn scorer."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skeeg._basics.checks import check_choice
from skeeg._signals import mne
from skeeg._signals.events import Event
from skeeg._signals.recording import Recording
from skeeg._signals.seizures import target_events
from skeeg.events._score import EventScores, pool, score_events

METRICS = ("f1", "sensitivity", "precision", "false_alarms_per_day")


class SubjectScores(NamedTuple):
    """What `score_recordings` returns.

    Attributes
    ----------
    pooled : EventScores
        From the counts of all recordings, so a subject with many seizures weighs more.
    subjects : dict of str to EventScores
        From the counts of each subject's recordings.

    Examples
    --------
    >>> from skeeg.events import score_events
    >>> found, missed = score_events([(60, 9)], [(60, 9)], 600), score_events([(60, 9)], [], 600)
    >>> SubjectScores(found, {"a": found, "b": missed}).mean("sensitivity")
    0.5
    """

    pooled: EventScores
    subjects: dict[str, EventScores]

    def mean(self, metric: str = "f1") -> float:
        """Return a metric's mean over the subjects for whom it is defined, as SzCORE reports."""
        return self._over_subjects(np.mean, metric)

    def std(self, metric: str = "f1") -> float:
        """Return its standard deviation over the same subjects."""
        return self._over_subjects(np.std, metric)

    def _over_subjects(self, summary: Callable[[list[float]], Any], metric: str) -> float:
        check_choice("metric", metric, METRICS)
        values = [getattr(scores, metric) for scores in self.subjects.values()]
        defined = [value for value in values if not math.isnan(value)]
        return float(summary(defined)) if defined else math.nan


SubjectScores.__module__ = "skeeg.events"  # the path by which pickles name it


def score_recordings(
    recordings: Any, detected: Any, y: Any = None, *, event_id: Any = None, **rules: Any
) -> SubjectScores:
    """Score the detections in several recordings, pooled and by subject.

    It reads no samples, and needs the ``events`` extra.

    Parameters
    ----------
    recordings : sequence of Recording or of mne.io.Raw
        They give the durations, the subjects and the true events. One with no subject is scored
        as a subject of its own.
    detected : sequence of list of Event
        Each recording's detections, as ``EventDetector.predict`` gives them.
    y : sequence of list of Event, optional
        Each recording's true events, in place of its own.
    event_id : str, list of str or dict, optional
        The labels or patterns of the true events that count, all as one class. By default these
        are seizures of every type (``sz*``, ``seiz*``, TUH's codes), and events with no label.
        True events that lie outside their recording are left out.
    **rules
        Arguments of `score_events`, such as ``by="second"`` or ``whole_seconds=True``.

    Returns
    -------
    SubjectScores

    See Also
    --------
    event_scorer : One of these scores, for scikit-learn's searches.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.io import Recording
    >>> hour = np.zeros(3600)
    >>> recordings = [
    ...     Recording(hour, 1, events=[(100, 40, "sz_foc"), (900, 5, "cough")], subject="a"),
    ...     Recording(hour, 1, events=[(100, 40, "sz"), (900, 40, "sz")], subject="b"),
    ... ]
    >>> scores = score_recordings(recordings, [[(110, 20)], [(110, 20)]])
    >>> scores.pooled.n_found, scores.pooled.n_true, scores.mean("sensitivity")
    (2, 3, 0.75)
    """
    if _is_one(recordings):
        recordings, detected, y = [recordings], [detected], None if y is None else [y]
    recordings, detected = list(recordings), list(detected)
    y = [None] * len(recordings) if y is None else list(y)
    if not len(recordings) == len(detected) == len(y) > 0:
        raise ValueError(
            f"There are {len(recordings)} recordings, so detected and y must each hold that many "
            f"lists of events, at least one; got {len(detected)} and {len(y)}."
        )
    counts: dict[str, list[Any]] = {}
    for index, (recording, found, given) in enumerate(zip(recordings, detected, y, strict=True)):
        subject, duration, events = _facts(recording, index, given)
        true = reference_events(events, duration, event_id)
        counts.setdefault(subject, []).append(score_events(true, found, duration, **rules)[4:])
    subjects = {subject: pool(parts) for subject, parts in counts.items()}
    return SubjectScores(pool(scores[4:] for scores in subjects.values()), subjects)


def reference_events(events: Any, duration: float, event_id: Any) -> list[Event]:
    """Return the true events that a detector could have found in a recording."""
    return [e for e in target_events(events, event_id) if e.onset <= duration and e.end >= 0]


def _is_one(recordings: Any) -> bool:
    return isinstance(recordings, Recording) or mne.is_raw(recordings)


def _facts(recording: Any, index: int, events: Any) -> tuple[str, float, Any]:
    """Return a recording's subject and duration, and ``events`` or else its own."""
    alone = f"recording {index}"
    if mne.is_raw(recording):
        annotations = events if hasattr(events, "orig_time") else None
        if events is None or annotations is not None:
            events = mne.raw_events(recording, annotations)
        return alone, recording.n_times / recording.info["sfreq"], events
    if not isinstance(recording, Recording):
        raise ValueError(
            f"Each of recordings must be a Recording or an MNE Raw, got {type(recording).__name__}."
            " Open files with read_folder or read_recording."
        )
    if events is None and not recording.labelled:
        raise ValueError(
            f"{recording.name or alone} has no labels, so it cannot be scored. Leave it out, as in "
            "[r for r in recordings if r.labelled], or give its events in y."
        )
    subject = alone if recording.subject is None else recording.subject
    return subject, recording.duration, recording.events if events is None else events


def event_scorer(
    metric: str = "f1", *, average: str = "pooled", **rules: Any
) -> Callable[..., float]:
    """Make a scikit-learn scorer for detectors whose rows are recordings.

    Parameters
    ----------
    metric : {"f1", "sensitivity", "precision", "false_alarms_per_day"}, default "f1"
        Greater is always better, so false alarms a day are negated.
    average : {"pooled", "subject"}, default "pooled"
        Whether to add up the counts of all recordings, or to take the mean over subjects, as
        SzCORE does.
    **rules
        Arguments of `score_events`, such as ``by="second"``.

    Returns
    -------
    callable
        ``scorer(detector, recordings, y=None)``, for ``scoring=`` in a search. It scores
        ``detector.predict(recordings)`` with `score_recordings`, counting the labels that the
        detector's ``event_id`` names. It is never NaN, which would spoil a mean over folds: an
        undefined score is 0 if any event was missed or invented, and otherwise 1.

    See Also
    --------
    score_recordings : All the scores at once.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.io import Recording
    >>> class EveryHour:
    ...     def predict(self, recordings):
    ...         return [[(t, 10) for t in np.arange(0, r.duration, 3600)] for r in recordings]
    >>> night = Recording(np.zeros(7200), 1, events=[(3590, 40, "sz")])
    >>> event_scorer("precision")(EveryHour(), [night])
    0.5
    """
    check_choice("metric", metric, METRICS)
    check_choice("average", average, ("pooled", "subject"))
    score_events([], [], 1, **rules)  # a search would hide a bad rule as a NaN score
    return _Scorer(metric, average, rules)


@dataclass(frozen=True)
class _Scorer:
    metric: str
    average: str
    rules: dict[str, Any]

    def __call__(self, detector: Any, recordings: Any, y: Any = None) -> float:
        fitted = getattr(detector, "best_estimator_", detector)
        if _is_one(recordings):
            recordings, y = [recordings], None if y is None else [y]
        if hasattr(fitted, "as_recordings"):
            recordings = fitted.as_recordings(recordings)
        event_id = getattr(fitted, "event_id", None)
        scores = score_recordings(
            recordings, detector.predict(recordings), y, event_id=event_id, **self.rules
        )
        pooled = scores.pooled
        value = (
            getattr(pooled, self.metric) if self.average == "pooled" else scores.mean(self.metric)
        )
        if math.isnan(value):
            return float(not pooled.n_true + pooled.n_false_alarms)
        return 0.0 - value if self.metric == "false_alarms_per_day" else value

    def __repr__(self) -> str:
        rules = "".join(f", {name}={value!r}" for name, value in self.rules.items())
        return f"event_scorer({self.metric!r}, average={self.average!r}{rules})"
