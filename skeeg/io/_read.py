"""One way in for every format of recording."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from skeeg._basics.checks import brief, check_choice, check_flag, check_sfreq
from skeeg._signals.events import Event
from skeeg._signals.recording import Recording
from skeeg.io._binary import _edf, _mne
from skeeg.io._binary._formats import FOLDERS, find_format, main_file, starts_with
from skeeg.io._channels import microvolts
from skeeg.io._gaps import Resolved, resolve_gaps
from skeeg.io._lazy import FileSamples
from skeeg.io._source import Opened, reading
from skeeg.io._tables import _arrays
from skeeg.io._tables._table import open_table


def _is_edf(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in _edf.SUFFIXES or (
        suffix == ".rec" and starts_with(path, rb"0 {7}|\xffBIOSEMI")
    )


def is_recording(path: Path) -> bool:
    """Tell whether a path is a recording's main file or folder, in a format that has a header."""
    return (path.suffix.lower() in FOLDERS) == path.is_dir() and (
        _is_edf(path) or find_format(path) is not None
    )


def read_annotations(path: Path) -> list[Event]:
    """Return the events stored in a file for which `is_recording` holds, even with no signals."""
    return _edf.read_edf_events(path) if _is_edf(path) else _mne.read_mne_events(path)


def _opener(path: Path) -> Callable[..., Opened]:
    if _is_edf(path):
        return _edf.open_edf
    if path.suffix.lower() in _arrays.SUFFIXES:
        return _arrays.open_array
    if find_format(path):
        return _mne.open_mne
    if whole := main_file(path):
        raise ValueError(f"The file looks like a part of the recording {whole.name}. Read that.")
    return open_table


@dataclass(frozen=True)
class Reader:
    """The checked options of `read_recording`. Called with a path, it opens the file."""

    sfreq: float | None
    channels: tuple[str | int, ...] | None
    unit: float | None  # in µV
    gaps: str

    def __call__(self, path: str | os.PathLike[str]) -> Resolved:
        with reading(path, FOLDERS) as file:
            opened = _opener(file)(file, self.sfreq, self.channels, self.unit)
            return resolve_gaps(file, opened, self.gaps)


def make_reader(sfreq: Any, channels: Any, unit: Any, gaps: Any) -> Reader:
    """Check the options of `read_recording`."""
    check_choice("gaps", gaps, ("raise", "nan", "join"))
    sfreq = None if sfreq is None else check_sfreq(sfreq)
    size = microvolts(unit) if isinstance(unit, str) else None
    if unit is not None and size is None:
        raise ValueError(f"unit must be one of 'V', 'mV', 'uV', 'nV'; got {brief(unit)}.")
    if channels is None:
        return Reader(sfreq, None, size, gaps)
    several = isinstance(channels, Iterable) and not isinstance(channels, str)
    wanted = tuple(channels) if several else (channels,)
    if not wanted or isinstance(channels, set | frozenset):
        raise ValueError(f"channels must be a list of names or positions, got {brief(channels)}.")
    return Reader(sfreq, wanted, size, gaps)


def read_recording(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channels: Iterable[str | int] | str | int | None = None,
    unit: str | None = None,
    gaps: str = "raise",
    preload: bool = True,
) -> Recording:
    r"""Read the EEG in a file, in µV, with its events. Needs the ``io`` extra.

    Parameters
    ----------
    path : path-like
        An EDF or BDF file; a continuous recording in a format that MNE reads, such as BrainVision
        (``.vhdr``), EEGLAB (``.set``), FIF, GDF or Nihon Kohden; a text table with a row a sample,
        such as an OpenBCI, Muse, Emotiv or BrainFlow export; or an ARFF, NumPy or MATLAB file.
    sfreq : float, optional
        Sampling rate in Hz, for a table that does not give one. It takes the place of a rate
        from timestamps, and must agree with one that the file states. Nothing is resampled.
    channels : list of str or int, optional
        Names, or positions in the file from 0, in the order wanted. By default, the EEG channels.
        Case and padding do not matter: ``"o1"`` finds ``O1..`` and ``EEG O1-Ref``. Channels that
        are not voltages are not converted.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of channels for which the file gives none. Tables are otherwise taken as µV. It
        replaces a stated unit only if the values cannot be EEG in that.
    gaps : {"raise", "nan", "join"}, default "raise"
        What to do if the recording paused or lost samples: refuse it, naming the gaps; fill them
        with NaN, so that times stay true; or join the pieces, moving the events with them.
    preload : bool, default True
        False leaves the samples on disk, to be read in pieces when they are needed. If the
        file then changes in anything but its values, reading them raises a ValueError.

    Returns
    -------
    Recording
        ``data`` is float64, ``(n_channels, n_times)``. Annotations, and a table's marker and class
        columns, become ``events``. ``unit`` is "uV", or None if a channel is not a known voltage.

    Warns
    -----
    UserWarning
        Naming the channels that are kept or left out on a guess, or what is damaged in the file.

    Raises
    ------
    ValueError
        If the file cannot be read right. The message gives the cause and the remedy.

    See Also
    --------
    read_folder : Read many recordings, with the events files beside them.
    read_events : Read only events.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "eeg.csv")
    ...     _ = path.write_text("time;O1 (mV);ECG\n0;0,5;7\n0,01;0,25;8\n0,02;-1;9\n")
    ...     recording = read_recording(path)
    >>> recording.ch_names, recording.sfreq, recording.data.tolist()
    (['O1'], 100.0, [[500.0, 250.0, -1000.0]])
    """
    reader = make_reader(sfreq, channels, unit, gaps)
    data: Any
    if check_flag("preload", preload):
        opened, _, joins = reader(path)
        data = opened.load(0, opened.n_times)
    else:
        with reading(path, FOLDERS) as file:
            file = file.absolute()  # Not resolved: companions lie beside a link, not its target.
        data, (opened, _, joins) = FileSamples.open(file, reader)
    stated, file = opened.description, Path(path)
    return Recording(
        data,
        opened.rate,
        stated.ch_names,
        opened.events,
        unit=stated.unit,
        name=Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem,
        bads=stated.bads,
        joins=joins,
    )
