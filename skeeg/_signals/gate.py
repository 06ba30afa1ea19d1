"""The input gate: every accepted container, shape and dtype becomes one `Signals`."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skeeg._basics.checks import TooShortError, check_choice, check_sfreq
from skeeg._basics.names import make_unique, same_channels
from skeeg._basics.warnings import warn
from skeeg._signals.events import as_events
from skeeg._signals.labelled import LabelledArray
from skeeg._signals.recording import Event, Recording

_SHAPES = "(n_rows, n_channels, n_times), (n_rows, n_times), a list of rows or a batch from Epocher"


class NonFiniteError(ValueError):
    """NaN or infinity was found. The arguments are the row and the channel's name."""

    def __str__(self) -> str:
        return (
            f"X holds NaN or infinity in row {self.args[0]}, channel {self.args[1]}. Mend or drop "
            "it, or set nan_policy='propagate' to get NaN for that row and channel alone."
        )


@dataclass(frozen=True)
class Signals:
    """Input as arrays in their own dtype and layout, with what their containers said of them."""

    arrays: list[NDArray[Any]]
    sources: list[Any]  # what each array came from
    listed: bool  # a list, with one array a row, rather than a single array
    sfreq: float | None
    ch_names: list[str] | None

    @property
    def lengths(self) -> list[int]:
        """The distinct signal lengths, shortest first."""
        return sorted({array.shape[-1] for array in self.arrays})

    @property
    def n_channels(self) -> int:
        """The number of channels, if a 2-D array is one recording."""
        return 1 if self.arrays[0].ndim == 1 else self.arrays[0].shape[-2]

    @property
    def n_row_channels(self) -> int:
        """The number of channels, if a bare 2-D array is rows of one channel."""
        return 1 if self.is_bare_matrix else self.n_channels

    @property
    def is_bare_matrix(self) -> bool:
        """Whether this is one 2-D array, whose first axis could hold rows or channels."""
        return not self.listed and self.arrays[0].ndim == 2 and self.ch_names is None

    def parts(self, matrix_holds_rows: bool = False) -> list[NDArray[Any]]:
        """View each array as ``(n_rows, n_epochs, n_channels, n_times)``."""
        first = self.arrays[0]
        if matrix_holds_rows and self.is_bare_matrix:
            return [first[:, None, None]]
        if not self.listed and first.ndim == 3:
            return [first[:, None]]
        return [array[(None,) * (4 - array.ndim)] for array in self.arrays]

    def check_sfreq(self, sfreq: Any) -> None:
        """Raise if the input states a rate other than ``sfreq``."""
        sfreq = check_sfreq(sfreq)
        if self.sfreq is not None and not _same_rate(sfreq, self.sfreq):
            raise ValueError(
                f"sfreq is {sfreq:.10g} Hz, but the input is sampled at {self.sfreq:.10g} Hz. "
                "Set sfreq to the input's rate, or resample it first."
            )

    @contextmanager
    def suggesting_transpose(self) -> Iterator[None]:
        """Where signals prove too short and their channel axis is longer, say so."""
        try:
            yield
        except TooShortError as error:
            shape = min((array.shape for array in self.arrays), key=lambda shape: shape[-1])
            if len(shape) < 2 or shape[-2] <= shape[-1] or self.ch_names is not None:
                raise
            raise TooShortError(
                f"{error} The input has shape {shape}, and time must be its last axis: if it is "
                "(n_times, n_channels), transpose it with X.T or X.swapaxes(-1, -2)."
            ) from None


def read_signals(X: Any) -> Signals:
    """Unpack an array, `Recording` or MNE object, or a list of them, without copying arrays."""
    signals = _read(*_split(X))
    if triggers := [name for name, kind in channel_kinds(signals.sources[0]) if kind == "stim"]:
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
    if not signals.listed and signals.arrays[0].ndim == 1:
        raise ValueError(
            f"X must be {_SHAPES}; got a 1-D array of shape {signals.arrays[0].shape}. "
            "Reshape your data: X[None] is one row of one channel."
        )
    return signals


def refuse_rows_as_channels(signals: Signals, labels: Any) -> None:
    """Raise if a 2-D array, about to be read as one recording, has a label for each "channel"."""
    shape = signals.arrays[0].shape
    if signals.is_bare_matrix and np.shape(labels)[:1] == shape[:1]:
        raise ValueError(
            f"X of shape {shape} would be read as one recording of {shape[0]} channels, but it "
            f"comes with {shape[0]} labels. If each row is a one-channel recording, pass "
            "X[:, None, :]."
        )


def is_mne(source: Any) -> bool:
    """Recognise MNE's Raw, Epochs and Evoked without importing MNE."""
    return hasattr(source, "get_data") and hasattr(source, "info") and hasattr(source, "ch_names")


def is_mne_epochs(source: Any) -> bool:
    """Recognise MNE's Epochs."""
    return is_mne(source) and hasattr(source, "drop_log")


def channel_kinds(source: Any) -> list[tuple[str, str]]:
    """Return the name and type of each channel of an MNE object, and nothing for other input."""
    if not is_mne(source):
        return []
    return list(zip(source.ch_names, source.get_channel_types(), strict=True))


def own_events(source: Any) -> list[Event] | None:
    """Return the events that a recording carries, timed from its first sample, if it can."""
    if is_mne(source) and hasattr(source, "first_time"):
        return raw_events(source, source.annotations)
    events = source.events if isinstance(source, Recording | LabelledArray) else None
    return None if events is None else as_events(events)


def raw_events(raw: Any, annotations: Any) -> list[Event]:
    """Time annotations from a Raw's first sample: MNE counts from before it was cropped."""
    return [mark._replace(onset=mark.onset - raw.first_time) for mark in as_events(annotations)]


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


def _read(sources: list[Any], listed: bool) -> Signals:
    arrays, rates, names = zip(*(_unpack(source, listed) for source in sources), strict=True)
    signals = Signals(list(arrays), sources, listed, _common_rate(rates), _common_names(names))
    counts = [part.shape[2] for part in signals.parts()]
    for row, count in enumerate(counts):
        if count != counts[0]:
            raise ValueError(
                f"Every row needs the same channels, but row 0 has {counts[0]} and row {row} has "
                f"{count} (shape {arrays[row].shape}). Pick common channels; or, if the rows are "
                "(n_times, n_channels), transpose them."
            )
    return signals


def _unpack(source: Any, listed: bool) -> tuple[NDArray[Any], float | None, list[str] | None]:
    data, sfreq, names = source, None, None
    if isinstance(source, Recording):
        data, sfreq, names = source.data, source.sfreq, source.ch_names
    elif isinstance(source, LabelledArray):
        sfreq, names = source.sfreq, source.ch_names
    elif is_mne(source):
        if hasattr(source, "freqs"):
            raise ValueError(
                f"X is an MNE {type(source).__name__}, not signals. For "
                "PSDPCA(method='precomputed'), pass X.get_data()."
            )
        is_epochs = is_mne_epochs(source)
        data = source.get_data(copy=False, verbose=False) if is_epochs else source.get_data()
        if listed and is_epochs and len(data) == 1:  # how cross-validation slices Epochs
            data = data[0]
        sfreq, names = source.info["sfreq"], source.ch_names
    array = _as_real_array(data)
    if not 1 <= array.ndim <= 4 - listed:
        what = "A row" if listed else "X"
        raise ValueError(f"{what} has shape {array.shape}, but X must be {_SHAPES}.")
    if array.size == 0:
        raise ValueError(
            f"X has shape {array.shape}: 0 rows, epochs, channels or samples, where at least 1 "
            "of each is needed."
        )
    return array, sfreq, None if names is None else make_unique(names)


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


def _same_rate(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-6)  # FIF files keep rates as float32


def _common_rate(rates: Sequence[float | None]) -> float | None:
    stated = [(row, rate) for row, rate in enumerate(rates) if rate is not None]
    for row, rate in stated:
        if not _same_rate(rate, stated[0][1]):
            raise ValueError(
                f"Row {stated[0][0]} is sampled at {stated[0][1]:.10g} Hz and row {row} at "
                f"{rate:.10g} Hz. Resample them to one sfreq first."
            )
    return stated[0][1] if stated else None


def _common_names(names: Sequence[list[str] | None]) -> list[str] | None:
    stated = [(row, labels) for row, labels in enumerate(names) if labels is not None]
    for row, labels in stated:
        if not same_channels(labels, stated[0][1]):
            raise ValueError(
                f"Row {stated[0][0]} has channels {stated[0][1]} and row {row} has {labels}. "
                "Pick the same channels, in the same order, from each."
            )
    return stated[0][1] if stated else None
