"""What a step declares about itself, so that nothing has to ask for its type."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from skeeg._basics.checks import check_choice, check_integer
from skeeg._basics.fingerprint import is_own
from skeeg._signals.description import Description


@dataclass(frozen=True)
class Traits:
    """The properties that a step of your own declares, so that it can run on long recordings.

    skeeg reads long recordings in pieces, and must know how a step treats them. A transformer
    returns its traits from a method ``__skeeg_traits__(self, signals)``. ``signals`` has the
    input's ``sfreq``, ``ch_names``, ``unit`` and ``bads``, and the first two are None when only
    ``gives`` and ``learns`` are asked for. With ``gives="signals"``, a step of your own can be part
    of the preprocessing of `EpochSet` and `extract_features`: its ``transform`` gets a
    `skeeg.io.Recording`, and returns one or its ``(n_channels, n_times)`` array.

    Parameters
    ----------
    gives : {"signals", "epochs", "fewer epochs", "features"}
        What comes out of the step.
    learns : bool, default False
        Whether the values that it was fitted on shape its output.
    reach : int, default 0
        How many input samples on each side can affect one output sample.
    ratio : (int, int), default (1, 1)
        The output has ``ratio[0]`` samples for every ``ratio[1]`` of the input.
    sfreq : float, optional
        The output's rate in Hz, if it is not the input's.
    ch_names, bads : sequence of str, optional
        The output's channels and the bad ones among them, if they are not the input's.

    See Also
    --------
    EpochSet : Runs such steps as its ``preprocess``.
    FunctionFeatures : A simpler way to add a feature of your own.

    Examples
    --------
    >>> from sklearn.base import BaseEstimator, TransformerMixin
    >>> import numpy as np
    >>> from skeeg import EpochSet
    >>> class Rectifier(TransformerMixin, BaseEstimator):
    ...     def fit(self, X, y=None):
    ...         return self
    ...     def transform(self, X):
    ...         return np.abs(X)
    ...     def __skeeg_traits__(self, signals):
    ...         return Traits("signals")
    >>> np.asarray(EpochSet(np.array([[1, -2, 3, -4]]), 2, 0, sfreq=1, preprocess=Rectifier()))
    array([[[1., 2.]],
    <BLANKLINE>
           [[3., 4.]]])
    """

    gives: str
    learns: bool = False
    reach: int = 0
    ratio: tuple[int, int] = (1, 1)
    sfreq: float | None = None
    ch_names: Sequence[str] | None = None
    bads: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_choice("gives", self.gives, ("signals", "epochs", "fewer epochs", "features"))
        check_integer("reach", self.reach, 0)


def traits_of(step: Any, signals: Description | None = None) -> Traits | None:
    """Return what a step declares for such signals, or None if it declares nothing.

    A subclass from outside skeeg must declare its own, since it may learn or reach further.
    """
    kind = type(step)
    owner = next((base for base in kind.__mro__ if "__skeeg_traits__" in vars(base)), None)
    if owner is None or (is_own(owner) and not is_own(kind)):
        return None
    return step.__skeeg_traits__(signals or Description())


def output_of(traits: Traits, signals: Description, n_times: int) -> tuple[Description, int]:
    """Describe what a step makes of ``n_times`` samples of such signals, and count its samples."""
    output = signals.but(sfreq=traits.sfreq or signals.sfreq)
    if traits.ch_names is not None:
        output = output.but(ch_names=tuple(traits.ch_names), bads=tuple(traits.bads))
    return output, -(-n_times * traits.ratio[0] // traits.ratio[1])
