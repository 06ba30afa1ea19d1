"""A table of epochs that is never built."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from skeeg._basics.checks import brief, check_number
from skeeg._basics.names import some
from skeeg._basics.warnings import warn
from skeeg._signals.epochs import Positions
from skeeg._signals.gate import read_signals, refuse_rows_as_channels
from skeeg._signals.labels import one_a_recording
from skeeg._signals.lazy import LazyArray
from skeeg._signals.rows import Piece, Rows
from skeeg._studies import targets
from skeeg._studies.memory import DEFAULT_MEGABYTES
from skeeg._studies.recordings import called
from skeeg._studies.study import Study
from skeeg.dsp._arrays import Array


class EpochSet(LazyArray):
    """The labelled epochs of many recordings, read only when they are needed.

    It behaves like an array of shape ``(n_rows, n_channels, n_times)`` with an epoch in each row,
    but stores only each epoch's recording and onset. Use it as ``X`` anywhere in scikit-learn:
    selecting rows gives another EpochSet, and ``np.asarray`` gives the signals. skeeg's features
    and spectra are remembered by row and settings, so each is computed once, however many folds and
    candidates follow. The results of steps that learn from the data are not remembered, so nothing
    leaks between folds.

    Epochs that touch a gap, a join or a ``BAD`` span are dropped; the ``repr`` says how many.

    Parameters
    ----------
    recordings : Recording, mne.io.Raw, path, array_like or list of them
        Files stay on disk, and a folder stands for its recordings. What is in memory, and any
        Raw, is copied once, so that later changes to it cannot make a remembered value stale.
        Whatever states its unit is given in µV. Channels are matched by name, and those that all
        share are used.
    length : float or None, default 8.0
        Seconds in an epoch. None makes each recording one row, for pipelines with an `Epocher`.
    overlap : float, default 0.5
        The share of an epoch that the next one repeats.
    labels : sequence, optional
        One label a recording, instead of events.
    events : sequence, optional
        For each recording, a list of ``(onset, duration[, label])`` in seconds. By default its own.
    event_id : dict, optional
        The class of each event label that counts. A key may be a pattern, as in ``{"sz*": 1}``.
        It is needed if there are several kinds of event; a single kind is class 1.
    background : int, str or None, default 0
        The class of epochs outside the named events. None drops them, as sleep stages need.
    subjects : sequence, optional
        The subject of each recording. By default each one's own.
    preprocess : transformer or callable, optional
        Filters, `Resampler` and `Montage`, alone or in a Pipeline, or a function that takes a
        recording's rate and returns them. They act on the continuous signal, never across a join.
    sfreq : float, optional
        The rate in Hz of plain arrays and of text tables that state none.
    ch_names : sequence of str, optional
        The channels to use, before ``preprocess``. For plain arrays, their names.
    cache : path-like, optional
        A folder that keeps features and spectra for other processes and later runs. Any part of it
        can be deleted at any time. Results of your own functions and classes are never kept there.
    min_overlap : float, default 0.5
        An epoch belongs to the events if they cover at least this share of it, and then takes the
        class that covers the most.
    memory : float, default 256
        The megabytes that a process may spend on remembering, shared by all its EpochSets.
    progress : bool, default True
        Show, on standard error, how far along a pass is once it has taken three seconds.

    Attributes
    ----------
    y : ndarray, shape (n_rows,), or None
        Each row's class; None if the recordings have no labels.
    dropped : dict of str to int
        How many epochs were left out, by cause.

    See Also
    --------
    skeeg.io.read_folder : Recordings, with their events and subjects, from a folder.
    make_epochs : The same table as an array.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import BandPower
    >>> from skeeg.io import Recording
    >>> noise = np.random.default_rng(0).normal(size=(2, 6000))
    >>> events = [(20, 12, "sz_foc"), (50, 1, "BAD_blink")]
    >>> night = Recording(noise, 100, ["C3", "C4"], events, unit="uV", subject="A")
    >>> epochs = EpochSet(night, length=8, event_id={"sz*": 1})
    >>> epochs
    EpochSet(12 epochs of 8 s from 1 recording of 1 subject; 2 channels at 100 Hz in uV;
             classes 0: 8, 1: 4; dropped 2 at a BAD span)
    >>> BandPower().fit_transform(epochs[epochs.y == 1]).shape
    (4, 10)
    """

    y: NDArray[Any] | None
    dropped: dict[str, int]

    def __init__(
        self,
        recordings: Any,
        length: float | None = 8.0,
        overlap: float = 0.5,
        *,
        labels: Any = None,
        events: Any = None,
        event_id: Mapping[str, Any] | None = None,
        background: Any = 0,
        subjects: Any = None,
        preprocess: Any = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        cache: str | os.PathLike[str] | None = None,
        min_overlap: float = 0.5,
        memory: float = DEFAULT_MEGABYTES,
        progress: bool = True,
    ) -> None:
        if labels is not None and (events is not None or event_id is not None):
            raise ValueError("Give labels (one a recording) or events, not both.")
        if isinstance(recordings, np.ndarray) and recordings.ndim == 2 and len(recordings) > 1:
            refuse_rows_as_channels(read_signals(recordings), labels)
        study = Study(
            recordings,
            subjects=subjects,
            preprocess=preprocess,
            sfreq=sfreq,
            ch_names=ch_names,
            cache=cache,
            memory=memory,
            progress=progress,
        )
        rows, y = study.rows(study.even_pieces(length, overlap)), None
        _check_some_left(study, rows)
        used = set(rows.recordings.tolist())
        if empty := [called(own, i) for i, own in enumerate(study.recordings) if i not in used]:
            warn(f"No clean epoch of {length:g} s fits into {brief(empty)}.", stacklevel=2)
        if labels is not None:
            y = one_a_recording("labels", np.atleast_1d(labels), len(study.recordings))
            y = y[rows.recordings]
        elif (found := targets.events_of(study, events)).count(None) < len(found):
            y, kept, why = targets.label_by_cover(rows, found, event_id, background, min_overlap)
            rows, study.dropped = rows.take(np.flatnonzero(kept)), study.dropped + why
        elif event_id is not None:
            raise ValueError("event_id needs events, and no recording has labels. Pass events.")
        self._hold(study, rows, y)

    @classmethod
    def around_events(
        cls,
        recordings: Any,
        event_id: Mapping[str, Any] | Sequence[str] | str,
        tmin: float,
        tmax: float,
        *,
        events: Any = None,
        subjects: Any = None,
        preprocess: Any = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        cache: str | os.PathLike[str] | None = None,
        memory: float = DEFAULT_MEGABYTES,
        progress: bool = True,
    ) -> Self:
        """Make a row of the signal around each event's onset: the samples that `mne.Epochs` cuts.

        No baseline is subtracted. Rows that reach past an end of their recording are dropped too.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, path, array_like or list of them
            As in `EpochSet`.
        event_id : dict or list of str
            The class of each event label, or pattern, that counts. A list names its own classes.
        tmin, tmax : float
            Seconds from the event's onset to the row's first and last sample, both included.
        events, subjects, preprocess, sfreq, ch_names, cache, memory, progress : optional
            As in `EpochSet`.

        Returns
        -------
        EpochSet
            Its ``onsets`` are the rows' starts, ``tmin`` from their events.

        Examples
        --------
        >>> import numpy as np
        >>> cues = [(2, 0, "left"), (6, 0, "right")]
        >>> trials = EpochSet.around_events(
        ...     np.arange(10), {"left": 0, "right": 1}, -1, 1, events=cues, sfreq=1
        ... )
        >>> np.asarray(trials)[:, 0], trials.y
        (array([[1., 2., 3.],
               [5., 6., 7.]]), array([0, 1]))
        """
        check_number("tmax", tmax, above=check_number("tmin", tmin))
        study = Study(
            recordings,
            subjects=subjects,
            preprocess=preprocess,
            sfreq=sfreq,
            ch_names=ch_names,
            cache=cache,
            memory=memory,
            progress=progress,
        )
        found, rate = targets.events_of(study, events), study.recordings[0].sfreq
        classes = targets.locking_classes(event_id, found)
        lead = round(tmin * rate)
        size = round(tmax * rate) - lead + 1
        pieces: list[Piece] = []
        y = []
        for layout, recording, own in zip(study.layouts, study.recordings, found, strict=True):
            name = called(recording, layout.index)
            samples, kinds = targets.locked_samples(own or [], classes, rate, name)
            clean = study.clean(layout, samples + lead, size)
            pieces += layout.pieces(samples[clean] + lead, size, is_regular=False)
            y += [kind for kind, is_clean in zip(kinds, clean, strict=True) if is_clean]
        # Baselines come from evenly cut epochs, which no label has chosen.
        even = study.even_pieces(size / rate, 0.5 if size > 1 else 0, count=False)
        epochs = cls.__new__(cls)
        epochs._hold(study, study.rows([*pieces, *even], len(pieces)), np.array(y))
        return epochs

    @property
    def groups(self) -> Positions:
        """The index of each row's recording, ``(n_rows,)``."""
        return self._rows.recordings

    @property
    def subjects(self) -> NDArray[Any]:
        """Each row's subject, ``(n_rows,)``. Pass it as ``groups`` to hold people out.

        A recording whose subject is unknown counts as a subject of its own, with a warning.
        """
        known = list(self._rows.subjects)
        if None in known:
            warn(
                f"{known.count(None)} of {len(known)} recordings name no subject, so each counts "
                "as a subject of its own. If one person has several, pass subjects to EpochSet.",
                stacklevel=2,
            )
            known = [f"recording {i}" if own is None else str(own) for i, own in enumerate(known)]
        return np.array(known)[self.groups]

    @property
    def onsets(self) -> Array:
        """Each row's start in seconds from that of its recording, ``(n_rows,)``."""
        return self._rows.onsets

    @property
    def sfreq(self) -> float:
        """The rows' sampling rate in Hz."""
        return self._rows.description.sfreq or 0.0

    @property
    def ch_names(self) -> list[str]:
        """The rows' channels."""
        return list(self._rows.description.ch_names or ())

    @property
    def unit(self) -> str | None:
        """``"uV"``, or None if a recording does not state its unit."""
        return self._rows.description.unit

    def _hold(self, study: Study, rows: Rows, y: NDArray[Any] | None) -> None:
        _check_some_left(study, rows)
        self._rows, self.y, self.dropped = rows, y, dict(+study.dropped)

    def _selected(self, numbers: Positions) -> Self:
        selected = super()._selected(numbers)
        selected.y = None if self.y is None else self.y[numbers]
        return selected

    def __repr__(self) -> str:
        used = np.unique(self.groups).tolist()
        people = {self._rows.subjects[index] for index in used}
        lengths = sorted({piece.shape[2] / self.sfreq for piece in self._rows.in_use})
        seconds = f"{lengths[0]:g}" + f" to {lengths[-1]:g}" * (len(lengths) > 1)
        rows = f"{some(len(self), 'epoch')} of {seconds} s from {some(len(used), 'recording')}"
        whose = "" if None in people else f" of {some(len(people), 'subject')}"
        unit = f" in {self.unit}" if self.unit else ""
        signals = f"{some(len(self.ch_names), 'channel')} at {self.sfreq:g} Hz{unit}"
        counts = sorted(Counter(map(str, [] if self.y is None else self.y.tolist())).items())
        listed = ", ".join(f"{kind}: {count}" for kind, count in counts[:12])
        classes = f"classes {listed}{', ...' * (len(counts) > 12)}" if counts else "no labels"
        dropped = _told(self.dropped) or "none"
        return f"EpochSet({rows}{whose}; {signals};\n         {classes}; dropped {dropped})"


def unlabelled(study: Study, rows: Rows) -> EpochSet:
    """Return some of a study's rows as an EpochSet without labels."""
    epochs = EpochSet.__new__(EpochSet)
    epochs._hold(study, rows, None)
    return epochs


def _told(dropped: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {cause}" for cause, count in dropped.items() if count)


def _check_some_left(study: Study, rows: Rows) -> None:
    if not len(rows):
        longest, why = max(own.duration for own in study.recordings), _told(study.dropped)
        hint = " NaN in any one channel is a gap; ch_names can leave a dead channel out."
        if why:
            raise ValueError(f"No epoch is left: dropped {why}.{hint * ('at a gap' in why)}")
        shape = study.recordings[0].shape
        remedy = f"Its shape is {shape}, and time must be the last axis: does it need a transpose?"
        raise ValueError(
            f"No epoch fits: the longest recording lasts {longest:g} s. "
            + (remedy if shape[0] > shape[1] else "Use a shorter length.")
        )
