"""One way in for every format of recording."""

import os
from collections.abc import Iterable
from typing import Any

from skeeg._basics.checks import check_choice, check_sfreq
from skeeg.io import _edf, _mne
from skeeg.io._channels import microvolts
from skeeg.io._source import Source, reading, resolve_gaps
from skeeg.io._table import open_table
from skeeg.recording import Recording


def open_source(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channels: Iterable[str | int] | str | int | None = None,
    unit: str | None = None,
    gaps: str = "raise",
) -> Source:
    """Open a recording to be read in pieces. The arguments are those of `read_recording`."""
    check_choice("gaps", gaps, ("raise", "nan", "join"))
    sfreq = None if sfreq is None else check_sfreq(sfreq)
    size = microvolts(unit) if isinstance(unit, str) else None
    if unit is not None and size is None:
        raise ValueError(f"unit must be one of 'V', 'mV', 'uV', 'nV'; got {unit!r}.")
    wanted: list[Any] | None = None
    if channels is not None:
        several = isinstance(channels, Iterable) and not isinstance(channels, str)
        wanted = list(channels) if several else [channels]  # type: ignore[arg-type]
        if not wanted or isinstance(channels, set | frozenset):
            raise ValueError(f"channels must be a list of names or positions, got {channels!r}.")
    with reading(path) as file:
        name = file.name.lower()
        if name.endswith(_edf.SUFFIXES):
            source = _edf.open_edf(file, sfreq, wanted, size)
        elif name.endswith(_mne.SUFFIXES):
            source = _mne.open_mne(file, sfreq, wanted, size)
        else:
            source = open_table(file, sfreq, wanted, size)
        return resolve_gaps(source, gaps)


def read_recording(
    path: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channels: Iterable[str | int] | str | int | None = None,
    unit: str | None = None,
    gaps: str = "raise",
) -> Recording:
    r"""Read the EEG in a file, in µV, with its events. Needs the ``io`` extra.

    Parameters
    ----------
    path : path-like
        An EDF, BDF, BrainVision (``.vhdr``), EEGLAB (``.set``) or FIF file, or a text table with a
        row a sample: plain columns, or an OpenBCI, Muse, Emotiv or BrainFlow export.
    sfreq : float, optional
        Sampling rate in Hz, for a table that does not give one. It takes the place of a rate
        from timestamps, and must agree with one that the file states. Nothing is resampled.
    channels : list of str or int, optional
        Names, or positions in the file from 0, in the order wanted. By default, the EEG channels.
        Case and padding do not matter: ``"o1"`` finds ``O1..`` and ``EEG O1-Ref``. Channels that
        are not voltages are not converted.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of channels for which the file gives none. Tables are otherwise taken as µV.
    gaps : {"raise", "nan", "join"}, default "raise"
        What to do if the recording paused or lost samples: refuse it, naming the gaps; fill them
        with NaN, so that times stay true; or join the pieces, moving the events with them.

    Returns
    -------
    Recording
        ``data`` is float64, ``(n_channels, n_times)``. Annotations, and a table's marker and class
        columns, become ``events``.

    Raises
    ------
    ValueError
        If the file cannot be read without a guess. The message gives the cause and the remedy.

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
    source = open_source(path, sfreq=sfreq, channels=channels, unit=unit, gaps=gaps)
    return Recording(source.read(0, source.n_times), source.sfreq, source.ch_names, source.events)
