"""A bipolar montage, as far as a recording's electrodes allow."""

from contextlib import suppress
from typing import Any

from skeeg._basics.checks import brief
from skeeg._basics.warnings import warn
from skeeg.preprocessing.montage import Montage, _find_pair, _Plan, _read_pairs

__all__ = ["NeonatalMontage"]

_MONTAGES = [
    {f"{first}-{second}": (first, second) for first, second in _read_pairs(name)}
    for name in ("neonatal", "adult")
]
_FEWEST = 4


class NeonatalMontage(Montage):
    """Form the 18 longitudinal bipolar pairs or the 8 Cork pairs, whichever gives more channels.

    These are ``Montage(pairs="adult")`` and ``Montage(pairs="neonatal")``. Pairs whose electrodes
    are missing are left out, and if fewer than four remain, the channels stay as they are. Either
    draws a warning.

    Parameters
    ----------
    nan_policy : {"raise", "propagate"}, default "raise"
        As in `Montage`.

    See Also
    --------
    Montage : Any other channels, reference or pairs.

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
        if self.ch_names_ not in map(list, _MONTAGES):
            warn(
                "The electrodes do not give every pair of a bipolar montage, so these "
                f"channels are used: {brief(self.ch_names_)}. Choose others with a Montage.",
                stacklevel=2,
            )
        return output

    def _outputs(self, names: list[str]) -> _Plan:
        found = max((_formed(pairs, names) for pairs in _MONTAGES), key=len)
        if len(found) < _FEWEST:
            return super()._outputs(names)
        return _Plan(list(found), list(found.values()))


def _formed(pairs: dict[str, tuple[str, str]], names: list[str]) -> dict[str, tuple[int, ...]]:
    found = {}
    for name, pair in pairs.items():
        with suppress(ValueError):
            found[name] = _find_pair(*pair, names)
    return found
