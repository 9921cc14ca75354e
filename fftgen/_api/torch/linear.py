"""Defining an operator of PyTorch's that is linear in each of its first tensors.

It is an operator like PyTorch's own, which all of autograd, `torch.func` and the compiler take.
`torch.library.custom_op` has no forward derivative, and the compiler refuses an
`autograd.Function` that has one.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

import torch
from torch._functorch.utils import enable_single_level_autograd_function
from torch.autograd import forward_ad
from torch.autograd.function import _SingleLevelFunction

from fftgen._api.patching.bodies import Function
from fftgen._api.tensors.maps import Tensor
from fftgen._api.torch.arrays import untraced

_LIBRARY = torch.library.Library("fftgen", "DEF")


def linear(schema: str, compute: Function, form: Function, adjoint: Function, count: int) -> Any:
    """The operator is linear in `count` tensors, which take a batch in front.

    `form` gives the shape and the dtype of its result. `adjoint` takes a gradient, the shape of one
    of those tensors, whether that is complex, and all the other arguments.
    """
    name = _LIBRARY.define(schema, tags=[torch.Tag.pt2_compliant_tag])
    operator = getattr(torch.ops.fftgen, name).default

    def forward(context: Any, *arguments: Any) -> Tensor:
        tensors = [each for each in arguments if isinstance(each, torch.Tensor)]
        context.rest = arguments[len(tensors) :]
        context.forms = [(each.shape, each.is_complex()) for each in tensors]
        needs = context.needs_input_grad
        context.save_for_forward(*tensors)
        context.save_for_backward(
            *(each if any(needs[:k] + needs[k + 1 :]) else None for k, each in enumerate(tensors))
        )
        # The outer levels of torch.func have yet to record the call.
        below = torch._C._AutoDispatchBelowAutograd()
        with torch.enable_grad(), forward_ad._set_fwd_grad_enabled(True), below:
            return operator(*arguments)

    @untraced
    def backward(context: Any, g: Tensor) -> tuple[Tensor, ...]:
        saved = context.saved_tensors
        return tuple(
            adjoint(g, *context.forms[k], *saved[:k], *saved[k + 1 :], *context.rest)
            if is_needed
            else None
            for k, is_needed in enumerate(context.needs_input_grad)
        )

    def jvp(context: Any, *tangents: Any) -> Tensor:
        with forward_ad._set_fwd_grad_enabled(True):
            values = [forward_ad.unpack_dual(each).primal for each in context.saved_tensors]
            terms = (
                operator(*values[:k], tangents[k], *values[k + 1 :], *context.rest)
                for k in range(count)
            )
            return reduce(torch.add, terms)

    methods = {each.__name__: staticmethod(each) for each in (forward, backward, jvp)}
    methods["_compiled_autograd_key"] = staticmethod(torch.autograd.Function._compiled_autograd_key)
    derivatives: Any = type(name.title(), (_SingleLevelFunction,), methods)

    @untraced
    def recorded(*arguments: Any) -> Tensor:
        with enable_single_level_autograd_function():
            return derivatives.apply(*arguments)

    def batched(_: object, axes: tuple[int | None, ...], *arguments: Any) -> tuple[Tensor, int]:
        given = zip(arguments[:count], axes)
        tensors = [x.unsqueeze(0) if axis is None else x.movedim(axis, 0) for x, axis in given]
        return operator(*tensors, *arguments[count:]), 0

    def blank(*arguments: Any) -> Tensor:
        shape, dtype = form(*arguments)
        return arguments[0].new_empty(shape, dtype=dtype)

    _LIBRARY.impl(name, untraced(compute), "CPU")
    _LIBRARY.impl(name, recorded, "Autograd")
    torch.library.register_fake(operator, blank, lib=_LIBRARY)
    torch.library.register_vmap(operator, batched, lib=_LIBRARY)
    return operator
