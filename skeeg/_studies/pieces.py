"""Laying a recording's epochs out in pieces that are read together."""

import hashlib

import numpy as np

from skeeg._signals.epochs import Positions, count_epochs, cut, marked, touching
from skeeg._signals.recording import Recording, description_of, timeline_of
from skeeg._signals.rows import SIGNALS, Memory, Piece, Reader
from skeeg._signals.samples import Excerpt, Samples
from skeeg._studies.stream import Processed, on_demand
from skeeg.dsp._arrays import Array

PIECE_VALUES = 2**21

_WHOLE = np.zeros(1, dtype=np.int64)


class Stretch(Piece):
    """The epochs that start at some samples of a recording, all within a few minutes."""

    def __init__(
        self, layout: "Layout", starts: Positions, size: int, stop: int, is_regular: bool
    ) -> None:
        self._samples, self._memory = layout.samples, layout.memory
        self._is_processed, self._sfreq = layout.is_processed, layout.sfreq
        self.description, self.recording = layout.description, layout.index
        self.starts, self._stop, self.is_regular = starts, stop, is_regular
        self.shape = len(starts), layout.samples.shape[0], size
        text = f"{self.description} {size} {stop}".encode(errors="backslashreplace")
        self._name = hashlib.sha256(text + starts.tobytes()).hexdigest()[:32]

    @property
    def onsets(self) -> Array:
        return self.starts / self._sfreq

    def key(self) -> str | None:
        return (samples := self._samples.identity()) and f"{samples} {self._name}"

    def open(self, positions: Positions) -> Reader:
        starts = self.starts[positions]
        if self._is_processed:
            # Always the same samples, or a filter's rounding would depend on the rows selected.
            first, data = self.starts[0], self.signals()
        else:
            first, data = starts[0], self._samples.read(starts[0], starts[-1] + self.shape[2])
        windows = cut(data, self.shape[2], 1)
        return lambda lines: windows[starts[lines] - first]

    def signals(self) -> Array:
        """Return the continuous signals under all the epochs."""
        key = self.key()
        _, kept = self._memory.recall(key, _WHOLE, SIGNALS) if key else (None, None)
        if kept is None:
            kept = np.ascontiguousarray(self._samples.read(int(self.starts[0]), self._stop))[None]
            if key and key == self.key():
                self._memory.keep(key, _WHOLE, kept, SIGNALS)
        return kept[0]


class Layout:
    """One recording, after its preprocessing, from which pieces are cut."""

    def __init__(self, recording: Recording, index: int, memory: Memory, width: float) -> None:
        """``width`` is the most values a second that reading it handles, at any step."""
        self.samples: Samples = on_demand(recording)
        self.description, self.timeline = description_of(recording), timeline_of(recording)
        self.index, self.memory, self.sfreq = index, memory, recording.sfreq
        inner = self.samples
        while isinstance(inner, Excerpt):
            inner = inner.whole
        self.is_processed = isinstance(inner, Processed)
        margin = inner.margin if isinstance(inner, Processed) else 0.0
        # Margins at most double the work.
        self._span = max(PIECE_VALUES / width, 2 * margin) * self.sfreq

    def even_starts(self, size: int, step: int) -> Positions:
        """Return the first sample of each epoch."""
        return np.arange(count_epochs(self.samples.shape[1], size, step)) * step

    def faults(self, starts: Positions, size: int) -> dict[str, np.ndarray]:
        """Mark, by cause, the epochs that are not to be used. An epoch has one cause at most."""
        n_times = self.samples.shape[1]
        causes = {
            "an end of its recording": (starts < 0) | (starts + size > n_times),
            "a gap": touching(starts, size, self.samples.gaps),
            **marked(self.timeline, self.sfreq, n_times, starts, size),
        }
        taken = np.zeros(len(starts), dtype=bool)
        for mask in causes.values():
            mask &= ~taken
            taken |= mask
        return causes

    def pieces(
        self, starts: Positions, size: int, is_regular: bool = True, most_lines: float = np.inf
    ) -> list[Stretch]:
        """Group rising starts. Heavily overlapping epochs are bounded too: a step may copy them."""
        if not len(starts):
            return []
        most = max(int(min(4 * self._span / size, most_lines)), 2)
        buckets = starts // max(int(self._span), 2 * size)
        groups = [
            own[first : first + most]
            for own in np.split(starts, np.flatnonzero(np.diff(buckets)) + 1)
            for first in range(0, len(own), most)
        ]
        stops = [int(own[-1]) + size for own in groups]
        if self.samples.shape[1] - stops[-1] < size:
            stops[-1] = self.samples.shape[1]  # NaN in the remainder stops a filter in memory too
        return [
            Stretch(self, own, size, stop, is_regular)
            for own, stop in zip(groups, stops, strict=True)
        ]


def width_of(*recordings: Recording) -> float:
    """Return the most values a second that any of the recordings has."""
    return max(recording.shape[0] * recording.sfreq for recording in recordings)
