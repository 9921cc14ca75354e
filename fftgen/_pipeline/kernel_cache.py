"""The kernels of plain calls, kept in memory. The least recently used go first."""

from __future__ import annotations

import os
import sys
import threading
from typing import NamedTuple

from fftgen._model.problem import Problem
from fftgen.runtime import _native
from fftgen.runtime._native import Kernel

MAX_BYTES = 256 * 2**20
MAX_KERNELS = 4096
_MAX_ROUTES_PER_KERNEL = 16


ROUTES: dict[bytes, Kernel] = {}
"""The cached kernels, by the keys of the calls that led to them."""


class _Cached(NamedTuple):
    kernel: Kernel
    routes: list[bytes]


_entries: dict[tuple[Problem, int], _Cached] = {}
_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_renew_lock)


def clear() -> None:
    """Forget all kernels, so that later calls plan again."""
    with _lock:
        ROUTES.clear()
        _entries.clear()


def cached_bytes() -> int:
    """The memory that the cached kernels take."""
    with _lock:
        return sum(entry.kernel.nbytes for entry in _entries.values())


def _evict() -> None:
    size = cached_bytes()
    if size <= MAX_BYTES and len(_entries) <= MAX_KERNELS:
        return
    # The newest stays whatever its size, or a loop over one huge transform would plan every time.
    for key, entry in sorted(_entries.items(), key=lambda item: item[1].kernel._last_used)[:-1]:
        for route in entry.routes:
            ROUTES.pop(route, None)
        del _entries[key]
        size -= entry.kernel.nbytes
        if size <= MAX_BYTES and len(_entries) <= MAX_KERNELS:
            return


def _new_kernel(problem: Problem, workers: int) -> Kernel:
    if "fftgen._pipeline.linking" not in sys.modules:
        from fftgen._pipeline.assembly import load

        if snapshot := load(problem):
            return snapshot.kernel(workers)
    from fftgen._pipeline.linking import shared_kernel

    return shared_kernel(problem, workers)


def kernel_for(problem: Problem, workers: int, route: bytes | None) -> Kernel:
    entry = _entries.get((problem, workers))
    is_new = entry is None
    if entry is None:
        # Outside the lock: planning may have to compile, and other lengths should not wait.
        entry = _Cached(_new_kernel(problem, workers), [])
    with _lock:
        kernel, routes = _entries.setdefault((problem, workers), entry)
        _native.touch(kernel)
        if route is not None and route not in routes:
            routes.append(route)
            ROUTES[route] = kernel
            if len(routes) > _MAX_ROUTES_PER_KERNEL:
                ROUTES.pop(routes.pop(0), None)
        if is_new:
            _evict()
    return kernel
