"""Recordings and events from files."""

from skeeg.io._chbmit import read_chbmit_summary
from skeeg.io._events import read_events, write_events
from skeeg.io._read import read_recording
from skeeg.recording import Event, Recording

__all__ = [
    "Event",
    "Recording",
    "read_chbmit_summary",
    "read_events",
    "read_recording",
    "write_events",
]
