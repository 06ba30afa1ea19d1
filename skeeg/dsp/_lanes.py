"""Vectors of eight numbers, for kernels whose loops the compiler cannot vectorise by itself.

In a kernel, a vector lives in SIMD registers. It takes ``+ - * /``, `abs` and comparisons, with
another vector or a number, and comparisons give masks, which take ``&`` and ``|``. The NumPy code
below says what each function means; `_lanes_llvm` is what kernels run instead.
"""

from typing import Any

import numpy as np

from skeeg.dsp._arrays import Array
from skeeg.dsp._jit import compiled

LANES = 8

Vector = Any
Mask = Any


def aligned(x: Array) -> Array:
    """Copy a table so that none of its vectors straddles two cache lines, which is slow to load."""
    room = np.empty(x.size + LANES)
    start = -(room.ctypes.data // room.itemsize) % LANES
    room[start : start + x.size] = x.ravel()
    return room[start : start + x.size].reshape(x.shape)


@compiled
def whole_lanes(n: int) -> int:
    """Round a length up to whole vectors."""
    return -(-n // LANES) * LANES


def splat(value: float) -> Vector:
    """Return ``value`` in every lane."""
    return np.full(LANES, float(value))


def load(x: Array, start: int) -> Vector:
    """Read from flat position ``start`` of a C-ordered array. Bounds are not checked."""
    return x.reshape(-1)[start : start + LANES].copy()


def store(x: Array, start: int, values: Vector) -> None:
    """Write from flat position ``start`` of a C-ordered array. Bounds are not checked."""
    x.reshape(-1)[start : start + LANES] = values


def lane(values: Vector, index: int) -> float:
    """Return one lane."""
    return values[index]


def fma(a: Vector, b: Vector, c: Vector) -> Vector:
    """Return ``a * b + c``, in one instruction where the processor has it."""
    return a * b + c


def sqrt(values: Vector) -> Vector:
    """Return each lane's square root."""
    return np.sqrt(values)


def where(mask: Mask, a: Vector, b: Vector) -> Vector:
    """Take ``a`` in the lanes of ``mask``, and ``b`` in the others."""
    return np.where(mask, a, b)


def total(values: Vector) -> float:
    """Add the lanes."""
    return values.sum()


def bits(mask: Mask) -> int:
    """Return ``mask`` as an integer, with lane 0 in the lowest bit."""
    return int(np.packbits(mask, bitorder="little")[0])


def count_bits(number: int) -> int:
    """Count the ones among a number's 64 bits."""
    return (int(number) % 2**64).bit_count()
