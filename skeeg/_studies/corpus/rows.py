"""One recording's feature table, a few rows at a time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from skeeg._signals import labels as labelling
from skeeg._signals.epochs import Positions, cut, size_and_step, warn_of_marks
from skeeg._signals.gate import Signals
from skeeg._signals.labelled import described
from skeeg._signals.recording import Recording
from skeeg._signals.rows import NonFiniteError
from skeeg._studies import pieces
from skeeg._studies.chain import Chain, has_foreign_step, prepare
from skeeg._studies.corpus.tables import Block
from skeeg._studies.memory import Store
from skeeg._studies.stream import preprocess
from skeeg.dsp._arrays import Array
from skeeg.preprocessing._cutting import check_epochs

LABEL_COLUMNS = ("recording", "subject", "label")


class Labelling(NamedTuple):
    """How epochs get their labels. With no ``event_id``, a label is that of the events."""

    event_id: dict[str, Any] | None
    background: Any
    min_overlap: float


class Table:
    """Iterates over the blocks of a table: any labels, then the onset and the features."""

    def __init__(self, recording: Recording, chain: Chain, labels: Labelling | None = None) -> None:
        ready = preprocess(recording, chain.preprocessing)
        width = pieces.width_of(recording, ready)
        layout = self._layout = pieces.Layout(ready, 0, Store(megabytes=0), width)
        outline = Signals.outline(ready.shape, layout.description)
        check_epochs(
            outline,
            outline.rate(getattr(chain.epocher, "sfreq", None)),
            chain.length,
            chain.overlap,
        )
        self._chain = chain
        self._size, self._step = size_and_step(ready.sfreq, chain.length, chain.overlap)
        warn_of_marks([(layout.timeline, ready.shape[1])], ready.sfreq, self._size, self._step)
        starts = layout.even_starts(self._size, self._step)
        self.n_epochs, self.epoch_length = len(starts), self._size / ready.sfreq
        first = self._epochs(layout.samples.read(0, self._size))
        self._first_row = _as_table(prepare(chain.features, first), 1)
        names = _column_names(chain.features, ready.ch_names)
        self.columns = [*(LABEL_COLUMNS if labels else ()), "onset", *names]
        self._pieces = layout.pieces(
            starts, self._size, most_lines=pieces.PIECE_VALUES / len(names)
        )
        self._who = (recording.name, recording.subject) if labels else ()
        self._labels = self._label(ready, starts, labels) if labels else None

    def __iter__(self) -> Iterator[Block]:
        for piece in self._pieces:
            first = int(piece.starts[0]) // self._step
            table = self._features(self._epochs(piece.signals()), first)
            if first == 0 and has_foreign_step(self._chain):
                self._check_rows_stand_alone(table)
            lead: list[Any] = [np.full(len(table), text, dtype=object) for text in self._who]
            if self._labels is not None:
                lead.append(self._labels[first : first + len(table)])
            yield lead, np.column_stack([piece.onsets, table])

    def _epochs(self, signals: Array) -> Any:
        return described(cut(signals, self._size, self._step), self._layout.description)

    def _label(self, recording: Recording, starts: Positions, how: Labelling) -> Any:
        """Return each epoch's label: masked, or None, where an EpochSet would drop the epoch."""
        events, background = recording.events, how.background
        if how.event_id is None:
            classes = {kind: kind for kind in labelling.kinds_of_spans(events)}
            background = "background" if background == 0 else background
        else:
            classes = labelling.named_classes(how.event_id, (event.label for event in events))
            labelling.warn_of_markers(classes, events)
        kinds = labelling.in_order(how.event_id or classes)
        onsets = starts / recording.sfreq
        codes = labelling.cover(events, classes, kinds, onsets, self.epoch_length, how.min_overlap)
        unknown = np.logical_or.reduce(list(self._layout.faults(starts, self._size).values()))
        unknown |= (not recording.labelled) | ((codes == 0) & (background is None))
        values = [0 if background is None else background, *kinds]
        if how.event_id is not None and not any(isinstance(value, str) for value in values):
            return np.ma.masked_array(np.array(values, dtype=np.int64)[codes], unknown)
        return np.array([*map(str, values), None], dtype=object)[np.where(unknown, -1, codes)]

    def _features(self, epochs: Any, first: int) -> Array:
        X = epochs
        try:
            for step in self._chain.features:
                X = step.transform(X)
        except NonFiniteError as error:
            row, channel = error.args
            raise NonFiniteError(first + row, channel) from None
        return _as_table(X, len(epochs))

    def _check_rows_stand_alone(self, table: Array) -> None:
        scale = np.where(np.isfinite(table), np.abs(table), 0).max(axis=0)
        if not np.allclose(self._first_row, table[0], rtol=0, atol=1e-4 * scale, equal_nan=True):
            raise ValueError(
                "A step gives an epoch other values alone than among others, so the table would "
                "depend on where the pieces are cut. Apply that step to the finished table."
            )


def _as_table(X: Any, n_epochs: int) -> Array:
    table = np.asarray(X, dtype=np.float64)
    if table.ndim != 2 or len(table) != n_epochs:
        raise ValueError(
            f"transformer turned {n_epochs} epochs into shape {table.shape}, not a row an epoch. "
            "End it with a feature transformer."
        )
    return table


def _column_names(steps: list[Any], ch_names: list[str]) -> list[str]:
    names = ch_names
    for step in steps:
        try:
            names = step.get_feature_names_out(names)
        except ValueError:  # It was fitted under other spellings, which transform has accepted.
            names = step.get_feature_names_out()
    return [str(name) for name in names]
