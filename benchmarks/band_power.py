"""Compare every band-power method, band by band, with MNE on real, unfiltered EEG.

Usage: ``python benchmarks/band_power.py DATA_FOLDER``. It prints the tables of
docs/band-power-methods.md.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from mne.time_frequency import tfr_array_morlet

import skeeg
from skeeg.io import read_recording

METHODS = ["periodogram", "autocorrelation", "welch", "multitaper", "morlet", "dwt", "hht"]
BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]
RECORDINGS = {
    "OpenBCI": "formats/openbci-v6.txt",  # strong drift and mains hum
    "Muse": "formats/muse-lsl.csv",
    "EEGMMIDB": "eegmmidb/S001R02.edf",
}
MARGIN = 8  # seconds; the longest wavelet reaches 5


class Reference:
    """Four channels of a recording, and MNE's Morlet power of the uncut signal in each band."""

    def __init__(self, path: Path) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the columns that are not EEG
            recording = read_recording(path)
        data = np.asarray(recording.data)
        self.data, self.sfreq = data[:: len(data) // 4], recording.sfreq
        centred = self.data - self.data.mean(axis=-1, keepdims=True)
        power = []
        for low, high in BANDS:
            freqs = np.linspace(low, high, 17)[1::2]
            options = {"n_cycles": 7, "output": "power", "verbose": False}
            (density,) = tfr_array_morlet(centred[None], self.sfreq, freqs, **options) / self.sfreq
            power.append(density.mean(axis=1) * (high - low))
        self.power = np.stack(power, axis=1)

    def ratios(self, method: str, seconds: float) -> np.ndarray:
        """Return each band's median, over epochs and channels, of skeeg's power over MNE's."""
        n_times, margin = round(seconds * self.sfreq), round(MARGIN * self.sfreq)
        starts = range(margin, self.data.shape[1] - margin - n_times, n_times)
        epochs = np.stack([self.data[:, start : start + n_times] for start in starts])
        expected = np.stack([self.power[..., s : s + n_times].mean(axis=-1) for s in starts])
        actual = skeeg.BandPower(self.sfreq, BANDS, method=method).fit_transform(epochs)
        return np.median(actual.reshape(expected.shape) / expected, axis=(0, 1))


def cell(ratio: float) -> str:
    text = f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}"
    return text if 1 / 1.5 < ratio < 1.5 else f"**{text}**"


if __name__ == "__main__":
    references = {name: Reference(Path(sys.argv[1], file)) for name, file in RECORDINGS.items()}
    for name, seconds in [("OpenBCI", 8), ("OpenBCI", 2), ("Muse", 8), ("EEGMMIDB", 8)]:
        print(f"| {name}, {seconds} s |", *(f"{low}-{high} Hz |" for low, high in BANDS))
        print("| --- " * (len(BANDS) + 1) + "|")
        for method in METHODS:
            ratios = references[name].ratios(method, seconds)
            print(f"| `{method}` |", *(f"{cell(ratio)} |" for ratio in ratios))
        print()
