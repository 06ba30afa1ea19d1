"""Simulated days of EEG, with the things that raise false alarms in real ones."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import fft

from skeeg._basics.checks import check_integer, check_number
from skeeg.datasets._simulate import _blank, _Head, _people
from skeeg.dsp._arrays import Array
from skeeg.recording import Event, Recording

_BLOCK = 300.0  # the most seconds that are made at a time, which bounds memory
_CYCLE = 5400.0  # seconds from one light sleep to the next
_MAINS = 50.0


def simulate_monitoring(
    n_recordings: int = 1,
    *,
    duration: float = 86400.0,
    sfreq: float = 128.0,
    n_seizures: int = 6,
    ch_names: Iterable[str] = ("Fp1", "Fp2", "T7", "C3", "C4", "T8", "O1", "O2"),
    random_state: Any = None,
) -> list[Recording]:
    """Simulate long-term monitoring, with sleep, artifacts and drifting gain, and some seizures.

    Each recording is another patient, who sleeps for a third of it, in cycles of spindles and
    slow waves. Awake, the patient blinks, closes the eyes, tenses muscles, chews and moves. At
    any time an electrode may pop or change its contact, and gain and 50 Hz hum drift. The seizures
    are those of `simulate_seizures`. The data are for examples and tests: they say nothing of how
    a method does on patients.

    Parameters
    ----------
    n_recordings : int, default 1
        Number of recordings. Together they may hold 2**28 samples: three days by default.
    duration : float, default 86400
        Length of each in seconds, at least 60.
    sfreq : float, default 128
        Sampling rate in Hz, at least 32. There is no hum at 100 Hz or less.
    n_seizures : int, default 6
        Seizures in each recording, at most one for every five minutes that it begins.
    ch_names : sequence of str, optional
        Any of the 19 electrodes of the 10-20 system; Fp1, Fp2, T7, C3, C4, T8, O1 and O2 by
        default.
    random_state : int, numpy.random.Generator or RandomState, optional
        Pass an int to get the same data each time.

    Returns
    -------
    list of Recording
        In µV as float32, with subjects ``"sim-01"``, ``"sim-02"``, ... and events labelled "sz".

    See Also
    --------
    simulate_seizures : Shorter and cleaner recordings, as one array.

    Examples
    --------
    >>> simulate_monitoring(duration=600, n_seizures=1, random_state=0)
    [Recording(simulated-01, sim-01, 8 channels, 600 s at 128 Hz, 1 event)]
    """
    n_blocks = math.ceil(check_number("duration", duration, at_least=60) / _BLOCK)
    check_integer("n_seizures", n_seizures, at_least=0, at_most=n_blocks)
    eeg = _blank(n_recordings, duration, sfreq, ch_names, np.float32)
    return [
        Recording(
            data,
            rate,
            eeg.ch_names,
            _Patient(duration, rate, positions, rng).fill(data, n_blocks, n_seizures),
            unit="uV",
            subject=f"sim-{number:02}",
            name=f"simulated-{number:02}",
        )
        for number, (data, rate, positions, rng) in enumerate(_people(eeg, random_state), 1)
    ]


class _Patient(_Head):
    """A head whose traits last, while ``data`` is one block of the recording after another."""

    def __init__(
        self, duration: float, sfreq: float, positions: Array, rng: np.random.Generator
    ) -> None:
        self.sfreq, self.positions, self.rng = sfreq, positions, rng
        self.gain, self.slope = rng.lognormal(0, 0.3), rng.uniform(1.1, 1.9)
        self.peak, self.alpha = rng.uniform(8.5, 11.5), rng.lognormal(np.log(5), 0.35)
        self.seizure = rng.choice(positions), rng.uniform(3, 8), rng.lognormal(3.9, 0.3)
        self.bedtime, self.night = rng.uniform(0, 2 / 3) * duration, duration / 3
        self.hours = np.arange(0, duration + 3600, 3600)
        shape = len(positions), len(self.hours)
        self.drift, self.hum = rng.lognormal(0, 0.3, shape), rng.lognormal(0, 1, shape)
        self.contact = np.ones((len(positions), 1))

    def fill(self, data: Array, n_blocks: int, n_seizures: int) -> list[Event]:
        """Write the whole recording into ``data``, and return its seizures."""
        rng, events = self.rng, []
        ictal = rng.choice(n_blocks, n_seizures, replace=False)
        edges = np.linspace(0, data.shape[1], n_blocks + 1).astype(int).tolist()
        for index, (first, stop) in enumerate(itertools.pairwise(edges)):
            times = np.arange(first, stop) / self.sfreq
            self.n_times, self.freqs = len(times), fft.rfftfreq(len(times), 1 / self.sfreq)
            self.data = np.zeros((len(data), self.n_times))
            since = times - self.bedtime
            asleep = np.clip(np.minimum(since / 120, (self.night - since) / 10), 0, 1)
            if asleep.min() < 1:
                self._add_waking()
                self.data *= 1 - asleep
            if asleep.max() > 0:
                self._add_sleep(asleep, np.sin(np.pi * since / _CYCLE) ** 2)
            background = self._everywhere((0.5 + self.freqs) ** (-self.slope / 2))
            self.data += 18 * self.gain * background * self._swell(0.02, 0.15)
            if index in ictal:
                n = round(min(rng.uniform(25, 90) * self.sfreq, self.n_times / 2))
                start = int(rng.integers(self.n_times - n))
                self._add_seizure(start, n, *self.seizure)
                events.append(Event((first + start) / self.sfreq, n / self.sfreq, "sz"))
            self._add_electrodes(times)
            data[:, first:stop] = self.data
        return events

    def _add_waking(self) -> None:
        rng = self.rng
        closed = np.zeros(self.n_times, bool)
        for start, n in self._spells(0.15, 10, 180):
            closed[start : start + n] = True
        for side in (-1, 1):
            alpha = self.alpha * np.where(closed, 5, 1) * self._rhythm(self.peak)
            self._add(alpha, (0.25 * side, -0.95), 0.5)
        self.add_artifacts()
        self.add_benign_runs()
        for start, n in self._spells(rng.uniform(0, 40), 0.25, 0.5):  # more blinks, at times
            self._add(rng.uniform(80, 250) * np.hanning(n), (0, 1.1), 0.45, start)
        muscle = self._noise(self.freqs**2 / (self.freqs**2 + 25**2))
        for start, n in self._spells(0.02, 20, 180):  # chewing
            jaw = np.sin(2 * np.pi * np.cumsum(1.4 * self._swell(0.5, 0.15, n)) / self.sfreq)
            bites = np.maximum(jaw, 0) ** 2 * muscle[start : start + n] + 0.2 * jaw
            for side in (-1, 1):
                self._add(rng.uniform(60, 150) * bites, (side, 0.2), 0.6, start)
        sway = self._everywhere((0.5 + self.freqs) ** -1.5)
        for start, n in self._spells(0.1, 2, 15):  # moving
            part = slice(start, start + n)
            size = rng.uniform(50, 300) * np.hanning(n)
            self.data[:, part] += size * (sway[:, part] + 0.2 * muscle[part])

    def _add_sleep(self, asleep: Array, depth: Array) -> None:
        slow = self._everywhere(self.freqs / (1 + (self.freqs / 1.2) ** 3))
        self.data += self.gain * asleep * (12 + 40 * depth) * slow * self._swell(0.2, 0.3)
        for start, n in self._spells(4, 0.6, 2):
            spindle = 30 * np.hanning(n) * np.sin(2 * np.pi * 13 * np.arange(n) / self.sfreq)
            self._add(asleep[start] * spindle, (0, 0), 0.7, start)
        for start, n in self._spells(1.5, 0.8, 1.4):
            k_complex = -150 * np.hanning(n) * np.sin(2 * np.pi * np.arange(n) / n)
            self._add(asleep[start] * k_complex, (0, 0.3), 0.8, start)

    def _add_electrodes(self, times: Array) -> None:
        """Add pops and hum, and apply each channel's gain, which drifts and sometimes jumps."""
        rng = self.rng
        for start, n in self._spells(0.05, 1, 40):
            loose = self.data[rng.integers(len(self.data)), start : start + n]
            for pop in rng.integers(n, size=1 + rng.poisson(n / self.sfreq / 2)):
                decay = np.exp(-np.arange(n - pop) / (0.2 * self.sfreq))
                loose[pop:] += rng.normal(0, 300) * decay
        self.data *= self.contact
        for start, _ in self._spells(1 / 60, 0, 0):
            channel, contact = rng.integers(len(self.data)), rng.lognormal(0, 0.5)
            self.data[channel, start:] *= contact / self.contact[channel]
            self.contact[channel] = contact
        mains = 8 * np.sin(2 * np.pi * _MAINS * times) * (self.sfreq > 2 * _MAINS)
        for signal, drift, hum in zip(self.data, self.drift, self.hum, strict=True):
            signal *= np.interp(times, self.hours, drift)
            signal += np.interp(times, self.hours, hum) * mains
