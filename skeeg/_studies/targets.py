"""The class of each row of a study."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.checks import brief, check_number
from skeeg._basics.warnings import warn
from skeeg._signals import labels as labelling
from skeeg._signals.epochs import Positions
from skeeg._signals.events import Event, as_label, is_bad_span, is_class
from skeeg._signals.rows import Rows
from skeeg._studies.recordings import called
from skeeg._studies.study import Study

Events = list[list[Event] | None]  # None for a recording that has no labels


def events_of(study: Study, events: Any) -> Events:
    """Return each recording's events: those given, or else its own."""
    if events is not None:
        durations = [recording.duration for recording in study.recordings]
        return [*labelling.given_events(events, study.sources, durations)]
    found: Events = [
        own.events if own.labelled or any(is_class(e.label) for e in own.events) else None
        for own in study.recordings
    ]
    bare = [called(study.recordings[i], i) for i, own in enumerate(found) if own is None]
    if 0 < len(bare) < len(found):
        warn(
            f"{len(bare)} of {len(found)} recordings have no labels, which is not the same as no "
            f"events, so their epochs are left out: {brief(bare)}. To keep them, pass events.",
            stacklevel=4,
        )
    return found


def check_classes(event_id: Any, background: Any) -> dict[str, Any]:
    """Return ``event_id``, or raise if a class could not be told from the background."""
    named = labelling.check_event_id(event_id)
    for key, value in named.items():
        if not isinstance(value, int | np.integer | str):
            raise ValueError(f"event_id[{key!r}] must be an integer or text, got {brief(value)}.")
        if background is not None and (value == background or str(value) == str(background)):
            raise ValueError(
                f"event_id gives {key!r} the class {value!r}, which is also background, the class "
                "of everything unnamed. Choose another, or drop the rest with background=None."
            )
    return named


def label_by_cover(
    rows: Rows, events: Events, event_id: Any, background: Any, min_overlap: float
) -> tuple[NDArray[Any], NDArray[np.bool_], Counter[str]]:
    """Return the classes of the rows to keep, which those are, and why the others are not."""
    min_overlap = check_number("min_overlap", min_overlap, at_least=0, at_most=1)
    everything = [event for own in events for event in own or ()]
    if event_id is not None:
        classes = labelling.classes_of_spans(check_classes(event_id, background), everything)
    elif len(seen := labelling.kinds_of_spans(everything)) > 1:
        raise ValueError(
            f"The events are of several kinds: {brief(seen)}. Say which count, and as which class, "
            f"with event_id, as in {{{seen[0]!r}: 1}}; a key may be a pattern such as 'sz*'."
        )
    else:
        classes = check_classes({seen[0]: 1}, background) if seen else {}
    _warn_of_bad_classes(classes)
    kinds = labelling.in_order(classes)
    codes, onsets, recordings = np.full(len(rows), -1), rows.onsets, rows.recordings
    lengths = {p.recording: p.shape[2] / (p.description.sfreq or 1.0) for p in rows.pieces}
    for index, length in lengths.items():
        if (own := events[index]) is not None:
            mine = slice(*np.searchsorted(recordings, [index, index + 1]))
            codes[mine] = labelling.cover(own, classes, kinds, onsets[mine], length, min_overlap)
    counted = [e for e in everything if e.label in classes or (is_class(e.label) and not classes)]
    if background is not None and codes.max() < 1 and counted and (classes or event_id is None):
        labelling.warn_of_no_cover(background, min_overlap)
    dropped = Counter({"in recordings with no labels": int((codes < 0).sum())})
    if background is None:
        dropped["outside the named events"] = int((codes == 0).sum())
        return np.array(kinds)[codes[codes > 0] - 1], codes > 0, dropped
    return np.array([background, *kinds])[codes[codes >= 0]], codes >= 0, dropped


def locking_classes(event_id: Any, events: Events) -> dict[str, Any]:
    """Return the class of each label that rows are locked to. A list names its own classes."""
    labels = {event.label for own in events for event in own or ()}
    if not isinstance(event_id, Mapping):
        keys = [event_id] if isinstance(event_id, str) else event_id
        if not isinstance(keys, list | tuple):
            raise ValueError(f"event_id must be a dict or a list of labels, got {brief(event_id)}.")
        event_id = {as_label(key): as_label(key) for key in keys}
    named = check_classes(event_id, None)
    if not (classes := labelling.named_classes(named, labels)):
        raise ValueError(
            f"event_id names {list(named)}, but the events are labelled {brief(sorted(labels))}."
        )
    labelling.warn_of_unused(named, labels)
    _warn_of_bad_classes(classes)
    return classes


def _warn_of_bad_classes(classes: Mapping[str, Any]) -> None:
    if marks := list(filter(is_bad_span, classes)):
        warn(
            f"event_id names {brief(marks)}, but such a label marks a BAD span, whose epochs are "
            "dropped. To make it a class, rename those events, or use make_epochs.",
            stacklevel=4,
        )


def locked_samples(
    events: Sequence[Event], classes: Mapping[str, Any], sfreq: float, name: str
) -> tuple[Positions, list[Any]]:
    """Return the sample at which each named event begins, rising, and its class."""
    found: dict[int, Any] = {}
    for event in events:
        if event.label in classes:
            kind = classes[event.label]
            if (other := found.setdefault(round(event.onset * sfreq), kind)) != kind:
                raise ValueError(
                    f"{name} has events of the classes {other!r} and {kind!r} at {event.onset:g} "
                    "s. One row cannot have both: leave one of them out of event_id."
                )
    samples = sorted(found)
    return np.array(samples, dtype=np.int64), [found[sample] for sample in samples]
