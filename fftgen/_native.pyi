from collections.abc import Callable, Sequence
from typing import Any, Self, SupportsIndex, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

# Shape, strides in bytes, dtype.
_Layout: TypeAlias = tuple[Sequence[int], Sequence[int], DTypeLike]

# The address of `int run(const void *handle, const void *in, void *out)`, which needs no GIL and
# returns nonzero when out of memory.
RUN_ADDRESS: int

# The opcodes and the registers of fftgen/program.h.
LOOP: int
CALL: int
STANDALONE: int
EACH: int
FRAME: int
STAGE: int
PROGRAM: int
PREFETCH: int
INPUT: int
OUTPUT: int
WORK: int
LOCAL: int
OPERAND: int
TABLE: int
BLOCK: int
ABSOLUTE: int

# The tasks, the placements and the limits of fftgen/problem.h and chain.h. Each norm, precision and
# output of frames is here too, under its name in capitals.
TRANSFORM: int
CONVOLUTION: int
ANALYSIS: int
POWER_SUMS: int
SYNTHESIS: int
APART: int
ALIGNED_APART: int
IN_PLACE: int
CYCLIC: int
MAX_STEPS: int
MAX_RANK: int
FIRST_TABLE: int
CACHE_LINE: int

# The vectorized axes and the limit of fftgen/listing.h.
ALONG: int
ACROSS: int
SCALAR: int
MAX_RADIX: int

# A program in the code of fftgen/program.h. Arrays that do not fit its layouts go to the
# subclass's `_adapt(x, out)` if there is one, and are refused otherwise.
class Kernel:
    @overload
    def __new__(cls, other: Kernel, /) -> Self: ...
    @overload
    def __new__(
        cls,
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
    ) -> Self: ...
    def __call__(self, x: ArrayLike, out: NDArray[Any] | None = None) -> NDArray[Any]: ...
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

def empty(shape: SupportsIndex | Sequence[SupportsIndex], dtype: DTypeLike, /) -> NDArray[Any]: ...

# An array on the memory of a tensor, whose type has these functions of DLPack. It is valid until
# the tensor is resized, and knows nothing of a lazy conjugation or negation.
def view(functions: object, tensor: object, /) -> NDArray[Any]: ...

# The operator 0, 1 or 2 of `_fft_c2c`, `_fft_r2c` and `_fft_c2r`, with its arguments and perhaps
# `out`. What it does not serve gives NotImplemented, or the errors of `view`. The settings are
# those functions, `get_num_threads`, what makes a tensor of a shape, strides and a dtype,
# `from_numpy`, the four dtypes, and whether PyTorch has MKL. From KEPT_BYTES on, a result is in the
# engine's memory.
KEPT_BYTES: int

def aten(settings: tuple[object, ...], operator: int, /, *arguments: object) -> Any: ...

# The call, whose loops are shared by `torch_parallel_for` at this address.
def on_threads_of(address: int, function: Callable[..., Any], /, *arguments: object) -> Any: ...
def memory_file() -> int: ...
def most_threads(nbytes: int, /) -> int: ...

# The name, the number, the class and the message of each error of fftgen/fault.h.
def faults() -> list[tuple[str, int, type[Exception], str]]: ...

# The numbers of the modes of numpy.pad that the engine has. `pad` fills the ends of dense rows.
def paddings() -> dict[str | None, int]: ...
def pad(rows: NDArray[Any], before: int, after: int, padding: int, /) -> None: ...

# Sets this thread's floating-point modes, None for the default ones, and returns the old ones.
def swap_float_modes(modes: object, /) -> object: ...

# The functions that serve any plain call, raise the error for FFTGEN_TARGET, and count the cores.
def configure(
    in_general: Callable[..., Any], refuse: Callable[[], object], cores: Callable[[], int], /
) -> None: ...

# A plain call, with the arguments that cpython/dispatch.c lists. `attempt` gives None where
# `dispatch` goes on to the general function.
def dispatch(x: object, out: object, /, *arguments: object) -> NDArray[Any]: ...
def attempt(x: object, out: object, /, *arguments: object) -> NDArray[Any] | None: ...

# `work` is as in _builtin/requests.py. For a transform, `out` may be None or of any dtype, and the
# operand is whether a new result keeps the order of the axes of `x`.
def run(
    work: object, x: NDArray[Any], out: NDArray[Any] | None, workers: int, operand: object, /
) -> NDArray[Any]: ...

# The processor's vector instruction sets, the bytes of its three caches, and its kind of core.
def features() -> list[str]: ...
def caches() -> tuple[int, int, int]: ...
def core() -> str: ...

# The targets whose passes are linked in, the best first.
def built_targets() -> list[str]: ...

# The passes for a target and the number of a precision, with the name of the target that has them.
def built_catalogue(target: str, precision: int, /) -> tuple[object, str]: ...

# From the addresses of two listings, and three caches.
def listed_catalogue(vector: int, narrow: int, l1: int, l2: int, l3: int, /) -> object: ...
def planned(
    catalogue: object,
    work: object,
    input: _Layout,
    output: _Layout,
    workers: int,
    operands: NDArray[Any] | tuple[NDArray[Any], ...] | None,
    /,
) -> Kernel: ...

# The recorder behind `fuse`, which cpython/fuse/recorder.h describes.
MANY_ELEMENTS: int

class Site:
    idle: int
    is_used: bool
    callee: Any
    def __init__(self, where: object, is_eager: bool, kind: int, /, *how: object) -> None: ...

class Handler:
    def __init__(self, kind: int, tolerance: int, /, *parts: object) -> None: ...
    def __call__(self, *arguments: Any, **options: Any) -> Any: ...

class Boundary:
    _function: Callable[..., Any]
    def __init__(self, function: Callable[..., Any], workers: int, /) -> None: ...
    def __call__(self, *arguments: Any, **options: Any) -> Any: ...

def configure_recorder(helpers: object, /) -> None: ...
def know(callable: object, handler: Handler, /) -> None: ...
def observe(observer: object, /) -> object: ...
def count_flushes() -> int: ...
def is_pending(value: object, /) -> bool: ...
def flush() -> None: ...

# These raise NotImplementedError for what they do not record.
def blank(shape: tuple[int, ...], dtype: np.dtype[Any], like: object = None, /) -> NDArray[Any]: ...
def assign(target: NDArray[Any], source: object, /) -> NDArray[Any]: ...
def choose(condition: object, x: object, y: object, dtype: np.dtype[Any], /) -> NDArray[Any]: ...
def fold(ufunc: Handler, total: NDArray[Any], x: NDArray[Any], /) -> NDArray[Any]: ...
def running_sums(target: NDArray[Any], source: NDArray[Any], /) -> NDArray[Any]: ...
def move(
    x: NDArray[Any], moves: tuple[tuple[int, int, int, int], ...], keeps_order: bool, /
) -> NDArray[Any]: ...

# The streams of fftgen/stream.h. A new one comes with its address.
# Each analysis, of real and of complex samples, is None or its work, its width and its operand.
def stream_filter(taps: NDArray[Any], block: int, /) -> tuple[object, int]: ...
def stream_frames(
    scalar_bytes: int, padding: int, real: object, complex: object, /
) -> tuple[object, int]: ...

# The chunk `...` ends the signal. None if the chunk or `out` is no array that a stream can use.
# An integer is the number of a fault.
def feed(stream: object, chunk: object, out: object, /) -> NDArray[Any] | int | None: ...
def reset(stream: object, /) -> None: ...
def has_begun(stream: object, /) -> bool: ...

# The number of axes of its results, and their dtype.
def stream_form(stream: object, /) -> tuple[int, np.dtype[Any]]: ...

# The transform of each row of `x`, or its product with `h` modulo s^order - 1. All are int64.
# The result is divided by the divisor, and a product is `order` times too large before that.
def modular(
    modulus: int,
    root: int,
    order: int,
    divisor: int,
    inverse: bool,
    workers: int,
    x: NDArray[Any],
    h: NDArray[Any] = ...,
    /,
) -> NDArray[Any]: ...

# No entry is above 2**bits in magnitude.
def magnitude_bits(x: NDArray[Any], /) -> int: ...

# As fftgen/remainders.h describes it.
def from_remainders(
    modulus: int, primes: tuple[int, ...], /, *shares: NDArray[Any]
) -> NDArray[Any]: ...

# A layout may have a fourth field here: the bytes from a real to an imaginary part.
def describe(
    catalogue: object, work: object, input: _Layout, output: _Layout, placement: int, /
) -> tuple[Any, Any]: ...
def frames_per_sum(catalogue: object, bins: int, /) -> int: ...

# The addresses of the functions of numba/numba.h, by their names. They can be called from now on.
def numba_functions() -> dict[str, int]: ...

# The function of xla/xla.h, in a capsule.
def xla_handler() -> object: ...

# The cache of plain calls. Its statistics are "bytes", "kernels", "plannings", the "workers" of the
# latest planning, and the bytes of freed results that are "stored".
def clear_cache() -> None: ...
def limit_cache(nbytes: int, kernels: int, /) -> None: ...
def cache_statistics() -> dict[str, int]: ...

# A table of fftgen/chain.h with one leg and one lane.
def roots(
    dtype: np.dtype[Any],
    order: int,
    exponent: tuple[int, int, int],
    run: int,
    rows: int,
    period: int,
    width: int = 1,
    /,
) -> NDArray[Any]: ...

# For tests. While this is set, a kernel gives each of its workers a part of every loop, however
# small it is and however few cores there are.
def force_threads(force: bool, /) -> None: ...
