"""The stretches of a recording that hold no EEG, and must not pass for seizure-free."""

import numpy as np

from skeeg._basics.warnings import warn
from skeeg._signals.events import Event
from skeeg._signals.recording import Recording, but, description_of
from skeeg._signals.rows import SUMMARIES, Memory
from skeeg._signals.samples import Samples, runs
from skeeg._studies.recordings import called
from skeeg._studies.stream import on_demand
from skeeg.dsp._arrays import Array
from skeeg.events._detect import join_spans

_VALUES_AT_ONCE = 2**19
_SHORTEST_FLAT = 10.0  # seconds; a brief dropout hides no seizure
_MARGIN = 0.5  # seconds; resampling spreads NaN by ten samples
_ONE = np.zeros(1, dtype=np.int64)


def with_silences_marked(recording: Recording, index: int, memory: Memory) -> Recording:
    """Add ``BAD`` spans where every good channel is flat, or NaN is no known gap."""
    samples, bad = on_demand(recording), description_of(recording).bad_mask()
    good = np.ones(samples.shape[0], dtype=bool) if bad is None else ~bad
    key = (own := samples.identity()) and f"{own} silences {good.tolist()} {recording.sfreq}"
    spans = memory.recall(key, _ONE, SUMMARIES)[1] if key else None
    if spans is None:
        spans = _find(samples, good, recording.sfreq)[None]
        if key and own == samples.identity():
            memory.keep(key, _ONE, spans, SUMMARIES)
    if flat := sum(stop - start for start, stop, is_flat in spans[0] if is_flat):
        warn(
            f"{called(recording, index)} is flat in every good channel for {flat:.0f} s, which are "
            "left out.",
            stacklevel=3,
        )
    marks = [Event(start, stop - start, "BAD_no_signal") for start, stop, _ in spans[0].tolist()]
    return but(recording, data=samples, events=[*recording.events, *marks])


def _find(samples: Samples, good: np.ndarray, sfreq: float) -> Array:
    """Return ``(n_spans, 3)``: start and end in seconds, and 1 if flat or 0 if not finite."""
    n_channels, n_times = samples.shape
    size, shortest = max(_VALUES_AT_ONCE // n_channels, 2), _SHORTEST_FLAT * sfreq
    flat, holes = [], []
    for first in range(0, n_times, size):
        data = samples.read(first, min(first + size + 1, n_times))
        same = (data[:, 1:] == data[:, :-1])[good].all(axis=0)
        flat += [
            (first + start, first + stop + 1)
            for start, stop in runs(same)
            if stop - start >= shortest - 1 or start == 0 or stop == len(same)
        ]
        finite = np.asarray(np.isfinite(data).all(axis=0))
        holes += [(first + a, first + b) for a, b in runs(~finite)]
    known = set(map(tuple, samples.gaps))
    spans = [(a / sfreq, b / sfreq, 1) for a, b in join_spans(flat, 0) if b - a >= shortest]
    spans += [
        (max(a / sfreq - _MARGIN, 0), b / sfreq + _MARGIN, 0)
        for a, b in join_spans(holes, 1)
        if (a, b) not in known
    ]
    return np.array(spans, dtype=np.float64).reshape(-1, 3)
