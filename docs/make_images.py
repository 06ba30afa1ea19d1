"""Draw the manual's pictures into docs/images.

Run ``python docs/make_images.py DATA``, where DATA is the folder of test data that
CONTRIBUTING.md describes. It also prints the figures that the page on preprocessing quotes.
"""

import contextlib
import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Patch
from sklearn.model_selection import KFold, LeaveOneGroupOut

from skeeg import BandpassFilter, BandPower, EpochSet, dsp, plot, r_squared
from skeeg.datasets import fetch_eegmmidb
from skeeg.io import read_recording
from skeeg.model_selection import BlockedKFold

DOCS = Path(__file__).resolve().parent


def alpha(data: Path) -> None:
    """Show what closing the eyes does, on the epochs of the README's example."""
    study = fetch_eegmmidb([1, 2, 3], [1, 2], data / "eegmmidb", download=False)
    labels, clean = ["eyes open", "eyes closed"] * 3, BandpassFilter(fmin=1, fmax=40)
    epochs = EpochSet(study.recordings, 4, labels=labels, preprocess=clean)
    o2 = np.asarray(epochs)[:, epochs.ch_names.index("O2")]
    freqs, psd = dsp.power_spectrum(o2, epochs.sfreq, fmin=2, fmax=30)
    power = BandPower(bands={"alpha": (8, 13)}, relative=True, log=True).fit_transform(epochs)

    figure, axes = plt.subplot_mosaic("AC;AC;BC", figsize=(10, 4), layout="constrained")
    pair, right = (axes["A"], axes["B"]), axes["C"]
    style = {"ch_name": "O2", "log": False, "unit": "ln µV²/Hz"}
    plot.plot_class_spectra(np.log(psd), epochs.y, freqs, ax=pair, **style)
    r2, label = r_squared(power, epochs.y), "R² of relative alpha power"
    plot.plot_scalp_map(r2, epochs.ch_names, label=label, show_names=False, ax=right)
    figure.savefig("alpha.png", dpi=90)


def splitters() -> None:
    """Show which epochs of three recordings one fold trains and tests on."""
    epochs = EpochSet(np.zeros((3, 1, 124)), 8, sfreq=1, subjects=["A", "B", "C"])
    folds = {
        "Shuffled KFold: leaks": KFold(3, shuffle=True, random_state=0).split(epochs),
        "LeaveOneGroupOut: a new person": LeaveOneGroupOut().split(epochs, groups=epochs.subjects),
        "BlockedKFold: another time": BlockedKFold(3, gap=8).split(epochs),
    }
    colours = {"train": "tab:blue", "test": "tab:orange", "left out": "lightgrey"}
    figure, axes = plt.subplots(1, 3, figsize=(10, 2.3), sharey=True, layout="constrained")
    for ax, (title, splits) in zip(axes, folds.items(), strict=True):
        train, test = list(splits)[1]
        shades = np.full(len(epochs), colours["left out"], dtype=object)
        shades[train], shades[test] = colours["train"], colours["test"]
        ax.barh(epochs.groups, 3.2, 0.7, epochs.onsets, color=shades)
        ax.set(title=title, xlabel="Start of the epoch (s)")
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_yticks(range(3), ["Person A", "Person B", "Person C"])
    axes[0].invert_yaxis()
    patches = [Patch(color=colour, label=name) for name, colour in colours.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig("splitters.png", dpi=90)


def filter_order(data: Path) -> None:
    """Compare the delta power of epochs that were filtered before and after cutting."""
    files = {
        "OpenBCI headset": "formats/openbci-v6.txt",
        "Muse headset": "formats/muse-lsl.csv",
        "Laboratory amplifier": "eegmmidb/S001R01.edf",
    }
    lengths, bandpass = [1, 2, 4, 8], BandpassFilter(fmin=0.5, fmax=40)
    delta = BandPower(bands={"delta": (1, 4)})
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
    for name, file in files.items():
        recording, medians = read_recording(data / file), []
        for length in lengths:
            before = EpochSet(recording, length, 0, events=[], preprocess=bandpass)
            after = bandpass.fit_transform(EpochSet(recording, length, 0, events=[]))
            ratios = delta.fit_transform(after) / delta.fit_transform(before)
            median, high = np.percentile(ratios, [50, 95])
            medians.append(median)
            print(f"{name}, {length} s: median {median:.2f}, 95th percentile {high:.1f}")
            if name == "OpenBCI headset" and length == 2:
                row, channel = np.unravel_index(np.abs(ratios - median).argmin(), ratios.shape)
                for order, epochs in {"before": before, "after": after}.items():
                    signal = np.asarray(epochs)[row, channel]
                    times = np.arange(len(signal)) / recording.sfreq
                    left.plot(times, signal, linewidth=1, label=f"Filtered {order} cutting")
        right.loglog(lengths, medians, "o-", color=f"C{4 + len(right.lines)}", label=name)
    left.set(title="A typical OpenBCI epoch", xlabel="Time (s)", ylabel="µV")
    right.set(title="Delta power: filtered after over before", xlabel="Epoch length (s)")
    right.set_xticks(lengths, map(str, lengths))
    right.set_yticks([1, 3, 10, 30], ["1×", "3×", "10×", "30×"])
    right.minorticks_off()
    for ax in (left, right):
        ax.legend(frameon=False)
    figure.savefig("filter-order.png", dpi=90)


def plots() -> None:
    """Run the page on plots, whose examples save their own pictures."""
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / "plots.md").read_text("utf-8"), re.DOTALL)
    exec("\n".join(blocks), {})


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    with contextlib.chdir(DOCS / "images"):
        alpha(folder)
        splitters()
        filter_order(folder)
        plots()
