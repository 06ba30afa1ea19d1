"""Rows of signals that are made when they are needed, and know their recording."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from skeeg._basics.blocks import spans
from skeeg._basics.checks import check_size
from skeeg._signals.description import Description, common
from skeeg._signals.epochs import Positions, count_epochs, cut
from skeeg.dsp._arrays import Array

T = TypeVar("T")

Reader = Callable[[Any], Array]  # from a slice or index of the lines opened, to their signals
Change = Callable[[Array, Description], Array]

# What is cheapest to make again for its size is forgotten first.
SIGNALS, SPECTRA, FEATURES, SUMMARIES = range(4)


class NonFiniteError(ValueError):
    """NaN or infinity was found. The arguments are the row and the channel's name."""

    def __str__(self) -> str:
        return (
            f"X holds NaN or infinity in row {self.args[0]}, channel {self.args[1]}. Mend or drop "
            "it, or set nan_policy='propagate' to get NaN for that row and channel alone. A pause "
            "in a recording reads as NaN too; EpochSet drops the epochs there."
        )


class Memory(Protocol):
    """Where results are remembered by key and line."""

    def recall(self, key: str, positions: Positions, rank: int) -> tuple[Positions, Array | None]:
        """Return those of the rising ``positions`` that are missing, and the others' values."""

    def keep(self, key: str, positions: Positions, values: Array, rank: int) -> None:
        """Add the values of some lines."""

    def progress(self, items: Sequence[T]) -> Iterable[T]:
        """Yield the items, and show how far along they are if that takes long."""


class Piece(ABC):
    """Epochs of one recording that are read together. Each is a line of the piece."""

    description: Description
    shape: tuple[int, int, int]  # lines, channels, samples
    recording: int
    is_regular: bool  # cut at even steps, and not around events

    @property
    @abstractmethod
    def onsets(self) -> Array:
        """Each line's start, in seconds."""

    @abstractmethod
    def key(self) -> str | None:
        """Return a text that differs whenever the signals might, or None if there is none."""

    @abstractmethod
    def open(self, positions: Positions) -> Reader:
        """Read what the rising ``positions`` need. The reader's arrays must not be written to."""


class _Derived(Piece):
    """A piece made from another by a step whose fingerprint is ``name``."""

    def __init__(self, parent: Piece, name: str | None) -> None:
        self.parent, self.name = parent, name
        self.description, self.shape = parent.description, parent.shape
        self.recording, self.is_regular = parent.recording, parent.is_regular

    def key(self) -> str | None:
        return self.name and (key := self.parent.key()) and f"{key}/{self.name}"


class _Changed(_Derived):
    def __init__(
        self, parent: Piece, name: str | None, change: Change, output: Description, n_times: int
    ) -> None:
        super().__init__(parent, name)
        self.change, self.description = change, output
        self.shape = parent.shape[0], len(output.ch_names or ()), n_times

    @property
    def onsets(self) -> Array:
        return self.parent.onsets

    def open(self, positions: Positions) -> Reader:
        read = self.parent.open(positions)

        def changed(lines: Any) -> Array:
            data = read(lines)
            try:
                return self.change(data, self.parent.description)
            except NonFiniteError as error:
                raise LineError(positions[lines][error.args[0]], error.args[1]) from None

        return changed


class _Cut(_Derived):
    def __init__(self, parent: Piece, size: int, step: int) -> None:
        super().__init__(parent, f"epochs {size} {step}")
        self.step, self.count = step, count_epochs(parent.shape[2], size, step)
        self.shape = parent.shape[0] * self.count, parent.shape[1], size

    @property
    def onsets(self) -> Array:
        offsets = np.arange(self.count) * self.step / (self.description.sfreq or 1.0)
        return (self.parent.onsets[:, None] + offsets).ravel()

    def open(self, positions: Positions) -> Reader:
        rows, epochs = np.divmod(positions, self.count)
        needed, rows = np.unique(rows, return_inverse=True)
        try:
            windows = cut(self.parent.open(needed)(slice(None)), self.shape[2], self.step)
        except LineError as error:
            first = positions[needed[rows] == error.args[0]][0]
            raise LineError(first, error.args[1]) from None
        return lambda lines: windows[rows[lines], epochs[lines]]


class LineError(NonFiniteError):
    """NaN or infinity was found in a line of a piece, whose row `Visit.name_row` knows."""


class Visit(NamedTuple):
    """The lines that some rows need from one piece."""

    piece: Piece
    rows: Positions
    counts: Positions  # of lines in each row
    positions: Positions  # rising, without repeats
    order: Positions  # the rows' lines, one row after another, as places in ``positions``

    def name_row(self, error: LineError) -> NonFiniteError:
        """Restate an error by the first row that holds its line."""
        line = np.argmax(self.positions[self.order] == error.args[0])
        return NonFiniteError(int(np.repeat(self.rows, self.counts)[line]), error.args[1])


@dataclass(frozen=True, eq=False)
class Rows:
    """A selection of lines from pieces. After an `Epocher`, a row holds several lines."""

    pieces: Sequence[Piece]  # all that the recordings have, selected or not
    subjects: Sequence[Any]  # of each recording, or None
    memory: Memory
    piece: Positions  # of each row
    position: Positions  # each row's line, or its first
    epochs: Sequence[Positions] | None = None  # each row's lines

    def __len__(self) -> int:
        return len(self.piece)

    @functools.cached_property
    def in_use(self) -> list[Piece]:
        """The pieces that hold the rows; with no rows, the first."""
        return [self.pieces[index] for index in np.unique(self.piece)] or [self.pieces[0]]

    @functools.cached_property
    def description(self) -> Description:
        """What the rows have in common. Recordings that kept their own channels may raise."""
        return common(list(dict.fromkeys(piece.description for piece in self.in_use)), "Recording")

    @functools.cached_property
    def shapes(self) -> list[tuple[int, ...]]:
        """The shape of the one array that the rows make, or else that of each row."""
        kinds = {piece.shape[1:] for piece in self.in_use}
        if self.epochs is None and len(kinds) == 1:
            return [(len(self), *kinds.pop())]
        shapes: list[tuple[int, ...]] = [self.pieces[index].shape[1:] for index in self.piece]
        if self.epochs is not None:
            shapes = [(len(own), *shape) for own, shape in zip(self.epochs, shapes, strict=True)]
        return [(len(self), *shapes[0])] if len(set(shapes)) == 1 else shapes

    @property
    def is_ragged(self) -> bool:
        """Whether the rows differ in shape."""
        return len(self.shapes) > 1

    @property
    def recordings(self) -> Positions:
        """The index of each row's recording."""
        return np.array([piece.recording for piece in self.pieces], dtype=np.int64)[self.piece]

    @property
    def onsets(self) -> Array:
        """Each row's start, in seconds from that of its recording."""
        onsets = np.empty(len(self))
        for index, rows in _by_value(self.piece):
            onsets[rows] = self.pieces[index].onsets[self.position[rows]]
        return onsets

    def take(self, rows: Positions) -> Self:
        """Select rows by number."""
        epochs = None if self.epochs is None else [self.epochs[row] for row in rows]
        return replace(self, piece=self.piece[rows], position=self.position[rows], epochs=epochs)

    def surroundings(self, recording: int) -> Self:
        """Return all clean, evenly cut epochs of a recording, in order of time.

        They depend neither on labels nor on which rows are selected.
        """
        own = [i for i, p in enumerate(self.pieces) if p.recording == recording and p.is_regular]
        piece, position = all_lines(self.pieces, own)
        return replace(self, piece=piece, position=position, epochs=None)

    def changed(
        self,
        name: str | None,
        change: Change,
        output: Callable[[Description, int], tuple[Description, int]],
    ) -> Self:
        """Put each line through ``change``, whose fingerprint is ``name``, when it is read."""
        output = functools.cache(output)
        pieces = [
            _Changed(p, name, change, *output(p.description, p.shape[2])) for p in self.pieces
        ]
        return replace(self, pieces=pieces)

    def in_unit(self, unit: str | None) -> Self:
        """Convert the signals whose unit is known."""
        if all(piece.description.factor_to(unit) == 1 for piece in self.pieces):
            return self
        return self.changed(
            f"in {unit}",
            functools.partial(_convert, unit),
            lambda signals, n_times: (signals.but(unit=signals.unit and unit), n_times),
        )

    def cut(self, size: int, step: int) -> Self:
        """Cut each row into epochs."""
        pieces = [_Cut(piece, size, step) for piece in self.pieces]
        counts = np.array([piece.count for piece in pieces])[self.piece]
        firsts = self.position * counts
        epochs = [first + np.arange(count) for first, count in zip(firsts, counts, strict=True)]
        return replace(self, pieces=pieces, position=firsts, epochs=epochs)

    def keeping(self, epochs: Sequence[Positions]) -> Self:
        """Keep some of each row's lines."""
        return replace(self, epochs=epochs)

    def flat(self) -> tuple[Self, Positions]:
        """Make each epoch a row, and count those of each row."""
        if self.epochs is None:
            return self, np.ones(len(self), dtype=np.int64)
        counts = np.array([len(own) for own in self.epochs])
        piece, position = np.repeat(self.piece, counts), np.concatenate(self.epochs)
        return replace(self, piece=piece, position=position, epochs=None), counts

    def visits(self) -> Iterator[Visit]:
        """Yield what the rows need of each piece."""
        for index, rows in self.memory.progress(_by_value(self.piece)):
            lines, counts = self.take(rows).flat()
            positions, order = np.unique(lines.position, return_inverse=True)
            yield Visit(self.pieces[index], rows, counts, positions, order)

    def measure(self, name: str | None, func: Callable[[Array], Any]) -> Array:
        """Return a number for each row of one line, remembered if ``func`` has a fingerprint."""
        out = np.empty(len(self))
        for visit in self.visits():
            piece, positions = visit.piece, visit.positions
            key = name and (known := piece.key()) and f"{known}/{name}"
            missing, values = self.memory.recall(key, positions, FEATURES) if key else ([0], None)
            if len(missing) or values is None:
                read, parts = piece.open(positions), spans((len(positions), *piece.shape[1:]), 2)
                try:
                    values = np.concatenate([func(read(part)) for (part,) in parts], dtype=float)
                except LineError as error:
                    raise visit.name_row(error) from None
                if key and known == piece.key():
                    self.memory.keep(key, positions, values, FEATURES)
            out[visit.rows] = values[visit.order]
        return out

    def arrays(self) -> list[Array]:
        """Read the signals, as `shapes` describes them."""
        n_values = sum(np.prod(shape, dtype=float) for shape in self.shapes)
        check_size(n_values, "The epochs", "Select fewer rows, or pass them to skeeg's features.")
        arrays = [np.empty(shape) for shape in self.shapes]
        targets: Any = arrays if self.is_ragged else arrays[0]
        for visit in self.visits():
            try:
                read = visit.piece.open(visit.positions)
                if self.epochs is None and not self.is_ragged:
                    for (part,) in spans((len(visit.rows), *visit.piece.shape[1:]), 2):
                        targets[visit.rows[part]] = read(visit.order[part])
                    continue
                lines = np.split(visit.order, np.cumsum(visit.counts)[:-1])
                for row, own in zip(visit.rows, lines, strict=True):
                    targets[row][...] = read(own)
            except LineError as error:
                raise visit.name_row(error) from None
        return arrays


def all_lines(pieces: Sequence[Piece], chosen: Iterable[int]) -> tuple[Positions, Positions]:
    """Return the piece and the position of every line of the ``chosen`` pieces."""
    numbers = np.array(list(chosen), dtype=np.int64)
    counts = np.array([pieces[number].shape[0] for number in numbers], dtype=np.int64)
    firsts = np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(numbers, counts), np.arange(counts.sum()) - firsts


def _by_value(values: Positions) -> list[tuple[int, Positions]]:
    order = np.argsort(values, kind="stable")
    distinct, firsts = np.unique(values[order], return_index=True)
    return list(zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False))


def _convert(unit: str | None, data: Array, signals: Description) -> Array:
    return data * signals.factor_to(unit)
