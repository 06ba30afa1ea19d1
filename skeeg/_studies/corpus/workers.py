"""Handing files to whichever workers joblib has been given."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed

from skeeg._basics.optional import require

T = TypeVar("T")


def as_finished(
    func: Callable[..., T], calls: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[T]:
    """Yield ``func(*arguments)`` for each call, as soon as the backend can hand it over."""
    backend, _ = get_active_backend()
    if n_jobs != 1 and (client := getattr(backend, "client", None)) is not None:
        # joblib counts a Dask cluster's workers once, and with one or none works in this process.
        futures = [client.submit(func, *arguments, pure=False) for arguments in calls]
        try:
            for future in require("distributed", "dask").as_completed(futures):
                yield future.result()
        finally:
            client.cancel(futures)
        return
    return_as = "generator_unordered" if backend.supports_return_generator else "list"
    parallel = Parallel(n_jobs, return_as=return_as, batch_size=1)
    yield from parallel(delayed(func)(*arguments) for arguments in calls)
