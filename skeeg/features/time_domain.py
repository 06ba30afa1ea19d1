"""Features of a signal's amplitude and shape in time."""

from collections.abc import Sequence
from typing import Any

from skeeg._basics.checks import check_shares
from skeeg.dsp._autocorrelation import ar_error, check_orders, decorrelation_time
from skeeg.dsp._hjorth import hjorth
from skeeg.dsp._time_domain import crossings, energy_measures, moments, peak_to_peak, quantiles
from skeeg.features._docs import fill_doc
from skeeg.features._table import Feature, TableFeatures, percent_columns

__all__ = ["HjorthTransformer", "TimeDomainFeatures"]

_TIME_DOMAIN = {
    "line_length": Feature(energy_measures, "line_length"),
    "rms": Feature(energy_measures, "rms"),
    "nonlinear_energy": Feature(energy_measures, "nonlinear_energy"),
    "mean": Feature(moments, "mean"),
    "std": Feature(moments, "std"),
    "skewness": Feature(moments, "skewness"),
    "kurtosis": Feature(moments, "kurtosis"),
    "peak_to_peak": Feature(peak_to_peak),
    "quantiles": Feature(quantiles, settings=("quantiles",), columns=percent_columns("quantile")),
    "zero_crossings": Feature(crossings, "signal"),
    "diff_zero_crossings": Feature(crossings, "diff"),
    "diff2_zero_crossings": Feature(crossings, "diff2"),
    "n_extrema": Feature(crossings, "extrema"),
    "diff_variance": Feature(hjorth, "diff_variance"),
    "diff2_variance": Feature(hjorth, "diff2_variance"),
    "decorrelation_time": Feature(decorrelation_time),
    "ar_error": Feature(
        ar_error,
        settings=("ar_orders",),
        columns=lambda orders: [f"ar_error_{order}" for order in orders],
    ),
}
_HJORTH = {name: Feature(hjorth, name) for name in ("activity", "mobility", "complexity")}


@fill_doc
class TimeDomainFeatures(TableFeatures):
    """Amplitude and waveform features.

    The output has shape ``(n_rows, n_channels * n_features)``.

    Parameters
    ----------
    features : sequence of str, default ("line_length", "rms", "nonlinear_energy")
        In the signal's unit: "line_length", "rms", "mean", "std", "peak_to_peak", "quantiles".
        In unit²: "nonlinear_energy", "diff_variance", "diff2_variance".
        Counts: "zero_crossings", "diff_zero_crossings", "diff2_zero_crossings", "n_extrema".
        In samples: "decorrelation_time". Without a unit: "skewness", "kurtosis", "ar_error".
    quantiles : sequence of float, default (0.25, 0.5, 0.75)
        The shares, from 0 to 1, that "quantiles" gives a column each.
    ar_orders : sequence of int, default 1 to 9
        The autoregressive orders that "ar_error" gives a column each.
    %(common)s

    Attributes
    ----------
    %(fitted)s

    See Also
    --------
    HjorthTransformer, AmplitudeFeatures : More features of the waveform.

    Examples
    --------
    >>> TimeDomainFeatures(["line_length", "rms"]).fit_transform([[3, -3, 3, -3]])
    array([[18.,  3.]])
    """

    _table = _TIME_DOMAIN

    def __init__(
        self,
        features: Sequence[str] = ("line_length", "rms", "nonlinear_energy"),
        *,
        quantiles: Sequence[float] = (0.25, 0.5, 0.75),
        ar_orders: Sequence[int] = (1, 2, 3, 4, 5, 6, 7, 8, 9),
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.features = features
        self.quantiles = quantiles
        self.ar_orders = ar_orders
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _settings(self) -> dict[str, Any]:
        return {
            "quantiles": check_shares("quantiles", self.quantiles),
            "ar_orders": check_orders("ar_orders", self.ar_orders),
        }


@fill_doc
class HjorthTransformer(TableFeatures):
    """Hjorth's parameters.

    The output has shape ``(n_rows, n_channels * n_features)``.

    With ``d`` the first difference and ``dd`` the second, activity is ``var(x)`` in unit²,
    mobility is ``sqrt(var(d) / var(x))`` per sample, and complexity is
    ``sqrt(var(dd) / var(d)) / mobility``.

    Parameters
    ----------
    features : sequence of str, default ("activity", "mobility", "complexity")
        Which of the three to give.
    %(common)s

    Attributes
    ----------
    %(fitted)s

    See Also
    --------
    skeeg.dsp.hjorth : The same for an array.

    References
    ----------
    Hjorth (1970). EEG analysis based on time domain properties. Electroencephalography and Clinical
    Neurophysiology 29, 306-310.

    Examples
    --------
    >>> import numpy as np
    >>> sine = np.sin(2 * np.pi * np.arange(10_000) / 100)
    >>> HjorthTransformer().fit_transform([sine]).round(3)
    array([[0.5  , 0.063, 1.   ]])
    """

    _table = _HJORTH

    def __init__(
        self,
        features: Sequence[str] = ("activity", "mobility", "complexity"),
        *,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.features = features
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
