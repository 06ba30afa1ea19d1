"""Labelled epochs from recordings."""

import itertools
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.checks import check_integer, check_number, check_size
from skeeg._signals.events import BACKGROUND, as_events, as_label
from skeeg._signals.gate import (
    Signals,
    own_events,
    raw_events,
    read_signals,
    refuse_rows_as_channels,
)
from skeeg._signals.labelled import labelled
from skeeg.dsp._arrays import Array
from skeeg.preprocessing.epocher import Epocher
from skeeg.recording import Event

_ROUNDING = 1e-9  # of a share of an epoch
_NO_CLASS = re.compile(r"(bad|edge)(\b|_)", re.IGNORECASE)  # how MNE marks artifacts and joins


def make_epochs(
    recordings: Any,
    sfreq: float,
    length: float = 8.0,
    overlap: float = 0.5,
    *,
    labels: Any = None,
    events: Any = None,
    event_id: Mapping[str, int] | None = None,
    min_overlap: float = 0.5,
) -> tuple[NDArray[Any], NDArray[Any] | None, NDArray[np.int64], Array]:
    """Cut recordings into one table of epochs, with a label, a group and an onset for each.

    Neighbouring epochs are alike and may share samples, so split by ``groups`` or with
    `skeeg.model_selection.BlockedKFold`, never by shuffling.

    Parameters
    ----------
    recordings : array_like, Recording, mne.io.Raw or list of them
        One ``(n_channels, n_times)`` recording, a 3-D batch, or a list of any lengths.
    sfreq : float
        Sampling rate in Hz.
    length, overlap : float, default 8.0 and 0.5
        Seconds in an epoch, and the share that the next one repeats, as in `Epocher`.
    labels : sequence, optional
        One label a recording.
    events : sequence, optional
        For each recording, a list of ``(onset, duration)`` or ``(onset, duration, label)`` in
        seconds. With neither ``labels`` nor ``events``, a `Recording`'s own events or a Raw's
        annotations are used.
    event_id : dict of str to int, optional
        The event labels that count, and the class of each, as ``{"T1": 1, "T2": 2}``. Give it
        whenever separate calls must agree. By default all count but SzCORE's "bckg" and MNE's
        "BAD_" and "EDGE" marks.
    min_overlap : float, default 0.5
        An epoch belongs to the events if they cover at least this share of it (0: any part), and
        then takes the class that covers the most.

    Returns
    -------
    X : ndarray, shape (n_epochs, n_channels, n)
        The epochs, in the input's dtype and unit: a read-only view of one recording, else a copy.
    y : ndarray, shape (n_epochs,), or None
        The recording's label, or the class from ``event_id`` and 0 outside events. Without
        ``event_id``, numbered events give their number and events of one kind give 1; several
        kinds give their labels, and "background" outside. None if there is nothing to label by.
    groups : ndarray of int, shape (n_epochs,)
        The index of each epoch's recording.
    onsets : ndarray, shape (n_epochs,)
        Seconds from the start of that recording.

    Examples
    --------
    >>> import numpy as np
    >>> X, y, groups, onsets = make_epochs([np.zeros((2, 2400))], 100, events=[[(13, 6)]])
    >>> print(X.shape, y, groups, onsets)
    (5, 2, 800) [0 0 0 1 0] [0 0 0 0 0] [ 0.  4.  8. 12. 16.]
    """
    if labels is not None and (events is not None or event_id is not None):
        raise ValueError("Give labels (one a recording) or events, not both.")
    min_overlap = check_number("min_overlap", min_overlap, at_least=0, at_most=1)
    signals = read_signals(recordings)
    if signals.n_channels > 1:
        refuse_rows_as_channels(signals, labels)
    epocher = Epocher(sfreq, length, overlap)
    with signals.suggesting_transpose():
        epocher._check(signals)
    size, step = epocher._size_and_step()
    rows = [row[0] for part in signals.parts() for row in part]
    epochs = [epocher._cut(row) for row in rows]
    onsets = [np.arange(len(cut)) * step / sfreq for cut in epochs]
    groups = np.repeat(np.arange(len(rows)), [len(cut) for cut in epochs])

    y = None
    if labels is not None:
        y = _one_a_recording("labels", np.atleast_1d(labels), len(rows))[groups]
    else:
        durations = [row.shape[-1] / sfreq for row in rows]
        found = (
            _own_events(signals) if events is None else _given_events(events, signals, durations)
        )
        if found is not None:
            y = _label(found, onsets, size / sfreq, event_id, min_overlap)
        elif event_id is not None:
            raise ValueError("event_id needs events: pass them, or Recordings that hold them.")

    X = epochs[0]
    if len(epochs) > 1:
        check_size(len(groups) * X[0].size, "The epochs", "Use less overlap, or extract_features.")
        X = np.empty((len(groups), *X.shape[1:]), np.result_type(*{row.dtype for row in rows}))
        np.concatenate(epochs, out=X)
    return labelled(X, signals.sfreq, signals.ch_names), y, groups, np.concatenate(onsets)


def _one_a_recording(name: str, values: Any, n_recordings: int) -> Any:
    if len(values) != n_recordings:
        raise ValueError(
            f"{name} has {len(values)} entries for {n_recordings} recordings. Give one a recording"
            + (", with [] for a recording without events." if name == "events" else ".")
        )
    return values


def _own_events(signals: Signals) -> list[list[Event]] | None:
    found = [events for events in map(own_events, signals.sources) if events is not None]
    if found and len(found) < len(signals.sources):
        raise ValueError("Only some recordings carry events: pass labels or events for all.")
    return found or None


def _timed(source: Any, events: Any) -> list[Event]:
    """Read one recording's events. Annotations that a Raw holds, or dated ones, use its clock."""
    is_raw = hasattr(source, "first_time")
    if (
        is_raw
        and hasattr(events, "orig_time")
        and (events.orig_time or events == source.annotations)
    ):
        return raw_events(source, events)
    return as_events(events)


def _given_events(events: Any, signals: Signals, durations: Sequence[float]) -> list[list[Event]]:
    if isinstance(events, Mapping | str) or not hasattr(events, "__len__"):
        raise ValueError(f"events must hold one list of events a recording, got {events!r}.")
    if len(durations) == 1 and _is_one_list(events):
        events = [events]
    found = list(
        map(
            _timed,
            itertools.cycle(signals.sources),
            _one_a_recording("events", events, len(durations)),
        )
    )
    for index, (own, duration) in enumerate(zip(found, durations, strict=True)):
        for event in own:
            problem = (
                f"the {duration:g} s of recording {index}: onset {event.onset:g} s, duration "
                f"{event.duration:g} s. Events are (onset, duration) in seconds, not (start, end)."
            )
            if event.onset > duration or event.end < 0:
                raise ValueError(f"An event lies outside {problem}")
            if event.end > duration + 1:  # annotations are often rounded up to a second
                warnings.warn(f"An event runs past {problem}", stacklevel=3)
    return found


def _is_one_list(events: Any) -> bool:
    """Tell one recording's events from a list of such lists."""
    if not isinstance(events, list | tuple | np.ndarray) or len(events) == 0:
        return True
    first = events[0]
    return isinstance(first, list | tuple | np.ndarray) and len(first) > 0 and np.isscalar(first[0])


def _label(
    events: list[list[Event]],
    onsets: list[Array],
    length: float,
    event_id: Mapping[str, int] | None,
    min_overlap: float,
) -> NDArray[Any]:
    events = [[event for event in own if event.label != BACKGROUND] for own in events]
    seen = {event.label for own in events for event in own if event.duration}
    classes, outside = _classes(sorted(seen), event_id)
    kinds = sorted(set(classes.values()))
    codes = []
    for own, starts in zip(events, onsets, strict=True):
        counted = [event for event in own if event.label in classes]
        covered = _covered(counted, starts, length)
        inside = (covered > _ROUNDING) & (covered >= min_overlap - _ROUNDING)
        shares = [
            _covered([event for event in counted if classes[event.label] == kind], starts, length)
            for kind in kinds
        ]
        codes.append(np.where(inside, 1 + np.argmax(np.round(shares, 9), axis=0), 0))
    code = np.concatenate(codes)
    if not code.any() and any(
        event.label in classes or not event.duration for own in events for event in own
    ):
        warnings.warn(
            f"No epoch is covered by events to min_overlap={min_overlap:g}, so all are labelled "
            f"{outside!r}. Use shorter epochs or a lower min_overlap; markers need a duration.",
            stacklevel=3,
        )
    return np.array([outside, *kinds])[code]


def _classes(seen: list[str], event_id: Any) -> tuple[dict[str, Any], Any]:
    """Return the class of each event label that counts, and the class outside events."""
    if event_id is None:
        seen = [label for label in seen if not _NO_CLASS.match(label)]
        if seen and all(label.isdecimal() for label in seen):
            return {label: int(label) for label in seen}, 0
        if len(seen) > 1:
            return {label: label for label in seen}, "background"
        return dict.fromkeys(seen or ["event"], 1), 0
    if not isinstance(event_id, Mapping) or not event_id:
        raise ValueError(f"event_id must be a dict such as {{'sz': 1}}, got {event_id!r}.")
    classes = {as_label(k): check_integer(f"event_id[{k!r}]", n, 0) for k, n in event_id.items()}
    if (absent := sorted(classes.keys() - set(seen))) and set(seen) - classes.keys():
        warnings.warn(f"event_id names {absent}, but the events are labelled {seen}.", stacklevel=4)
    return classes, 0


def _covered(events: list[Event], starts: Array, length: float) -> Array:
    """Return the share of each epoch that lies in at least one event."""
    times, totals = [-1.0], [0.0]  # event seconds so far, as a piecewise linear function of time
    for event in sorted(events):
        onset = max(event.onset, times[-1])
        if event.end > onset:
            times += [onset, event.end]
            totals += [totals[-1], totals[-1] + event.end - onset]
    return (np.interp(starts + length, times, totals) - np.interp(starts, times, totals)) / length
