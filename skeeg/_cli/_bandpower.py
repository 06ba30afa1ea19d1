"""``skeeg bandpower``."""

import argparse
import csv
import sys
from pathlib import Path
from typing import Any

import numpy as np

from skeeg import BandPower, FeatureSet, PowerSpectrum
from skeeg._basics.writing import spreadsheet_safe
from skeeg._cli import _common
from skeeg.dsp._arrays import Array, ratio
from skeeg.dsp._spectrum import FOURIER_METHODS
from skeeg.io import Recording, read_recording
from skeeg.plot import plot_spectrum

EXAMPLES = """examples:
  skeeg bandpower rest.edf --channels O1,O2 --plot rest.png
  skeeg bandpower rest.edf --method multitaper --csv > rest.csv
  skeeg bandpower sleep.txt --sfreq 100 --segment-length 4 --integration simpson \\
      --bands delta:1-4,theta:4-8,alpha:8-13,beta:13-30

The whole recording is one epoch, in memory. For power through time, or a very
long recording, use skeeg features --families bandpower."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="EDF, BDF, .vhdr, .set, FIF or text"
    )
    add = parser.add_argument_group("band power").add_argument
    add("--bands", type=_common.band_list, help="as alpha:8-13,13-20 (default: delta to gamma)")
    add(
        "--method",
        choices=[*FOURIER_METHODS, "morlet", "dwt", "hht"],
        default="welch",
        metavar="NAME",
        help="one of %(choices)s (default: welch)",
    )
    add("--segment-length", type=float, default=2.0, metavar="S", help="for welch (default: 2 s)")
    add(
        "--integration",
        choices=["sum", "simpson", "mean"],
        default="sum",
        help="over a band's bins (default: sum)",
    )
    add("--fmin", type=float, default=0.0, metavar="HZ", help="relative to power from here (0)")
    add("--fmax", type=float, metavar="HZ", help="relative to power up to here (Nyquist)")
    add = parser.add_argument_group("output").add_argument
    add("--csv", action="store_true", help="print CSV, with every digit")
    add("--plot", type=Path, metavar="IMAGE", help="save the spectrum as .png, .pdf or .svg")
    add("--overwrite", action="store_true", help="replace a plot that exists")
    _common.add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print a line for each channel and band."""
    with _common.saving_figure(args.plot, args.overwrite) as figure:
        recording = read_recording(args.file, **_common.reading_options(args))
        shared = {
            name: getattr(args, name) for name in ("segment_length", "fmin", "fmax", "nan_policy")
        }
        power = BandPower(
            recording.sfreq, args.bands, method=args.method, integration=args.integration, **shared
        )
        method = args.method if args.method in FOURIER_METHODS else "welch"
        spectrum = PowerSpectrum(recording.sfreq, method=method, **shared)
        bands, table, others = _measure(power, [] if figure is None else [spectrum], recording)
        rows = _rows(recording.ch_names, bands, table)
        if figure is not None:
            psd = table[:, len(bands) + 1 :]
            if not (psd > 0).any():
                raise ValueError("Every channel is flat or has missing samples: leave out --plot.")
            ax = figure.add_subplot()
            plot_spectrum(psd, others[0].freqs_, bands=bands, ch_names=recording.ch_names, ax=ax)
            ax.set_title(f"{args.file.name} ({method})", parse_math=False)
    if args.csv:
        _print_csv(rows)
    else:
        _print_text(rows, "µV²/Hz" if args.integration == "mean" else "µV²")
    return 0


def _measure(
    power: BandPower, others: list[Any], recording: Recording
) -> tuple[list[Any], Array, list[Any]]:
    """Return the bands; each channel's power in them, in all, and ``others``; and those, fitted.

    They are computed together, so that the spectrum, or the decomposition, is computed once.
    """
    flat = np.zeros((1, recording.shape[1]))
    bands = power.fit(flat).bands_
    whole = power.fmin, recording.sfreq / 2 if power.fmax is None else power.fmax
    edges = [(str(index), *band[-2:]) for index, band in enumerate([*bands, whole])]
    members = [power.set_params(bands=edges), *others]
    joint = FeatureSet([(f"member{i}", own) for i, own in enumerate(members)], order="channel")
    table = joint.fit_transform([recording]).reshape(len(recording.ch_names), -1)
    return bands, table, [own for _, own in joint.transformers_[1:]]


def _rows(ch_names: list[str], bands: list[Any], table: Array) -> list[tuple[Any, ...]]:
    """Return (channel, band, low, high, power, relative, dominant) rows."""
    absolute = table[:, : len(bands)]
    relative = ratio(absolute, table[:, len(bands), None])
    dominant = np.where(absolute.max(axis=1) > 0, absolute.argmax(axis=1), -1)
    return [
        (channel, *band, float(absolute[i, j]), float(relative[i, j]), bool(j == dominant[i]))
        for i, channel in enumerate(ch_names)
        for j, band in enumerate(bands)
    ]


def _print_csv(rows: list[tuple[Any, ...]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["channel", "band", "low", "high", "power", "relative", "dominant"])
    for channel, band, *values in rows:
        writer.writerow([spreadsheet_safe(channel), spreadsheet_safe(band), *values])


def _print_text(rows: list[tuple[Any, ...]], unit: str) -> None:
    lines = [["channel", "band", "Hz", f"power ({unit})", "relative", ""]]
    for channel, band, low, high, power, relative, dominant in rows:
        shown = f"{power:.3e}" if 0 < power < 0.01 else f"{power:.4f}"
        lines.append(
            [channel, band, f"{low:g}-{high:g}", shown, f"{relative:.4f}", "dominant" * dominant]
        )
    print(_common.aligned(lines, "<<<>><"))
