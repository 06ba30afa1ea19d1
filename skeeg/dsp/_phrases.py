"""The Lempel-Ziv (1976) parsing of binary sequences."""

import numpy as np
from numpy.typing import NDArray

from skeeg.dsp._arrays import Array
from skeeg.dsp._jit import compiled


@compiled
def count_phrases(rows: NDArray[np.uint8]) -> Array:
    """Count phrases in linear time, with a suffix automaton that knows where each first ended."""
    out = np.empty(len(rows))
    n = rows.shape[1]
    # State 0 is "none" and state 1 the empty string.
    step = np.empty((2 * n + 2, 2), np.uint32)
    link = np.zeros(2 * n + 2, np.uint32)
    length = np.zeros(2 * n + 2, np.uint32)
    first_end = np.zeros(2 * n + 2, np.uint32)
    for row in range(len(rows)):
        step[:] = 0
        newest = whole = 1
        for i in range(n):
            bit = rows[row, i]
            newest += 1
            state, whole = whole, newest
            length[whole], first_end[whole], link[whole] = i + 1, i, 1
            while state and not step[state, bit]:
                step[state, bit] = whole
                state = link[state]
            if not state:
                continue
            target = step[state, bit]
            if length[target] == length[state] + 1:
                link[whole] = target
                continue
            newest += 1
            step[newest, 0], step[newest, 1] = step[target, 0], step[target, 1]
            link[newest], first_end[newest] = link[target], first_end[target]
            length[newest] = length[state] + 1
            link[target] = link[whole] = newest
            while state and step[state, bit] == target:
                step[state, bit] = newest
                state = link[state]
        n_phrases, state = 0, 1
        for i in range(n):
            state = step[state, rows[row, i]]
            if first_end[state] == i or i == n - 1:
                n_phrases, state = n_phrases + 1, 1
        out[row] = n_phrases
    return out
