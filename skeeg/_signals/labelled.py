"""An array that carries its description and events to the next step."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skeeg._signals.description import Description
from skeeg._signals.events import Event, Timeline
from skeeg._signals.lazy import is_everything


class LabelledArray(np.ndarray):
    """An ordinary array with a description and, if it is a recording, a timeline.

    Rows selected from a table of epochs keep the description. Nothing else that is derived from the
    array does, so a sum or a slice of channels never has stale labels.
    """

    description = Description()
    timeline: Timeline | None = None
    is_picked = False  # one 2-D row of a table. Outside a list, it is read as any matrix is.

    @property
    def sfreq(self) -> float | None:
        return self.description.sfreq

    @sfreq.setter
    def sfreq(self, sfreq: float | None) -> None:
        self.description = self.description.but(sfreq=sfreq)

    @property
    def ch_names(self) -> list[str] | None:
        return None if self.description.ch_names is None else list(self.description.ch_names)

    @ch_names.setter
    def ch_names(self, names: Sequence[str] | None) -> None:
        old = self.description
        pairs = zip(old.ch_names or (), () if names is None else names, strict=False)
        bads = tuple(new for name, new in pairs if name in old.bads)
        self.description = old.but(ch_names=None if names is None else tuple(names), bads=bads)

    @property
    def events(self) -> list[Event] | None:
        return None if self.timeline is None else list(self.timeline.events)

    @events.setter
    def events(self, events: Sequence[Event] | None) -> None:
        joins = self.timeline.joins if self.timeline else ()
        self.timeline = None if events is None else Timeline(tuple(events), joins)

    @property  # type: ignore[misc]
    def strides(self) -> tuple[int, ...]:
        """The strides, as a tuple that pickles the labels too.

        ``Pipeline(memory=...)`` hashes an array's values, shape and strides, but no attribute.
        """
        strides = _Strides(super().strides)
        strides.labels = repr((self.description, self.timeline, self.is_picked))
        return strides

    def __getitem__(self, key: Any) -> Any:
        part = self.view(np.ndarray)[key]
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        is_rows = self.ndim > 2 and first is not Ellipsis and all(map(is_everything, rest))
        if is_rows and np.ndim(first) < 2 and np.ndim(part) >= self.ndim - 1:
            part = described(part, self.description)
            if isinstance(part, LabelledArray):
                part.is_picked = part.ndim == 2
        return part

    def __setitem__(self, key: Any, value: Any) -> None:
        self._forget_unit()
        super().__setitem__(key, value)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        targets = kwargs.get("out", ())
        for target in targets:
            if isinstance(target, LabelledArray):
                target._forget_unit()  # as in X *= 1e6
        if targets:
            kwargs["out"] = tuple(map(_plain, targets))
        if "where" in kwargs:
            kwargs["where"] = _plain(kwargs["where"])
        result = getattr(ufunc, method)(*map(_plain, inputs), **kwargs)
        return targets[0] if len(targets) == 1 else result

    def __reduce__(self) -> tuple[Any, ...]:
        signals, timeline = self.description, self.timeline
        events, joins = (None, ()) if timeline is None else timeline
        labels = signals.sfreq, signals.ch_names, events, signals.unit, signals.bads, joins
        return labelled, (self.view(np.ndarray), *labels), self.is_picked or None

    def __setstate__(self, is_picked: Any) -> None:
        self.is_picked = is_picked

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))

    def _forget_unit(self) -> None:
        self.description = self.description.but(unit=None)


class _Strides(tuple[int, ...]):
    labels: str


def described(
    array: NDArray[Any], description: Description, timeline: Timeline | None = None
) -> NDArray[Any]:
    """View ``array`` with whichever labels are known; with none, it stays plain."""
    if description == Description():
        return array
    view = array.view(LabelledArray)
    view.description, view.timeline = description, timeline
    return view


def labelled(
    array: NDArray[Any],
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    events: Sequence[Event] | None = None,
    unit: str | None = None,
    bads: Sequence[str] = (),
    joins: Sequence[float] = (),
) -> NDArray[Any]:
    """Rebuild a pickled array from plain values."""
    names = None if ch_names is None else tuple(ch_names)
    timeline = None if events is None else Timeline(tuple(events), tuple(joins))
    return described(array, Description(sfreq, names, unit, tuple(bads)), timeline)


labelled.__module__ = "skeeg._labelled"  # the path by which pickles name it


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, LabelledArray) else value
