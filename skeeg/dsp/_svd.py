"""Singular values of delay embeddings."""

import math

import numpy as np

from skeeg.dsp._arrays import Array
from skeeg.dsp._jit import compiled
from skeeg.dsp._lanes import LANES, bits, fma, load, splat, sqrt, store, total, where, whole_lanes

_MAX_SWEEPS = 60  # under ten will do, but for rounding error
_ORTHOGONAL = 1e-24  # a squared cosine; what it leaves is of that order in the singular values


@compiled
def singular_values(rows: Array, order: int, delay: int) -> Array:
    """Return the singular values of each signal's embedding, in no order; 0 if it is flat.

    The signals are finite, with a peak near 1. LAPACK would spend its time on being called, so
    each embedding is reduced to a small triangle, and eight of those are solved side by side.
    """
    n = rows.shape[1] - (order - 1) * delay
    columns = np.zeros((order, whole_lanes(n)))
    triangles = np.empty((order, order, LANES))
    out = np.empty((len(rows), order))
    for first in range(0, len(rows), LANES):
        group = rows[first : first + LANES]
        triangles[:] = 0.0
        for i in range(len(group)):
            if not _is_flat(group[i]):
                for k in range(order):
                    delayed, column = group[i, k * delay :], columns[k]
                    for j in range(n):
                        column[j] = delayed[j]
                _triangulate(columns, triangles, i)
        _orthogonalise(triangles)
        for i in range(len(group)):
            for k in range(order):
                energy = 0.0
                for j in range(order):
                    energy += triangles[k, j, i] ** 2
                out[first + i, k] = math.sqrt(energy)
    return out


@compiled
def _is_flat(x: Array) -> bool:
    k = 1
    while k < len(x) and x[k] == x[0]:
        k += 1
    return k == len(x)


@compiled
def _triangulate(columns: Array, out: Array, index: int) -> None:
    """Write R of the QR factorisation to ``out[..., index]``, by modified Gram-Schmidt.

    R has the embedding's singular values. The Gram matrix would lose half their digits.
    """
    order, n = columns.shape
    for k in range(order):
        energy = _dot(columns, k, k)
        if energy == 0:
            continue
        out[k, k, index] = norm = math.sqrt(energy)
        for j in range(k + 1, order):
            product = _dot(columns, k, j)
            out[k, j, index] = product / norm
            for i in range(0, n, LANES):
                rest = fma(-product / energy, load(columns, k * n + i), load(columns, j * n + i))
                store(columns, j * n + i, rest)


@compiled
def _dot(columns: Array, a: int, b: int) -> float:
    n, products = columns.shape[1], splat(0.0)
    for i in range(0, n, LANES):
        products += load(columns, a * n + i) * load(columns, b * n + i)
    return total(products)


@compiled
def _orthogonalise(matrices: Array) -> None:
    """Rotate pairs of rows until all are orthogonal, so that their norms are the singular values.

    This is the one-sided Jacobi method, with a matrix in each lane. A pair that is done is turned
    by exactly nothing, so no matrix depends on its neighbours.
    """
    order, width = len(matrices), len(matrices) * LANES
    for _ in range(_MAX_SWEEPS):
        n_turned = 0
        for p in range(order):
            for q in range(p + 1, order):
                pp = qq = pq = splat(0.0)
                for k in range(0, width, LANES):
                    a, b = load(matrices, p * width + k), load(matrices, q * width + k)
                    pp, qq, pq = fma(a, a, pp), fma(b, b, qq), fma(a, b, pq)
                turns = pq * pq > _ORTHOGONAL * pp * qq
                if not bits(turns):
                    continue
                n_turned += 1
                half = (qq - pp) * 0.5
                root = sqrt(half * half + pq * pq)
                tangent = where(turns, pq / where(half < 0, half - root, half + root), 0.0)
                cosine = 1 / sqrt(1 + tangent * tangent)
                for k in range(0, width, LANES):
                    a, b = load(matrices, p * width + k), load(matrices, q * width + k)
                    store(matrices, p * width + k, cosine * (a - tangent * b))
                    store(matrices, q * width + k, cosine * (b + tangent * a))
        if not n_turned:
            break
