"""The callables of Python and NumPy that need no stop, and how each is treated.

Any other function that is written in Python runs as a twin, NumPy's own too.
"""

from __future__ import annotations

import builtins
import cmath
import math
import operator
from types import FunctionType
from typing import Any

import numpy as np
from numpy._core import _methods, umath
from numpy.lib import array_utils, stride_tricks

from fftgen._fuse.handlers import (
    ANY_SIZE,
    ANYTHING,
    CONTAINERS,
    CREATOR,
    GETATTR,
    MEASURES,
    NO_RECORDING,
    READS,
    SUBSTITUTE,
    THROUGH,
    UFUNC,
    UFUNCS,
    VIEWS,
    handler,
)
from fftgen._fuse.substitutes import arrays, methods, sums
from fftgen._native import know

MATMUL = handler(np.matmul, SUBSTITUTE, READS, sums.matmul, "matmul")

_DOT = "dot" if np.lib.NumpyVersion(np.__version__) >= "2.3.0" else None
_HOMES = "numpy", "scipy", "fftgen", "builtins", "math", "cmath", "_operator"

_TOLERATED: list[tuple[int, Any, str]] = [
    (ANYTHING, builtins, "isinstance issubclass callable id"),
    (CONTAINERS, builtins, "tuple list zip enumerate reversed iter next slice"),
    (CONTAINERS, dict, "get items keys values"),
    (CONTAINERS | VIEWS, builtins, "len"),
    (READS, builtins, "bool int float complex range min max sum any all round pow divmod sorted"),
    (READS, tuple, "index count"),
    (READS, str, "lower upper startswith endswith"),
    (READS, operator, "index"),
    (READS, math, " ".join(vars(math))),
    (READS, cmath, " ".join(vars(cmath))),
    (READS, np, "dtype finfo iinfo issubdtype promote_types broadcast_shapes"),
    (READS, np, "bool int8 int16 int32 int64 uint8 uint16 uint32 uint64 intp"),
    (READS, np, "float32 float64 complex64 complex128"),
    (READS, np, "arange linspace hanning hamming blackman bartlett kaiser eye argmax argmin"),
    (READS, np.fft, "fftfreq rfftfreq"),
    (READS, np.ndarray, "item tolist argmax argmin"),
    (READS, np.generic, "astype ravel item conj conjugate"),
    (READS, array_utils, "normalize_axis_index normalize_axis_tuple"),
    (VIEWS, np, "transpose swapaxes moveaxis rollaxis squeeze expand_dims broadcast_to diagonal"),
    (VIEWS, np, "flip fliplr flipud rot90 real imag atleast_1d atleast_2d atleast_3d split"),
    (VIEWS, np, "shape ndim size iscomplexobj isrealobj isscalar iterable"),
    (VIEWS, np.ndarray, "transpose swapaxes squeeze diagonal"),
    (VIEWS, stride_tricks, "as_strided sliding_window_view"),
    (MEASURES, np, "result_type can_cast may_share_memory broadcast broadcast_arrays"),
    (MEASURES | CONTAINERS, builtins, "type"),
]
"""With such arguments, these change nothing and read nothing that is pending."""

_SUBSTITUTES: list[tuple[Any, str, Any, str | None]] = [
    (np, "empty_like", arrays.empty_like, None),
    (np, "zeros_like", arrays.zeros_like, None),
    (np, "array", arrays.array, "cast"),
    (np, "asarray asanyarray", arrays.asarray, "cast"),
    (np, "ascontiguousarray", arrays.ascontiguousarray, "cast"),
    (np, "where", arrays.where, "cast"),
    (np, "concatenate", arrays.concatenate, "cast"),
    (np, "diff", sums.diff, "subtract"),
    (np.ndarray, "astype", arrays.astype, "cast"),
    (np.ndarray, "copy", arrays.copy, None),
    (np.ndarray, "reshape", arrays.reshape, None),
    (np.ndarray, "ravel", arrays.ravel, None),
    (np.ndarray, "view", arrays.view, None),
    (np.ndarray, "conj conjugate", arrays.conjugate, "conjugate"),
    (np.ndarray, "round", arrays.rounded, "multiply"),
    (np.ufunc, "reduce", sums.ufunc_reduce, "reduce"),
    (np.ndarray, "cumsum", sums.cumsum, "accumulate"),
    (np.linalg, "norm", sums.norm, _DOT),
    (np, "vdot", sums.vdot, None),
    (np, "dot", sums.dot, _DOT),
    (np.ndarray, "dot", sums.dot, _DOT),
    (np, "einsum", sums.einsum, None),
]
"""The owner, the names, their substitute, and the name under which NumPy warns."""

_METHODS = {name: name for name in ("sum", "any", "all", "mean", "var", "std", "clip")}
_METHODS |= {"max": "amax", "min": "amin"}
"""An array's methods that are written in Python, with their names there."""


def know_each(owner: Any, names: str, *how: Any, **options: Any) -> None:
    """What somebody has put in the place of one is not taken for it."""
    for name in names.split():
        each = getattr(owner, name, None)
        home = getattr(each, "__module__", None) or getattr(owner, "__module__", "numpy")
        if isinstance(each, FunctionType):  # `functools.wraps` copies the `__module__`.
            home = each.__globals__.get("__name__", "")
        if callable(each) and home.partition(".")[0] in _HOMES and not name.startswith("_"):
            know(each, handler(each, *how, **options))


def know_shifts(module: Any) -> None:
    for each in (arrays.fftshift, arrays.ifftshift):
        know_each(module, each.__name__, SUBSTITUTE, READS | ANY_SIZE, each)


def know_numpy() -> None:
    for tolerance, owner, names in _TOLERATED:
        know_each(owner, names, NO_RECORDING, tolerance)
    for owner, names, function, name in _SUBSTITUTES:
        know_each(owner, names, SUBSTITUTE, READS, function, name)
    for each in (arrays.roll, arrays.pad, arrays.meshgrid):
        know_each(np, each.__name__, SUBSTITUTE, READS | ANY_SIZE, each)
    know_each(np, "outer", THROUGH, READS | ANY_SIZE, np.outer)
    know_shifts(np.fft)
    for ufunc, own in UFUNCS.items():
        know(ufunc, own)
    for name, inner in _METHODS.items():
        know_each(np.ndarray, name, THROUGH, READS, getattr(_methods, f"_{inner}"))
    for name in (*_METHODS, "prod", "angle", "round"):
        know_each(np, name, THROUGH, READS, getattr(np, name))
    for creator in (arrays.empty, arrays.zeros, arrays.ones, arrays.full):
        know_each(np, creator.__name__, CREATOR, READS, creator)
    know_each(np, "copyto", SUBSTITUTE, 0, arrays.copyto, "cast")
    know_each(np.ndarray, "fill", SUBSTITUTE, 0, arrays.fill, "cast")
    know_each(builtins, "abs", UFUNC, READS, umath.absolute, "absolute")
    know_each(builtins, "getattr", GETATTR)
    know(np.matmul, MATMUL)
    know(methods.original, handler(methods.original, THROUGH, 0, methods.call_method))
