"""What the spectral transformers share."""

from typing import Any

import numpy as np

from skeeg._basics.checks import at_rate
from skeeg._signals.gate import Signals
from skeeg.dsp._arrays import Array
from skeeg.dsp._spectrum import Estimator, Window, make_estimator


class FourierMixin:
    """Turns a transformer's spectrum parameters into the estimator that a block can share."""

    _sfreq: Any
    method: str
    fmin: float
    fmax: float | None
    segment_length: float | None
    window: Window
    detrend: bool
    scaling: str
    average: str
    bandwidth: float | None

    @property
    def _fmax(self) -> Any:
        return at_rate(self.fmax, self._sfreq)

    def _estimator(self, n_times: int) -> Estimator:
        return make_estimator(
            n_times,
            self._sfreq,
            method=self.method,
            segment_length=self.segment_length,
            window=self.window,
            detrend=self.detrend,
            scaling=self.scaling,
            average=self.average,
            bandwidth=self.bandwidth,
        )


class BinsMixin(FourierMixin):
    """For transformers that are tied to the bins they were fitted on."""

    freqs_: Array
    n_times_: int

    def _learn_bins(self, signals: Signals) -> None:
        self.n_times_ = signals.lengths[0]
        estimator = self._estimator(self.n_times_)
        self.freqs_ = estimator.freqs[estimator.range(self.fmin, self._fmax)]

    def _check_n_times(self, n_times: int) -> None:
        if n_times != self.n_times_:
            raise ValueError(
                f"{type(self).__name__} works by bin, so its input needs one length: it was fitted "
                f"on {self.n_times_} samples and got {n_times}. Cut equal epochs with Epocher."
            )

    def _fitted_bins(self, n_times: int) -> tuple[Estimator, slice]:
        self._check_n_times(n_times)
        estimator = self._estimator(n_times)
        bins = estimator.range(self.fmin, self._fmax)
        # At a measured rate, an older pickle may hold the bin beside each edge.
        first = int(np.searchsorted(estimator.freqs, self.freqs_[0]))
        stop = first + len(self.freqs_)
        is_beside = max(abs(first - bins.start), abs(stop - bins.stop)) == 1
        if is_beside and self._sfreq % 1 and not hasattr(self, "_seen"):
            bins = slice(first, stop)
        if not np.array_equal(estimator.freqs[bins], self.freqs_):
            raise ValueError("The settings have changed the bins since fit: fit again.")
        return estimator, bins
