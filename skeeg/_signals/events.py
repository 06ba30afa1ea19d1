"""Events, and the marks among them that tell of joins, pauses and bad spans."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from skeeg._basics.checks import brief, check_number
from skeeg._signals.event_columns import label_columns

BACKGROUND = "bckg"  # SzCORE's label for a stretch without events

# How EEGLAB, BrainVision and MNE mark the place where two pieces were joined.
_CUT = re.compile(r"boundary|New Segment(/.*)?|(bad|edge)[ _]boundary|edge", re.IGNORECASE)
# How MNE marks artifacts: BAD_blink, BadBlink, bad1. A word such as "badminton" is none.
_BAD = re.compile(r"(?i:bad)(?![a-z])|(?i:edge)(\b|_)")
_PAUSE = "BAD_ACQ_SKIP"  # MNE fills it with zeros


class Event(NamedTuple):
    """A labelled stretch of a recording.

    Attributes
    ----------
    onset : float
        Start, in seconds from the recording's first sample.
    duration : float
        Length in seconds; 0 for a marker.
    label : str, default "event"
        What happened.

    See Also
    --------
    skeeg.io.read_events, skeeg.io.write_events : Events in files.

    Examples
    --------
    >>> Event(2996.0, 40.0, "sz").end
    3036.0
    """

    onset: float
    duration: float
    label: str = "event"

    @property
    def end(self) -> float:
        """Time at which the event stops, in seconds."""
        return self.onset + self.duration


Event.__module__ = "skeeg.recording"  # the path by which pickles name it


def as_events(events: Any, name: str = "events") -> list[Event]:
    """Check one recording's ``(onset, duration[, label])`` rows, table or MNE annotations."""
    if hasattr(events, "columns"):
        if not {"onset", "duration"} <= set(events.columns):
            raise ValueError(
                f"A table of {name} needs columns onset and duration, got {list(events.columns)}."
            )
        names = list(events.columns)
        labels = [events[names[index]] for index in label_columns(names)]
        events = zip(events["onset"], events["duration"], *labels[:1], strict=True)
    elif hasattr(events, "description"):
        events = zip(events.onset, events.duration, events.description, strict=True)
    form = "(onset, duration) or (onset, duration, label), in seconds"
    if isinstance(events, str | dict) or not isinstance(events, Iterable):
        raise ValueError(f"{name} must be a list of {form}; got {type(events).__name__}.")
    checked = []
    for event in events:
        if not isinstance(event, tuple | list | np.ndarray) or len(event) not in (2, 3):
            raise ValueError(f"Each of {name} must be {form}; got {brief(event)}.")
        onset = check_number(f"An onset in {name}", event[0])
        duration = check_number(f"A duration in {name}", event[1], at_least=0)
        checked.append(Event(onset, duration, *map(as_label, event[2:])))
    return checked


def as_label(label: Any) -> str:
    """Write a whole number the same way whatever its type, since an array makes 1 into 1.0."""
    is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label) if is_whole else label)


def is_cut(label: str) -> bool:
    """Tell whether a label marks a join. Its duration, if any, is the time that was removed."""
    return bool(_CUT.fullmatch(label))


def is_bad_span(label: str) -> bool:
    """Tell whether a label marks signal that is not to be used."""
    return bool(_BAD.match(label)) and not is_cut(label)


def is_class(label: str) -> bool:
    """Tell whether a label can name a class without being asked for."""
    return not (is_cut(label) or is_bad_span(label) or label == BACKGROUND)


class Timeline(NamedTuple):
    """A recording's events, and the times in seconds at which it was joined from pieces."""

    events: tuple[Event, ...] = ()
    joins: tuple[float, ...] = ()

    def cuts(self, sfreq: float, n_times: int) -> list[int]:
        """Return the first sample after each join, whether it is listed or marked by an event."""
        listed = {math.ceil(time * sfreq - 1e-6) for time in self.joins}
        marked = {_sample_at(event.onset, sfreq) for event in self.events if is_cut(event.label)}
        others = {at for at in marked if not listed & {at - 1, at + 1}}
        return sorted(at for at in listed | others if 0 < at < n_times)

    def at_rate(self, new_sfreq: float, sfreq: float, n_times: int) -> "Timeline":
        """List every join. For a higher rate, move its mark onto it, so that the two stay one."""
        cuts = self.cuts(sfreq, n_times)

        def pin(event: Event) -> Event:
            near = [at for at in cuts if abs(at - _sample_at(event.onset, sfreq)) <= 1]
            return event._replace(onset=near[0] / sfreq) if near and new_sfreq > sfreq else event

        events = tuple(pin(event) if is_cut(event.label) else event for event in self.events)
        return Timeline(events, tuple(at / sfreq for at in cuts))

    def pauses(self, sfreq: float) -> list[tuple[int, int]]:
        """Return the samples ``[start, stop)`` of each pause that MNE has marked."""
        marks = [event for event in self.events if event.label.upper() == _PAUSE]
        return [(_sample_at(e.onset, sfreq), _sample_at(e.end, sfreq)) for e in marks]

    def bad_spans(self, sfreq: float) -> list[tuple[int, int]]:
        """Return the samples ``[start, stop)`` of each ``BAD`` span, pauses included."""
        return [
            (math.floor(event.onset * sfreq + 1e-3), math.ceil(event.end * sfreq - 1e-3))
            for event in self.events
            if is_bad_span(event.label)
        ]


def _sample_at(time: float, sfreq: float) -> int:
    """EEGLAB and EGI put a mark halfway between two samples, and FIF rounds times to float32."""
    return max(int(time * sfreq + 0.75), 0)
