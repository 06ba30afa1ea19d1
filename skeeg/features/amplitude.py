"""Range-EEG and the envelope: how continuous the amplitude is."""

from collections.abc import Sequence
from typing import Any

from skeeg._basics.checks import check_number, check_sfreq
from skeeg.dsp._amplitude import Envelope, RangeEEG, envelope_statistics, range_eeg
from skeeg.features._docs import fill_doc
from skeeg.features._table import Feature, TableFeatures

__all__ = ["AmplitudeFeatures"]

_AMPLITUDE = {
    **{f"range_{f}": Feature(range_eeg, f, ("sfreq", "window_length")) for f in RangeEEG._fields},
    **{f"envelope_{f}": Feature(envelope_statistics, f) for f in Envelope._fields},
}


@fill_doc
class AmplitudeFeatures(TableFeatures):
    """Statistics of range-EEG and of the envelope.

    The output has shape ``(n_rows, n_channels * n_features)``.

    They describe the background of a newborn's EEG, where bursts and the quiet between them set
    the upper and lower margins. Drift counts as amplitude, so filter the recording first. Use long
    epochs, such as a minute: 8 s hold only four windows.

    Parameters
    ----------
    %(sfreq)s
    features : sequence of str, default the range's margins and median, and the envelope's two
        In the signal's unit: "range_mean", "range_median", "range_lower_margin" and
        "range_upper_margin" (the 5th and 95th percentiles), "range_width", "range_std",
        "envelope_mean" and "envelope_std". Without a unit: "range_cv", "range_asymmetry" and
        "envelope_cv".
    window_length : float, default 2.0
        Seconds over which each peak-to-peak range is taken, capped at the epoch.
    %(common)s

    Attributes
    ----------
    %(fitted)s

    See Also
    --------
    skeeg.dsp.range_eeg, skeeg.dsp.envelope_statistics : The definitions and their sources.

    Examples
    --------
    >>> import numpy as np
    >>> sine = 10 * np.sin(2 * np.pi * 5 * np.arange(800) / 100)
    >>> AmplitudeFeatures(100, ["range_median", "envelope_mean"]).fit_transform([sine]).round(3)
    array([[20., 10.]])
    """

    _table = _AMPLITUDE

    def __init__(
        self,
        sfreq: float | None = None,
        features: Sequence[str] = (
            "range_lower_margin",
            "range_median",
            "range_upper_margin",
            "envelope_mean",
            "envelope_std",
        ),
        *,
        window_length: float = 2.0,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.features = features
        self.window_length = window_length
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _settings(self) -> dict[str, Any]:
        return {
            "sfreq": check_sfreq(self._sfreq),
            "window_length": check_number("window_length", self.window_length, above=0),
        }
