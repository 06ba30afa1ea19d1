"""From epoch scores to events, and from events to the scores that a seizure study reports."""

from skeeg._signals.events import Event as Event
from skeeg.events._detect import detect_events
from skeeg.events._score import EventScores, score_events
from skeeg.events._study import SubjectScores, event_scorer, score_recordings

__all__ = [
    "EventScores",
    "SubjectScores",
    "detect_events",
    "event_scorer",
    "score_events",
    "score_recordings",
]
