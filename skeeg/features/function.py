"""Features from a function of one's own."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from skeeg._basics.checks import brief, check_flag, check_length, check_sequence, check_sfreq
from skeeg._basics.fingerprint import THIS_PROCESS
from skeeg._signals.gate import Signals
from skeeg.dsp._arrays import Array
from skeeg.features._base import ChannelFeatures
from skeeg.features._block import Block
from skeeg.features._docs import fill_doc
from skeeg.features._user_function import UserFunction, parameters
from skeeg.features._walk import Extractor

__all__ = ["FunctionFeatures"]

_NESTED = "kw_args__"
_TOKENS: dict[int, tuple[Any, str]] = {}


@fill_doc
class FunctionFeatures(ChannelFeatures):
    """Apply a function of your own to each channel.

    The output has shape ``(n_rows, n_channels * k)``.

    Columns are named after the function, as in ``O1_largest``. It works wherever skeeg's own
    features do, such as in a `FeatureSet`, but an `EpochSet` remembers its values only on request.

    Parameters
    ----------
    func : callable
        Takes float64 signals, ``(n_signals, n_times)``, and returns ``(n_signals,)``,
        ``(n_signals, k)`` or a tuple of k arrays. The signals are a copy, and come from any rows
        and channels, so each one's values must depend on it alone. A parameter named ``axis`` gets
        -1, and one named ``sfreq`` the rate. A ``lambda`` works, but cannot be pickled.
    kw_args : dict, optional
        More arguments for ``func``. A grid reaches each as ``kw_args__name``.
    vectorized : bool, default True
        If False, ``func`` takes one signal, ``(n_times,)``, and returns a number or k numbers.
    names : str or sequence of str, optional
        A name to use in place of the function's, or one for each of its k values. By default
        several values are numbered from 0, or take the fields of a named tuple.
    remember : bool, default False
        Let an `EpochSet` keep the values in this process, never on disk, so that a slow function
        runs once for all folds. skeeg cannot tell if what the function reads has changed, such as
        a global variable or its own attributes, so this is your promise that it will not.
    sfreq : float, optional
        Sampling rate in Hz, needed only if ``func`` takes it. By default the input's.
    %(common)s

    Attributes
    ----------
    names_ : list of str
        The names of one channel's k values.
    %(fitted)s

    See Also
    --------
    FeatureSet : Puts these features beside others.

    Notes
    -----
    `fit` tries the function on three simulated signals, together and one by one, and refuses it if
    the values differ. Where it fails on a flat signal, or returns NaN or infinity for one, the
    value is 0, and the warning about flat signals says so. For any other signal, NaN or infinity
    from the function is an error, or NaN under ``nan_policy="propagate"``.

    Examples
    --------
    >>> def largest(x, rank=1):
    ...     return np.sort(abs(x), axis=-1)[..., -rank]
    >>> features = FunctionFeatures(largest, ch_names=["O1", "O2"])
    >>> features.fit_transform([[[1, -5, 2], [3, 0, 4]]])
    array([[5., 4.]])
    >>> list(features.get_feature_names_out())
    ['O1_largest', 'O2_largest']
    >>> features.set_params(kw_args__rank=2).fit_transform([[[1, -5, 2], [3, 0, 4]]])
    array([[2., 3.]])
    """

    _flat_outcome = "There, a value that the function cannot give is 0."

    def __init__(
        self,
        func: Callable[..., Any],
        kw_args: Mapping[str, Any] | None = None,
        *,
        vectorized: bool = True,
        names: str | Sequence[str] | None = None,
        remember: bool = False,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.func = func
        self.kw_args = kw_args
        self.vectorized = vectorized
        self.names = names
        self.remember = remember
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters; if ``deep``, each of ``kw_args`` too."""
        params = super().get_params(deep)
        if deep and isinstance(self.kw_args, Mapping):
            params.update((f"{_NESTED}{name}", value) for name, value in self.kw_args.items())
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters, and the function's own as ``kw_args__name``."""
        nested = [key for key in params if key.startswith(_NESTED)]
        own = {key.removeprefix(_NESTED): params.pop(key) for key in nested}
        super().set_params(**params)
        if own:
            self.kw_args = {**self._given_arguments(), **own}  # the old one may be shared
        return self

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        # A copy of a partial or of a callable object would count as another function in each fold.
        if self.remember is True and not hasattr(self.func, "get_params"):
            twin.func = self.func
        return twin

    def __skeeg_vouched__(self) -> dict[str, str]:
        if not self.remember or hasattr(self.func, "get_params"):  # its settings may change
            return {}
        # The function is held on to, so that no other can come to have its id.
        _, token = _TOKENS.setdefault(id(self.func), (self.func, uuid.uuid4().hex))
        return {"func": f"{THIS_PROCESS} {token}"}

    def _given_arguments(self) -> Mapping[str, Any]:
        given = {} if self.kw_args is None else self.kw_args
        if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
            raise ValueError(f"kw_args must be a dict of arguments by name, got {brief(given)}.")
        return given

    def _needs_rate(self) -> bool:
        return "sfreq" in parameters(self.func) and "sfreq" not in self._given_arguments()

    def _check_signals(self, signals: Signals) -> None:
        if self.sfreq is not None or self._needs_rate():
            super()._check_signals(signals)
        if "sfreq" in (given := self._given_arguments()):
            signals.rate(given["sfreq"])

    def _function(self) -> UserFunction:
        if not callable(self.func):
            raise ValueError(f"func must be a function, got {brief(self.func)}.")
        known: dict[str, Any] = {"axis": -1} if "axis" in parameters(self.func) else {}
        if self._needs_rate():
            known["sfreq"] = check_sfreq(self._sfreq)
        vectorized = check_flag("vectorized", self.vectorized)
        return UserFunction(self.func, {**known, **self._given_arguments()}, vectorized)

    def _learn(self, signals: Signals) -> None:
        function, n_times = self._function(), signals.lengths[0]
        check_length(n_times, 2, "FunctionFeatures")
        check_flag("remember", self.remember)
        given = (function.name,) if self.names is None else check_sequence("names", self.names)
        if not all(isinstance(name, str) and name for name in given):
            raise ValueError(f"names must be text, or a list of it; got {brief(self.names)}.")
        suffixes = function.try_out(n_times)
        if self.names is None or isinstance(self.names, str):
            given = tuple(f"{given[0]}_{suffix}" if suffix else given[0] for suffix in suffixes)
        if len(given) != len(suffixes):
            raise ValueError(
                f"names has {len(given)} names, but func={function.name} gives {len(suffixes)} "
                "values for each signal. Give one name for each."
            )
        self.names_ = list(given)

    def _try_out(self, n_times: int) -> None:
        """Do nothing: `_learn` has tried the function, on signals that are not flat."""

    def _feature_names(self) -> list[str]:
        return self.names_

    def _extractor(self, n_times: int) -> Extractor:
        function, width = self._function(), len(self.names_)

        def extract(block: Block) -> Array:
            signals = block.data.reshape(-1, n_times)
            values = np.empty((len(signals), width))
            flat = (signals == signals[:, :1]).all(axis=1)
            if not flat.all():
                values[~flat] = function.table(signals[~flat] if flat.any() else signals, width)
            for level in np.unique(signals[flat, 0]):
                alike = flat & (signals[:, 0] == level)
                values[alike] = function.of_flat(np.full(n_times, level), width)
            return self._finite(values.reshape(*block.data.shape[:2], width), function.name)

        return extract

    def _finite(self, values: Array, name: str) -> Array:
        bad = ~np.isfinite(values)
        if bad.any() and not self._propagates_nan():
            raise ValueError(
                f"func={name} returned NaN or infinity for a finite signal of channel "
                f"{self.ch_names_[np.argwhere(bad)[0, 1]]}. Make it return a number, or set "
                "nan_policy='propagate' to get NaN there."
            )
        values[bad] = np.nan
        return values
