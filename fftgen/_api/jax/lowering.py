"""A map as a call of the engine in XLA's program, through its foreign function interface."""

from __future__ import annotations

from typing import Any

import jax
import numpy as np
from jax.interpreters import mlir

from fftgen import _native
from fftgen._api.tensors.maps import Excerpt, Transform
from fftgen._builtin.work import numbers_of
from fftgen._ir.numbers import Norm

_TARGET = "fftgen_1"
_NORMS = numbers_of(Norm)

jax.ffi.register_ffi_target(_TARGET, _native.xla_handler(), platform="cpu")


def is_exported(context: Any) -> bool:
    """Such a program may run where there is no fftgen, and may have symbolic lengths."""
    return bool(context.module_context.lowering_parameters.for_export)


def by_engine(context: Any, *operands: Any, own: Transform | Excerpt) -> Any:
    """The attributes are those of xla/xla.h."""
    (result,) = context.avals_out
    if not all(each.size for each in context.avals_in):
        return mlir.lower_fun(lambda: jax.numpy.zeros(result.shape, result.dtype), False)(
            context.replace(avals_in=())
        )
    if isinstance(own, Transform):
        kind, numbers = own.name, [_NORMS[own.norm], own.orthogonal, *own.axes, *own.lengths]
    else:
        kind, numbers = "fft", [0, 0, *own.axes, *own.firsts]
    call = jax.ffi.ffi_lowering(_TARGET)
    return call(context, *operands, kind=kind, numbers=np.array(numbers, np.int64))
