"""Entropies and fractal dimensions."""

from collections.abc import Sequence
from typing import Any

from skeeg import dsp
from skeeg._basics.checks import check_flag, check_integer, check_number
from skeeg.features._docs import fill_doc
from skeeg.features._table import Feature, TableFeatures

__all__ = ["ComplexityFeatures"]

_COMPLEXITY = {
    "sample_entropy": Feature(dsp.sample_entropy, settings=("template_length", "tolerance")),
    "approximate_entropy": Feature(
        dsp.approximate_entropy, settings=("template_length", "tolerance")
    ),
    "permutation_entropy": Feature(
        dsp.permutation_entropy, settings=("permutation_order", "delay", "normalize")
    ),
    "svd_entropy": Feature(dsp.svd_entropy, settings=("svd_order", "delay", "normalize")),
    "svd_fisher_info": Feature(dsp.svd_fisher_info, settings=("svd_order", "delay")),
    "shannon_entropy": Feature(dsp.shannon_entropy, settings=("n_bins", "normalize")),
    "lempel_ziv": Feature(dsp.lempel_ziv, settings=("normalize",)),
    "higuchi_fd": Feature(dsp.higuchi_fd, settings=("kmax",)),
    "katz_fd": Feature(dsp.katz_fd),
    "petrosian_fd": Feature(dsp.petrosian_fd),
    "dfa": Feature(dsp.dfa),
    "hurst": Feature(dsp.hurst),
}


@fill_doc
class ComplexityFeatures(TableFeatures):
    """Entropies and fractal dimensions.

    The output has shape ``(n_rows, n_channels * n_features)``.

    These features have no unit. Where the antropy library has the same feature, the defaults and
    the values are the same as there, except that no value is infinite.

    Parameters
    ----------
    features : sequence of str, default the five cheap ones
        "permutation_entropy", "svd_entropy", "higuchi_fd", "katz_fd" and "petrosian_fd"; also
        "svd_fisher_info", "shannon_entropy", "lempel_ziv", "dfa", "hurst", and, at a cost that
        grows with the square of the length, "sample_entropy" and "approximate_entropy".
    template_length : int, default 2
        Samples in the templates that sample and approximate entropy compare.
    tolerance : float, default 0.2
        How far matching templates may differ, in standard deviations of the signal.
    permutation_order, svd_order : int, default 3
        Embedding dimension of the permutation entropy, and of the two SVD features.
    delay : int, default 1
        Samples between the coordinates of those embeddings.
    n_bins : int, default 16
        Bins of the amplitude histogram of "shannon_entropy".
    kmax : int, default 10
        The largest interval of "higuchi_fd", in samples.
    normalize : bool, default False
        Scale the permutation, SVD and Shannon entropies and "lempel_ziv" to about 0 to 1.
    %(common)s

    Attributes
    ----------
    %(fitted)s

    See Also
    --------
    skeeg.dsp.sample_entropy, skeeg.dsp.permutation_entropy, skeeg.dsp.higuchi_fd
        Some of the formulas.
    SpectralFeatures : Includes the entropy of the spectrum.

    Examples
    --------
    A straight line has one ordinal pattern and one dimension:

    >>> ComplexityFeatures(["permutation_entropy", "katz_fd"]).fit_transform([range(100)])
    array([[0., 1.]])
    """

    _table = _COMPLEXITY

    def __init__(
        self,
        features: Sequence[str] = (
            "permutation_entropy",
            "svd_entropy",
            "higuchi_fd",
            "katz_fd",
            "petrosian_fd",
        ),
        *,
        template_length: int = 2,
        tolerance: float = 0.2,
        permutation_order: int = 3,
        svd_order: int = 3,
        delay: int = 1,
        n_bins: int = 16,
        kmax: int = 10,
        normalize: bool = False,
        ch_names: Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.features = features
        self.template_length = template_length
        self.tolerance = tolerance
        self.permutation_order = permutation_order
        self.svd_order = svd_order
        self.delay = delay
        self.n_bins = n_bins
        self.kmax = kmax
        self.normalize = normalize
        self.ch_names = ch_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs

    def _has_unit(self) -> bool:
        return False

    def _settings(self) -> dict[str, Any]:
        whole = ("template_length", "permutation_order", "svd_order", "delay", "n_bins", "kmax")
        return {
            **{name: check_integer(name, getattr(self, name)) for name in whole},
            "tolerance": check_number("tolerance", self.tolerance, above=0),
            "normalize": check_flag("normalize", self.normalize),
        }
