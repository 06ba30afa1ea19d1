"""Preprocessing a recording in pieces, with the values that it would have if done whole."""

from dataclasses import replace
from typing import Any

import numpy as np

from skeeg._signals.gate import read_signals
from skeeg._studies.chain import prepare
from skeeg.dsp._arrays import Array
from skeeg.dsp._filters import Polyphase
from skeeg.io._source import Source
from skeeg.preprocessing._base import TimeFilter
from skeeg.preprocessing.montage import Montage
from skeeg.recording import Recording

PIECE_VALUES = 2**21

# A filter's start-up error must have decayed below float64's rounding, with room for its gain.
_DECAY = 1e-18


def preprocess(source: Source, steps: list[Any]) -> tuple[Source, float]:
    """Return ``source`` as seen through ``steps``, and how many seconds to read at a time."""
    margin = 0.0
    widest = len(source.ch_names) * source.sfreq
    for step in steps:
        if isinstance(step, Montage):
            source = _through_montage(source, step)
        else:
            step._check(read_signals(outline(source)))
            margin += _reach(step) / source.sfreq
            source = _through_filter(source, step)
        widest = max(widest, len(source.ch_names) * source.sfreq)
    return source, max(PIECE_VALUES / widest, 2 * margin)  # margins at most double the work


def piece(source: Source, start: int, stop: int) -> Recording:
    """Read samples ``[start, stop)`` with their rate and names."""
    return Recording(source.read(start, stop), source.sfreq, source.ch_names)


def outline(source: Source) -> Recording:
    """Stand in for the whole recording in checks of shape, rate and names, taking no memory."""
    zeros = np.broadcast_to(0.0, (len(source.ch_names), source.n_times))
    return Recording(zeros, source.sfreq, source.ch_names)


def _through_montage(source: Source, montage: Montage) -> Source:
    return replace(
        source,
        ch_names=prepare(montage, piece(source, 0, 1)).ch_names,
        load=lambda start, stop: montage.transform(piece(source, start, stop)).data,
    )


def _reach(step: TimeFilter) -> int:
    design = step._design()
    return design.reach() if isinstance(design, Polyphase) else design.reach(_DECAY)


def _through_filter(source: Source, step: TimeFilter) -> Source:
    """Filter each piece with a margin."""
    design, reach = step._design(), _reach(step)
    up, down = (design.up, design.down) if isinstance(design, Polyphase) else (1, 1)

    def load(start: int, stop: int) -> Array:
        # Old and new samples coincide only at multiples of ``down``.
        first = max(start * down // up - reach, 0) // down * down
        last = min(-(-stop * down // up) + max(reach, down), source.n_times)
        signals = piece(source, first, last)
        skipped = first * up // down
        return step.transform(signals).data[:, start - skipped : stop - skipped]

    sfreq = float(getattr(step, "new_sfreq", source.sfreq))
    return replace(source, sfreq=sfreq, n_times=design.n_times_out(source.n_times), load=load)
