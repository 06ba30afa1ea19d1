"""Energy by level of the discrete wavelet transform."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from skeeg._basics.checks import check_choice, check_integer
from skeeg._signals.gate import Signals
from skeeg.dsp._arrays import Array, ratio
from skeeg.dsp._dwt import max_wavelet_level, wavelet_energy, wavelet_teager_energy
from skeeg.features._docs import fill_doc
from skeeg.features._table import Feature, TableFeatures

__all__ = ["WaveletFeatures"]

_DEFAULT_LEVEL = 6


class _Energy(NamedTuple):
    absolute: Array
    relative: Array


def _energy(x: Array, wavelet: str, level: int, extension: str) -> _Energy:
    energy = wavelet_energy(x, wavelet=wavelet, level=level, extension=extension)
    return _Energy(energy, ratio(energy, energy.sum(axis=-1, keepdims=True)))


def _teager_energy(x: Array, wavelet: str, level: int, extension: str) -> Array:
    return wavelet_teager_energy(x, wavelet=wavelet, level=level, extension=extension)


def _by_level(func: Callable[..., Any], field: str | None, prefix: str) -> Feature:
    def columns(wavelet: str, level: int, extension: str) -> list[str]:
        levels = [*(f"d{index + 1}" for index in range(level)), f"a{level}"]
        return [f"wavelet_{prefix}_{name}" for name in levels]

    return Feature(func, field, ("wavelet", "level", "extension"), columns)


_WAVELET = {
    "energy": _by_level(_energy, "absolute", "energy"),
    "relative_energy": _by_level(_energy, "relative", "relative_energy"),
    "teager_energy": _by_level(_teager_energy, None, "teager_energy"),
}


@fill_doc
class WaveletFeatures(TableFeatures):
    """Energy by wavelet level.

    The output has shape ``(n_rows, n_channels * n_features * (level + 1))``.

    Each feature has a column for the details ``d1`` (finest) to ``dL`` and for the approximation
    ``aL``. Detail ``j`` covers about ``sfreq / 2**(j + 1)`` to ``sfreq / 2**j`` Hz. The signal's
    mean is removed first.

    Parameters
    ----------
    features : sequence of str, default ("energy", "relative_energy", "teager_energy")
        The sum of squared coefficients (unit²), its share of all levels, and the mean
        Teager-Kaiser energy of the coefficients (unit²).
    wavelet : str, default "db4"
        A discrete wavelet of PyWavelets.
    level : int, optional
        L, the depth. By default 6, or the most that the training signals allow.
    extension : {"periodic", "mirror"}, default "periodic"
        What lies beyond the epoch's ends. On EEG that drifts, the jump from the last sample to the
        first inflates the slow levels: use "mirror", or high-pass filter the recording first.
    %(common)s

    Attributes
    ----------
    level_ : int
        The depth in use.
    %(fitted)s

    See Also
    --------
    BandPower : With ``method="dwt"``, wavelet power in bands that you choose.

    Examples
    --------
    The fastest oscillation lies wholly in the finest detail:

    >>> features = WaveletFeatures(["relative_energy"], wavelet="haar", level=2)
    >>> features.fit_transform([[1, -1] * 16]).round(3)
    array([[1., 0., 0.]])
    """

    _table = _WAVELET
    extension = "periodic"  # for pickles from before the parameter

    def __init__(
        self,
        features: Sequence[str] = ("energy", "relative_energy", "teager_energy"),
        *,
        wavelet: str = "db4",
        level: int | None = None,
        extension: str = "periodic",
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.features = features
        self.wavelet = wavelet
        self.level = level
        self.extension = extension
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _learn(self, signals: Signals) -> None:
        deepest = max_wavelet_level(signals.lengths[0], self.wavelet)
        default = max(1, min(_DEFAULT_LEVEL, deepest))
        self.level_ = default if self.level is None else check_integer("level", self.level, 1, 60)

    def _settings(self) -> dict[str, Any]:
        extension = check_choice("extension", self.extension, ("periodic", "mirror"))
        return {"wavelet": self.wavelet, "level": self.level_, "extension": extension}
