"""A continuous recording, in memory or on disk."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skeeg._basics.checks import brief, check_flag, check_integer, check_number, check_sfreq
from skeeg._basics.names import default_names, find_channel, make_unique, some
from skeeg._signals.description import Description, check_unit
from skeeg._signals.events import Event, Timeline, as_events, is_cut
from skeeg._signals.mne import is_mne, make_raw
from skeeg._signals.samples import Excerpt, Samples


@dataclass(init=False, repr=False, eq=False)
class Recording:
    """Continuous signals with their rate, channel names, unit and events.

    A recording from `skeeg.io.read_folder` leaves its samples on disk. Its ``data`` then reads
    all of them, read-only, each time it is used; `crop` and `pick` read nothing, and `load`
    gives a recording that is in memory.

    Parameters
    ----------
    data : array_like, shape (n_channels, n_times) or (n_times,)
        The signals, kept in their unit. `skeeg.io.read_recording` gives µV.
    sfreq : float
        Sampling rate in Hz.
    ch_names : sequence of str, optional
        One name a channel; ``ch0``, ``ch1``, ... by default. Repeats are numbered: ``Cz#2``.
    events : sequence of Event or of (onset, duration[, label]), optional
        Times in seconds from the first sample.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of ``data``, which lets a fitted model convert it. Assigning new ``data`` sets it
        to None, since the new values may be in another.
    subject : str, optional
        Whose recording it is, so that validation can hold a person out.
    name : str, optional
        What messages and reports call it.
    bads : sequence of str, default ()
        Bad channels. They stay out of average references and of pooling.
    joins : sequence of float, default ()
        The times, in seconds, at which pieces were joined. No filter runs across one. The
        boundary marks of MNE, EEGLAB and BrainVision among ``events`` count as joins too.
    labelled : bool, default True
        False if the recording came without labels, so that having no events says nothing.

    See Also
    --------
    skeeg.io.read_recording, skeeg.io.read_folder : Read recordings from files.
    skeeg.EpochSet : Cuts them into labelled epochs.

    Examples
    --------
    >>> import numpy as np
    >>> recording = Recording(np.zeros((2, 2560)), 256, ["O1", "O2"], [(2, 3, "sz")], unit="uV")
    >>> recording
    Recording(2 channels, 10 s at 256 Hz, 1 event)
    >>> recording.crop(3, 8).pick(["o2"]).events
    [Event(onset=0.0, duration=2.0, label='sz')]
    """

    data: NDArray[Any]
    sfreq: float
    ch_names: list[str]
    events: list[Event]
    # Pickles of format 1 lack the fields below, and take these values.
    unit: str | None = None
    subject: str | None = None
    name: str | None = None
    bads: tuple[str, ...] = ()
    joins: tuple[float, ...] = ()
    labelled: bool = True

    def __init__(
        self,
        data: ArrayLike | Samples,
        sfreq: float,
        ch_names: Iterable[str] | None = None,
        events: Iterable[Any] | None = None,
        *,
        unit: str | None = None,
        subject: str | None = None,
        name: str | None = None,
        bads: Iterable[str] = (),
        joins: Iterable[float] = (),
        labelled: bool = True,
    ) -> None:
        if is_mne(data):
            raise ValueError(
                "data must be an array. An MNE object needs no Recording: pass it straight to "
                "EpochSet or to a transformer."
            )
        self.data = data if isinstance(data, Samples) else np.atleast_2d(data)  # type: ignore[assignment]
        if len(self.shape) != 2:
            raise ValueError(f"data must be (n_channels, n_times), got shape {self.shape}.")
        self.sfreq = check_sfreq(sfreq)
        n_channels = self.shape[0]
        self.ch_names = (
            default_names(n_channels) if ch_names is None else make_unique(_listed(ch_names))
        )
        if len(self.ch_names) != n_channels:
            raise ValueError(
                f"ch_names has {len(self.ch_names)} names, but data of shape {self.shape} has "
                f"{n_channels} channels. Time is the last axis: does it need a transpose?"
            )
        self.events = [] if events is None else as_events(events)
        check_unit(unit)
        self.unit, self.subject, self.name = unit, subject, name
        self.bads = _spelt(bads, self.ch_names)
        self.joins = tuple(sorted(check_number("Each of joins", time) for time in joins))
        self.labelled = check_flag("labelled", labelled)

    def __getattr__(self, name: str) -> Any:
        if name != "data" or "_on_disk" not in vars(self):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        data = self._on_disk.read(0, self.shape[1])
        data.flags.writeable = False  # a change to it would be lost
        return data

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "data":
            for stale in ("data", "_on_disk", "unit"):
                vars(self).pop(stale, None)
            name = "_on_disk" if isinstance(value, Samples) else name
        super().__setattr__(name, value)

    @property
    def shape(self) -> tuple[int, ...]:
        """``(n_channels, n_times)``."""
        return samples_of(self).shape

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.shape[1] / self.sfreq

    def crop(self, tmin: float = 0.0, tmax: float | None = None) -> "Recording":
        """Return the part from ``tmin`` up to ``tmax``, with its events timed from its start.

        Parameters
        ----------
        tmin, tmax : float, default the start and the end
            Seconds from the first sample. The sample at ``tmax`` is left out.

        Returns
        -------
        Recording
            It shares its samples with this one. Events are cut to it.
        """
        tmax = self.duration if tmax is None else check_number("tmax", tmax)
        start = round(check_number("tmin", tmin, at_least=0) * self.sfreq)
        stop = round(tmax * self.sfreq)
        if not start < stop <= self.shape[1]:
            raise ValueError(
                f"tmin={tmin:g} and tmax={tmax:g} must hold samples of the recording, which "
                f"lasts {self.duration:g} s. Both are seconds from its start."
            )
        low, high, whole = start / self.sfreq, stop / self.sfreq, samples_of(self)
        events = []
        for event in self.events:
            if is_cut(event.label) or not event.duration:
                events += [event._replace(onset=event.onset - low)] * (low <= event.onset < high)
            elif event.onset < high and event.end > low:
                onset = max(event.onset, low)
                lost = onset - event.onset + max(event.end - high, 0)
                events.append(Event(onset - low, event.duration - lost, event.label))
        return but(
            self,
            data=Excerpt(whole, range(whole.shape[0]), start, stop)
            if isinstance(whole, Samples)
            else whole[:, start:stop],
            events=events,
            joins=tuple(time - low for time in self.joins if low < time < high),
        )

    def pick(self, channels: Iterable[str | int] | str | int) -> "Recording":
        """Return some channels, in the order asked for.

        Parameters
        ----------
        channels : sequence of str or int
            Names, in any case and spelling that `skeeg.Montage` takes, or positions from 0.

        Returns
        -------
        Recording
        """
        picks = [
            find_channel(channel, self.ch_names)
            if isinstance(channel, str)
            else check_integer("A position in channels", channel, 0, len(self.ch_names) - 1)
            for channel in _listed(channels)
        ]
        if not picks or len(set(picks)) < len(picks) or isinstance(channels, set | frozenset):
            raise ValueError(f"channels must be a list without repeats, got {brief(channels)}.")
        names, whole = [self.ch_names[index] for index in picks], samples_of(self)
        return but(
            self,
            data=Excerpt(whole, picks, 0, whole.shape[1])
            if isinstance(whole, Samples)
            else whole[picks],
            ch_names=names,
            bads=tuple(name for name in _spelt(self.bads, self.ch_names) if name in names),
        )

    def load(self) -> "Recording":
        """Return a copy whose samples are in memory, and can be written to."""
        whole = samples_of(self)
        data = whole.read(0, self.shape[1]) if isinstance(whole, Samples) else whole.copy()
        return but(self, data=data)

    def to_mne(self) -> Any:
        """Return an `mne.io.RawArray` of EEG channels in volts, with events, joins and bad marks.

        It needs the ``io`` extra, and a recording whose ``unit`` is known.
        """
        if self.unit is None:
            raise ValueError(
                "MNE holds volts, and this recording does not state its unit. Set it first, as in "
                "recording.unit = 'uV'."
            )
        return make_raw(self.data, description_of(self), timeline_of(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.data, dtype) if copy else np.asarray(self.data, dtype)

    def __repr__(self) -> str:
        who = "".join(f"{text}, " for text in (self.name, self.subject) if text is not None)
        labels = some(len(self.events), "event") if self.labelled or self.events else "no labels"
        return (
            f"Recording({who}{some(self.shape[0], 'channel')}, {self.duration:g} s at "
            f"{self.sfreq:g} Hz, {labels})"
        )


Recording.__module__ = "skeeg.recording"  # the path by which pickles name it


def but(recording: Recording, **changes: Any) -> Recording:
    """Return a recording with some arguments changed. Unlike `replace`, it reads no samples."""
    return replace(recording, **{"data": samples_of(recording), **changes})


def samples_of(recording: Recording) -> NDArray[Any] | Samples:
    """Return a recording's array, or what reads its samples, without reading them."""
    state = vars(recording)
    return state["_on_disk"] if "_on_disk" in state else state["data"]


def description_of(recording: Recording) -> Description:
    """Return what a recording says of its signals now: its attributes may have been assigned."""
    names = make_unique(recording.ch_names)
    bads = _spelt(recording.bads, names)
    return Description(recording.sfreq, tuple(names), check_unit(recording.unit), bads)


def timeline_of(recording: Recording) -> Timeline:
    """Return a recording's events and joins."""
    return Timeline(tuple(as_events(recording.events)), tuple(recording.joins))


def _listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _spelt(wanted: Iterable[str], ch_names: list[str]) -> tuple[str, ...]:
    try:
        found = {find_channel(name, ch_names) for name in _listed(wanted)}
    except ValueError as error:
        raise ValueError(f"bads must name channels of the recording. {error}") from None
    return tuple(ch_names[index] for index in sorted(found))
