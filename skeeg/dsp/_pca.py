"""Principal components of log spectra."""

import contextlib
import functools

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


def log_ratio(power: Array, eps: ArrayLike, log_mean: Array) -> Array:
    """Return ``ln(power + eps) - log_mean``; with ``eps=0``, the log of 0 is still finite."""
    z = power + np.maximum(eps, TINY)
    np.log(z, out=z)
    z -= log_mean
    return z


def principal_components(z: Array, n_components: int, matrix: str) -> tuple[Array, Array, Array]:
    """Decompose the second-moment ``matrix`` of the columns of ``z``, ``(n_epochs, n_bins)``.

    Returns the leading eigenvectors as rows, their eigenvalues, and each one's share of the sum
    of all eigenvalues. Past the matrix's rank any vector would do, so zeros are returned.
    ``z`` is overwritten.
    """
    n_epochs, n_bins = z.shape
    if matrix != "autocorrelation":
        z -= z.mean(axis=0)
    if matrix == "pearson":
        variance = np.mean(z * z, axis=0)
        z *= ratio(1, np.sqrt(variance) * (variance > _ROUNDING))
    # Z Z' and Z' Z share their non-zero eigenvalues: solve the smaller. All products go through
    # SciPy, because NumPy has a BLAS of its own whose idle threads would compete.
    wide = n_epochs < n_bins
    gram = linalg.blas.dsyrk(1 / n_epochs, z.T, trans=wide, lower=True)  # one triangle only
    total = np.trace(gram)
    if total <= _ROUNDING * n_bins:
        return np.zeros((n_components, n_bins)), np.zeros(n_components), np.zeros(n_components)
    values, vectors = _leading_eigenpairs(gram, n_components)
    values[values < len(gram) * np.finfo(float).eps * total] = 0
    if wide:
        vectors = linalg.blas.dgemm(1.0, z.T, vectors.T).T
    largest = vectors[np.arange(n_components), np.abs(vectors).argmax(axis=1)]
    vectors *= ratio(np.sign(largest) * (values > 0), np.linalg.norm(vectors, axis=1))[:, None]
    return vectors, values, values / total


def _leading_eigenpairs(gram: Array, count: int) -> tuple[Array, Array]:
    size = len(gram)
    values = None
    if size > _LANCZOS_SIZE and count < size // 20:
        start = np.random.default_rng(0).standard_normal(size)  # so that a refit repeats
        product = functools.partial(linalg.blas.dsymv, 1.0, gram, lower=True)
        operator = LinearOperator(gram.shape, product, dtype=float)
        with contextlib.suppress(ArpackError):
            values, vectors = eigsh(operator, count, which="LA", v0=start, tol=1e-12)
    if values is None:
        values, vectors = linalg.eigh(gram, lower=True, subset_by_index=(size - count, size - 1))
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
