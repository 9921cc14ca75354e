"""`fuse`, and the function that it returns."""

from __future__ import annotations

import functools
import inspect
import operator
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from types import FunctionType, MethodType
from typing import Any, overload

import numpy as np

from fftgen._api.arguments import resolve_workers
from fftgen._api.arrays import check_out
from fftgen._forking.caching import cached_property
from fftgen._fuse import helpers, known, transforms
from fftgen._native import Boundary, configure_recorder
from fftgen._pickles import publish, recipe

known.know_numpy()
transforms.know_transforms()
configure_recorder(helpers)

_OF_FUNCTIONS = "__code__", "__defaults__", "__kwdefaults__"


class Fused(Boundary):
    """What `fuse` returns. Call it as the function itself.

    Unless the function takes that keyword itself, `out=` gives an array for each of its results.
    """

    def __init__(self, function: Callable[..., Any], workers: int | None) -> None:
        super().__init__(function, resolve_workers(workers))
        functools.update_wrapper(self, function, updated=())
        self._wanted = workers

    def explain(self, /, *arguments: Any, **options: Any) -> str:
        """Call the function once, and tell of its sweeps over memory and of its stops."""
        from fftgen._fuse.explaining import explanation

        return explanation(functools.partial(self, *arguments, **options))

    @cached_property
    def _passes_out(self) -> bool:
        try:
            inspect.signature(self._function).bind_partial(out=None)
        except (TypeError, ValueError) as error:
            return isinstance(error, ValueError)  # It is compiled, and has no signature.
        return True

    def _deliver(self, result: Any, out: Any) -> Any:
        """Nothing is written unless all of `out` fits."""
        results, outs = _matched(result, out)
        for given, each in zip(outs, results):
            _check_out(given, np.asarray(each))
        safe = [
            np.array(each) if any(np.may_share_memory(each, x) for x in outs[:k]) else each
            for k, each in enumerate(results)
        ]
        for given, each in zip(outs, safe):
            np.copyto(given, each)
        return _with_leaves(result, iter(outs))

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        kind = type(self._function)
        binds = hasattr(kind, "__get__") and kind not in (staticmethod, MethodType)
        return MethodType(self, instance) if binds and instance is not None else self

    def __getattr__(self, name: str) -> Any:
        """The function's own attributes are there too, but not its ways of being copied."""
        if name.startswith("_") and name not in _OF_FUNCTIONS:
            raise AttributeError(f"a fused function has no attribute {name!r}")
        return getattr(self._function, name)

    @cached_property
    def _unfused(self) -> FunctionType:
        """The function under a name at which pickle finds it."""
        own: Any = self._function
        copy = FunctionType(own.__code__, own.__globals__, None, own.__defaults__, own.__closure__)
        functools.update_wrapper(copy, own)
        del copy.__wrapped__  # type: ignore[attr-defined]
        copy.__kwdefaults__, copy.__qualname__ = own.__kwdefaults__, f"{own.__qualname__}._unfused"
        return copy

    def __reduce__(self) -> Any:
        """As a decorator it has taken its function's name, under which it is then found."""
        name = getattr(self, "__qualname__", "")
        try:
            found = operator.attrgetter(name)(sys.modules[self.__module__])
        except (AttributeError, KeyError):
            found = None
        if found is not self:
            return recipe("fuse", self._function, self._wanted)
        # The workers of joblib and Dask do not run the script, so they get its functions whole.
        if self.__module__ == "__main__" and isinstance(self._function, FunctionType):
            return recipe("fuse", self._unfused, self._wanted)
        return name

    def __repr__(self) -> str:
        return f"<fftgen.fuse of {getattr(self, '__qualname__', self._function)}>"


def _leaves_of(nest: Any, *keys: Any) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Each after the keys of the dicts that it is in."""
    if isinstance(nest, dict):
        for key, each in nest.items():
            yield from _leaves_of(each, *keys, key)
    elif isinstance(nest, tuple | list):
        for each in nest:
            yield from _leaves_of(each, *keys)
    else:
        yield keys, nest


def _matched(result: Any, out: Any) -> tuple[list[Any], list[Any]]:
    """The arrays of the result and their places in `out`: by key if both have dicts."""
    results = [each for each in _leaves_of(result) if isinstance(each[1], np.ndarray | np.generic)]
    outs = [*_leaves_of(out)]
    if len(outs) != len(results):
        raise ValueError(f"out has {len(outs)} arrays, but the function returns {len(results)}")
    wanted, given = ([keys for keys, _ in leaves] for leaves in (results, outs))
    if any(wanted) and any(given):
        if Counter(wanted) != Counter(given):
            raise ValueError(f"out has the keys {given}, but the function returns {wanted}")
        places = {keys: iter([x for own, x in outs if own == keys]) for keys in given}
        outs = [(keys, next(places[keys])) for keys in wanted]
    return [x for _, x in results], [x for _, x in outs]


def _with_leaves(nest: Any, arrays: Iterator[Any]) -> Any:
    if isinstance(nest, dict):
        return {key: _with_leaves(each, arrays) for key, each in nest.items()}
    if isinstance(nest, tuple | list):
        return getattr(nest, "_make", type(nest))([_with_leaves(each, arrays) for each in nest])
    return next(arrays) if isinstance(nest, np.ndarray | np.generic) else nest


def _check_out(given: object, result: Any) -> None:
    if not isinstance(given, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(given).__name__}")
    check_out(
        given, result.shape, result.dtype, lambda to: np.can_cast(result.dtype, to, "same_kind")
    )


@overload
def fuse(function: Callable[..., Any], *, workers: int | None = None) -> Fused: ...
@overload
def fuse(*, workers: int | None = None) -> Callable[[Callable[..., Any]], Fused]: ...
def fuse(function: Callable[..., Any] | None = None, *, workers: int | None = None) -> Any:
    """Run any function as it is, with its arithmetic on arrays fused with its transforms.

    The result returns what the function returns, and has its side effects, warnings and errors, on
    every call. Nothing is compiled. `workers` is the most threads to use: one by default, and all
    cores for -1. It also serves as a decorator.
    """
    if function is None:
        resolve_workers(workers)
        return functools.partial(fuse, workers=workers)
    if not callable(function):
        raise TypeError(f"fuse needs a function, not {type(function).__name__}")
    return Fused(function, workers)


publish("fftgen", [fuse])
