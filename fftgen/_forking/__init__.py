"""Keeps a fork from leaving the child a lock that nobody releases.

Some libraries that the generator uses have such locks. So a fork waits while another thread runs
the generator, but not while that thread waits for a compiler or times kernels. Python's import
locks are such too. A fork does not wait for those, as an import may need the locks that other fork
handlers have taken. The child clears them, but cannot finish a compiled module that had begun.
"""

from __future__ import annotations

import os
import sys
from _thread import RLock, get_ident
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import _bootstrap
from importlib.machinery import ExtensionFileLoader
from typing import Any

_LATE = {"fftgen", "numpy", "scipy", "cffi", "jinja2", "markupsafe", "mpmath", "tqdm"}
"""With the standard library, the packages of which a call of fftgen may import a part."""

_PATIENCE = 30
"""Seconds. The wait is limited, as other fork handlers may hold a lock that the thread needs."""


class _Locks:
    def __init__(self) -> None:
        self.generator, self.busy = RLock(), RLock()
        # A fork holds this while it waits, so that a thread which plans in a loop lets it in.
        self.queue = RLock()
        self.depth = 0


_locks = _Locks()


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
    for lock in (_locks.queue, _locks.busy):
        lock.acquire(timeout=_PATIENCE)


def _after_fork_in_parent() -> None:
    for lock in (_locks.busy, _locks.queue):
        _release(lock)


def _after_fork_in_child() -> None:
    global _locks
    _locks = _Locks()
    # A thread's locks come in the order in which its imports nest. Those inside a late import can
    # be of any package, such as an optional one. A lock with no owner may be half taken.
    late: set[int | None] = {None}
    for name, reference in [*_bootstrap._module_locks.items()]:  # type: ignore[attr-defined]
        package, owner = name.partition(".")[0], getattr(reference(), "owner", None)
        if package in _LATE or package in sys.stdlib_module_names:
            late.add(owner)
        if owner != get_ident() and (owner in late or name not in sys.modules):
            _abandon_import(name)


def _abandon_import(name: str) -> None:
    """Another thread was importing the module, and this process does not have that thread."""
    _bootstrap._module_locks.pop(name, None)  # type: ignore[attr-defined]
    module, (parent, _, child) = sys.modules.get(name), name.rpartition(".")
    spec: Any = getattr(module, "__spec__", None)
    has_begun = getattr(spec, "_initializing", False)
    if has_begun and name == "numpy.fft._pocketfft_umath":
        # It refuses a second start. No fork falls into its start, which is skipped if it is over.
        spec.loader.exec_module(module)
        spec._initializing = False
    elif has_begun or name not in sys.modules:
        sys.modules.pop(name, None)
        # A package that starts again binds only those of its modules that it imports anew.
        for each in [each for each in sys.modules if each.startswith(f"{name}.")]:
            if not isinstance(getattr(sys.modules[each], "__loader__", None), ExtensionFileLoader):
                del sys.modules[each]
    elif module and parent in sys.modules:
        vars(sys.modules[parent]).setdefault(child, module)


def at_fork(**handlers: Callable[[], object]) -> None:
    """`os.register_at_fork`, on a system that forks."""
    if sys.platform != "win32":
        os.register_at_fork(**handlers)


at_fork(
    before=_before_fork, after_in_parent=_after_fork_in_parent, after_in_child=_after_fork_in_child
)
