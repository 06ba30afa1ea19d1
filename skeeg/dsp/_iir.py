"""A cascade of second-order sections, run forwards and backwards, eight samples at a time.

Sample by sample, each output waits for the one before. But the filter is linear, so its next eight
outputs and its state after them are a matrix times its next eight inputs and its state before
them, and that product uses every lane of a vector, however few the channels.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from skeeg.dsp._arrays import Array
from skeeg.dsp._jit import compiled
from skeeg.dsp._lanes import LANES, Vector, aligned, fma, lane, load, splat, store, whole_lanes

_SECTIONS = LANES // 2  # in one stage, whose state fills a vector


class Cascade(NamedTuple):
    """Stages of up to four sections."""

    steps: Array  # (2, n_stages, 16, 16), each way: [inputs, state] @ step = [outputs, state]
    rest: Array  # (n_stages, 8): the states after a constant input of 1 to the first stage
    n_sections: int


def cascade(sos: Array) -> Cascade:
    """Prepare SciPy's second-order sections for `filter_both_ways`."""
    n_stages = -(-len(sos) // _SECTIONS)
    forwards = np.array([_step(sos[k * _SECTIONS :][:_SECTIONS]) for k in range(n_stages)])
    flipped = np.r_[np.arange(LANES)[::-1], LANES : 2 * LANES]
    steps = aligned(np.array([forwards, forwards[:, flipped][..., flipped]]))
    rest = np.zeros((n_stages * _SECTIONS, 2))
    rest[: len(sos)] = signal.sosfilt_zi(sos)
    rest[: len(sos), 1] -= sos[:, 4] / 2 * rest[: len(sos), 0]
    return Cascade(steps, rest.reshape(n_stages, LANES), len(sos))


def _step(sos: Array) -> Array:
    """Find a stage's matrix, by running it from each unit input and each unit state.

    SciPy's states ``z0`` and ``z1`` nearly cancel when the poles lie near 1, and their matrix would
    lose digits. The states here are ``z0`` and ``z1 - a1 / 2 * z0``.
    """
    step = np.eye(2 * LANES)
    samples, states = step.T[:LANES], step.T[LANES:].reshape(_SECTIONS, 2, -1)
    for (b0, b1, b2, _, a1, a2), state in zip(sos, states, strict=False):
        centre, direct = -a1 / 2, b1 - a1 * b0
        feedback = np.array([[centre, 1], [centre * centre - a2, centre]])
        feed = np.array([[direct], [b2 - a2 * b0 + centre * direct]])
        for x in samples:
            x[:], state[:] = b0 * x + state[0], feedback @ state + feed * x
    return step


@compiled
def filter_both_ways(rows: Array, design: Cascade, n_pad: int, gain: float, out: Array) -> None:
    """Write what `scipy.signal.sosfiltfilt` gives, for a filter whose gain at 0 Hz is ``gain``.

    A signal is filtered in three parts of whole vectors: the padding before it, its body, and
    its last few samples with the padding after. Each pass starts at rest at its first value, so
    more of that value can fill up the first vector.
    """
    n = rows.shape[1]
    n_body = n - n % LANES
    n_tail = n - n_body + n_pad
    head, tail = np.empty(whole_lanes(n_pad)), np.empty(whole_lanes(n_tail))
    for i in range(len(rows)):
        x, y = rows[i], out[i]
        offset = x[0]  # taken off first, it costs no digits
        for k in range(len(head)):
            head[k] = offset - x[min(len(head) - k, n_pad)]
        for k in range(n_body, n):
            tail[k - n_body] = x[k] - offset
        for k in range(1, n_pad + 1):
            tail[n - n_body - 1 + k] = 2 * (x[n - 1] - offset) - (x[n - 1 - k] - offset)
        tail[n_tail:] = 0.0
        first, last_stage = head[0], len(design.rest) - 1
        for stage in range(last_stage + 1):
            step, size = design.steps[0, stage], design.n_sections - stage * _SECTIONS
            state = first * load(design.rest, stage * LANES)
            state = _run(head, 0.0, head, 0.0, False, step, size, state)
            if stage == 0:
                state = _run(x[:n_body], offset, y, 0.0, False, step, size, state)
            else:
                state = _run(y[:n_body], 0.0, y, 0.0, False, step, size, state)
            _run(tail, 0.0, tail, 0.0, False, step, size, state)
        first = tail[n_tail - 1]
        tail[n_tail:] = first
        for stage in range(last_stage + 1):
            step, size = design.steps[1, stage], design.n_sections - stage * _SECTIONS
            state = first * load(design.rest, stage * LANES)
            level = gain * offset if stage == last_stage else 0.0
            state = _run(tail, 0.0, tail, level, True, step, size, state)
            _run(y[:n_body], 0.0, y, level, True, step, size, state)
        for k in range(n_body, n):
            y[k] = tail[k - n_body]


@compiled
def _run(
    x: Array,
    offset: float,
    out: Array,
    level: float,
    backwards: bool,
    step: Array,
    n_sections: int,
    state: Vector,
) -> Vector:
    """Filter ``x - offset`` with one stage, write it plus ``level``, and return the new state."""
    width = 2 * LANES
    for done in range(0, len(x), LANES):
        start = len(x) - LANES - done if backwards else done
        inputs = load(x, start) - offset
        # Each addition waits for the one before, so the products are added in several chains.
        out_x = after_x = out_state = after_first = after_second = splat(0.0)
        for j in range(LANES):
            out_x = fma(lane(inputs, j), load(step, j * width), out_x)
            after_x = fma(lane(inputs, j), load(step, j * width + LANES), after_x)
        for section in range(_SECTIONS):
            if section < n_sections:
                first, second = lane(state, 2 * section), lane(state, 2 * section + 1)
                row = (LANES + 2 * section) * width
                out_state = fma(first, load(step, row), out_state)
                out_state = fma(second, load(step, row + width), out_state)
                after_first = fma(first, load(step, row + LANES), after_first)
                after_second = fma(second, load(step, row + width + LANES), after_second)
        store(out, start, out_x + out_state + level)
        state = after_x + after_first + after_second
    return state
