"""An array that carries its rate, channel names and events to the next step."""

from typing import Any

import joblib
import numpy as np
from numpy.typing import NDArray

from skeeg._signals.recording import Event


class LabelledArray(np.ndarray):
    """An ordinary array with ``sfreq``, ``ch_names`` and, if it is a recording, ``events``.

    Nothing derived from it inherits them, so a slice or a sum never has stale labels.
    """

    sfreq: float | None = None
    ch_names: list[str] | None = None
    events: list[Event] | None = None

    def __getitem__(self, key: Any) -> Any:
        return self.view(np.ndarray)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return labelled, (self.view(np.ndarray), self.sfreq, self.ch_names, self.events)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


def labelled(
    array: NDArray[Any],
    sfreq: float | None,
    ch_names: list[str] | None,
    events: list[Event] | None = None,
) -> NDArray[Any]:
    """View ``array`` with whichever labels are known; with none, it stays plain."""
    if sfreq is None and ch_names is None:
        return array
    # Pipeline(memory=...) hashes an array's values and the name of its class, but no attribute.
    name = f"LabelledArray_{joblib.hash(repr((sfreq, ch_names, events)))}"
    if name not in globals():
        globals().setdefault(name, type(name, (LabelledArray,), {"__module__": __name__}))
    view = array.view(globals()[name])
    view.sfreq, view.ch_names, view.events = sfreq, ch_names, events
    return view
