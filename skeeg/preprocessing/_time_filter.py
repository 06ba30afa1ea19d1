"""The base class of steps that filter along time."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.blocks import count_threads, run, spans
from skeeg._basics.checks import TooShortError, check_size
from skeeg._basics.names import default_names
from skeeg._signals.description import Description
from skeeg._signals.gate import Signals, propagates_nan, timeline
from skeeg._signals.rows import NonFiniteError
from skeeg._signals.traits import Traits
from skeeg.dsp._arrays import Array
from skeeg.dsp._filters import Polyphase, ZeroPhase
from skeeg.preprocessing._base import StatelessStep, like_input, like_source

Design = ZeroPhase | Polyphase

# A filter's start-up error must have decayed below float64's rounding, with room for its gain.
_DECAY = 1e-18


class TimeFilter(StatelessStep):
    """A step that runs one linear filter along each signal, and never across a join."""

    sfreq: float | None
    nan_policy: str
    n_jobs: int | None = None

    def __skeeg_traits__(self, signals: Description) -> Traits:
        if (sfreq := signals.sfreq) is None:
            return Traits("signals")
        design = self._design(Signals.outline((1,), signals).rate(self.sfreq))
        reach = design.reach() if isinstance(design, Polyphase) else design.reach(_DECAY)
        return Traits("signals", reach=reach, ratio=_ratio(design), sfreq=self._sfreq_out(sfreq))

    @abstractmethod
    def _design(self, sfreq: float) -> Design:
        """Check the settings and return the filter."""

    def _sfreq_out(self, sfreq: float) -> float:
        return sfreq

    def _count_channels(self, signals: Signals) -> int | None:
        # The rows of a 2-D array may be examples, whose number changes from fold to fold.
        return None if signals.is_bare_matrix else signals.n_channels

    def _check(self, signals: Signals) -> None:
        propagates_nan(self.nan_policy)
        count_threads(self.n_jobs)
        self._design(self._rate(signals)).check_length(signals.lengths[0])

    def _check_samples(self, signals: Signals) -> None:
        for row, part in enumerate([] if signals.rows else signals.parts()):
            for span in spans(part.shape, 1):
                self._find_gaps(part[span], row, span, signals)

    def _transform(self, signals: Signals) -> Any:
        if signals.rows:
            return self._deferred(signals.sources[0], signals.rows)
        sfreq = self._rate(signals)
        design, new_sfreq = self._design(sfreq), self._sfreq_out(signals.sfreq or sfreq)
        shapes = [(*shape[:-1], design.n_times_out(shape[-1])) for shape in signals.shapes]
        check_size(sum(map(math.prod, shapes)), "The output", "Use EpochSet, which reads pieces.")
        results = []
        for row, (part, shape) in enumerate(zip(signals.parts(), shapes, strict=True)):
            source = signals.sources[row]
            marks = timeline(source)
            cuts = marks.cuts(sfreq, part.shape[-1]) if marks else []
            out = self._filter_part(design, part, cuts, row, signals)
            marks = marks and marks.at_rate(new_sfreq, sfreq, part.shape[-1])
            own = signals.descriptions[row]
            stated = (own if own.ch_names else signals.description).but(sfreq=new_sfreq)
            results.append(like_source(source, out.reshape(shape), stated, marks))
        return like_input(signals.sources, results, signals.listed)

    def _filter_part(
        self, design: Design, part: NDArray[Any], cuts: Sequence[int], row: int, signals: Signals
    ) -> Array:
        out = np.empty((*part.shape[:-1], design.n_times_out(part.shape[-1])))

        def fill(span: tuple[slice, ...]) -> None:
            block = np.ascontiguousarray(part[span], dtype=np.float64)
            gaps = self._find_gaps(block, row, span, signals)
            if not cuts and not gaps.any():
                design(block, out[span])
                return
            for start, stop in itertools.pairwise([0, *cuts, part.shape[-1]]):
                _filter_stretch(design, block, gaps, start, stop, out[span])

        run(fill, list(spans(part.shape, 1)), count_threads(self.n_jobs))
        return out

    def _find_gaps(
        self, block: NDArray[Any], first_row: int, span: tuple[slice, ...], signals: Signals
    ) -> NDArray[np.bool_]:
        """Mark the signals of a block that are not finite, or raise if there may be none."""
        gaps = ~np.isfinite(block).all(axis=-1)
        if gaps.any() and self.nan_policy == "raise":
            row, _, channel = np.argwhere(gaps)[0] + [axis.start for axis in span]
            names = signals.ch_names or default_names(signals.n_channels)
            if signals.is_bare_matrix:
                raise NonFiniteError(channel, f"{names[channel]} if the rows of X are channels")
            raise NonFiniteError(first_row + row, names[channel])
        return gaps


def _ratio(design: Design) -> tuple[int, int]:
    return (design.up, design.down) if isinstance(design, Polyphase) else (1, 1)


def _filter_stretch(
    design: Design, block: Array, gaps: NDArray[np.bool_], start: int, stop: int, out: Array
) -> None:
    """Filter samples ``[start, stop)`` on their own, into their place in ``out``."""
    up, down = _ratio(design)
    target = out[..., design.n_times_out(start) : design.n_times_out(stop)]
    x = block[..., start:stop]
    try:
        design.check_length(stop - start)
    except TooShortError:
        target[...] = np.nan
        return
    # Old and new samples coincide only at multiples of ``down``, so the stretch starts at one.
    if lead := start % down:
        x = np.pad(x, [(0, 0)] * (x.ndim - 1) + [(lead, 0)], "reflect", reflect_type="odd")
    skipped = design.n_times_out(start) - (start - lead) * up // down
    target[...] = design(np.where(gaps[..., None], 0.0, x) if gaps.any() else x)[..., skipped:]
    for index in zip(*np.nonzero(gaps), strict=True):
        target[index] = design.with_gaps(x[index])[skipped:]
