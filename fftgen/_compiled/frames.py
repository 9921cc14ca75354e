"""Running short-time kernels on the built-in passes. They are cached as those of plain calls."""

from __future__ import annotations

from collections.abc import Callable

from fftgen._builtin.host import host_kit
from fftgen._chaining.code import Array, ArrayFormat
from fftgen._chaining.kit import Kit
from fftgen._chaining.problems import Chained
from fftgen._compiled.kernel_cache import find, keep
from fftgen._model.frames import Frames

Chaining = Callable[[Frames, Kit, ArrayFormat, ArrayFormat], Chained]


def run_frames(
    chaining: Chaining, frames: Frames, x: Array, out: Array, window: Array, workers: int
) -> None:
    """A new length only changes the counts of loops, around code and tables that are shared."""
    formats = (x.shape, x.strides, x.dtype), (out.shape, out.strides, out.dtype)
    key = chaining, frames, formats, workers
    kernel = find(key)
    if kernel is None:
        chain = chaining(frames, host_kit(frames.precision), *formats)
        kernel = keep(key, chain.kernel(workers), chain.code.parts)
    kernel._with_operand(x, out, window)
