"""The transforms and the convolution as operators of PyTorch's, and the calls that lead to them."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch

from fftgen import _native
from fftgen._api.arrays import Array, as_floating, needs_derivative
from fftgen._api.patching.imports import when_imported
from fftgen._api.tensors import composed, maps, transposes
from fftgen._api.tensors.maps import Excerpt, Library, Shape, Tensor, Transform
from fftgen._api.torch.arrays import COMPLEX, REAL, is_bare, on_its_threads, run, untraced, view
from fftgen._api.torch.linear import linear
from fftgen._builtin.requests import filter_work
from fftgen._ir.kind import KINDS


def _transformed(x: Tensor, *fields: Any) -> Tensor:
    name, axes, lengths, norm, is_orthogonal = fields
    rest = (KINDS[name].type, is_orthogonal) if KINDS[name].trigonometric else (None,)
    function, threads = f"scipy.{name.rstrip('1234')}n", torch.get_num_threads()
    y = on_its_threads(
        _native.dispatch, view(x), False, function, lengths, axes, norm, threads, *rest
    )
    return torch.from_numpy(y)


def _transform_form(x: Tensor, *fields: Any) -> tuple[Shape, Any]:
    shape, kind = Transform(*fields).problem(x.shape).output_shape, KINDS[fields[0]]
    dtype = x.dtype.to_complex() if kind.complex_output else x.dtype
    return shape, dtype.to_real() if kind.half_input else dtype


def _transform_adjoint(g: Tensor, shape: Shape, is_complex: bool, *fields: Any) -> Tensor:
    return transposes.of_transform(TORCH, g, shape, is_complex, Transform(*fields), True)


def _convolved(x: Tensor, h: Tensor, *fields: Any) -> Tensor:
    own, signal = Excerpt(*fields), as_floating(view(x))
    y = _native.empty(own.shape(x, h), signal.dtype)
    if y.size:
        batch = Excerpt(own.axes, (), [x.shape[axis] for axis in own.axes]).shape(x, h)
        firsts = {axis % x.ndim: first for axis, first in zip(own.axes, own.firsts)}
        signal, taps = np.broadcast_to(signal, batch), np.require(view(h), None, ("C", "A"))
        run(filter_work(h.shape, firsts), signal, y, taps)
    return torch.from_numpy(y)


def _convolution_adjoint(g: Tensor, shape: Shape, _: bool, h: Tensor, *fields: Any) -> Tensor:
    return transposes.of_convolution(TORCH, g, shape, h.conj(), Excerpt(*fields))


_TRANSFORM = linear(
    "transform(Tensor x, str name, int[] axes, SymInt[] lengths, str norm, bool ortho) -> Tensor",
    _transformed,
    _transform_form,
    _transform_adjoint,
    1,
)
_CONVOLVE = linear(
    "convolve(Tensor x, Tensor h, int[] axes, SymInt[] firsts, SymInt[] counts) -> Tensor",
    _convolved,
    lambda x, h, *fields: (Excerpt(*fields).shape(x, h), x.dtype),
    _convolution_adjoint,
    2,
)


def _constant(values: Array, x: Tensor) -> Tensor:
    dtype = x.dtype.to_complex() if values.dtype.kind == "c" else x.dtype.to_real()
    return torch.as_tensor(values, dtype=dtype, device=x.device)


TORCH: Library = Library(
    torch,
    torch.is_complex,
    _constant,
    lambda x, widths: torch.constant_pad_nd(x, [each for pair in widths[::-1] for each in pair]),
    lambda x, own: _TRANSFORM(x, *own) if x.is_cpu else composed.transform(TORCH, x, own),
    lambda x, h, own: _CONVOLVE(x, h, *own) if x.is_cpu else composed.convolve(TORCH, x, h, own),
)


def _floating(dtype: Any) -> Any:
    if dtype in REAL or dtype in COMPLEX:
        return dtype
    if not dtype.is_floating_point and not dtype.is_complex:
        dtype = torch.get_default_dtype()
    return dtype if dtype in REAL else torch.complex64 if dtype.is_complex else torch.float32


def _check_tensor(x: object, name: str) -> None:
    if not isinstance(x, torch.Tensor):
        raise TypeError(f"{name} must be a tensor, not {type(x).__name__}")
    if x.layout != torch.strided or x.is_nested:
        raise TypeError(f"{name} must be a dense tensor, and neither sparse nor nested")
    if torch._C._is_tracing():
        raise TypeError(
            "torch.jit.trace cannot follow fftgen.torch; use torch.export, or torch.fft under "
            "fftgen.patch(torch=True)"
        )


@untraced
def transform(x: Tensor, name: str, s: Any, axes: Any, norm: Any, *rest: Any) -> Tensor:
    """The arguments are those of a plain call, which it is if nothing has to be recorded."""
    if is_bare(x) and x.dtype in REAL + COMPLEX and not needs_derivative(x):
        threads = torch.get_num_threads()
        y = on_its_threads(_native.attempt, view(x), False, name, s, axes, norm, threads, *rest)
        if y is not None:
            return torch.from_numpy(y)
    _check_tensor(x, "the input")
    return maps.transform(TORCH, x.to(_floating(x.dtype)), name, s, axes, norm, *rest)


@untraced
def convolve(x: Tensor, h: Tensor, mode: Any, axis: Any) -> Tensor:
    _check_tensor(x, "x")
    _check_tensor(h, "h")
    if x.device != h.device:
        raise ValueError(f"x is on {x.device}, but h is on {h.device}")
    dtype = _floating(torch.promote_types(x.dtype, h.dtype))
    return maps.convolve(TORCH, x.to(dtype), h.to(dtype), mode, axis)


# The compiler then finds the operators by running these two, and need not read their Python.
when_imported(["torch._dynamo"], lambda dynamo: dynamo.allow_in_graph([transform, convolve]))
