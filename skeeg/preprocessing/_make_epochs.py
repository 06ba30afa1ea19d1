"""Labelled epochs from recordings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.checks import brief, check_integer, check_number, check_size
from skeeg._basics.warnings import warn
from skeeg._signals import labels as labelling
from skeeg._signals.epochs import size_and_step
from skeeg._signals.events import BACKGROUND, Event, is_class
from skeeg._signals.gate import Signals, read_signals, refuse_rows_as_channels, timeline
from skeeg._signals.labelled import described
from skeeg.dsp._arrays import Array
from skeeg.preprocessing._cutting import check_epochs, cut_signals


def make_epochs(
    recordings: Any,
    sfreq: float | None = None,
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
    sfreq : float, optional
        Sampling rate in Hz. By default the one that the input states; a plain array states none.
    length, overlap : float, default 8.0 and 0.5
        Seconds in an epoch, and the share that the next one repeats, as in `Epocher`.
    labels : sequence, optional
        One label a recording.
    events : sequence, optional
        For each recording, a list of ``(onset, duration)`` or ``(onset, duration, label)`` in
        seconds. With neither ``labels`` nor ``events``, a `Recording`'s own events or a Raw's
        annotations are used.
    event_id : dict of str to int, optional
        The event labels that count, and the class of each, as ``{"T1": 1, "T2": 2}`` or
        ``{"sz*": 1}``. Give it whenever separate calls must agree. By default all count but
        SzCORE's "bckg" and the marks of joins and ``BAD`` spans.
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

    See Also
    --------
    EpochSet : The same table without the copy, less the epochs that touch a join or a BAD span.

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
    sfreq = signals.rate(sfreq)
    with signals.suggesting_transpose():
        check_epochs(signals, sfreq, length, overlap)
    size, step = size_and_step(sfreq, length, overlap)
    views = map(np.asarray, cut_signals(signals, sfreq, size, step))
    epochs = [cut for view in views for cut in (view if view.ndim == 4 else [view])]
    onsets = [np.arange(len(cut)) * step / sfreq for cut in epochs]
    groups = np.repeat(np.arange(len(epochs)), [len(cut) for cut in epochs])

    y = None
    if labels is not None:
        y = labelling.one_a_recording("labels", np.atleast_1d(labels), len(epochs))[groups]
    elif (found := _events(events, signals, sfreq, len(epochs))) is not None:
        y = _label(found, onsets, size / sfreq, event_id, min_overlap)
    elif event_id is not None:
        raise ValueError("event_id needs events: pass them, or Recordings that hold them.")

    X = epochs[0]
    if len(epochs) > 1:
        check_size(len(groups) * X[0].size, "The epochs", "Use EpochSet, which copies none.")
        X = np.empty((len(groups), *X.shape[1:]), np.result_type(*{cut.dtype for cut in epochs}))
        np.concatenate(epochs, out=X)
    stated = signals.description.but(sfreq=signals.sfreq or sfreq)
    if signals.bads_differ:
        warn(
            f"The recordings have different bad channels, and X marks {', '.join(stated.bads)} as "
            "bad in every row. EpochSet keeps each recording's own marks.",
            stacklevel=2,
        )
    return described(X, stated), y, groups, np.concatenate(onsets)


def _events(events: Any, signals: Signals, sfreq: float, count: int) -> list[list[Event]] | None:
    if events is not None:
        copies = count // len(signals.sources)  # a 3-D batch holds several recordings
        durations = [shape[-1] / sfreq for shape in signals.shapes]
        return labelling.given_events(events, signals.sources * copies, durations * copies)
    labelled = [source for source in signals.sources if getattr(source, "labelled", True)]
    found = [list(marks.events) for marks in map(timeline, labelled) if marks is not None]
    if found and len(found) < len(signals.sources):
        raise ValueError("Only some recordings carry events: pass labels or events for all.")
    return found or None


def _label(
    events: list[list[Event]],
    onsets: list[Array],
    length: float,
    event_id: Mapping[str, int] | None,
    min_overlap: float,
) -> NDArray[Any]:
    everything = [event for own in events for event in own if event.label != BACKGROUND]
    classes, outside = _classes(everything, event_id)
    kinds = labelling.in_order(classes)
    code = np.concatenate(
        [
            labelling.cover(own, classes, kinds, starts, length, min_overlap)
            for own, starts in zip(events, onsets, strict=True)
        ]
    )
    if not code.any() and any(
        event.label in classes or (is_class(event.label) and not event.duration)
        for event in everything
    ):
        labelling.warn_of_no_cover(outside, min_overlap)
    return np.array([outside, *kinds])[code]


def _classes(events: list[Event], event_id: Any) -> tuple[dict[str, Any], Any]:
    """Return the class of each event label that counts, and the class outside events."""
    seen = labelling.kinds_of_spans(events)
    if event_id is None:
        if seen and all(label.isdecimal() for label in seen):
            return {label: int(label) for label in seen}, 0
        if len(seen) > 1:
            return {label: label for label in seen}, "background"
        return dict.fromkeys(seen, 1), 0
    named = {
        key: check_integer(f"event_id[{key!r}]", number, 0)
        for key, number in labelling.check_event_id(event_id).items()
    }
    classes = labelling.classes_of_spans(named, events)
    zeros = [key for key, number in named.items() if number == 0 and key != BACKGROUND]
    if zeros and (merged := [label for label in seen if label not in classes]):
        warn(
            f"event_id gives {zeros} the class 0, which the events that it does not name get too: "
            f"{brief(merged)}. EpochSet(..., background=None) leaves those out.",
            stacklevel=4,
        )
    return classes, 0
