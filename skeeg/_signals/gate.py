"""The input gate: every accepted container, shape and dtype becomes one `Signals`."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skeeg._basics.checks import TooShortError, check_choice, check_sfreq
from skeeg._basics.names import is_electrode
from skeeg._basics.warnings import warn
from skeeg._signals import mne
from skeeg._signals.description import Description, common, same_rate
from skeeg._signals.events import Timeline
from skeeg._signals.labelled import LabelledArray
from skeeg._signals.lazy import rows_of
from skeeg._signals.recording import Recording, description_of, timeline_of
from skeeg._signals.rows import Rows

_SHAPES = "(n_rows, n_channels, n_times), (n_rows, n_times), a list of rows or a batch from Epocher"
_NOTHING_STATED = Description()


@dataclass(frozen=True)
class Signals:
    """Input as arrays in their own dtype and layout, with what their containers said of them.

    The rows of an `EpochSet` are read only if `arrays` or `parts` is asked for.
    """

    given: list[NDArray[Any]] | Rows
    sources: list[Any]  # what each array came from
    listed: bool  # a list, with one array a row, rather than a single array
    descriptions: list[Description]  # of each array
    description: Description  # what they have in common

    @classmethod
    def outline(cls, shape: tuple[int, ...], description: Description) -> "Signals":
        """Stand in for signals in checks of shape, rate and names, taking no memory."""
        zeros = np.broadcast_to(0.0, shape)
        return cls([zeros], [zeros], False, [description], description)

    @property
    def rows(self) -> Rows | None:
        """The unread rows of an `EpochSet`, or None for other input."""
        return self.given if isinstance(self.given, Rows) else None

    @functools.cached_property
    def arrays(self) -> list[NDArray[Any]]:
        """One array, or one for each row of a list."""
        return self.given.arrays() if isinstance(self.given, Rows) else self.given

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        """The shapes of `arrays`."""
        return self.given.shapes if isinstance(self.given, Rows) else [x.shape for x in self.given]

    @property
    def sfreq(self) -> float | None:
        """The rate that the input states."""
        return self.description.sfreq

    @property
    def ch_names(self) -> list[str] | None:
        """The names that the input states."""
        return None if self.description.ch_names is None else list(self.description.ch_names)

    @property
    def lengths(self) -> list[int]:
        """The distinct signal lengths, shortest first."""
        return sorted({shape[-1] for shape in self.shapes})

    @property
    def n_channels(self) -> int:
        """The number of channels, if a 2-D array is one recording."""
        return (1, *self.shapes[0])[-2]

    @property
    def n_row_channels(self) -> int:
        """The number of channels, if a bare 2-D array is rows of one channel."""
        return 1 if self.is_bare_matrix else self.n_channels

    @property
    def is_bare_matrix(self) -> bool:
        """Whether this is one 2-D array, whose first axis could hold rows or channels."""
        return not self.listed and len(self.shapes[0]) == 2 and self.description.ch_names is None

    @property
    def bads_differ(self) -> bool:
        """Whether a channel is marked bad in some rows only."""
        each = [piece.description for piece in self.rows.in_use] if self.rows else self.descriptions
        return any(len(own.bads) != len(self.description.bads) for own in each)

    def row_descriptions(self) -> list[Description]:
        """Describe each row of a list or an `EpochSet`, with its own bad channels."""
        rows, unmarked = self.rows, self.description.but(bads=())
        each = [rows.pieces[i].description for i in rows.piece] if rows else self.descriptions
        return [own if own.bads else unmarked for own in each]

    @property
    def longest_row(self) -> int:
        """The most samples a channel that any row has, over all its epochs."""
        cut = len(self.shapes[0]) == 4 - self.listed
        return max(shape[-1] * (shape[-3] if cut else 1) for shape in self.shapes)

    def parts(self, matrix_holds_rows: bool = False) -> list[NDArray[Any]]:
        """View each array as ``(n_rows, n_epochs, n_channels, n_times)``."""
        first = self.arrays[0]
        if matrix_holds_rows and self.is_bare_matrix:
            return [first[:, None, None]]
        if not self.listed and first.ndim == 3:
            return [first[:, None]]
        return [array[(None,) * (4 - array.ndim)] for array in self.arrays]

    def rate(self, sfreq: Any, fitted: float | None = None) -> float:
        """Return ``sfreq``, or if it is None, the input's rate or else the ``fitted`` one."""
        if sfreq is None:
            if (known := self.sfreq or fitted) is None:
                raise ValueError(
                    "sfreq is None, and the input does not state its rate. Give sfreq in Hz, or "
                    "pass a Recording, an EpochSet or an MNE object."
                )
            return known
        first = " It is the first argument: give the others by name." * (self.sfreq is not None)
        try:
            sfreq = check_sfreq(sfreq)
        except ValueError as error:
            raise ValueError(f"{error}{first}") from None
        if self.sfreq is not None and not same_rate(sfreq, self.sfreq):
            raise ValueError(
                f"sfreq is {sfreq:.10g} Hz, but the input is sampled at {self.sfreq:.10g} Hz. "
                f"Leave sfreq out, or resample the input first.{first}"
            )
        return sfreq

    def in_unit(self, unit: str | None) -> "Signals":
        """Convert what states another unit, which copies it."""
        if all(own.factor_to(unit) == 1 for own in self.descriptions):
            return self
        if isinstance(self.given, Rows):
            return _lazy(self.sources[0], self.given.in_unit(unit))
        arrays = [
            x if (factor := own.factor_to(unit)) == 1 else np.multiply(x, factor, dtype=np.float64)
            for x, own in zip(self.given, self.descriptions, strict=True)
        ]
        return replace(
            self,
            given=arrays,
            descriptions=[own.but(unit=own.unit and unit) for own in self.descriptions],
            description=self.description.but(unit=unit),
        )

    @contextmanager
    def suggesting_transpose(self) -> Iterator[None]:
        """Where signals prove too short and their channel axis is longer, say so."""
        try:
            yield
        except TooShortError as error:
            shape = min(self.shapes, key=lambda shape: shape[-1])
            if len(shape) < 2 or shape[-2] <= shape[-1] or self.ch_names is not None:
                raise
            raise TooShortError(
                f"{error} The input has shape {shape}, and time must be its last axis: if it is "
                "(n_times, n_channels), transpose it with X.T or X.swapaxes(-1, -2)."
            ) from None


def read_signals(X: Any) -> Signals:
    """Unpack an array, `Recording` or MNE object, or a list of them, without copying arrays."""
    signals = _read(*_split(X))
    if triggers := [name for name, kind in mne.channel_kinds(signals.sources[0]) if kind == "stim"]:
        warn(
            f"X holds the trigger channel {', '.join(triggers)}, which is no EEG and may give the "
            "labels away. Drop it with X.pick('eeg'), or pick channels with Montage.",
            stacklevel=4,
        )
    return signals


def read_each(X: Any) -> list[Signals]:
    """Like `read_signals`, but each item of a list stands alone, so channels may differ."""
    sources, listed = _split(X)
    return [_read([source], listed) for source in sources]


def read_rows(X: Any) -> Signals:
    """Like `read_signals`, for steps that give one result a row."""
    signals = read_signals(X)
    if not signals.listed and len(signals.shapes[0]) == 1:
        raise ValueError(
            f"X must be {_SHAPES}; got a 1-D array of shape {signals.shapes[0]}. "
            "Reshape your data: X[None] is one row of one channel."
        )
    return signals


def refuse_rows_as_channels(signals: Signals, labels: Any) -> None:
    """Raise if a 2-D array, about to be read as one recording, has a label for each "channel"."""
    shape = signals.shapes[0]
    if signals.is_bare_matrix and np.shape(labels)[:1] == shape[:1]:
        raise ValueError(
            f"X of shape {shape} would be read as one recording of {shape[0]} channels, but it "
            f"comes with {shape[0]} labels. If each row is a one-channel recording, pass "
            "X[:, None, :]."
        )


def timeline(source: Any) -> Timeline | None:
    """Return the events and joins of a recording, timed from its first sample, if it has any."""
    if mne.is_raw(source):
        return Timeline(tuple(mne.raw_events(source)))
    if isinstance(source, Recording):
        return timeline_of(source)
    return source.timeline if isinstance(source, LabelledArray) else None


def propagates_nan(nan_policy: str) -> bool:
    """Check ``nan_policy`` and tell whether it lets NaN through."""
    return check_choice("nan_policy", nan_policy, ("raise", "propagate")) == "propagate"


def _split(X: Any) -> tuple[list[Any], bool]:
    if getattr(X, "ndim", None) == 1 and getattr(X, "dtype", None) == np.dtype(object):
        X = list(X)  # a ragged array or a Series of recordings
    if isinstance(X, list | tuple) and not X:
        raise ValueError("X holds 0 rows; at least 1 is needed.")
    listed = isinstance(X, list | tuple) and not np.isscalar(X[0])
    return (list(X) if listed else [X]), listed


def _lazy(source: Any, rows: Rows) -> Signals:
    if not len(rows):
        raise ValueError("X holds 0 rows; at least 1 is needed.")
    descriptions = [rows.description] * len(rows.shapes)
    return Signals(
        rows, [source] * len(rows.shapes), rows.is_ragged, descriptions, rows.description
    )


def _read(sources: list[Any], listed: bool) -> Signals:
    if not listed and (rows := rows_of(sources[0])) is not None:
        return _lazy(sources[0], rows)
    arrays, descriptions = map(list, zip(*(_unpack(x, listed) for x in sources), strict=True))
    signals = Signals(arrays, sources, listed, descriptions, common(descriptions))
    counts = [part.shape[2] for part in signals.parts()]
    for row, count in enumerate(counts):
        if count != counts[0]:
            raise ValueError(
                f"Every row needs the same channels, but row 0 has {counts[0]} and row {row} has "
                f"{count} (shape {arrays[row].shape}). Pick common channels; or, if the rows are "
                "(n_times, n_channels), transpose them."
            )
    return signals.in_unit(signals.description.unit)


def _unpack(source: Any, listed: bool) -> tuple[NDArray[Any], Description]:
    data, description = source, _NOTHING_STATED
    if isinstance(source, Recording):
        data, description = source.data, description_of(source)
    elif isinstance(source, LabelledArray):
        description = source.description
        if source.is_picked and not listed:
            description = description.but(ch_names=None, bads=())
    elif (rows := rows_of(source)) is not None:
        description = rows.description
    elif mne.is_mne(source):
        data, description = mne.signal_array(source), mne.describe(source)
        if listed and mne.is_epochs(source) and len(data) == 1:  # as cross-validation slices them
            data = data[0]
    else:
        _refuse_electrodes_as_columns(source)
    array = _as_real_array(data)
    if not 1 <= array.ndim <= 4 - listed:
        what = "A row" if listed else "X"
        raise ValueError(f"{what} has shape {array.shape}, but X must be {_SHAPES}.")
    if array.size == 0:
        raise ValueError(
            f"X has shape {array.shape}: 0 rows, epochs, channels or samples, where at least 1 "
            "of each is needed."
        )
    return array, description


def _refuse_electrodes_as_columns(source: Any) -> None:
    names = [name for name in getattr(source, "columns", ()) if isinstance(name, str)]
    found = [name for name in names[:1000] if is_electrode(name)]
    # Columns that number samples, such as t1, t2, ..., hold a few such names by chance.
    if found and 2 * len(found) >= len(names) and not _are_numbered(names):
        raise ValueError(
            f"The columns of X are electrodes ({', '.join(found[:4])}), but time must be its last "
            "axis. Pass skeeg.io.Recording(X.to_numpy().T, sfreq, list(X.columns))."
        )


def _are_numbered(names: list[str]) -> bool:
    return len(names) > 4 and len({name.rstrip("0123456789") for name in names}) == 1


def _as_real_array(data: Any) -> NDArray[Any]:
    if sparse.issparse(data):
        raise ValueError("Sparse input is not supported: convert it with X.toarray().")
    if np.ma.is_masked(data):
        return data.astype(np.float64).filled(np.nan)
    try:
        array = np.asarray(data)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        # scikit-learn's convention for an array of the wrong objects is a TypeError.
        kind = type(error) if isinstance(data, np.ndarray) else ValueError
        raise kind(
            f"X must hold numbers, as {_SHAPES}; got a {type(data).__name__} that does not: {error}"
        ) from error
    if array.dtype.kind == "c":
        raise ValueError("Complex data not supported: X must hold real signals.")
    if array.dtype.kind not in "biuf":
        raise ValueError(
            f"X must hold numbers, got dtype {array.dtype}. For files, use io.read_recording."
        )
    return array
