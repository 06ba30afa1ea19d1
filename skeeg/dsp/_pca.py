"""Principal components of log spectra."""

import contextlib

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from skeeg.dsp._arrays import TINY, Array, ratio
from skeeg.dsp._jit import vectorised

MATRICES = ("autocorrelation", "autocovariance", "pearson")

# Z holds logs of ratios, so a variance this small is rounding whatever the signal's unit.
_ROUNDING = 1e-20
_LANCZOS_SIZE = 200  # above this, Lanczos finds a few vectors faster than a dense solver


def log_ratio(power: Array, eps: ArrayLike, log_mean: Array, out: Array | None = None) -> Array:
    """Return ``ln(power + eps) - log_mean``; with ``eps=0``, the log of 0 is still finite."""
    z = np.add(power, np.maximum(eps, TINY), out=out)
    np.log(z, out=z)
    z -= log_mean
    return z


def principal_components(z: Array, n_components: int, matrix: str) -> tuple[Array, Array, Array]:
    """Decompose the second-moment ``matrix`` of the columns of ``z``, ``(n_epochs, n_bins)``.

    Returns the leading eigenvectors as rows, their eigenvalues, and each one's share of the sum
    of all eigenvalues. Past the matrix's rank any vector would do, so zeros are returned.
    """
    n_epochs, n_bins = z.shape
    if matrix != "autocorrelation":
        z = z - z.mean(axis=0)
    if matrix == "pearson":
        variance = np.mean(z * z, axis=0)
        z = z * ratio(1, np.sqrt(variance) * (variance > _ROUNDING))
    # Z Z' and Z' Z share their non-zero eigenvalues: solve the smaller.
    wide = n_epochs < n_bins
    gram = z @ z.T if wide else z.T @ z
    total = np.trace(gram) / n_epochs
    if total <= _ROUNDING * n_bins:
        return np.zeros((n_components, n_bins)), np.zeros(n_components), np.zeros(n_components)
    values, vectors = _leading_eigenpairs(gram, n_components)
    values /= n_epochs
    values[values < len(gram) * np.finfo(float).eps * total] = 0
    if wide:
        vectors = vectors @ z
    largest = vectors[np.arange(n_components), np.abs(vectors).argmax(axis=1)]
    vectors *= ratio(np.sign(largest) * (values > 0), np.linalg.norm(vectors, axis=1))[:, None]
    return vectors, values, values / total


def _leading_eigenpairs(gram: Array, count: int) -> tuple[Array, Array]:
    size = len(gram)
    values = None
    if size > _LANCZOS_SIZE and count < size // 20:
        start = np.random.default_rng(0).standard_normal(size)  # so that a refit repeats
        # The symmetric product reads half of the matrix, and memory is what limits it.
        operator = LinearOperator(
            gram.shape, lambda v: linalg.blas.dsymv(1.0, gram.T, v), dtype=float
        )
        with contextlib.suppress(ArpackError):
            values, vectors = eigsh(operator, count, which="LA", v0=start, tol=1e-12)
    if values is None:
        values, vectors = linalg.eigh(gram, subset_by_index=(size - count, size - 1))
    order = np.argsort(-values)
    return values[order], vectors.T[order]


@vectorised
def project(z: Array, components: Array) -> Array:
    """Weigh ``(n_epochs, n_channels, n_bins)`` by each channel's components.

    BLAS would round a row differently alone and in a batch.
    """
    out = np.empty((len(z), *components.shape[:2]))
    for epoch, channel, index in np.ndindex(out.shape):
        row, vector, total = z[epoch, channel], components[channel, index], 0.0
        for k in range(len(row)):
            total += row[k] * vector[k]
        out[epoch, channel, index] = total
    return out
