"""The formats that MNE reads for us, and how to tell a file of each."""

import re
from pathlib import Path
from typing import NamedTuple


class Format(NamedTuple):
    """A kind of file, and the function in `mne.io` that reads it.

    Where others use the same endings, the file must start with ``magic``, or have a file that
    ends in ``beside`` next to it. ``sidecars`` are the endings of the further files that MNE
    looks for, and ``needs`` is a package that it does not bring along.
    """

    name: str
    suffixes: tuple[str, ...]
    reader: str = "read_raw"
    magic: bytes = b""
    beside: str = ""
    sidecars: tuple[str, ...] = ()
    needs: str = ""
    options: tuple[tuple[str, str], ...] = ()


_CURRY = (".dap", ".rs3", ".cef", ".ceo", ".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")

FORMATS = (
    Format("FIF", (".fif", ".fif.gz")),
    Format("BrainVision", (".vhdr", ".ahdr"), sidecars=(".vmrk", ".amrk")),
    Format("EEGLAB", (".set",), sidecars=(".fdt",)),
    Format("GDF", (".gdf",)),
    Format("Nihon Kohden", (".eeg",), magic=rb"(EEG|QI|DAE)-\d", sidecars=(".21e", ".log", ".pnt")),
    Format(
        "ANT",
        (".cnt",),
        "read_raw_ant",
        rb"RIFF|RF64",
        sidecars=(".evt", ".seg", ".trg"),
        needs="antio",
    ),
    Format("Neuroscan", (".cnt",), "read_raw_cnt"),
    Format("EGI", (".mff",), needs="mffpy"),
    Format("EGI simple binary", (".raw",), "read_raw_egi", rb"\0\0\0[\x02-\x07]"),
    Format("Persyst", (".lay",)),
    Format(
        "Nicolet", (".data",), beside=".head", sidecars=(".head",), options=(("ch_type", "eeg"),)
    ),
    Format("Curry", (".cdt",), sidecars=_CURRY, needs="curryreader"),
    Format(
        "Curry 7", (".dat",), "read_raw_curry", beside=".dap", sidecars=_CURRY, needs="curryreader"
    ),
    Format("BCI2000", (".dat",), "read_raw_bci2k", rb"BCI2000V=|HeaderLen="),
    Format("Blackrock", tuple(f".ns{n}" for n in range(1, 7)), "read_raw_nsx"),
    Format("Neuroelectrics", (".nedf",), needs="defusedxml"),
    Format("Nexstim", (".nxe",)),
    Format("MEF3", (".mefd",), needs="pymef"),
    Format("CTF", (".ds",)),
    Format("KIT", (".sqd", ".con")),
    Format("SNIRF", (".snirf",), needs="h5py"),
    Format("NIRx", (".hdr",), beside=".wl1"),
)
FOLDERS = (".mff", ".mefd", ".ds")

# By a file's ending, those of the files that one is meant to open in its place.
_PART_OF = {
    **dict.fromkeys([".eeg", ".vmrk", ".amrk"], (".vhdr", ".ahdr")),
    **dict.fromkeys([".21e", ".pnt"], (".eeg",)),
    **dict.fromkeys([".dap", ".rs3", ".cef"], (".dat", ".cdt")),
    ".dat": (".vhdr", ".lay"),
    ".dpa": ("",),
    ".fdt": (".set",),
    ".head": (".data",),
}


def siblings(path: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """Return the paths that differ from ``path`` by their ending, in lower and in upper case."""
    spellings = dict.fromkeys(spelt for suffix in suffixes for spelt in (suffix, suffix.upper()))
    return [path.with_name(path.stem + suffix) for suffix in spellings]


def starts_with(path: Path, magic: bytes) -> bool:
    """Tell whether a file's first bytes match a pattern."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.match(magic, file.read(32)))


def find_format(path: Path) -> Format | None:
    """Return the format of a file that MNE should read."""
    for kind in FORMATS:
        if (
            path.name.lower().endswith(kind.suffixes)
            and (not kind.magic or starts_with(path, kind.magic))
            and (not kind.beside or any(map(Path.exists, siblings(path, (kind.beside,)))))
        ):
            return kind
    return None


def main_file(path: Path) -> Path | None:
    """Return the file to open in place of one that holds only a part of a recording."""
    return next(filter(Path.is_file, siblings(path, _PART_OF.get(path.suffix.lower(), ()))), None)
