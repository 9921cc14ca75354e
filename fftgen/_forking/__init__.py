"""Keeps a fork out of the moments in which it would leave the child a lock that nobody releases.

Python's import locks are such, and so are some in the libraries that the generator uses. A fork
therefore waits while another thread imports a part of fftgen or runs the generator, but not while
that thread waits for a compiler or times kernels.
"""

from __future__ import annotations

import os
from _thread import RLock
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

_PATIENCE = 30
"""Seconds. The wait is limited, as other fork handlers may hold a lock that the thread needs."""


class _Locks:
    def __init__(self) -> None:
        self.generator, self.busy, self.importing = RLock(), RLock(), RLock()
        # A fork holds this while it waits, so that a thread which plans in a loop lets it in.
        self.queue = RLock()
        self.depth = 0


_locks = _Locks()


def imported(name: str) -> ModuleType:
    """For a module that is imported on first use, outside of `generating`."""
    with _locks.importing:
        return import_module(name)


@contextmanager
def generating() -> Iterator[None]:
    """One thread at a time runs the generator. Its caches and mpmath's context need that too."""
    locks = _locks
    with locks.generator:
        if not locks.depth:
            with locks.queue:
                pass
        with locks.busy:
            locks.depth += 1
            try:
                yield
            finally:
                locks.depth -= 1


@contextmanager
def idle() -> Iterator[None]:
    """Within `generating`, a stretch that imports nothing and takes no lock."""
    busy, released = _locks.busy, 0
    try:
        while _release(busy):
            released += 1
        yield
    finally:
        for _ in range(released):
            busy.acquire()


def _release(lock: RLock) -> bool:
    try:
        lock.release()
    except RuntimeError:  # This thread does not hold it.
        return False
    return True


def _before_fork() -> None:
    for lock in (_locks.queue, _locks.busy, _locks.importing):
        lock.acquire(timeout=_PATIENCE)


def _after_fork_in_parent() -> None:
    for lock in (_locks.importing, _locks.busy, _locks.queue):
        _release(lock)


def _after_fork_in_child() -> None:
    global _locks
    _locks = _Locks()


os.register_at_fork(
    before=_before_fork, after_in_parent=_after_fork_in_parent, after_in_child=_after_fork_in_child
)
