"""A continuous recording and its events. Both are exported by `skeeg.io`."""

from skeeg._signals.events import Event
from skeeg._signals.recording import Recording

__all__ = ["Event", "Recording"]
