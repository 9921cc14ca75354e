"""The kernels of plain calls and their tables, kept in memory. The least recently used go first."""

from __future__ import annotations

import os
from _thread import RLock
from collections.abc import Hashable
from typing import Any, NamedTuple

from fftgen._chaining.code import SHARED, Part
from fftgen.runtime import _native
from fftgen.runtime._native import Kernel

MAX_BYTES = 256 * 2**20
MAX_KERNELS = 4096
_MAX_ROUTES_PER_KERNEL = 16
_BYTES_PER_KERNEL = 4096
"""About what its Python objects take."""

ROUTES: dict[bytes, Kernel] = {}
"""The cached kernels, by the keys of the calls that led to them."""


class _Cached(NamedTuple):
    kernel: Kernel
    parts: list[Part]
    routes: list[bytes]


_entries: dict[Hashable, _Cached] = {}
_bytes = 0
_lock = RLock()


def _renew_lock() -> None:
    global _lock
    _lock = RLock()


os.register_at_fork(after_in_child=_renew_lock)


def clear() -> None:
    """Forget all kernels and tables, so that later calls chain again."""
    with _lock:
        _keep_newest(0, 0)


def cached_bytes() -> int:
    """The memory that the cached kernels take. A table that several share counts once."""
    return _bytes


def find(key: Hashable, route: bytes | None = None) -> Kernel | None:
    """The kernel, which `dispatch` will from now on find by the route too."""
    if key not in _entries:
        return None
    with _lock:
        entry = _entries.get(key)
        return entry and _use(entry, route)


def keep(key: Hashable, kernel: Kernel, parts: list[Part], route: bytes | None = None) -> Kernel:
    """Store a new kernel. Of threads that chained the same one at once, the first wins."""
    global _bytes
    new = _Cached(kernel, parts, [])
    with _lock:
        entry = _entries.setdefault(key, new)
        _use(entry, route)
        if entry is new:
            _bytes += _share(entry, SHARED)
            if _bytes > MAX_BYTES or len(_entries) > MAX_KERNELS:
                # With room to spare, as this takes time in proportion to the number of kernels.
                _keep_newest(MAX_BYTES - MAX_BYTES // 16, MAX_KERNELS - MAX_KERNELS // 16)
    return entry.kernel


def _use(entry: _Cached, route: bytes | None) -> Kernel:
    kernel, _, routes = entry
    _native.touch(kernel)
    if route is not None and route not in routes:
        routes.append(route)
        ROUTES[route] = kernel
        if len(routes) > _MAX_ROUTES_PER_KERNEL:
            ROUTES.pop(routes.pop(0), None)
    return kernel


def _share(entry: _Cached, shared: dict[tuple[Any, ...], Part]) -> int:
    """Put its parts among the shared ones, and return the bytes that it adds."""
    size = _BYTES_PER_KERNEL + entry.kernel.nbytes
    for part in entry.parts:
        count = len(shared)
        if shared.setdefault(part[0], part) is not part or len(shared) > count:
            size += part[1]
    return size


def _keep_newest(most_bytes: int, most_kernels: int) -> None:
    global _bytes
    ranked = sorted(_entries.items(), key=lambda item: item[1].kernel._last_used, reverse=True)
    used: dict[tuple[Any, ...], Part] = {}
    _bytes = kept = 0
    for _, entry in ranked[:most_kernels]:
        before = len(used)
        size = _share(entry, used)
        # The newest stays whatever its size, so that a loop over one huge transform reuses it.
        if kept and _bytes + size > most_bytes:
            while len(used) > before:
                used.popitem()
            break
        _bytes, kept = _bytes + size, kept + 1
    for key, entry in ranked[kept:]:
        for route in entry.routes:
            ROUTES.pop(route, None)
        del _entries[key]
    for key in SHARED.keys() - used.keys():
        del SHARED[key]
