"""Scoring detected events against true ones, by the rules of SzCORE."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skeeg._basics.checks import check_choice, check_flag, check_number
from skeeg._basics.optional import require
from skeeg._signals.events import BACKGROUND, Event, as_events
from skeeg.events._detect import join_spans

_TICKS = 10  # timescoring's time steps a second
_MAX_DURATION = 1e7  # seconds; timescoring holds several masks of the whole recording


class EventScores(NamedTuple):
    """What `score_events` returns. Counts are taken after merging and splitting.

    With ``by="second"``, each count is one of seconds rather than of events.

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
    >>> from skeeg.events import score_events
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


EventScores.__module__ = "skeeg.events"  # the path by which pickles name it


def score_events(
    true: Any,
    detected: Any,
    duration: float | ArrayLike,
    *,
    by: str = "event",
    whole_seconds: bool = False,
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
    by : {"event", "second"}, default "event"
        What is counted. "second" is SzCORE's sample scoring: it compares whole seconds, with no
        tolerance, merging or splitting, and suits short recordings.
    whole_seconds : bool, default False
        Whether to cut all times down to whole seconds first, which gives the figures of the
        official ``szcore-evaluation``. An event that starts and ends in one second is then lost.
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

    See Also
    --------
    score_recordings : Scores the seizures of a study, pooled and by subject.
    event_scorer : The same for scikit-learn's searches.

    References
    ----------
    Dan et al. (2024). SzCORE: Seizure Community Open-Source Research Evaluation framework for the
    validation of electroencephalography-based automated seizure detection algorithms. Epilepsia,
    doi:10.1111/epi.18113.

    Examples
    --------
    >>> true, detected = [(600, 40), (2000, 60)], [(610, 20), (3000, 10)]
    >>> scores = score_events(true, detected, duration=3600)
    >>> scores.sensitivity, scores.precision, scores.false_alarms_per_day
    (0.5, 0.5, 24.0)
    """
    scoring = require("timescoring.scoring", "events")
    by_second = check_choice("by", by, ("event", "second")) == "second"
    annotate = _in_seconds if check_flag("whole_seconds", whole_seconds) or by_second else _in_ticks
    # timescoring compares float seconds, in which 400.1 - 100.1 is more than 300. A sliver of a
    # time step keeps an event that is exactly at a limit from being merged or split.
    sliver = 1e-6 / _TICKS
    rules = scoring.EventScoring.Parameters(
        toleranceStart=check_number("before", before, at_least=0),
        toleranceEnd=check_number("after", after, at_least=0),
        minDurationBetweenEvents=check_number("merge_gap", merge_gap, at_least=0) - sliver,
        maxEventDuration=check_number("max_duration", max_duration, at_least=1) + sliver,
    )
    counts = []
    for where, reference, hypothesis, seconds in _recordings(true, detected, duration):
        shortest = 1 if annotate is _in_seconds else 1 / _TICKS
        seconds = check_number(
            f"duration{where}", seconds, at_least=shortest, at_most=_MAX_DURATION
        )
        pair = (
            annotate(_spans(reference, f"true{where}", seconds), seconds),
            annotate(_spans(hypothesis, f"detected{where}", seconds), seconds),
        )
        found = scoring.SampleScoring(*pair) if by_second else scoring.EventScoring(*pair, rules)
        scored = float(int(seconds)) if annotate is _in_seconds else seconds
        counts.append((int(found.refTrue), int(found.tp), int(found.fp), scored))
    return pool(counts)


def pool(counts: Iterable[tuple[int, int, int, float]]) -> EventScores:
    """Add up ``(n_true, n_found, n_false_alarms, duration)``, the last fields of `EventScores`."""
    n_true, n_found, n_false, total = map(sum, zip(*counts, strict=True))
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


def judge(true: Any, detected: Any, duration: float) -> list[tuple[str, Event]]:
    """List what the official evaluator counts: each event "found", "missed" or a "false alarm"."""
    scoring = require("timescoring.scoring", "events").EventScoring
    pair = (_in_seconds(_spans(own, "events", duration), duration) for own in (true, detected))
    rules = scoring.Parameters()
    merged = scoring(*pair, rules)
    starts, ends = np.reshape(merged.hyp.events, (-1, 2)).T
    verdicts, stray = [], np.ones(len(starts), bool)
    for start, end in merged.ref.events:
        near = (starts < end + rules.toleranceEnd) & (ends > start - rules.toleranceStart)
        verdicts.append(("found" if near.any() else "missed", start, end))
        stray &= ~near
    verdicts += [("false alarm", *span) for span in zip(starts[stray], ends[stray], strict=True)]
    return [(kind, Event(float(start), float(end - start))) for kind, start, end in verdicts]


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


def _spans(events: Any, name: str, duration: float) -> list[tuple[float, float]]:
    """Return the start and end of each event, cut to the recording."""
    spans = []
    for event in as_events(events, name):
        if event.label == BACKGROUND:
            continue
        if event.onset > duration or event.end < 0:
            raise ValueError(
                f"{name} has an event at {event.onset:g} s, outside a recording of duration "
                f"{duration:g} s. Give all times in seconds from the recording's start."
            )
        spans.append((max(event.onset, 0), min(event.end, duration)))
    return spans


def _in_ticks(spans: list[tuple[float, float]], duration: float) -> Any:
    """Give timescoring what it assumes: sorted, disjoint, non-empty events inside the recording."""
    n_ticks = round(duration * _TICKS)
    ticks = []
    for onset, end in spans:
        start = min(round(onset * _TICKS), n_ticks - 1)
        ticks.append((start, max(round(end * _TICKS), start + 1)))
    seconds = [(start / _TICKS, end / _TICKS) for start, end in join_spans(ticks, 0)]
    return require("timescoring.annotations", "events").Annotation(seconds, _TICKS, n_ticks)


def _in_seconds(spans: list[tuple[float, float]], duration: float) -> Any:
    """Give timescoring the runs of whole seconds that the official evaluator marks."""
    whole = [(int(start), int(end)) for start, end in spans if int(end) > int(start)]
    annotation = require("timescoring.annotations", "events").Annotation
    return annotation(join_spans(whole, 1), 1, int(duration))


def _share(part: int, whole: int) -> float:
    return part / whole if whole else float("nan")
