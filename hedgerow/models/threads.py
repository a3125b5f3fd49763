"""Use all cores without letting their number change a result."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from threading import local
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
_here = local()


def thread_count() -> int:
    """`NUMBA_NUM_THREADS`, by default all cores; 1 inside a thread that `each` started."""
    from numba import config  # It takes half a second, and most methods never need it.

    return 1 if getattr(_here, "is_worker", False) else int(vars(config)["NUMBA_NUM_THREADS"])


def each(function: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    """`function` of each item, in order. It pays where `function` releases the GIL.

    numba's own thread pool is not used: it may abort when two threads call into it at once.
    """
    if thread_count() == 1 or len(items) == 1:
        return [function(item) for item in items]
    return list(_pool(thread_count()).map(function, items))


def serial_blas() -> AbstractContextManager[Any]:
    """BLAS splits its sums by thread count, and a search would magnify the last bit."""
    return _controller().limit(limits=1, user_api="blas")


@cache
def _pool(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, initializer=lambda: setattr(_here, "is_worker", True))


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (Its own BLAS must be loaded to be found.)

    return ThreadpoolController()
