"""Threads for large queries, and none for the small matrices of a fit."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

CHUNK = 16_384


def in_chunks(count: int, work: Callable[[int, int], None]) -> None:
    """Calls work(start, stop) over the range. NUMBA_NUM_THREADS or OMP_NUM_THREADS limits the threads."""
    if count <= CHUNK:
        return work(0, count)
    import numba

    limit = os.environ.get("OMP_NUM_THREADS", "")
    threads = min(numba.config.NUMBA_NUM_THREADS, int(limit) if limit.isdigit() and int(limit) else count)
    starts = range(0, count, CHUNK)

    def share(thread: int) -> None:
        for start in starts[thread::threads]:
            work(start, min(start + CHUNK, count))

    with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
        others = [pool.submit(share, thread) for thread in range(1, min(threads, len(starts)))]
        share(0)
        for other in others:
            other.result()
    return None


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which must be loaded to be found.

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, since NumPy's and SciPy's pools spin against each other on small work."""
    return _controller().limit(limits=1, user_api="blas")
