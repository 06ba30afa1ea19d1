"""Resampling, eight new samples at a time: a small matrix times the old samples around them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skeeg.dsp._arrays import Array
from skeeg.dsp._jit import compiled
from skeeg.dsp._lanes import LANES, aligned, fma, lane, load, splat, store

_CYCLE = 512  # samples that a short cycle is repeated to
_CHAINS = 4


class Bank(NamedTuple):
    """A filter's taps, laid out for one cycle of ``n_new`` new and ``n_old`` old samples."""

    weights: Array  # (n_matrices, width, 8), which the vectors take in turn
    starts: NDArray[np.int64]  # (n_vectors,): the old sample that each matrix's first row weighs
    n_new: int
    n_old: int


def filter_bank(taps: Array, up: int, down: int) -> Bank:
    """Lay out a symmetric filter that works at ``up`` times the old rate."""
    repeats = math.ceil(_CYCLE / max(up, down) / LANES) * LANES if up < 4 * LANES else 1
    n_vectors = math.ceil(repeats * up / LANES)
    centres = down * np.arange(n_vectors * LANES).reshape(-1, 1, LANES)
    half = len(taps) // 2
    starts = -((half - centres[..., :1]) // up)
    width = math.ceil(((2 * half + (LANES - 1) * down) // up + 1) / _CHAINS) * _CHAINS
    distinct = slice(up // math.gcd(up, LANES))  # as few as can be, to stay in the cache
    places = half + centres[distinct] - up * (starts[distinct] + np.arange(width)[:, None])
    weights = aligned(np.pad(taps, 1).take(places + 1, mode="clip"))
    return Bank(weights, starts.ravel(), repeats * up, repeats * down)


@compiled
def resample(rows: Array, bank: Bank, out: Array) -> None:
    """Write what `scipy.signal.resample_poly` gives with ``padtype="antireflect"``."""
    weights, starts, n_new, n_old = bank
    width, n_out = weights.shape[1], out.shape[1]
    old = np.empty(starts[-1] - starts[0] + width)
    for i in range(len(rows)):
        x, y = rows[i], out[i]
        for cycle in range(-(-n_out // n_new)):
            n_vectors = min(len(starts), -(-(n_out - cycle * n_new) // LANES))
            _copy(x, cycle * n_old + starts[0], old[: starts[n_vectors - 1] - starts[0] + width])
            matrix = -1
            for vector in range(n_vectors):
                matrix = matrix + 1 if matrix + 1 < len(weights) else 0
                near, row = old[starts[vector] - starts[0] :], matrix * width
                # Each addition waits for the one before, so the products go to four chains.
                a = b = c = d = splat(0.0)
                for step in range(width // _CHAINS):
                    j = step * _CHAINS
                    a = fma(near[j], load(weights, (row + j) * LANES), a)
                    b = fma(near[j + 1], load(weights, (row + j + 1) * LANES), b)
                    c = fma(near[j + 2], load(weights, (row + j + 2) * LANES), c)
                    d = fma(near[j + 3], load(weights, (row + j + 3) * LANES), d)
                new, first = (a + b) + (c + d) + x[0], cycle * n_new + vector * LANES
                if first + LANES <= n_out:
                    store(y, first, new)
                else:
                    for k in range(first, n_out):
                        y[k] = lane(new, k - first)


@compiled
def _copy(x: Array, start: int, piece: Array) -> None:
    """Fill ``piece`` with ``x - x[0]`` from ``start`` on. An offset would cost digits."""
    before = min(max(-start, 0), len(piece))
    inside, target = x[start + before : start + len(piece)], piece[before:]
    for k in range(len(inside)):
        target[k] = inside[k] - x[0]
    for k in range(before):
        piece[k] = _beyond(x, start + k)
    for k in range(before + len(inside), len(piece)):
        piece[k] = _beyond(x, start + k)


@compiled
def _beyond(x: Array, k: int) -> float:
    """Continue ``x - x[0]`` outside its ends, by turning it about each end as often as needed."""
    last, sign, level = len(x) - 1, 1.0, 0.0
    while not 0 <= k <= last:
        if k > last:
            level += 2 * sign * (x[last] - x[0])
        k, sign = (-k if k < 0 else 2 * last - k), -sign
    return level + sign * (x[k] - x[0])
