"""The transforms of NumPy and SciPy compile only while `patch` is in force."""

from __future__ import annotations

from functools import cache
from typing import Any

from numba.core import event
from numba.core.errors import TypingError

from fftgen._api.patching.switch import is_patched

_ADVICE = "call fftgen.patch() before the function is compiled"


def require_patch(name: str) -> None:
    if not is_patched():
        _listen()
        raise TypingError(f"numba has no {name}; to have fftgen provide it, {_ADVICE}")


class _Forgetter(event.Listener):  # type: ignore[misc]
    """A function remembers why it did not compile, and would fail even once the advice is taken."""

    def on_start(self, _: Any) -> None:
        return None

    def on_end(self, compilation: Any) -> None:
        compiler = getattr(compilation.data["dispatcher"], "_compiler", None)
        failures = getattr(compiler, "_failed_cache", {})
        for key in [key for key, error in failures.items() if _ADVICE in str(error)]:
            del failures[key]


@cache
def _listen() -> None:
    event.register("numba:compile", _Forgetter())
