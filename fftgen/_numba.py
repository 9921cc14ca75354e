"""Calling a plan from numba's compiled code: `p(x)` and `p(x, out)`, with no Python in between.

numba finds this module through a plan's `_numba_type_`. The type holds the plan, so compiled
code keeps alive the program that it points to.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.imputils import lower_constant
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from fftgen.runtime._native import RUN_ADDRESS, Kernel


class _PlanType(types.Dummy, types.Callable):  # type: ignore[misc]
    def __init__(self, plan: Kernel) -> None:
        self.plan = plan
        self.run = numba.njit(_caller(plan))
        super().__init__(f"fftgen.Plan at {plan.handle:#x}")

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return types.Dispatcher(self.run).get_call_type(context, args, kws)

    def get_call_signatures(self) -> Any:
        return self.run.nopython_signatures, True

    def get_impl_key(self, signature: Any) -> Any:
        return types.Dispatcher(self.run).get_impl_key(signature)


register_model(_PlanType)(models.OpaqueModel)
_types: dict[int, _PlanType] = {}


def type_of(plan: Kernel) -> _PlanType:
    if plan.handle not in _types:
        _types[plan.handle] = _PlanType(plan)
    return _types[plan.handle]


def _constant(context: Any, *_: Any) -> Any:
    return context.get_dummy_value()


def _argument(_type: Any, _object: Any, unboxing: Any) -> Any:
    return NativeValue(unboxing.context.get_dummy_value())


lower_constant(_PlanType)(_constant)
unbox(_PlanType)(_argument)


def _caller(plan: Kernel) -> Any:
    input_shape, output_shape, output_dtype = plan.input_shape, plan.output_shape, plan.output_dtype

    def typed(_: Any, x: Any, out: Any) -> Any:
        for name, array, dtype in (("input", x, plan.input_dtype), ("out", out, output_dtype)):
            if array.dtype != numba.from_dtype(dtype) or not array.aligned:
                raise numba.TypingError(f"the plan's {name} must be of {dtype}, not {array}")
        if not out.mutable:
            raise numba.TypingError("out is read-only; expected a writeable array")
        return types.int32(x, out), generate

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(types.voidptr)
        addresses = [context.add_dynamic_addr(builder, plan.handle, info="fftgen plan")]
        for kind, value in zip(signature.args, arguments, strict=True):
            data = context.make_array(kind)(context, builder, value).data
            addresses.append(builder.bitcast(data, pointer))
        function = ir.FunctionType(ir.IntType(32), [pointer] * 3).as_pointer()
        run = context.add_dynamic_addr(builder, RUN_ADDRESS, info="fftgen executor")
        return builder.call(builder.bitcast(run, function), addresses)

    native = intrinsic(typed)
    wrong_input = f"the input has the wrong shape: expected {input_shape}"
    wrong_output = f"out has the wrong shape: expected {output_shape}"

    def call(x: Any, out: Any = None) -> Any:
        if x.shape != input_shape:
            raise ValueError(wrong_input)
        result = np.empty(output_shape, output_dtype) if out is None else out
        if result.shape != output_shape:
            raise ValueError(wrong_output)
        target = np.ascontiguousarray(result)
        if native(np.ascontiguousarray(x), target):
            raise MemoryError("no memory for the plan's scratch space")
        if not result.flags.c_contiguous:
            result[...] = target
        return result

    return call
