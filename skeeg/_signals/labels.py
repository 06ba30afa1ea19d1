"""From a recording's events to each epoch's class."""

import fnmatch
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.checks import brief
from skeeg._basics.warnings import warn
from skeeg._signals import mne
from skeeg._signals.events import Event, as_events, as_label, is_class, is_cut
from skeeg.dsp._arrays import Array

_ROUNDING = 1e-9  # of a share of an epoch


def matches(pattern: str, label: str) -> bool:
    """Tell whether a label is the one named, or fits a shell pattern such as ``sz*``.

    No pattern takes in a join, a ``BAD`` span or "bckg". A ``?`` that stands alone is no pattern,
    because hypnograms have "Sleep stage ?".
    """
    if pattern == label:
        return not is_cut(label)
    return is_class(label) and fnmatch.fnmatchcase(label, re.sub(r"(?<!\S)\?", "[?]", pattern))


def check_event_id(event_id: Any) -> dict[str, Any]:
    """Return ``event_id`` with text for keys."""
    if not isinstance(event_id, Mapping) or not event_id:
        raise ValueError(f"event_id must be a dict such as {{'sz': 1}}, got {brief(event_id)}.")
    return {as_label(key): value for key, value in event_id.items()}


def named_classes(event_id: Mapping[str, Any], labels: Iterable[str]) -> dict[str, Any]:
    """Return the class of each of ``labels`` that ``event_id`` names. A name beats a pattern.

    A key that is itself one of the labels, such as ``cue[1]``, is no pattern.
    """
    classes, present = {}, set(labels)
    for label in sorted(present):
        keys = [k for k in event_id if matches(k, label) and (k == label or k not in present)]
        keys = [label] if label in keys else keys
        if len({event_id[key] for key in keys}) > 1:
            raise ValueError(
                f"Events labelled {label!r} fit {' and '.join(map(repr, keys))} in event_id, which "
                "are different classes. Give that label a key of its own."
            )
        if keys:
            classes[label] = event_id[keys[0]]
    return classes


def warn_of_unused(event_id: Mapping[str, Any], labels: set[str]) -> None:
    """Warn of keys that name no event, if there are other events that they may have meant."""
    absent = [key for key in event_id if not any(matches(key, label) for label in labels)]
    present = sorted(filter(is_class, labels))
    if cuts := [key for key in absent if key in labels]:
        warn(f"event_id names {cuts}, but such a label marks a join, and is never a class.", 4)
    elif absent and set(present) - named_classes(event_id, labels).keys():
        warn(f"event_id names {absent}, but the events are labelled {brief(present)}.", 4)


def classes_of_spans(event_id: Mapping[str, Any], events: Sequence[Event]) -> dict[str, Any]:
    """Like `named_classes`, for labelling by cover, with a warning for what cannot cover."""
    labels = {event.label for event in events}
    warn_of_unused(event_id, labels)
    classes = named_classes(event_id, labels)
    warn_of_markers(classes, events)
    return classes


def warn_of_markers(classes: Mapping[str, Any], events: Sequence[Event]) -> None:
    """Warn of events that have a class but no duration."""
    if markers := sorted({e.label for e in events if e.label in classes and not e.duration}):
        warn(
            f"event_id names {brief(markers)}, but events of no duration cover no epoch, so those "
            "are lost. Markers need a duration, or EpochSet.around_events.",
            5,
        )


def kinds_of_spans(events: Iterable[Event]) -> list[str]:
    """Return the labels that could be classes, in order."""
    return sorted({event.label for event in events if event.duration and is_class(event.label)})


def in_order(classes: Mapping[str, Any]) -> list[Any]:
    """Return the distinct classes, numbers before text: the order in which `cover` breaks ties."""
    return sorted(set(classes.values()), key=lambda kind: (isinstance(kind, str), kind))


def cover(
    events: Sequence[Event],
    classes: Mapping[str, Any],
    kinds: Sequence[Any],
    onsets: Array,
    length: float,
    min_overlap: float,
) -> NDArray[np.int64]:
    """Return each epoch's place in ``kinds``, counted from 1, or 0 if it is outside the events."""
    by_kind: dict[Any, list[Event]] = {}
    for event in events:
        if event.label in classes:
            by_kind.setdefault(classes[event.label], []).append(event)
    codes, most = np.zeros(len(onsets), dtype=np.int64), np.full(len(onsets), -1.0)
    for code, kind in enumerate(kinds, 1):
        if kind in by_kind:
            share = np.round(_covered(by_kind[kind], onsets, length), 9)
            codes[share > most] = code
            most = np.maximum(most, share)
    covered = _covered([event for own in by_kind.values() for event in own], onsets, length)
    return np.where((covered > _ROUNDING) & (covered >= min_overlap - _ROUNDING), codes, 0)


def warn_of_no_cover(outside: Any, min_overlap: float) -> None:
    """Say that there are events, but that no epoch belongs to one."""
    warn(
        f"No epoch is covered by events to min_overlap={min_overlap:g}, so all are labelled "
        f"{outside!r}. Use shorter epochs or a lower min_overlap; markers need a duration.",
        4,
    )


def one_a_recording(name: str, values: Any, n_recordings: int) -> Any:
    """Return ``values``, or raise unless there is one for each recording."""
    if len(values) == 1 and isinstance(first := next(iter(values)), Mapping | set):
        raise ValueError(
            f"{name} must be a list in the order of the recordings, got {brief(first)}."
        )
    if len(values) != n_recordings:
        raise ValueError(
            f"{name} has {len(values)} entries for {n_recordings} recordings. Give one a recording"
            + (", with [] for a recording without events." if name == "events" else ".")
        )
    return values


def given_subjects(subjects: Any, n_recordings: int) -> list[Any]:
    """Check the ``subjects`` argument. An empty cell of a table names nobody, and becomes None."""
    listed = np.atleast_1d(np.asarray(subjects, dtype=object)).tolist()
    one_a_recording("subjects", listed, n_recordings)
    return [None if not isinstance(s, str) and str(s) in ("nan", "<NA>") else s for s in listed]


def given_events(
    events: Any, sources: Sequence[Any], durations: Sequence[float]
) -> list[list[Event]]:
    """Check the ``events`` argument: a list for each recording, or the list of the only one."""
    if isinstance(events, Mapping | str) or not hasattr(events, "__len__"):
        raise ValueError(f"events must hold one list of events a recording, got {brief(events)}.")
    if len(durations) == 1 and _is_one_list(events):
        events = [events]
    for own, duration in zip(events, durations, strict=False):
        _refuse_sample_numbers(own, duration)
    found = [
        mne.raw_events(source, own)
        if mne.is_raw(source) and hasattr(own, "orig_time")
        else as_events(own)
        for source, own in zip(
            sources, one_a_recording("events", events, len(durations)), strict=True
        )
    ]
    _check_within(found, durations)
    return found


def _refuse_sample_numbers(events: Any, duration: float) -> None:
    """MNE's events are rows of three too, and the earliest may pass for times in seconds."""
    is_like = (
        isinstance(events, np.ndarray) and events.dtype.kind in "iu" and events.shape[1:] == (3,)
    )
    if is_like and len(events) and np.median(events[:, 1]) == 0 and events[:, 0].max() > duration:
        raise ValueError(
            f"events has an onset of {events[:, 0].max()} in a recording of {duration:g} s, but "
            "onsets are seconds. If it is MNE's array of sample numbers, pass "
            "[((at - raw.first_samp) / raw.info['sfreq'], 0, code) for at, _, code in events]."
        )


def _check_within(events: list[list[Event]], durations: Sequence[float]) -> None:
    """Let events stick out, as in BIDS and hypnograms, unless they are plainly in another form."""
    timed = [(e, index, durations[index]) for index, own in enumerate(events) for e in own]
    # Annotations are often rounded up to a second.
    late = [(e, index, end) for e, index, end in timed if e.onset > end or e.end > end + 1]
    for event, index, end in late[:1]:
        example = (
            f"the {end:g} s of recording {index}: onset {event.onset:g} s, duration "
            f"{event.duration:g} s."
        )
        if all(e.onset > end for e, _, end in timed):
            raise ValueError(
                f"No event lies inside its recording. One lies outside {example} Give times in "
                "seconds from the recording's first sample."
            )
        if all(e.onset < e.duration <= end + 1 for e, _, end in timed):
            warn(
                f"An event runs past {example} All would fit if their second number were their "
                "end, but events are (onset, duration), not (start, end).",
                4,
            )


def _is_one_list(events: Any) -> bool:
    """Tell one recording's events from a list of such lists."""
    if not isinstance(events, list | tuple | np.ndarray) or len(events) == 0:
        return True
    first = events[0]
    return isinstance(first, list | tuple | np.ndarray) and len(first) > 0 and np.isscalar(first[0])


def _covered(events: list[Event], starts: Array, length: float) -> Array:
    """Return the share of each epoch that lies in at least one event."""
    times, totals = [-1.0], [0.0]  # event seconds so far, as a piecewise linear function of time
    for event in sorted(events):
        onset = max(event.onset, times[-1])
        if event.end > onset:
            times += [onset, event.end]
            totals += [totals[-1], totals[-1] + event.end - onset]
    return (np.interp(starts + length, times, totals) - np.interp(starts, times, totals)) / length
