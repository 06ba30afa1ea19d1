"""A continuous recording and its events. Both are exported by `skeeg.io`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import check_number, check_sfreq
from skeeg._basics.names import default_names, make_unique

__all__ = ["Event", "Recording"]

_BACKGROUND = "bckg"  # SzCORE's label for a stretch without events
_LABEL_COLUMNS = ("eventtype", "trialtype", "label", "description", "value", "type", "event")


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


def _as_events(events: Any, name: str = "events") -> list[Event]:
    """Check one recording's ``(onset, duration[, label])`` rows, table or MNE annotations."""
    if hasattr(events, "columns"):
        if not {"onset", "duration"} <= set(events.columns):
            raise ValueError(
                f"A table of {name} needs columns onset and duration, got {list(events.columns)}."
            )
        keys = {str(column).lower().replace("_", ""): column for column in events.columns}
        labels = [events[keys[key]] for key in _LABEL_COLUMNS if key in keys]
        events = zip(events["onset"], events["duration"], *labels[:1], strict=True)
    elif hasattr(events, "description"):
        events = zip(events.onset, events.duration, events.description, strict=True)
    form = "(onset, duration) or (onset, duration, label), in seconds"
    if isinstance(events, str | dict) or not isinstance(events, Iterable):
        raise ValueError(f"{name} must be a list of {form}; got {type(events).__name__}.")
    checked = []
    for event in events:
        if not isinstance(event, tuple | list | np.ndarray) or len(event) not in (2, 3):
            raise ValueError(f"Each of {name} must be {form}; got {event!r}.")
        onset = check_number(f"An onset in {name}", event[0])
        duration = check_number(f"A duration in {name}", event[1], at_least=0)
        checked.append(Event(onset, duration, *map(_as_label, event[2:])))
    return checked


def _as_label(label: Any) -> str:
    """Write a whole number the same way whatever its type, since an array makes 1 into 1.0."""
    is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label) if is_whole else label)


@dataclass(init=False, repr=False, eq=False)
class Recording:
    """Continuous signals with their rate, channel names and events.

    Parameters
    ----------
    data : array_like, shape (n_channels, n_times) or (n_times,)
        The signals, kept in their unit. `skeeg.io.read_recording` gives µV.
    sfreq : float
        Sampling rate in Hz.
    ch_names : sequence of str, optional
        One name a channel; ``ch0``, ``ch1``, ... by default. Repeats are numbered: ``Cz#2``.
    events : sequence of Event or of (onset, duration[, label]), optional
        Times in seconds from the first sample.

    Examples
    --------
    >>> Recording(np.zeros((2, 2560)), 256, ["O1", "O2"], [(2, 3, "sz")])
    Recording(2 channels, 10 s at 256 Hz, 1 events)
    """

    data: NDArray[Any]
    sfreq: float
    ch_names: list[str]
    events: list[Event]

    def __init__(
        self,
        data: ArrayLike,
        sfreq: float,
        ch_names: Iterable[str] | None = None,
        events: Iterable[Any] | None = None,
    ) -> None:
        self.data = np.atleast_2d(data)
        if self.data.ndim != 2:
            raise ValueError(f"data must be (n_channels, n_times), got shape {self.data.shape}.")
        self.sfreq = check_sfreq(sfreq)
        if isinstance(ch_names, str):
            ch_names = [ch_names]
        self.ch_names = default_names(len(self.data)) if ch_names is None else make_unique(ch_names)
        if len(self.ch_names) != len(self.data):
            raise ValueError(
                f"ch_names has {len(self.ch_names)} names, but data of shape {self.data.shape} has "
                f"{len(self.data)} channels. Time is the last axis: does it need a transpose?"
            )
        self.events = [] if events is None else _as_events(events)

    @property
    def shape(self) -> tuple[int, ...]:
        """``(n_channels, n_times)``."""
        return self.data.shape

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.data.shape[1] / self.sfreq

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.data, dtype) if copy else np.asarray(self.data, dtype)

    def __repr__(self) -> str:
        return (
            f"Recording({len(self.data)} channels, {self.duration:g} s at {self.sfreq:g} Hz, "
            f"{len(self.events)} events)"
        )
