"""Walking signals in cache-sized blocks, on threads."""

import functools
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import joblib
import numpy as np
from joblib.parallel import get_active_backend

from skeeg._basics.checks import check_integer

T = TypeVar("T")

BLOCK_SAMPLES = 2**18


@functools.cache
def _keep_freed_memory() -> None:
    """Stop glibc from giving each block's temporaries back, only to fault them in again.

    It does that until it has seen a larger piece freed. This one is never touched, so it is free.
    """
    np.empty(2**24, dtype=np.uint8)


def spans(shape: tuple[int, ...], whole_axes: int) -> Iterator[tuple[slice, ...]]:
    """Cut the leading axes of ``shape`` into blocks; the last ``whole_axes`` are never cut."""
    _keep_freed_memory()
    leading, size = shape[:-whole_axes], math.prod(shape[-whole_axes:])
    axis = len(leading) - 1
    while axis > 0 and size * leading[axis] <= BLOCK_SAMPLES:
        size *= leading[axis]
        axis -= 1
    step = max(1, BLOCK_SAMPLES // size)
    inner = tuple(slice(0, length) for length in leading[axis + 1 :])
    for index in np.ndindex(leading[:axis]):
        outer = tuple(slice(position, position + 1) for position in index)
        for start in range(0, leading[axis], step):
            yield (*outer, slice(start, start + step), *inner)


def count_threads(n_jobs: int | None) -> int:
    """Resolve ``n_jobs``. Inside another joblib job, stay within that worker's share of cores."""
    if n_jobs is not None and check_integer("n_jobs", n_jobs, -(2**16)) == 0:
        raise ValueError("n_jobs must not be 0: use None or 1 for one thread and -1 for all cores.")
    if n_jobs == 1:
        return 1
    backend, configured = get_active_backend()
    wanted = (configured or 1) if n_jobs is None else n_jobs
    if wanted == 1:
        return 1
    cores = joblib.cpu_count()
    share = cores
    if backend.nesting_level:
        # joblib tells its worker processes their share; worker threads have one core each.
        told = os.environ.get("OMP_NUM_THREADS", "")
        is_process = threading.current_thread() is threading.main_thread()
        share = int(told) if is_process and told.isdigit() else 1
    return max(1, min(wanted if wanted > 0 else cores + 1 + wanted, share))


def run(func: Callable[[T], None], tasks: Sequence[T], n_threads: int) -> None:
    """Call ``func`` on every task, on up to ``n_threads`` threads, this one included."""
    if n_threads == 1 or len(tasks) == 1:
        deque(map(func, tasks), maxlen=0)
        return
    remaining = iter(tasks)

    def work() -> None:
        try:
            for task in remaining:
                func(task)
        finally:
            deque(remaining, maxlen=0)  # after an error or an interrupt, the others stop too

    n_helpers = min(n_threads, len(tasks)) - 1
    # Not joblib.Parallel, whose polling every 10 ms would cost much of what threads gain.
    with ThreadPoolExecutor(max(n_helpers, 1)) as pool:
        helpers = [pool.submit(work) for _ in range(n_helpers)]
        work()
    for helper in helpers:
        helper.result()
