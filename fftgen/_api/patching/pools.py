"""Carrying the patch into worker processes that do not inherit it by a fork.

Such a worker first unpickles a dictionary that its parent prepares, and ignores the keys that it
does not know. An entry there needs no variable in the environment, which every other Python that
the program starts would see too.
"""

from __future__ import annotations

import os
import sys
from functools import partial, wraps
from types import ModuleType
from typing import Any

from fftgen._api.patching.imports import when_imported
from fftgen._api.patching.switch import is_patched, patch, serves_signals

_PREPARERS = ("multiprocessing.spawn", "loky.backend.spawn", "joblib.externals.loky.backend.spawn")

# As text, because the worker may not find fftgen until it has the path. A worker of another
# interpreter, which cannot import it at all, runs unpatched.
_IN_WORKER = """
import contextlib, sys
own, sys.path = sys.path, path
with contextlib.suppress(ImportError):
    from fftgen._api.patching.pools import patch_with_pools
    patch_with_pools(signal)
sys.path = own
"""


class _PatchOnArrival:
    def __init__(self, path: list[str]) -> None:
        self._path = path

    def __reduce__(self) -> tuple[Any, ...]:
        return exec, (_IN_WORKER, {"path": self._path, "signal": serves_signals()})


def patch_with_pools(signal: bool = False) -> None:
    """Patch this process, and the workers that it or they start while they are patched."""
    patch(signal=signal)
    extend = partial(_extend, _PatchOnArrival([os.path.realpath(each) for each in sys.path]))
    when_imported(_PREPARERS, extend)


def _extend(entry: _PatchOnArrival, module: ModuleType) -> None:
    original = module.get_preparation_data

    @wraps(original)
    def prepared(*args: Any, **kwargs: Any) -> Any:
        return original(*args, **kwargs) | ({"fftgen": entry} if is_patched() else {})

    vars(module)["get_preparation_data"] = prepared
