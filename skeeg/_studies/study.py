"""Recordings, opened and preprocessed, from which rows are cut."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from skeeg._basics.checks import brief, check_flag, check_number
from skeeg._basics.warnings import gathering, warn
from skeeg._signals.description import same_rate
from skeeg._signals.epochs import Positions, check_count, count_epochs, size_and_step
from skeeg._signals.labels import given_subjects
from skeeg._signals.recording import but
from skeeg._signals.rows import Piece, Rows, all_lines
from skeeg._studies.chain import preprocessing_steps
from skeeg._studies.memory import DEFAULT_MEGABYTES, Store
from skeeg._studies.pieces import Layout, width_of
from skeeg._studies.recordings import as_recordings, called, naming, with_common_channels
from skeeg._studies.stream import preprocess as preprocessed


class Study:
    """The arguments are those of `EpochSet`. Unless ``uniform``, rates and channels may differ."""

    def __init__(
        self,
        recordings: Any,
        *,
        subjects: Any = None,
        preprocess: Any = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        cache: Any = None,
        memory: float = DEFAULT_MEGABYTES,
        progress: bool = True,
        uniform: bool = True,
    ) -> None:
        megabytes = check_number("memory", memory, at_least=0)
        self.memory = Store(megabytes, _folder(cache), check_flag("progress", progress))
        opened, self.sources = as_recordings(recordings, sfreq, ch_names)
        ready = []
        with gathering() as notes:  # a step would say the same of every recording
            for index, recording in enumerate(opened):
                steps = preprocessing_steps(preprocess, recording.sfreq)
                with naming(recording, index):
                    ready.append(preprocessed(recording, steps))
        for note in dict.fromkeys(notes):
            warn(note, stacklevel=3)
        self.recordings = _alike(ready) if uniform else ready
        self.layouts = [
            Layout(recording, index, self.memory, width_of(recording, opened[index]))
            for index, recording in enumerate(self.recordings)
        ]
        self.subjects = [recording.subject for recording in opened]
        if subjects is not None:
            self.subjects = given_subjects(subjects, len(opened))
        self.dropped: Counter[str] = Counter()

    def even_pieces(self, length: float | None, overlap: float, count: bool = True) -> list[Piece]:
        """Cut the clean epochs of every recording; with no ``length``, each is one row."""
        if length is None:
            return [piece for layout in self.layouts for piece in self._whole(layout)]
        cuts = [(own, *size_and_step(own.sfreq, length, overlap)) for own in self.layouts]
        total = sum(count_epochs(own.samples.shape[1], size, step) for own, size, step in cuts)
        check_count(total, length, overlap)
        pieces: list[Piece] = []
        for layout, size, step in cuts:
            starts = layout.even_starts(size, step)
            pieces += layout.pieces(starts[self.clean(layout, starts, size, count)], size)
        return pieces

    def clean(self, layout: Layout, starts: Positions, size: int, count: bool = True) -> Any:
        """Mark the epochs that can be used, and ``count`` the others in `dropped`."""
        faults = layout.faults(starts, size)
        if count:
            self.dropped += Counter({f"at {why}": int(mask.sum()) for why, mask in faults.items()})
        return ~np.logical_or.reduce(list(faults.values()))

    def rows(self, pieces: Sequence[Piece], n_selected: int | None = None) -> Rows:
        """Select every line of the pieces, or of the first ``n_selected``."""
        chosen = range(len(pieces) if n_selected is None else n_selected)
        return Rows(pieces, self.subjects, self.memory, *all_lines(pieces, chosen))

    def _whole(self, layout: Layout) -> Sequence[Piece]:
        start, size = np.zeros(1, dtype=np.int64), layout.samples.shape[1]
        for cause, mask in layout.faults(start, size).items():
            if mask.any():
                warn(
                    f"{called(self.recordings[layout.index], layout.index)} holds {cause}, which "
                    "stays in its row under length=None. Give a length to drop the epochs there.",
                    stacklevel=5,
                )
        return layout.pieces(start, size)


def _alike(recordings: list[Any]) -> list[Any]:
    first = recordings[0]
    for index, recording in enumerate(recordings):
        if not same_rate(recording.sfreq, first.sfreq):
            raise ValueError(
                f"{called(first, 0)} is sampled at {first.sfreq:.10g} Hz, and "
                f"{called(recording, index)} at {recording.sfreq:.10g} Hz. Bring them to one sfreq "
                f"with preprocess=Resampler(new_sfreq={min(first.sfreq, recording.sfreq):g})."
            )
    units = {recording.unit for recording in recordings}
    if len(units) > 1:
        warn(
            "Some recordings state their unit, and are given in µV; the others are taken as they "
            "are. State every unit with Recording(..., unit=...).",
            stacklevel=4,
        )
    unit = first.unit if len(units) == 1 else None
    return [but(own, sfreq=first.sfreq, unit=unit) for own in with_common_channels(recordings)]


def _folder(cache: Any) -> Path | None:
    if cache is None:
        return None
    if not isinstance(cache, str | os.PathLike):
        raise ValueError(f"cache must be a folder or None, got {brief(cache)}.")
    folder = Path(cache).expanduser().resolve()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"cache must be a folder, but {folder} is a file.")
    return folder
