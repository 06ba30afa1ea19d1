"""The University of Bonn epilepsy data set."""

import os
import re
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from skeeg.dsp._arrays import Array
from skeeg.io._source import reading
from skeeg.io._text import read_text

_SETS = "ZONFS"
_NAME = re.compile(rf"[{_SETS}]\d{{3}}\.TXT")
_N_TIMES = 4097
_SFREQ = 173.61


def load_bonn(folder: str | os.PathLike[str]) -> Bunch:
    """Load the Bonn epilepsy segments (Andrzejak et al., 2001) from a folder.

    Each of five sets has 100 single-channel segments of 23.6 s: Z and O from healthy people with
    eyes open and closed, N and F from patients between seizures, S during seizures. The segments
    carry no patient identity, so no split of them can hold patients out.

    Parameters
    ----------
    folder : path-like
        Holds ``Z001.txt`` to ``S100.txt``, in any case, directly or in folders below it.
        Whichever files are there are loaded.

    Returns
    -------
    sklearn.utils.Bunch
        ``data``, float64 ``(n_segments, 4097)``, as published; ``target``, each segment's set
        letter, in the order Z, O, N, F, S; ``filenames``; and ``sfreq``, 173.61 Hz.

    See Also
    --------
    fetch_eegmmidb : Recordings of healthy people, with many channels.

    References
    ----------
    Andrzejak et al. (2001). Indications of nonlinear deterministic and finite-dimensional
    structures in time series of brain electrical activity: dependence on recording region and brain
    state. Physical Review E 64, 061907.

    Examples
    --------
    >>> from pathlib import Path
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(Path(folder, "S001.txt"), np.zeros(4097), fmt="%d")  # A stand-in.
    ...     bonn = load_bonn(folder)
    >>> bonn.data.shape, bonn.target.tolist(), bonn.sfreq
    ((1, 4097), ['S'], 173.61)
    """
    root = Path(folder).expanduser()
    if not root.is_dir():
        raise FileNotFoundError(f"{root} is not a folder. Give the one that holds the Bonn sets.")
    found: dict[str, Path] = {}
    # Patterns, unlike a recursive walk, follow links to folders and end on a loop of them.
    for path in sorted(path for depth in range(4) for path in root.glob("*/" * depth + "*")):
        if _NAME.fullmatch(name := path.name.upper()):
            first = found.setdefault(name, path)
            if first != path and not np.array_equal(_read_segment(first), _read_segment(path)):
                raise ValueError(f"{first} and {path} differ. Give a folder with one copy of each.")
    if not found:
        raise ValueError(
            f"{root} holds no files named like Z001.txt or S100.txt. Unpack the Bonn sets into it."
        )
    names = sorted(found, key=lambda name: (_SETS.index(name[0]), name))
    return Bunch(
        data=np.array([_read_segment(found[name]) for name in names]),
        target=np.array([name[0] for name in names]),
        filenames=[str(found[name]) for name in names],
        sfreq=_SFREQ,
    )


def _read_segment(path: Path) -> Array:
    with reading(path):
        segment = np.array(read_text(path).split(), float)
        if len(segment) != _N_TIMES:
            raise ValueError(
                f"A Bonn segment has {_N_TIMES} samples, but this has {len(segment)}. "
                "Is it truncated? Unpack it again."
            )
        return segment
