"""Features summarised over time and over channels."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import clone

from skeeg._basics.checks import brief, check_flag, check_length, check_number, count_samples
from skeeg._signals.gate import Signals
from skeeg.dsp._arrays import Array, centre, ratio
from skeeg.dsp._scan import ranges
from skeeg.features._base import ChannelFeatures, FeatureTransformer
from skeeg.features._block import Block
from skeeg.features._docs import fill_doc
from skeeg.features._walk import Columns, Extractor, Mask, Scan
from skeeg.features.band_power import BandPower
from skeeg.features.feature_set import FeatureSet

__all__ = ["PooledFeatures"]

_QUANTILES = {"low": 0.1, "median": 0.5, "high": 0.9}
# A filter turns a flat stretch into rounding noise, far below this share of the largest sample.
_ROUNDING = 1e-12


@fill_doc
class PooledFeatures(FeatureTransformer):
    """Summarise features over time and channels, so that where something happens does not matter.

    Features are computed in windows that overlap by half or more, each less its mean, and each
    channel's are averaged. A feature then gives four columns: ``low_``, ``median_`` and ``high_``,
    the 10th, 50th and 90th percentiles of those averages over channels; and ``swing_``, the median
    over channels of its standard deviation over windows.

    Channels that are marked bad, flat channels and epochs, and windows with a flat half are left
    out. A row with nothing else in it gives NaN, as does one with NaN in any channel under
    ``nan_policy="propagate"``.

    Parameters
    ----------
    %(sfreq)s
    transformer : transformer, optional
        A skeeg transformer with the same features for each channel, or a
        ``FeatureSet(order="channel")`` of them. By default ``BandPower(sfreq, log=True)``.
    length : float or None, default 2.0
        Seconds in each window, capped at the epoch. The windows are spread evenly from its start
        to its end. With None the epoch is one window, and there are no ``swing_`` columns.
    trim : float, default 0
        Seconds to ignore at each end of the epoch, where a filter leaves transients.
    local : bool, default False
        Repeat the columns, prefixed ``local_``, for the signals less their median over channels,
        which takes out the reference electrode. A signal of which nothing would be left, such as
        a lone channel, stays as it is. The median is not linear, so filter out hum first.
    keep_channels : bool, default False
        Put each channel's own averages first. A flat or bad channel takes the median of the others.
    %(common)s

    Attributes
    ----------
    transformer_ : transformer
        The fitted clone of ``transformer``.
    %(fitted)s

    See Also
    --------
    skeeg.presets.seizure_pipeline : A classifier built on it.

    Examples
    --------
    >>> from skeeg import TimeDomainFeatures
    >>> row = np.outer([1, 3, 2], [1, -1] * 200)  # three channels, with RMS 1, 3 and 2
    >>> pooled = PooledFeatures(100, TimeDomainFeatures(["rms"]))
    >>> pooled.fit_transform([row])
    array([[1.2, 2. , 2.8, 0. ]])
    >>> list(pooled.get_feature_names_out())
    ['low_rms', 'median_rms', 'high_rms', 'swing_rms']
    """

    _flat_outcome = "It is left out, and a row with no other signal gives NaN."
    _bad_outcome = None

    def __init__(
        self,
        sfreq: float | None = None,
        transformer: Any = None,
        *,
        length: float | None = 2.0,
        trim: float = 0,
        local: bool = False,
        keep_channels: bool = False,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.transformer = transformer
        self.length = length
        self.trim = trim
        self.local = local
        self.keep_channels = keep_channels
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    @property
    def _learns(self) -> bool:  # type: ignore[override]
        return bool(getattr(getattr(self, "transformer_", self.transformer), "_learns", False))

    def _has_unit(self) -> bool:
        return self.transformer_._has_unit()

    def _learn(self, signals: Signals) -> None:
        inner = BandPower(self._sfreq, log=True) if self.transformer is None else self.transformer
        is_set = isinstance(inner, FeatureSet) and inner.order == "channel"
        if not (is_set or isinstance(inner, ChannelFeatures)):
            raise ValueError(
                "transformer must be a skeeg one with the same features for each channel, or "
                f"a FeatureSet(order='channel') of them; got {brief(inner)}. Wrap a function in "
                "FunctionFeatures."
            )
        self.transformer_ = clone(inner)
        if self.transformer_._learns:
            windows: list[Array] = []
            for part in signals.parts(matrix_holds_rows=True):
                starts, width = self._windows(part.shape[-1])
                windows += (part[..., start : start + width] for start in starts)
        else:  # their shapes are all that it needs
            widths = {self._windows(n_times)[1] for n_times in signals.lengths}
            windows = [np.zeros((self.n_features_in_, width)) for width in widths]
        # Stating the rate makes the inner transformer refuse another.
        stated = signals.description.but(sfreq=self._sfreq)
        self.transformer_._fit(Signals(windows, windows, True, [stated] * len(windows), stated))

    def _try_out(self, n_times: int) -> None:
        self._extractor(n_times)  # it checks the settings; the inner transformer has been tried

    def _column_names(self, ch_names: Sequence[str]) -> list[str]:
        columns = self.transformer_._column_names(ch_names)
        features = [c.removeprefix(ch_names[0]) for c in columns[: len(columns) // len(ch_names)]]
        groups = [*(ch_names if self.keep_channels else ()), *_QUANTILES]
        if self.length is not None:
            groups.append("swing")
        views = ["", "local_"] if self.local else [""]
        return [
            view + group + feature for view in views for group in groups for feature in features
        ]

    def _spoilt_columns(self, bad: Mask) -> Mask:
        n_columns = len(self._column_names(self.ch_names_))
        return np.repeat(bad.any(axis=1, keepdims=True), n_columns, axis=1)

    def _extractor(self, n_times: int) -> Extractor:
        starts, width = self._windows(n_times)
        inner = self.transformer_._extractor(width)
        local = check_flag("local", self.local)
        check_flag("keep_channels", self.keep_channels)

        def measure(windows: Array) -> Array:
            values = inner(Block(windows.reshape(-1, *windows.shape[2:])))
            return values.reshape(*windows.shape[:3], -1)

        def extract(block: Block) -> Array:
            # From here on, the axes are epoch, window, channel, and time or feature.
            windows = sliding_window_view(block.data, width, axis=-1)[:, :, starts].swapaxes(1, 2)
            windows = centre(np.ascontiguousarray(windows))
            noise = _ROUNDING * np.abs(block.data).max(axis=(1, 2)).reshape(-1, 1, 1, 1)
            halves = ranges(windows, 1 if self.length is None else 2)
            live = halves.min(axis=-1, keepdims=True) > noise
            if block.bads is not None:
                live[:, :, block.bads] = False
            views = [measure(windows)]
            if local:
                # In two steps, two channels come out exactly opposite. What is odd in the signal,
                # such as skewness, then has a median of 0, not of rounding error that a scaler
                # would blow up.
                below, rise = _quantile_terms(windows, live, [0.5])
                rest = windows - below
                rest -= rise
                is_left = ranges(rest)[..., 0] > noise[..., 0]
                rest = centre(rest)
                rest[~is_left] = windows[~is_left]
                views.append(measure(rest))
            return np.hstack([self._summarise(values, live) for values in views])

        return extract

    def _windows(self, n_times: int) -> tuple[Any, int]:
        """Return the first sample of each window, and their width."""
        trim = round(check_number("trim", self.trim, at_least=0, below=1e9) * self._sfreq)
        check_length(n_times, 2 * trim + 4, f"PooledFeatures with trim={self.trim:g}")
        width = span = n_times - 2 * trim
        if self.length is not None:
            width = min(span, count_samples("length", self.length, self._sfreq, at_least=4))
        count = 1 + math.ceil(2 * (span - width) / width)
        return trim + np.linspace(0, span - width, count).round().astype(int), width

    def _summarise(self, values: Array, live: Mask) -> Array:
        """Turn the features of live windows into ``(n_epochs, n_columns)``."""
        count = live.sum(axis=1)
        mean = ratio(np.where(live, values, 0).sum(axis=1), count)
        parts = [_channel_quantiles(mean, count > 0, list(_QUANTILES.values()))]
        if self.length is not None:
            squares = np.where(live, values - mean[:, None], 0) ** 2
            swing = np.sqrt(ratio(squares.sum(axis=1), count))
            parts.append(_channel_quantiles(swing, count > 0, [0.5]))
        if self.keep_channels:
            parts.insert(0, np.where(count > 0, mean, _channel_quantiles(mean, count > 0, [0.5])))
        return np.concatenate(parts, axis=1).reshape(len(values), -1)

    def _table_of(self, signals: Signals) -> tuple[Array, Scan]:
        # The walk averages a row's epochs. One more column counts those that are not all flat.
        plain = self._columns(signals)
        counted = Columns(
            {n_times: _counting(extract) for n_times, extract in plain.extractors.items()},
            plain.count + 1,
            lambda bad: np.any(bad, axis=1, keepdims=True),
            plain.key and f"{plain.key} counted",
        )
        table, scan = self._tabulate(signals, [counted])
        share = table[:, -1:]
        return table[:, :-1] / np.where(share > 0, share, np.nan), scan


def _channel_quantiles(values: Array, live: Mask, shares: Sequence[float]) -> Array:
    """Take quantiles over the live entries of axis -2, or NaN. `np.nanquantile` is far slower."""
    return np.add(*_quantile_terms(values, live, shares))


def _quantile_terms(values: Array, live: Mask, shares: Sequence[float]) -> tuple[Array, Array]:
    """Return the entry at or below each quantile, and how far the quantile lies above it."""
    ordered = np.where(live, values, np.nan)
    ordered.sort(axis=-2)
    last = np.maximum(live.sum(axis=-2, keepdims=True) - 1, 0)
    place = last * np.reshape(shares, (-1, 1))
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=-2)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=-2)
    return below, (above - below) * (place % 1)


def _counting(extract: Extractor) -> Extractor:
    """Make an epoch of NaN all 0, and add a column that is 1 for the other epochs."""

    def counted(block: Block) -> Array:
        values = extract(block)
        return np.where(np.isnan(values[:, :1]), 0.0, np.c_[values, np.ones(len(values))])

    return counted
