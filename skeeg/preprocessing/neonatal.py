"""The neonatal montage, as far as a recording's electrodes allow."""

from contextlib import suppress
from typing import Any

from skeeg._basics.checks import brief
from skeeg._basics.warnings import warn
from skeeg.preprocessing.montage import Montage, _find_pair, _Plan, _read_pairs

__all__ = ["NeonatalMontage"]

_PAIRS = {f"{first}-{second}": (first, second) for first, second in _read_pairs("neonatal")}


class NeonatalMontage(Montage):
    """Form those of the eight Cork pairs that the input allows, with a warning if any is missing.

    The pairs are F4-C4, C4-O2, F3-C3, C3-O1, T4-C4, C4-Cz, Cz-C3 and C3-T3. If fewer than half
    can be formed, as in a recording that is bipolar already, the channels stay as they are.

    Parameters
    ----------
    nan_policy : {"raise", "propagate"}, default "raise"
        As in `Montage`.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.io import Recording
    >>> electrodes = ["F3", "F4", "T3", "C3", "Cz", "C4", "T4", "O1", "O2"]
    >>> NeonatalMontage().fit_transform(Recording(np.eye(9), 256, electrodes)).ch_names[:3]
    ['F4-C4', 'C4-O2', 'F3-C3']
    """

    def __init__(self, *, nan_policy: str = "raise") -> None:
        super().__init__(nan_policy=nan_policy)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Call `fit` and `transform`, reading ``X`` once."""
        output = super().fit_transform(X, y)
        if self.ch_names_ != list(_PAIRS):
            warn(
                "The electrodes do not give all eight pairs of the neonatal montage, so these "
                f"channels are used: {brief(self.ch_names_)}. Choose others with a Montage.",
                stacklevel=2,
            )
        return output

    def _outputs(self, names: list[str]) -> _Plan:
        found = {}
        for name, pair in _PAIRS.items():
            with suppress(ValueError):
                found[name] = _find_pair(*pair, names)
        if 2 * len(found) < len(_PAIRS):
            return super()._outputs(names)
        return _Plan(list(found), list(found.values()))
