"""Acting on a module as soon as it has been imported, without importing it."""

from __future__ import annotations

import sys
from _thread import _local
from collections.abc import Callable, Collection, Container, Sequence
from importlib import _bootstrap
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

Action = Callable[[ModuleType], object]


def wait_for_import(name: str) -> None:
    """Return when no other thread is importing the module.

    `sys.modules` would miss a thread that has asked the finders but not yet made the module.
    """
    _bootstrap._lock_unlock_module(name)  # type: ignore[attr-defined]


def finished_module(name: str) -> ModuleType | None:
    module = sys.modules.get(name)
    return None if getattr(getattr(module, "__spec__", None), "_initializing", False) else module


def when_imported(names: Collection[str], action: Action) -> None:
    """Act on each of the modules now, if it has been imported, and else as soon as it is."""
    if awaited := [name for name in names if not finished_module(name)]:
        Watcher(awaited, action).start()
    for module in filter(None, map(finished_module, names)):
        action(module)


class Watcher:
    """A finder that finds nothing itself, but has the action follow the import of these modules."""

    def __init__(self, names: Container[str], action: Action) -> None:
        self._names, self._action, self._thread = names, action, _local()

    def start(self) -> None:
        sys.meta_path.insert(0, self)

    def stop(self) -> None:
        if self in sys.meta_path:
            sys.meta_path.remove(self)

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        # Another hook may ask all finders in turn, as this one does.
        if name not in self._names or getattr(self._thread, "is_asking", False):
            return None
        finders: list[Any] = sys.meta_path.copy()
        later = finders[finders.index(self) + 1 :] if self in finders else finders
        specs = (each.find_spec(name, path, target) for each in later if hasattr(each, "find_spec"))
        self._thread.is_asking = True
        try:
            spec = next(filter(None, specs), None)
        finally:
            self._thread.is_asking = False
        if spec and spec.loader:
            spec.loader = _LoaderWithAction(spec, self._action)
        return spec


class _LoaderWithAction:
    """Stands in for the real loader until the module is run."""

    _loader: Any = None  # A copy is asked for attributes before it has any.

    def __init__(self, spec: ModuleSpec, action: Action) -> None:
        self._spec, self._loader, self._action = spec, spec.loader, action

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        # Python binds it only afterwards, and `numpy.fft` would import itself without end.
        parent, _, child = self._spec.name.rpartition(".")
        if parent in sys.modules:
            vars(sys.modules[parent]).setdefault(child, module)
        self._action(module)
