"""Calling a plan from numba's compiled code: `p(x)` and `p(x, out)`, with no Python in between.

numba finds this module through a plan's `_numba_type_`. Each plan has a type of its own, and the
compiled code holds its address. As numba never unloads code, such a plan is never freed.
"""

from __future__ import annotations

import uuid
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.imputils import lower_constant
from numba.extending import (
    NativeValue,
    intrinsic,
    models,
    overload_attribute,
    register_model,
    unbox,
)

from fftgen._api.faults import FAULTS
from fftgen._api.numba.arguments import require, require_out
from fftgen._api.numba.registry import refresh_numba
from fftgen._native import RUN_ADDRESS, Kernel


class _PlanType(types.Dummy, types.Callable):  # type: ignore[misc]
    def __init__(self, plan: Kernel) -> None:
        self.plan = plan
        self.run = numba.njit(_caller(plan))
        # Types of one name are one type, even if numba's cache brings one from another process.
        super().__init__(f"fftgen.Plan#{uuid.uuid4().hex}")

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        given = dict(zip(("x", "out"), args)) | dict(kws)
        if len(given) != len(args) + len(kws) or given.keys() - {"out"} != {"x"}:
            raise numba.TypingError("a plan takes the arguments (x, out=None)")
        plan, out = self.plan, given.get("out", types.none)
        expected = f"an array of {plan.input_dtype} with the shape {plan.input_shape}"
        require("the input", given["x"], self._is_input, expected)
        if not isinstance(out, types.NoneType | types.Omitted):
            dtype = plan.output_dtype
            require_out(out, len(plan.output_shape), dtype, lambda own: str(own) == dtype.name)
        return types.Dispatcher(self.run).get_call_type(context, args, kws)

    def _is_input(self, x: Any) -> bool:
        own = self.plan.input_dtype.name, len(self.plan.input_shape)
        return isinstance(x, types.Array) and (str(x.dtype), x.ndim) == own

    def get_call_signatures(self) -> Any:
        return self.run.nopython_signatures, True

    def get_impl_key(self, signature: Any) -> Any:
        return types.Dispatcher(self.run).get_impl_key(signature)


register_model(_PlanType)(models.OpaqueModel)
_types: dict[int, _PlanType] = {}


def type_of(plan: Kernel) -> _PlanType:
    return _types.get(plan.handle) or _types.setdefault(plan.handle, _PlanType(plan))


def _constant(context: Any, builder: Any, kind: _PlanType, *_: Any) -> Any:
    """An address keeps a function out of numba's cache, where no other process would find it."""
    address = context.add_dynamic_addr(builder, kind.plan.handle, info="fftgen plan")
    address.operands[0].linkage = "weak"  # LLVM then keeps its variable though nothing reads it.
    return address


def _argument(kind: _PlanType, _: Any, unboxing: Any) -> Any:
    return NativeValue(_constant(unboxing.context, unboxing.builder, kind))


lower_constant(_PlanType)(_constant)
unbox(_PlanType)(_argument)


def _expose(name: str) -> None:
    def attribute(plan: Any) -> Any:
        value = getattr(plan.plan, name)
        return lambda plan: value

    overload_attribute(_PlanType, name, strict=False)(attribute)


for _name in ("input_shape", "output_shape", "input_dtype", "output_dtype"):
    _expose(_name)
# numba first asks for a plan's type in the middle of compiling, when it has read its registries.
refresh_numba()


def _caller(plan: Kernel) -> Any:
    input_shape, output_shape, output_dtype = plan.input_shape, plan.output_shape, plan.output_dtype
    alignment = output_dtype.alignment

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(types.voidptr)
        addresses = [context.add_dynamic_addr(builder, plan.handle, info="fftgen plan")]
        for kind, value in zip(signature.args, arguments, strict=True):
            data = context.make_array(kind)(context, builder, value).data
            addresses.append(builder.bitcast(data, pointer))
        function = ir.FunctionType(ir.IntType(32), [pointer] * 3).as_pointer()
        run = context.add_dynamic_addr(builder, RUN_ADDRESS, info="fftgen executor")
        return builder.call(builder.bitcast(run, function), addresses)

    def typed(_: Any, x: Any, out: Any) -> Any:
        return types.int32(x, out), generate

    native = intrinsic(typed)
    wrong_input = f"the input has the wrong shape: expected {input_shape}"
    wrong_output = f"{FAULTS['OUT_SHAPE'].message}: expected {output_shape}"
    no_memory = FAULTS["NO_MEMORY"].message

    def call(x: Any, out: Any = None) -> Any:
        if x.shape != input_shape:
            raise ValueError(wrong_input)
        result = np.empty(output_shape, output_dtype) if out is None else out
        if result.shape != output_shape:
            raise ValueError(wrong_output)
        source, target = _plain(x, alignment), _plain(result, alignment)
        if native(source, target):
            raise MemoryError(no_memory)
        if target.ctypes.data != result.ctypes.data:
            _copy(target, result)
        return result

    return call


@numba.njit  # type: ignore[untyped-decorator]
def _plain(array: Any, alignment: int) -> Any:
    """The array itself if a kernel can use it, else a copy. numba's types ignore alignment."""
    ordered = np.ascontiguousarray(array)
    return ordered.copy() if ordered.ctypes.data % alignment else ordered


@numba.njit  # type: ignore[untyped-decorator]
def _copy(source: Any, target: Any) -> None:
    """A slice assignment would take seconds to compile, for the sake of its error message."""
    for index in np.ndindex(source.shape):
        target[index] = source[index]
