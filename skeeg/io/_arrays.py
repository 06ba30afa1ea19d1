"""Recordings from NumPy and MATLAB files. Nothing in them is ever unpickled."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.optional import require
from skeeg.io._channels import Channels, microvolts
from skeeg.io._grid import Grid
from skeeg.io._head import Head
from skeeg.io._shapes import MOST_CHANNELS, row_a_channel
from skeeg.io._source import Opened, warn
from skeeg.io._table import open_grid

SUFFIXES = (".npy", ".npz", ".mat")

# These match the last part of a variable's name, in lower case and without underscores.
_RATE = re.compile(r"fs|sr|sfreq|srate|fsample|sampl(e|ing)(rate|freq(uency)?)")
_NAMES = re.compile(r"(ch|chan|channel)(names?|labels?)|channels|electrodes|labels?")
_UNIT = re.compile(r"units?")
_TIME = re.compile(r"t|times?|timestamps?")
_LISTED = 8

_Variables = dict[str, NDArray[Any]]


def open_array(path: Path, sfreq: float | None, channels: Channels, unit: float | None) -> Opened:
    """Read the one array of signals in a file, with the rate, names and unit beside it."""
    variables = _variables(path)
    name = _signal_name(path, variables)
    values, loading = variables.pop(name), f"rows = {_expression(path, name)}"
    if values.ndim > 2:
        raise ValueError(
            f"The array has shape {values.shape}, not two axes. If it holds epochs, "
            f"load it with\n    {loading}\n"
            "    epochs = numpy.transpose(rows, order)  # to (n_epochs, n_channels, n_times)\n"
            "and give that to the features."
        )
    values = values.reshape(len(values), -1)
    names = _take(variables, _NAMES, lambda found: _are_names(found, values.shape))
    if values.shape[0] == values.shape[1]:
        raise ValueError(
            f"The array is square, {values.shape}, so either axis may be time. Load it with\n"
            f"    {loading}\n    recording = Recording(rows, sfreq, unit='uV')  # or rows.T"
        )
    if (len(values) < values.shape[1]) if names is None else (names.size == len(values)):
        values, loading = values.T, f"{loading}.T"
    if channels is None and names is None and values.shape[1] > MOST_CHANNELS:
        raise row_a_channel(max(values.shape), loading.removesuffix(".T"))

    header = None if names is None else [str(label).strip() for label in names.flat]
    stated = _take(variables, _RATE, lambda found: _is_number(found) and 0 < found < np.inf)
    size = _take(variables, _UNIT, lambda found: not found.ndim and microvolts(str(found)))
    if size is not None:
        if unit not in (None, microvolts(str(size))):
            raise ValueError(f"The file states its unit, {size}. Leave unit out.")
        unit = microvolts(str(size))
    if unused := [key for key, found in variables.items() if _may_matter(key, found)]:
        warn(path, f"{name!r} is read as the signals. Left out: {_listing(unused, variables)}.")
    grid = _as_grid(values, header, loading)
    return open_grid(path, grid, None if stated is None else float(stated), sfreq, channels, unit)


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
        if values.dtype.kind in "iuf" and values.size > 1 and not _TIME.fullmatch(_word(key))
    ]
    longest = max((max(variables[key].shape) for key in real), default=0)
    real = [key for key in real if 2 * max(variables[key].shape) > longest]
    found = [key for key in real if variables[key].ndim > 1] or real
    if len(found) == 1:
        return found[0]
    example = (found or list(variables) or [""])[0]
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


def _is_number(values: NDArray[Any]) -> bool:
    return values.dtype.kind in "iuf" and not values.ndim


def _are_names(values: NDArray[Any], shape: tuple[int, ...]) -> bool:
    return values.dtype.kind == "U" and values.size == min(shape)


def _may_matter(name: str, values: NDArray[Any]) -> bool:
    """Tell whether a variable could be labels, a scale or another signal."""
    return values.size > 0 and (values.dtype.kind != "U" or values.size > 1) and bool(name)


def _listing(names: list[str], variables: _Variables) -> str:
    items = [f"{name} {variables[name].shape or ''}".strip() for name in names[:_LISTED]]
    kinds = [f"{item} of {variables[''].dtype.name}" for item in items] if names == [""] else items
    return ", ".join(kinds) + ", ..." * (len(names) > _LISTED)


def _expression(path: Path, name: str) -> str:
    """Return the Python that loads a variable."""
    if path.suffix.lower() == ".mat":
        return "pymatreader.read_mat(path)" + "".join(f"[{key!r}]" for key in name.split("."))
    return "numpy.load(path)" + f"[{name!r}]" * bool(name)


def _as_grid(values: NDArray[Any], header: list[str] | None, loading: str) -> Grid:
    pd = require("pandas", "io")
    native = values.astype(np.promote_types(values.dtype, "i1").newbyteorder("="), copy=False)
    cells, width = pd.DataFrame(native, copy=False), values.shape[1]
    widths = pd.Series(np.broadcast_to(width, len(cells)), copy=False)
    return Grid(Head(header=header), cells, widths, width, [], loading)
