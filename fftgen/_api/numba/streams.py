"""Streams in numba's compiled code: `s(chunk, out)`, `s.flush(out)` and `s.reset()`.

numba finds this module through a stream's `_numba_type_`. Streams whose results are alike share
their type, and so their compiled code.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numba.core import cgutils, types
from numba.core.imputils import lower_constant
from numba.extending import NativeValue, intrinsic, models, overload_method, register_model, unbox
from numba.np.numpy_support import as_dtype

from fftgen._api.arrays import floating_type
from fftgen._api.faults import FAULTS
from fftgen._api.numba import linking
from fftgen._api.numba.arguments import as_numbers, is_none, require, require_out
from fftgen._api.numba.arguments import type_of as type_of_argument
from fftgen._api.numba.lowering import Argument, Emitter
from fftgen._api.numba.registry import refresh_numba
from fftgen._native import MAX_RANK

if TYPE_CHECKING:
    from fftgen._api.streams import SignalStream

_HEAD = 6
"""The words of a `struct any_array`. In a `struct described`, the shape and the strides follow."""

_constants: set[SignalStream] = set()
"""Compiled code holds their addresses, and numba never unloads it."""


class _StreamType(types.Callable):  # type: ignore[misc]
    """`flush` has no chunk to go by, so its result is of the form that the stream has `now`."""

    def __init__(self, least: tuple[Any, ...], now: tuple[int, np.dtype[Any]]) -> None:
        self.least, self.now, self._bound = least, now, dict[Any, Any]()
        # Another name keeps numba from loading cached code with another layout of the outline.
        super().__init__(f"fftgen.SignalStream.2({', '.join(map(str, (*least, *now)))})")

    def __reduce__(self) -> tuple[Any, ...]:
        """For numba's cache. `_bound` has this type in its keys, which could not be read back."""
        return _type, (self.least, self.now)

    def result_for(self, chunk: Any) -> tuple[int, np.dtype[Any]]:
        dtype, ndim, output = self.least
        if not output:
            return max(ndim, chunk.ndim), np.result_type(
                dtype, floating_type(as_dtype(chunk.dtype))
            )
        return chunk.ndim + 1, self.now[1]

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        bound = context.resolve_getattr(self, "_feed")
        signature = bound.get_call_type(context, args, kws)
        whole = signature.as_function()
        self._bound[whole.args] = bound.get_impl_key(whole)
        return signature

    def get_call_signatures(self) -> Any:
        return (), True

    def get_impl_key(self, signature: Any) -> Any:
        return self._bound[signature.args]


@register_model(_StreamType)
class _StreamModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _StreamType) -> None:
        members = [("meminfo", types.MemInfoPointer(types.voidptr)), ("face", types.voidptr)]
        super().__init__(manager, kind, members)


@cache
def _type(least: tuple[Any, ...], now: tuple[int, np.dtype[Any]]) -> _StreamType:
    """numba takes the methods of a type that is callable only for each instance of it."""
    kind = _StreamType(least, now)
    for name, method in (("_feed", _feed), ("flush", _flush), ("reset", _reset)):
        overload_method(kind, name, strict=False)(method)
    refresh_numba()  # It may first ask for a stream's type in the middle of compiling.
    return kind


linking.link()


def type_of(stream: SignalStream) -> _StreamType:
    return _type(stream._least, stream._form())


def _constant(context: Any, builder: Any, kind: _StreamType, stream: SignalStream) -> Any:
    _constants.add(stream)
    value = cgutils.create_struct_proxy(kind)(context, builder)
    value.face = context.add_dynamic_addr(builder, stream._address, info="fftgen stream")
    return value._getvalue()


def _argument(kind: _StreamType, stream: Any, unboxing: Any) -> Any:
    api = unboxing.pyapi
    value = cgutils.create_struct_proxy(kind)(unboxing.context, unboxing.builder)
    address = api.object_getattr_string(stream, "_address")
    value.face = api.long_as_voidptr(address)
    api.decref(address)
    value.meminfo = api.nrt_meminfo_new_from_pyobject(value.face, stream)
    return NativeValue(value._getvalue())


lower_constant(_StreamType)(_constant)
unbox(_StreamType)(_argument)


def _native(name: str, context: Any, builder: Any, signature: Any, values: Any, last: Any) -> Any:
    """On a stream, a chunk or None, and a pointer."""
    emitter = Emitter(context, builder)
    stream, chunk, *_ = map(Argument, signature.args, values)
    face = context.make_helper(builder, *stream).face
    source = None if is_none(chunk.kind) else emitter.array(chunk)
    emitter.raise_fault(emitter.native(name, face, source, last), last=len(FAULTS))


def _shape_of(ndim: int) -> Any:
    """Where the results have another number of axes, the stream then refuses this shape."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        emitter = Emitter(context, builder)
        outline = emitter.on_stack([0] * (_HEAD + 2 * (MAX_RANK + 1)))
        _native("fftgen_stream_outline", context, builder, signature, values, outline)
        shape = emitter.load(outline, _HEAD + ndim)[_HEAD:]
        return context.make_tuple(builder, signature.return_type, shape)

    return intrinsic(lambda _, s, chunk: (types.UniTuple(types.int64, ndim)(s, chunk), generate))


def _calling(name: str) -> Any:
    """The native function on a stream, a chunk and `out`. Either array may be None."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        out = Argument(signature.args[2], values[2])
        target = None if is_none(out.kind) else Emitter(context, builder).array(out)
        _native(name, context, builder, signature, values, target)
        return context.get_dummy_value()

    return intrinsic(lambda _, s, chunk, out: (types.none(s, chunk, out), generate))


fill, forget = _calling("fftgen_stream_feed"), _calling("fftgen_stream_reset")


def _check(name: str, array: Any) -> None:
    require(
        name, array, lambda own: isinstance(own, types.Array) and own.ndim, "an array with an axis"
    )


def _feed(stream: Any, chunk: Any, out: Any = None) -> Any:
    chunk, out = type_of_argument(chunk), type_of_argument(out)
    if not is_none(chunk):
        _check("a chunk", chunk)
        as_numbers("a chunk", chunk)
    if is_none(out):
        ndim, dtype = stream.now if is_none(chunk) else stream.result_for(chunk)
        shape_of = _shape_of(ndim)

        def new(stream: Any, chunk: Any, out: Any = None) -> Any:
            results = np.empty(shape_of(stream, chunk), dtype)
            fill(stream, chunk, results)
            return results

        return new
    _check("out", out)
    require_out(
        out, None, "floating point", lambda own: isinstance(own, types.Float | types.Complex)
    )
    shape_of = _shape_of(out.ndim)

    def first_frames(stream: Any, chunk: Any, out: Any = None) -> Any:
        results = out[..., : shape_of(stream, chunk)[-1]]
        fill(stream, chunk, results)
        return results

    def given(stream: Any, chunk: Any, out: Any = None) -> Any:
        fill(stream, chunk, out)
        return out

    return first_frames if stream.least[2] else given


def _flush(stream: Any, out: Any = None) -> Any:
    return lambda stream, out=None: stream._feed(None, out)


def _reset(stream: Any) -> Any:
    return lambda stream: forget(stream, None, None)
