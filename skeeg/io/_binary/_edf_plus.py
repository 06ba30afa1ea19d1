r"""What EDF+ and BDF+ add: annotations, and the time at which each record starts.

Both are kept in time-stamped annotation lists: ``+onset[\x15duration]\x14text\x14...\0``.
A record's first list has an empty text, and its onset is the record's start. MNE passes over a
list that strays from this form in silence, so they are parsed here.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from skeeg._basics.names import channel_key
from skeeg._signals.events import Event
from skeeg.dsp._arrays import Array
from skeeg.io._source import Gap, warn

_NUMBER = rb" *([+-]?(?:\d{1,10}(?:[.,]\d*)?|[.,]\d+)(?:[eE](?:-\d+|\+?0*\d))?) *"
_TIMING = re.compile(_NUMBER + rb"(?:\x15(?:" + _NUMBER + rb")?)?")
_START = re.compile(_NUMBER + rb"(?:\x15[^\x14]*)?\x14\x14")
_ROUNDING = 0.75  # samples: a start time that is off by less was only rounded
_CATCH_UP = 10  # records, within which a writer that was held up is on time again
_LONGEST_GAP = 2**40  # samples


class Annotations(NamedTuple):
    """Events timed from the first record, and the start in seconds of each record that has one."""

    events: list[Event]
    starts: dict[int, float]


def _float(text: bytes | None) -> float:
    return float(text.replace(b",", b".")) if text else 0.0


def _decode(text: bytes) -> str:
    try:
        return text.decode("utf-8").replace("\n", " ")
    except UnicodeDecodeError:
        return text.decode("latin-1").replace("\n", " ")


def _events(tal: bytes, faults: list[str]) -> Iterator[Event]:
    """Yield the events of one list, or of several that lack the zero byte between them."""
    first, *fields = tal.split(b"\x14")
    if not (timing := _TIMING.fullmatch(first)) or not fields:
        faults.append(f"{_decode(tal[:40])!r} is left out, since it lacks a time or a text")
        return
    if fields[-1].strip():
        faults.append(f"{_decode(fields[-1][:40])!r} has no end mark, and may be cut short")
    previous = None
    for field, following in zip(fields, [*fields[1:], b""], strict=True):
        signed = previous is not None and following and field[:1] in (b"+", b"-")
        if signed and (later := _TIMING.fullmatch(field)):
            if previous and not later[2]:  # Nihon Kohden's follow the record's empty text.
                faults.append(f"{_decode(field)!r} is taken for a time, not for a text")
            timing, previous = later, None
            continue
        previous = field
        if field.strip():
            if (duration := _float(timing[2])) < 0:
                faults.append(f"{_decode(field[:40])!r} has a negative duration, taken as 0")
            yield Event(_float(timing[1]), max(duration, 0.0), _decode(field))


def _join_channels(events: list[Event], labels: Sequence[str]) -> list[Event]:
    """MNE writes an annotation of some channels as one ``text@@channel`` for each."""
    keys, joined, seen = set(map(channel_key, labels)), [], set()
    for event in events:
        text, mark, channel = event.label.rpartition("@@")
        if not (mark and channel_key(channel) in keys):
            joined.append(event)
        elif (whole := event._replace(label=text)) not in seen:
            seen.add(whole)
            joined.append(whole)
    return joined


def parse_annotations(path: Path, texts: Sequence[bytes], labels: Sequence[str]) -> Annotations:
    """Parse the annotation text of each record, and warn once of all that is malformed."""
    events: list[Event] = []
    starts, faults = {}, list[str]()
    for record, text in enumerate(texts):
        if start := _START.match(text):
            starts[record] = _float(start[1])
            if start.end() == len(text):
                continue
        for tal in filter(bytes.strip, text.split(b"\0")):
            events += _events(tal, faults)
    if faults:
        more = f"; and {len(faults) - 3} more" * (len(faults) > 3)
        warn(path, f"Some annotations are malformed: {'; '.join(faults[:3])}{more}.")
    origin = starts.get(0, 0.0)
    events = [event._replace(onset=event.onset - origin) for event in events]
    return Annotations(sorted(_join_channels(events, labels), key=lambda e: e[:2]), starts)


def find_gaps(
    path: Path,
    annotations: Annotations,
    n_samples: int,
    rate: float,
    discontinuous: bool,
    *,
    bdf: bool,
) -> list[Gap]:
    """Compare when each record starts with when it would, had the recording never paused."""
    if len(annotations.starts) < 2:
        return []
    at = np.fromiter(annotations.starts, np.int64) * n_samples
    starts = np.fromiter(annotations.starts.values(), float)
    lags = (starts - starts[0]) * rate - (at - at[0])
    if np.abs(lags).max() <= _ROUNDING:
        return []
    if not discontinuous:
        # Records cannot overlap, so one that seems to shows how unsteady the writer's clock is.
        early = -np.diff(lags)[np.diff(starts) >= 0].min(initial=0)
        # The OpenBCI GUI stamps a record with the whole seconds on the computer's clock.
        slack = max(early, rate if bdf and not (starts % 1).any() else 0)
        if slack > _ROUNDING:
            return _gaps_by_unsteady_clock(path, at, starts, lags, slack, rate)
    gaps, missing = [], 0
    for sample, lag in zip(at.tolist(), lags.tolist(), strict=True):
        if abs(late := lag - missing) > _ROUNDING:
            gaps.append(Gap(sample, min(max(round(late), 0), _LONGEST_GAP)))
            missing += round(late)
    return gaps


def _gaps_by_unsteady_clock(
    path: Path, at: NDArray[np.int64], starts: Array, lags: Array, slack: float, rate: float
) -> list[Gap]:
    """Take for a gap only a delay of more than ``slack`` samples that is not made up again."""
    ahead = np.r_[lags, np.full(_CATCH_UP - 1, np.inf)]
    lasting = sliding_window_view(ahead, _CATCH_UP).min(axis=1)
    steps = np.diff(lasting)
    lost = np.where(steps > slack + _ROUNDING, np.minimum(steps.round(), _LONGEST_GAP), 0)
    if abs(drift := lags[-1] - lost.sum()) > 2 * slack + _ROUNDING:
        warn(
            path,
            f"By the start times of its records it lasts {abs(drift) / rate:.3g} s "
            f"{'more' if drift > 0 else 'less'} than its samples do. They are too unsteady to "
            "show where, and the header says that it is continuous, so it is read as that.",
        )
    cut = (lost > 0) | (np.diff(starts) < 0)
    return [Gap(int(sample), int(n)) for sample, n in zip(at[1:][cut], lost[cut], strict=True)]
