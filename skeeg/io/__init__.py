"""Recordings and events from files."""

from skeeg.io._folders._folder import read_folder
from skeeg.io._lists._chbmit import read_chbmit_summary
from skeeg.io._lists._events import read_events
from skeeg.io._lists._write_events import write_events
from skeeg.io._read import read_recording
from skeeg.recording import Event, Recording

__all__ = [
    "Event",
    "Recording",
    "read_chbmit_summary",
    "read_events",
    "read_folder",
    "read_recording",
    "write_events",
]
