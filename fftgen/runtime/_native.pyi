from collections.abc import Sequence
from typing import Any, SupportsIndex, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

# Shape, strides in bytes, dtype.
_Layout: TypeAlias = tuple[Sequence[int], Sequence[int], DTypeLike]

# The address of `int run(const void *handle, const void *in, void *out)`, which needs no GIL and
# returns nonzero when out of memory.
RUN_ADDRESS: int

# The opcodes and the registers of core/executor.h.
LOOP: int
CALL: int
WHOLE: int
FRAME: int
STAGE: int
INPUT: int
OUTPUT: int
WORK: int
LOCAL: int
OPERAND: int
TABLE: int
BLOCK: int
ABSOLUTE: int

# A program in the code of core/executor.h. Arrays that do not fit its layouts go to the
# subclass's `_adapt(x, out)` if there is one, and are refused otherwise.
class Kernel:
    @overload
    def __init__(self, other: Kernel, /) -> None: ...
    @overload
    def __init__(
        self,
        code: list[int],
        owner: object,
        work_bytes: int,
        local_bytes: int,
        workers: int,
        in_place: bool,
        input: _Layout,
        output: _Layout,
        tables: NDArray[Any] = ...,
        lookups: NDArray[np.int32] = ...,
        # If not 0, an `out` of this alignment serves as the work space unless it holds the input.
        work_in_output: int = 0,
        # If not 0, the code reads a second array of this size, and runs by `_with_operand` only.
        operand_bytes: int = 0,
    ) -> None: ...
    def __call__(self, x: ArrayLike, out: NDArray[Any] | None = None) -> NDArray[Any]: ...
    def _with_operand(
        self, x: NDArray[Any], out: NDArray[Any] | None, operand: NDArray[Any], /
    ) -> NDArray[Any]: ...
    @property
    def input_shape(self) -> tuple[int, ...]: ...
    @property
    def input_dtype(self) -> np.dtype[Any]: ...
    @property
    def output_shape(self) -> tuple[int, ...]: ...
    @property
    def output_dtype(self) -> np.dtype[Any]: ...
    @property
    def nbytes(self) -> int: ...
    @property
    def handle(self) -> int: ...
    @property
    def _last_used(self) -> int: ...

def empty(shape: SupportsIndex | Sequence[SupportsIndex], dtype: DTypeLike, /) -> NDArray[Any]: ...
def memory_file() -> int: ...
def address(array: NDArray[Any], /) -> int: ...

# The tables of core/tables.h.
def roots(
    dtype: np.dtype[Any],
    order: int,
    exponents: tuple[tuple[int, ...], ...],
    run: int,
    lanes: tuple[int, ...],
    amplitude: int,
    rows: int,
    period: int,
    /,
) -> NDArray[Any]: ...
def powers(base: int, prime: int, step: int, /) -> NDArray[np.int64]: ...

# None unless the arrays are exact ndarrays and each argument is None, a bool, an int, an ASCII
# string, or a tuple or list of ints.
def call_key(x: object, out: object, /, *arguments: object) -> bytes | None: ...

# Runs `kernels[call_key(x, out, *arguments)]`. None if there is none or the arrays do not fit it.
def dispatch(
    kernels: dict[bytes, Kernel], x: object, out: object, /, *arguments: object
) -> NDArray[Any] | None: ...
def touch(kernel: Kernel, /) -> None: ...

# For tests. While this is set, a kernel gives each of its workers a part of every loop, however
# small it is and however few cores there are.
def force_threads(force: bool, /) -> None: ...
