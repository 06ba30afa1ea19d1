"""Choosing a detector's threshold on recordings that its classifier has not seen."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skeeg._signals.events import Event
from skeeg.dsp._arrays import Array
from skeeg.events._score import EventScores, pool, score_events

_PROBABILITIES = np.array([*np.arange(1, 20) / 20, 0.98, 0.99, 0.999])
_AS_GOOD = 0.01  # a few seizures cannot tell scores apart that differ by less


class HeldOut(NamedTuple):
    """One recording's scores from a classifier that was fitted without it."""

    onsets: Array
    scores: Array
    events: list[Event]
    duration: float


def choose(
    held_out: Sequence[HeldOut],
    detect: Callable[[Array, Array, float], list[Event]],
    are_probabilities: bool,
    usual: float,
) -> float:
    """Return the middle one of the thresholds that score within 0.01 of the best.

    The score is the mean of the F1 over events and the Matthews correlation over seconds. Events
    alone will not do: in excerpts, an alarm that never stops finds every one and is never false.
    For the same reason a threshold must lie above ``usual``, the score of ordinary background.
    """
    candidates = _PROBABILITIES
    if not are_probabilities:
        scores = np.concatenate([own.scores for own in held_out])
        low, high = np.nanquantile(scores, [0.01, 0.9999])
        candidates = np.linspace(low, high, 40)
    if (above := candidates > usual).any():
        candidates = candidates[above]

    @functools.cache
    def counts(index: int, found: tuple[Event, ...], by: str) -> Any:
        own = held_out[index]
        return score_events(own.events, list(found), own.duration, by=by)[4:]

    merits = np.zeros(len(candidates))
    for place, threshold in enumerate(candidates):
        found = [tuple(detect(own.onsets, own.scores, threshold)) for own in held_out]
        events, seconds = (
            pool(counts(index, own, by) for index, own in enumerate(found))
            for by in ("event", "second")
        )
        merits[place] = (np.nan_to_num(events.f1) + _matthews(seconds)) / 2
    good = candidates[merits >= merits.max() - _AS_GOOD]
    return float(good[len(good) // 2])


def _matthews(seconds: EventScores) -> float:
    total, true = seconds.duration, float(seconds.n_true)
    flagged = float(seconds.n_found + seconds.n_false_alarms)
    spread = true * flagged * max(total - true, 0) * max(total - flagged, 0)
    return (seconds.n_found * total - true * flagged) / spread**0.5 if spread else 0.0
