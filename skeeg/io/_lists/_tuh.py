"""The annotation files of the Temple University Hospital corpora: csv_bi, csv, tse and tse_bi."""

import re

from skeeg._signals.event_columns import column_key
from skeeg._signals.events import BACKGROUND, Event
from skeeg.io._lists._event_table import SECONDS, Header, Listed, find_header, read_rows

_COLUMNS = ("starttime", "stoptime", "label")
_TSE = re.compile(r"\s*version\s*=\s*tse_\S*")
_DURATION = re.compile(rf"(?m)^# *duration *= *({SECONDS.pattern})")


def is_tuh(text: str) -> bool:
    """Tell whether a text starts as a TUH annotation file does."""
    return _header(text) is not None


def _header(text: str) -> Header | None:
    if version := _TSE.match(text):
        delimiter = "\t" if "\t" in text else " "
        return Header(version[0].count("\n") + 1, delimiter, [*_COLUMNS, "probability"])
    return find_header(text, ("channel", *_COLUMNS))


def parse_tuh(text: str) -> Listed:
    """Return the events, without background. Rows of one label that overlap are one event."""
    header = _header(text)
    assert header is not None
    places = [[column_key(name) for name in header.names].index(key) for key in _COLUMNS]
    spans = []
    for line, cells in read_rows(text, header).items():
        start, stop, label = (cells[at] for at in places)
        if not (SECONDS.fullmatch(start) and SECONDS.fullmatch(stop) and label):
            raise ValueError(f"Line {line} must hold a start and a stop in seconds, and a label.")
        if float(stop) < float(start):
            raise ValueError(f"The event on line {line} ends before it starts.")
        spans.append((label, float(start), float(stop)))
    if not spans:
        raise ValueError("It has no rows, not even one of background. Is it truncated?")
    # A csv file repeats an event for each channel that shows it.
    joined: list[tuple[str, float, float]] = []
    for label, onset, end in sorted(spans):
        if joined and joined[-1][0] == label and onset < joined[-1][2]:
            joined[-1] = (label, joined[-1][1], max(end, joined[-1][2]))
        elif label.lower() != BACKGROUND:
            joined.append((label, onset, end))
    events = sorted(Event(onset, round(end - onset, 9), label) for label, onset, end in joined)
    if _TSE.match(text):  # Its rows leave no time out.
        return Listed(events, covers=max(end for *_, end in spans))
    stated = _DURATION.search(text)
    return Listed(events, covers=float(stated[1]) if stated else None)
