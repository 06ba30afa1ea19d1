"""Flags, messages and outputs that the commands share."""

import argparse
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from skeeg._basics.optional import require
from skeeg._basics.writing import atomic_write

_SWITCH = re.compile(r"\b(overwrite|download)=True")
_OPTION = re.compile(r"(?<=[Pp]ass )(?=(?:sfreq|channels)\b(?!=))")
_CHOICE = re.compile(r"\b(gaps|unit|nan_policy)='(\w+)'")
_BAND = re.compile(r"(?:(.+)[:=])?(\d*\.?\d+)-(\d*\.?\d+)")


def report(level: str, message: object) -> None:
    """Print one line on standard error, with the library's remedies spelt as flags."""
    text = _SWITCH.sub(r"--\1", " ".join(str(message).split()))
    text = _CHOICE.sub(lambda found: f"--{found[1].replace('_', '-')} {found[2]}", text)
    print(f"skeeg: {level}: {_OPTION.sub('--', text)}", file=sys.stderr)


def comma_list(text: str) -> list[str]:
    """Parse ``a,b,c``."""
    items = [item.strip() for item in text.split(",")]
    if not all(items):
        raise argparse.ArgumentTypeError(f"{text!r} has an empty item")
    return items


def band_list(text: str) -> list[tuple[Any, ...]]:
    """Parse ``delta:1-4,8-13``."""
    bands = []
    for item in comma_list(text):
        if not (found := _BAND.fullmatch(item)):
            raise argparse.ArgumentTypeError(f"{item!r} must be like alpha:8-13 or 8-13")
        edges = (float(found[2]), float(found[3]))
        bands.append((found[1], *edges) if found[1] else edges)
    return bands


def add_reading_arguments(parser: argparse.ArgumentParser, *, skips_gaps: bool = False) -> None:
    """Add the flags that `reading_options` passes to the reader."""
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--channels",
        type=comma_list,
        metavar="A,B",
        help="names, or positions in the file from 0 (default: the EEG channels)",
    )
    group.add_argument(
        "--sfreq", type=float, metavar="HZ", help="sampling rate, for a table that gives none"
    )
    group.add_argument(
        "--unit", choices=["V", "mV", "uV", "nV"], help="unit, for a file that gives none"
    )
    if skips_gaps:
        parser.set_defaults(gaps="nan")
        return
    group.add_argument(
        "--gaps",
        choices=["raise", "nan", "join"],
        default="raise",
        help="refuse a recording that paused (default), fill its gaps with NaN, or join the pieces",
    )
    group.add_argument(
        "--nan-policy",
        choices=["raise", "propagate"],
        default="raise",
        help="refuse missing samples (default), or give NaN for their epochs",
    )


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `read_recording`."""
    channels = args.channels and [int(c) if c.isdecimal() else c for c in args.channels]
    return {"channels": channels, "sfreq": args.sfreq, "unit": args.unit, "gaps": args.gaps}


def refuse_input_as_output(output: Path | None, inputs: Iterable[Path]) -> None:
    """Raise if writing ``output`` would destroy a recording, even with ``--overwrite``."""
    if output and output.exists() and any(p.exists() and output.samefile(p) for p in inputs):
        raise ValueError(f"{output} is an input. Choose another name for the output.")


@contextmanager
def saving_figure(path: Path | None, overwrite: bool) -> Iterator[Any]:
    """Yield a figure to save after the block, or None. Whatever would stop that is found first."""
    if path is None:
        yield None
        return
    figure = require("matplotlib.figure", "plot").Figure(figsize=(8, 4.5), layout="constrained")
    kind = path.suffix[1:].lower()
    if kind not in ("png", "pdf", "svg"):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, got {path}.")
    with atomic_write(path, overwrite=overwrite) as temporary:
        yield figure
        figure.savefig(temporary, format=kind, dpi=150)


def aligned(rows: list[list[str]], sides: str) -> str:
    """Lay out a text table; ``sides`` has a ``<`` or ``>`` for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(f"{c:{s}{w}}" for c, s, w in zip(row, sides, widths, strict=True)).rstrip()
        for row in rows
    )
