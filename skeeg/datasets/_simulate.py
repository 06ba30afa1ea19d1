"""Simulated EEG: a 1/f background, rhythms, artifacts and seizures, each spread over the scalp."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import fft
from sklearn.utils import Bunch

from skeeg._basics.checks import check_integer, check_number
from skeeg._basics.names import find_channel, make_unique
from skeeg.dsp._arrays import Array
from skeeg.recording import Event

_MAX_SAMPLES = 2**28
_MAX_RECORDINGS = 100_000
_SECONDS_PER_SEIZURE = 30

# The head seen from above, nose up, with T7 and T8 at distance 1 from Cz.
# fmt: off
_POSITIONS = {
    "Fp1": (-0.31, 0.95), "Fp2": (0.31, 0.95),
    "F7": (-0.81, 0.59), "F3": (-0.4, 0.52), "Fz": (0, 0.5), "F4": (0.4, 0.52), "F8": (0.81, 0.59),
    "T7": (-1, 0), "C3": (-0.5, 0), "Cz": (0, 0), "C4": (0.5, 0), "T8": (1, 0),
    "P7": (-0.81, -0.59), "P3": (-0.4, -0.52), "Pz": (0, -0.5), "P4": (0.4, -0.52),
    "P8": (0.81, -0.59),
    "O1": (-0.31, -0.95), "O2": (0.31, -0.95),
}
# fmt: on


def simulate_alpha(
    n_recordings: int = 80,
    *,
    duration: float = 20.0,
    sfreq: float = 128.0,
    ch_names: Iterable[str] = tuple(_POSITIONS),
    random_state: Any = None,
) -> Bunch:
    """Simulate resting EEG with the eyes open or closed, one state a recording.

    Closing the eyes strengthens an occipital rhythm that waxes and wanes, at a peak of 8.5 to
    11.5 Hz. Each recording stands for another person, with its own gain, 1/f slope, peak and
    strength of alpha, so the classes overlap. A central mu rhythm, blinks and muscle bursts occur
    alike in both classes. The data are for examples and tests: they say nothing of how a method
    does on people.

    Parameters
    ----------
    n_recordings : int, default 80
        Number of recordings. Their labels alternate.
    duration : float, default 20
        Length of each in seconds, at least 1.
    sfreq : float, default 128
        Sampling rate in Hz, at least 32.
    ch_names : sequence of str, optional
        Any of the 19 electrodes of the 10-20 system; all by default.
    random_state : int, numpy.random.Generator or RandomState, optional
        Pass an int to get the same data each time.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (float64 in µV, ``(n_recordings, n_channels, n_times)``, at most 2**28 values),
        ``labels`` (``(n_recordings,)``: 0 for eyes open, 1 for closed), ``sfreq`` and ``ch_names``.

    See Also
    --------
    fetch_eegmmidb : Real EEG with the eyes open and closed.

    Examples
    --------
    >>> eeg = simulate_alpha(4, duration=10, random_state=0)
    >>> eeg.data.shape, eeg.labels.tolist(), eeg.ch_names[-2:]
    ((4, 19, 1280), [0, 1, 0, 1], ['O1', 'O2'])
    """
    eeg = _blank(n_recordings, duration, sfreq, ch_names)
    eeg.labels = np.arange(n_recordings) % 2
    for person, closed in zip(_people(eeg, random_state), eeg.labels, strict=True):
        head = _Head(*person)
        head.add_alpha(11.0 if closed else 3.7)
        head.add_artifacts()
    return eeg


def simulate_seizures(
    n_recordings: int = 8,
    *,
    duration: float = 600.0,
    sfreq: float = 128.0,
    n_seizures: int = 2,
    ch_names: Iterable[str] = ("F3", "F4", "T7", "C3", "C4", "T8", "O1", "O2"),
    random_state: Any = None,
) -> Bunch:
    """Simulate continuous EEG with focal seizures, one patient a recording.

    A seizure is a sharp rhythmic discharge of up to 90 s that grows, spreads from the patient's
    focus and slows from 4-8 Hz to about half of that. Patients differ in gain, 1/f slope, focus
    and strength of discharge. Alpha, blinks, muscle bursts and benign runs of steady delta or theta
    invite false alarms. The data are for examples and tests: they say nothing of how a method
    does on patients.

    Parameters
    ----------
    n_recordings : int, default 8
        Number of recordings.
    duration : float, default 600
        Length of each in seconds: at least 1, and at least 30 for each seizure.
    sfreq : float, default 128
        Sampling rate in Hz, at least 32.
    n_seizures : int, default 2
        Seizures in each recording; may be 0.
    ch_names : sequence of str, optional
        Any of the 19 electrodes of the 10-20 system; F3, F4, T7, C3, C4, T8, O1 and O2 by default.
    random_state : int, numpy.random.Generator or RandomState, optional
        Pass an int to get the same data each time.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (float64 in µV, ``(n_recordings, n_channels, n_times)``, at most 2**28 values),
        ``events`` (for each recording, a list of ``Event(onset, duration, "sz")`` in order of
        time), ``sfreq`` and ``ch_names``.

    See Also
    --------
    simulate_monitoring : The same seizures among sleep and artifacts.

    Examples
    --------
    >>> eeg = simulate_seizures(3, duration=120, n_seizures=1, random_state=0)
    >>> eeg.data.shape, [len(events) for events in eeg.events], eeg.events[0][0].label
    ((3, 8, 15360), [1, 1, 1], 'sz')
    """
    eeg = _blank(n_recordings, duration, sfreq, ch_names)
    if check_integer("n_seizures", n_seizures, at_least=0) > duration // _SECONDS_PER_SEIZURE:
        raise ValueError(
            f"n_seizures={n_seizures} needs {n_seizures * _SECONDS_PER_SEIZURE} s, but "
            f"duration={duration:g}. Ask for fewer seizures or longer recordings."
        )
    eeg.events = []
    for person in _people(eeg, random_state):
        head = _Head(*person)
        head.add_alpha(8.0)
        head.add_artifacts()
        head.add_benign_runs()
        eeg.events.append(head.add_seizures(n_seizures))
    return eeg


def _blank(
    n_recordings: int, duration: float, sfreq: float, ch_names: Iterable[str], dtype: Any = float
) -> Bunch:
    """Check the settings that the simulators share, and make room for the signals."""
    n_recordings = check_integer("n_recordings", n_recordings, at_most=_MAX_RECORDINGS)
    duration = check_number("duration", duration, at_least=1)
    sfreq = check_number("sfreq", sfreq, at_least=32)
    names = list(ch_names) if isinstance(ch_names, Iterable) else []
    if isinstance(ch_names, str):
        names = [ch_names]
    if not names or make_unique(names) != names:
        raise ValueError(f"ch_names must be a list of 10-20 names, each once; got {ch_names!r}.")
    if (size := n_recordings * len(names) * duration * sfreq) > _MAX_SAMPLES:
        raise ValueError(
            f"n_recordings={n_recordings}, duration={duration:g} and sfreq={sfreq:g} ask for "
            f"{size:.3g} samples; the limit is {_MAX_SAMPLES:.3g}. Simulate fewer at a time."
        )
    data = np.empty((n_recordings, len(names), round(duration * sfreq)), dtype)
    return Bunch(data=data, sfreq=sfreq, ch_names=names)


def _people(
    eeg: Bunch, random_state: Any
) -> Iterator[tuple[Array, float, Array, np.random.Generator]]:
    """Start each recording on its own random stream, so that asking for more keeps the first."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    elif not (random_state is None or isinstance(random_state, np.random.Generator)):
        check_integer("random_state", random_state, at_least=0)
    electrodes = list(_POSITIONS)
    positions = np.array(
        [_POSITIONS[electrodes[find_channel(n, electrodes)]] for n in eeg.ch_names]
    )
    seeds = np.random.default_rng(random_state).integers(2**63, size=len(eeg.data))
    for data, seed in zip(eeg.data, seeds, strict=True):
        yield data, eeg.sfreq, positions, np.random.default_rng(seed)


class _Head:
    """One person's recording: fills ``data`` with background, then adds sources to it in place."""

    def __init__(
        self, data: Array, sfreq: float, positions: Array, rng: np.random.Generator
    ) -> None:
        self.data, self.sfreq, self.positions, self.rng = data, sfreq, positions, rng
        self.n_times = data.shape[1]
        self.freqs = fft.rfftfreq(self.n_times, 1 / sfreq)
        self.gain = rng.lognormal(0, 0.3)

        slope = rng.uniform(1.1, 1.9)
        background = self._everywhere((0.5 + self.freqs) ** (-slope / 2))
        rms = 18 * self.gain * rng.lognormal(0, 0.12, (len(positions), 1))
        data[:] = background * rms * self._swell(0.02, 0.15)

    def add_alpha(self, rms: float) -> None:
        """Add occipital alpha of about ``rms`` µV, and a mu rhythm that shares its band."""
        peak = self.rng.uniform(8.5, 11.5)
        rms *= self.rng.lognormal(0, 0.35)
        for side in (-1, 1):
            self._add(rms * self._rhythm(peak), (0.25 * side, -0.95), 0.45)
        mu = self.rng.lognormal(np.log(6), 0.6)
        for side in (-1, 1):
            self._add(mu * self._rhythm(peak + 0.5), (0.5 * side, 0), 0.35)

    def add_artifacts(self) -> None:
        """Add blinks at the forehead and muscle bursts at the temples."""
        rng = self.rng
        for start, n in self._spells(rng.uniform(2, 12), 0.25, 0.5):
            self._add(rng.uniform(60, 160) * np.hanning(n), (0, 1.1), 0.45, start)
        muscle = self._noise(self.freqs**2 / (self.freqs**2 + 25**2))
        for start, n in self._spells(rng.uniform(0.5, 3), 0.5, 5):
            burst = rng.uniform(10, 45) * np.hanning(n) * muscle[start : start + n]
            self._add(burst, (rng.choice([-1, 1]), 0.2), 0.5, start)

    def add_benign_runs(self) -> None:
        """Add runs of delta or theta that, unlike seizures, are smooth and do not evolve."""
        rng = self.rng
        for start, n in self._spells(rng.uniform(0.3, 1), 3, 12):
            wave = np.sin(2 * np.pi * rng.uniform(1.5, 7) * np.arange(n) / self.sfreq)
            run = rng.uniform(20, 55) * np.hanning(n) ** 0.5 * wave
            self._add(run, rng.choice(self.positions), 0.6, start)

    def add_seizures(self, n_seizures: int) -> list[Event]:
        """Add one seizure to each of ``n_seizures`` equal parts of the recording."""
        rng = self.rng
        focus, rate, size = rng.choice(self.positions), rng.uniform(4, 8), rng.lognormal(3.2, 0.3)
        events = []
        for index in range(n_seizures):
            part = self.n_times // n_seizures
            n = round(min(rng.uniform(25, 90) * self.sfreq, rng.uniform(0.35, 0.5) * part))
            start = index * part + round(rng.uniform(0.2, 0.8) * (part - n))
            self._add_seizure(start, n, focus, rate, size)
            events.append(Event(start / self.sfreq, n / self.sfreq, "sz"))
        return events

    def _add_seizure(self, start: int, n: int, focus: Any, rate: float, size: float) -> None:
        progress = np.linspace(0, 1, n)
        freq = rate * self.rng.uniform(0.4, 0.6) ** progress * self._swell(0.5, 0.04, n)
        growth = np.interp(progress, [0, 0.04, 0.6, 0.95, 1], [0, 0.45, 1, 0.8, 0])
        wave = size * growth * self._swell(0.3, 0.25, n) * self._discharge(freq)
        self._add(wave, focus, 0.7 + 0.7 * progress, start)

    def _discharge(self, freq: Array) -> Array:
        """Make a sharp wave from harmonics in phase, without those that would alias."""
        phase = 2 * np.pi * np.cumsum(freq) / self.sfreq
        orders = np.arange(1, 6)[:, None]
        return -np.sum((orders * freq < self.sfreq / 2) * np.cos(orders * phase) / orders**1.3, 0)

    def _add(self, wave: Array, centre: Any, width: Any, start: int = 0) -> None:
        self.data[:, start : start + len(wave)] += (
            self.gain * wave * self._field(centre, width).reshape(len(self.data), -1)
        )

    def _field(self, centre: Any, width: Any) -> Array:
        """Weigh each electrode by its distance from a source, whose width may change in time."""
        distance = np.linalg.norm(self.positions - centre, axis=1)
        return np.exp(-0.5 * np.divide.outer(distance, width) ** 2)

    def _noise(self, amplitude: Array) -> Array:
        """Draw Gaussian noise of unit expected variance with this amplitude at each frequency."""
        white = fft.rfft(self.rng.standard_normal(self.n_times))
        white[0] = 0
        return fft.irfft(white * amplitude, self.n_times) / np.sqrt(np.mean(amplitude[1:] ** 2))

    def _everywhere(self, amplitude: Array) -> Array:
        """Draw `_noise` for every electrode. Neighbours share much of it, by volume conduction."""
        sources = np.array([self._noise(amplitude) for _ in self.positions])
        mixing = np.array([self._field(position, 0.4) for position in self.positions])
        return mixing / np.linalg.norm(mixing, axis=1, keepdims=True) @ sources

    def _rhythm(self, peak: float) -> Array:
        return self._noise(np.exp(-(((self.freqs - peak) / 0.8) ** 2))) * self._swell(0.3, 0.35)

    def _swell(self, rate: float, depth: float, n: int | None = None) -> Array:
        """Draw a positive factor that wanders around 1, taking ``rate`` new turns a second."""
        knots = np.arange(n or self.n_times) * rate / self.sfreq
        values = self.rng.lognormal(0, depth, int(knots[-1]) + 2)
        return np.interp(knots, np.arange(len(values)), values)

    def _spells(self, a_minute: float, shortest: float, longest: float) -> list[tuple[int, int]]:
        """Draw the first sample and the length of things that happen at random times."""
        count = self.rng.poisson(a_minute * self.n_times / self.sfreq / 60)
        lengths = (self.rng.uniform(shortest, longest, count) * self.sfreq).astype(int)
        lengths = np.minimum(lengths, self.n_times)
        return [(int(self.rng.integers(self.n_times - n + 1)), int(n)) for n in lengths]
