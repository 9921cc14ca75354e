"""The transforms and the convolution as primitives of JAX, and the calls that lead to them."""

from __future__ import annotations

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from fftgen._api.arrays import Array
from fftgen._api.jax.lowering import by_engine, is_exported
from fftgen._api.patching.bodies import Function
from fftgen._api.tensors import composed, maps, transposes
from fftgen._api.tensors.maps import Excerpt, Library, Tensor, Transform
from fftgen._ir.kind import KINDS


def _primitive(name: str, result: Function, elsewhere: Function) -> Any:
    """Its parameter `own` is the map. `elsewhere` computes it for other devices and for export."""
    primitive = Primitive(f"fftgen_{name}")

    def batched(operands: list[Tensor], axes: list[int | None], own: object) -> tuple[Tensor, int]:
        given = zip(operands, axes)
        moved = [x[None] if axis is None else jnp.moveaxis(x, axis, 0) for x, axis in given]
        return primitive.bind(*moved, own=own), 0

    by_jax = mlir.lower_fun(lambda *x, own: elsewhere(JAX, *x, own), False)

    def on_the_cpu(context: Any, *operands: Any, own: Any) -> Any:
        return (by_jax if is_exported(context) else by_engine)(context, *operands, own=own)

    primitive.def_impl(jax.disable_jit(False)(jax.jit(primitive.bind, static_argnames="own")))
    primitive.def_abstract_eval(result)
    batching.primitive_batchers[primitive] = batched
    mlir.register_lowering(primitive, on_the_cpu, platform="cpu")
    mlir.register_lowering(primitive, by_jax)
    return primitive


def _in_precision(x: Tensor, is_complex: bool) -> np.dtype[Any]:
    real = np.finfo(x.dtype).dtype
    return np.promote_types(real, np.complex64) if is_complex else real


def _transformed(x: Tensor, own: Transform) -> Tensor:
    kind = KINDS[own.name]
    is_complex = x.dtype.kind == "c" if kind.trigonometric else kind.complex_output
    shape, dtype = own.problem(x.shape).output_shape, _in_precision(x, is_complex)
    return x.update(shape=shape, dtype=dtype, weak_type=False)


def _convolved(x: Tensor, h: Tensor, own: Excerpt) -> Tensor:
    return x.update(shape=own.shape(x, h), weak_type=False)


def _transform_transposed(g: Tensor, x: Any, own: Transform) -> list[Tensor]:
    return [transposes.of_transform(JAX, g, x.aval.shape, x.aval.dtype.kind == "c", own, False)]


def _convolution_transposed(g: Tensor, x: Any, h: Tensor, own: Excerpt) -> Tensor:
    return transposes.of_convolution(JAX, g, x.aval.shape, h, own)


_TRANSFORM = _primitive("transform", _transformed, composed.transform)
_CONVOLVE = _primitive("convolve", _convolved, composed.convolve)
ad.deflinear2(_TRANSFORM, _transform_transposed)
ad.defbilinear(
    _CONVOLVE, _convolution_transposed, lambda g, x, h, own: _convolution_transposed(g, h, x, own)
)


def _convolution(x: Tensor, h: Tensor, own: Excerpt) -> Tensor:
    """Under `shard_map`, the zero makes each operand vary over the devices if the other does."""
    zero = jax.lax.full_like(x, 0, shape=()) + jax.lax.full_like(h, 0, shape=())
    return _CONVOLVE.bind(x + zero, h + zero, own=own)


def _constant(values: Array, x: Tensor) -> Tensor:
    return values.astype(_in_precision(x, "c" in (values.dtype.kind, x.dtype.kind)))


JAX: Library = Library(
    jnp,
    jnp.iscomplexobj,
    _constant,
    lambda x, widths: jax.lax.pad(x, x.dtype.type(0), [(*pair, 0) for pair in widths]),
    lambda x, own: _TRANSFORM.bind(x, own=own),
    _convolution,
)


@partial(jax.jit, static_argnums=(0, 2))
def _compiled(function: Function, operands: list[Tensor], options: tuple[Any, ...]) -> Tensor:
    """As in `jax.numpy.fft`, only 64 bits make a number double."""
    dtype = jnp.result_type(*operands)
    if dtype.kind != "c":
        dtype = np.dtype(np.float64 if dtype.itemsize == 8 else np.float32)
    return function(JAX, *(each.astype(dtype) for each in operands), *options)


def _call(function: Function, operands: list[Any], *options: Any) -> Tensor:
    for each in operands:
        if not isinstance(each, jax.Array | np.ndarray | np.generic):
            raise TypeError(f"the input must be an array, not {type(each).__name__}")
    fixed = (np.asarray(each).tolist() if hasattr(each, "shape") else each for each in options)
    return _compiled(function, operands, tuple((*x,) if type(x) is list else x for x in fixed))


def transform(x: Tensor, *arguments: Any) -> Tensor:
    return _call(maps.transform, [x], *arguments)


def convolve(x: Tensor, h: Tensor, mode: Any, axis: Any) -> Tensor:
    return _call(maps.convolve, [x, h], mode, axis)
