"""PhysioNet's EEG Motor Movement/Imagery data set."""

import importlib.resources
import itertools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skeeg._basics.checks import check_flag, check_integer
from skeeg._basics.optional import require
from skeeg._signals.recording import but
from skeeg.io import read_recording

_URL = "https://physionet.org/files/eegmmidb/1.0.0/"
# Where this function, PhysioNet's archive and MNE put the files, below the folder given.
_FOLDERS = (
    ".",
    "eegmmidb",
    "files",
    "files/eegmmidb/1.0.0",
    "MNE-eegbci-data/files/eegmmidb/1.0.0",
)
_TIMEOUT = 30  # seconds


def fetch_eegmmidb(
    subjects: int | Iterable[int],
    runs: int | Iterable[int],
    data_home: str | os.PathLike[str] | None = None,
    *,
    download: bool = True,
    base_url: str = _URL,
) -> Bunch:
    """Load EEG Motor Movement/Imagery recordings, downloading those that are not on disk.

    The data are 64-channel recordings from PhysioNet (Schalk et al., 2004; Goldberger et al.,
    2000). Needs the ``io`` extra.

    Parameters
    ----------
    subjects : int or sequence of int
        From 1 to 109.
    runs : int or sequence of int
        From 1 to 14. Run 1 is a minute with eyes open and run 2 with eyes closed; the others are
        motor tasks with events ``T0``, ``T1`` and ``T2``.
    data_home : path-like, optional
        The folder of the files, as ``S001R01.edf`` or ``S001/S001R01.edf``. By default, ``skeeg``
        in the user's cache folder.
    download : bool, default True
        If False, a missing file raises FileNotFoundError and the network is never used.
    base_url : str, optional
        The address of a mirror. Downloads from anywhere must match the published checksums.

    Returns
    -------
    sklearn.utils.Bunch
        ``recordings``, a list of `~skeeg.io.Recording` in µV, subject by subject; ``subjects`` and
        ``runs``, arrays with an entry a recording; and ``sfreq`` in Hz.

    See Also
    --------
    simulate_alpha : Simulated EEG of the same two resting states.

    References
    ----------
    Schalk, McFarland, Hinterberger, Birbaumer and Wolpaw (2004). BCI2000: a general-purpose
    brain-computer interface (BCI) system. IEEE Transactions on Biomedical Engineering 51,
    1034-1043.

    Goldberger et al. (2000). PhysioBank, PhysioToolkit, and PhysioNet: components of a new research
    resource for complex physiologic signals. Circulation 101, e215-e220.

    Examples
    --------
    >>> fetch_eegmmidb([1, 2], [1, 2], data_home="no-such-folder", download=False)
    Traceback (most recent call last):
    FileNotFoundError: S001R01.edf is not in no-such-folder. Pass download=True to fetch it.
    """
    pairs = list(itertools.product(_numbers("subjects", subjects, 109), _numbers("runs", runs, 14)))
    download = check_flag("download", download)
    if data_home is None:
        data_home = require("pooch", "io").os_cache("skeeg") / "eegmmidb"
    home = Path(data_home).expanduser()
    names = [f"S{subject:03}/S{subject:03}R{run:02}.edf" for subject, run in pairs]
    paths = []
    for name in names:
        path = _find(home, name)
        if path is None and not download:
            raise FileNotFoundError(
                f"{Path(name).name} is not in {home}. Pass download=True to fetch it."
            )
        paths.append(path or _download(f"{base_url.rstrip('/')}/{name}", home, name))
    recordings = [but(read_recording(path), subject=path.name[:4].upper()) for path in paths]
    examples = {
        recording.sfreq: path.name for recording, path in zip(recordings, paths, strict=True)
    }
    if len(examples) > 1:
        rates = ", ".join(f"{name} at {rate:g} Hz" for rate, name in examples.items())
        raise ValueError(f"The recordings differ in rate ({rates}). Fetch those subjects apart.")
    subject_of, run_of = np.array(pairs).T
    return Bunch(recordings=recordings, subjects=subject_of, runs=run_of, sfreq=recordings[0].sfreq)


def _numbers(name: str, values: Any, most: int) -> list[int]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    numbers = [
        check_integer(f"Each of {name}", n, 1, most) for n in (values if several else [values])
    ]
    if not numbers or len(set(numbers)) < len(numbers):
        raise ValueError(f"{name} must hold at least one number and no repeats, got {numbers}.")
    return numbers


def _find(home: Path, name: str) -> Path | None:
    places = (home / folder / file for folder in _FOLDERS for file in (name, Path(name).name))
    return next((place for place in places if place.is_file()), None)


def _checksums() -> dict[str, str]:
    """Return the data set's SHA-256 sums by file name, from the list that MNE ships."""
    listing = importlib.resources.files(require("mne", "io")) / "data" / "eegbci_checksums.txt"
    return dict(line.split() for line in listing.read_text().splitlines() if line)


def _download(url: str, home: Path, name: str) -> Path:
    """Fetch one file. Pooch gives it its name only once it is whole and its checksum is right."""
    pooch, requests = require("pooch", "io"), require("requests", "io")
    path = home / name
    path.parent.mkdir(parents=True, exist_ok=True)
    downloader = pooch.HTTPDownloader(progressbar=True, timeout=_TIMEOUT)
    try:
        pooch.retrieve(
            url, f"sha256:{_checksums()[name]}", path.name, path.parent, None, downloader
        )
    except requests.RequestException as error:
        if error.response is not None:
            error.response.close()  # Pooch leaves it open.
        cause = error if isinstance(error, requests.HTTPError) else type(error).__name__
        raise ConnectionError(
            f"Could not download {url} ({cause}). If you are offline, get the file "
            f"elsewhere and put it in {home}."
        ) from error
    except ValueError as error:
        raise OSError(
            f"{url} did not match its published checksum, and was not kept. Try again."
        ) from error
    return path
