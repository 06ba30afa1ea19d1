"""Recordings from NumPy and MATLAB files. Nothing in them is ever unpickled."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.names import default_names
from skeeg._basics.optional import require
from skeeg.io._channels import Channels, microvolts
from skeeg.io._source import Opened, listed, warn
from skeeg.io._tables._grid import Grid
from skeeg.io._tables._head import Head
from skeeg.io._tables._shapes import MOST_CHANNELS, row_a_channel
from skeeg.io._tables._table import open_grid

SUFFIXES = (".npy", ".npz", ".mat")

# These match the last part of a variable's name, in lower case and without underscores.
_RATE = re.compile(r"fs|sr|sfreq|srate|fsample|sampl(e|ing)(rate|freq(uency)?)")
_NAMES = re.compile(r"(ch|chan|channel)(names?|labels?)|channels|electrodes|labels?")
_UNIT = re.compile(r"units?")
_TIME = re.compile(r"t|times?|timestamps?")
_SHORTEST = 16  # A smaller array beside others describes them.

_Variables = dict[str, NDArray[Any]]


def open_array(path: Path, sfreq: float | None, channels: Channels, unit: float | None) -> Opened:
    """Read the one array of signals in a file, with the rate, names and unit beside it."""
    variables = _variables(path)
    name = _signal_name(path, variables)
    values, loading = variables.pop(name), f"rows = {_expression(path, name)}"
    shape = values.shape if values.ndim > 1 else (1, len(values))
    names = _take(variables, _NAMES, lambda v: v.dtype.kind == "U" and v.size == min(shape))
    values, loading = _time_first(
        values.reshape(shape), loading, channels is None and names is None
    )
    times = _take(variables, _TIME, lambda v: _is_real(v) and v.shape == (len(values),))
    stated = _take(variables, _RATE, lambda v: _is_real(v) and not v.ndim and 0 < v < np.inf)
    size = _take(variables, _UNIT, lambda v: not v.ndim and microvolts(str(v)))
    if size is not None:
        if unit not in (None, microvolts(str(size))):
            raise ValueError(f"The file states its unit, {size}. Leave unit out.")
        unit = microvolts(str(size))
    # Any of these could be labels, a scale or another signal.
    if unused := [key for key, v in variables.items() if v.size > (v.dtype.kind == "U")]:
        warn(path, f"{name!r} is read as the signals. Left out: {_listing(unused, variables)}.")
    grid = _as_grid(values, names, times, loading)
    return open_grid(path, grid, None if stated is None else float(stated), sfreq, channels, unit)


def _time_first(values: NDArray[Any], loading: str, unnamed: bool) -> tuple[NDArray[Any], str]:
    """Return an array with its longer axis first, and the Python that loads it so."""
    if values.ndim > 2:
        raise ValueError(
            f"The array has shape {values.shape}, not two axes. If it holds epochs, load it with\n"
            f"    {loading}\n"
            "    epochs = numpy.transpose(rows, order)  # to (n_epochs, n_channels, n_times)\n"
            "and give that to the features."
        )
    if len(values) == values.shape[1]:
        raise ValueError(
            f"The array is square, {values.shape}, so either axis may be time. Load it with\n"
            f"    {loading}\n"
            "    recording = Recording(rows, sfreq, unit='uV')  # or rows.T"
        )
    if unnamed and min(values.shape) > MOST_CHANNELS:
        raise row_a_channel(values.shape[1], loading)
    return (values, loading) if len(values) > values.shape[1] else (values.T, f"{loading}.T")


def _variables(path: Path) -> _Variables:
    """Return a file's arrays by name, without axes of length 1. Fields are named ``EEG.data``."""
    is_mat = path.suffix.lower() == ".mat"
    read_mat = require("pymatreader", "io").read_mat if is_mat else None
    with path.open("rb") as file:
        start = file.read(6)
    if not is_mat and not start.startswith((b"\x93NUMPY", b"PK")):
        raise ValueError(
            "The file does not start as NumPy's do. If it is text, end its name with .txt."
        )
    try:
        if read_mat:
            contents = {key: value for key, value in read_mat(path).items() if key[:2] != "__"}
        else:
            with path.open("rb") as file:
                loaded = np.load(file, allow_pickle=False)
                contents = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        return dict(_flatten(contents, ""))
    except Exception as error:  # Each decoder has its own errors for a damaged file.
        if "allow_pickle" in str(error):
            raise ValueError(
                "The file holds pickled Python objects, which can run any code, so skeeg does not "
                "open it. If you trust it, load it with\n"
                "    contents = numpy.load(path, allow_pickle=True)\n"
                "and pass its samples to Recording(data, sfreq)."
            ) from None
        reason = f"{type(error).__name__}: {str(error)[:200]}"
        raise ValueError(f"The file cannot be read as {path.suffix} ({reason}).") from error


def _flatten(contents: dict[str, Any], prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    for key, value in contents.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, list) and not all(isinstance(item, str) for item in value):
            # A cell array. Its trials or structs are not one recording, but messages name it.
            yield prefix + key, np.empty(len(value), object)
        else:
            yield prefix + key, np.squeeze(value)


def _signal_name(path: Path, variables: _Variables) -> str:
    """Return the name of the only matrix of real numbers, or else of the only such vector."""
    real = [
        key
        for key, values in variables.items()
        if _is_real(values) and values.size > 1 and not _TIME.fullmatch(_word(key))
    ]
    longest = max((max(variables[key].shape) for key in real), default=0)
    shortest = max(longest / 2, _SHORTEST if len(variables) > 1 else 0)
    real = [key for key in real if max(variables[key].shape) > shortest]
    found = [key for key in real if variables[key].ndim > 1] or real
    if len(found) == 1:
        return found[0]
    cell_arrays = [key for key in variables if variables[key].dtype == object]
    example = (found or cell_arrays or list(variables) or [""])[0]
    raise ValueError(
        f"The file holds {'several arrays' if found else 'no array'} of real numbers that could be "
        f"the signals: it has {_listing(found or list(variables), variables) or 'nothing'}. Load "
        f"yours as in\n    data = {_expression(path, example)}\n"
        "    recording = Recording(data, sfreq, unit='uV')  # data is (n_channels, n_times)"
    )


def _word(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _take(variables: _Variables, pattern: re.Pattern[str], fits: Any) -> NDArray[Any] | None:
    """Remove and return the first variable that has such a name and fits."""
    keys = (key for key in variables if pattern.fullmatch(_word(key)) and fits(variables[key]))
    return variables.pop(key) if (key := next(keys, None)) else None


def _is_real(values: NDArray[Any]) -> bool:
    return values.dtype.kind in "iuf"


def _listing(names: list[str], variables: _Variables) -> str:
    if names == [""]:
        return f"one of {variables[''].dtype.name}, with shape {variables[''].shape}"
    return listed([f"{name} {variables[name].shape or ''}".strip() for name in names], 8)


def _expression(path: Path, name: str) -> str:
    """Return the Python that loads a variable."""
    if path.suffix.lower() == ".mat":
        return "pymatreader.read_mat(path)" + "".join(f"[{key!r}]" for key in name.split("."))
    return "numpy.load(path)" + f"[{name!r}]" * bool(name)


def _as_grid(values: NDArray[Any], names: Any, times: Any, loading: str) -> Grid:
    """Lay an array out as a table, with any times in a last column."""
    pd = require("pandas", "io")
    cells = pd.DataFrame(values.astype(values.dtype.newbyteorder("="), copy=False), copy=False)
    header = None if names is None else [str(name).strip() for name in names.flat]
    if times is not None:
        header = [*(header or default_names(cells.shape[1])), "time"]
        cells = pd.concat([cells, pd.Series(times.astype(float), name=cells.shape[1])], axis=1)
    widths = pd.Series(np.broadcast_to(cells.shape[1], len(cells)), copy=False)
    return Grid(Head(header=header), cells, widths, cells.shape[1], [], loading)
