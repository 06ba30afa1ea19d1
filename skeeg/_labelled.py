"""An array that carries its rate and channel names to the next step of a pipeline."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class LabelledArray(np.ndarray):
    """An ordinary array with ``sfreq`` and ``ch_names``.

    Nothing derived from it inherits them, so a slice or a sum never has stale labels.
    """

    sfreq: float | None = None
    ch_names: list[str] | None = None

    def __getitem__(self, key: Any) -> Any:
        return self.view(np.ndarray)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return labelled, (self.view(np.ndarray), self.sfreq, self.ch_names)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


def labelled(array: NDArray[Any], sfreq: float | None, ch_names: list[str] | None) -> NDArray[Any]:
    """View ``array`` with whichever labels are known; with none, it stays plain."""
    if sfreq is None and ch_names is None:
        return array
    view = array.view(LabelledArray)
    view.sfreq, view.ch_names = sfreq, ch_names
    return view
