"""The executor's code while it is being written, and the scratch and the tables that it needs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fftgen._chaining.kit import Kit
from fftgen._chaining.tables import SHARED, Description, Filled, Tables
from fftgen.runtime import _native
from fftgen.runtime._native import FRAME, LOCAL, LOOP, WORK

ArrayFormat = tuple[tuple[int, ...], tuple[int, ...], np.dtype[Any]]
"""The shape, the strides in bytes and the dtype."""

Binding = tuple[int, int, int, int]
"""A register, the one that it starts from, an offset and a step."""

BYTES_PER_THREAD = 1 << 18
"""About 10 µs of the quickest batches, beside which handing a thread its part costs little.

Above it, the executor finds out by timing whether threads gain.
"""


def most_threads(nbytes: int) -> int:
    return max(1, nbytes // BYTES_PER_THREAD)


class Code:
    """With `in_place`, the input and the output may be the same array."""

    __slots__ = ("in_place", "kit", "operand_bytes", "scratch", "tables", "words")

    def __init__(self, kit: Kit) -> None:
        self.kit = kit
        self.words: list[int] = []
        self.tables: Tables = {}
        self.scratch = {WORK: 0, LOCAL: 0}
        self.in_place = True
        self.operand_bytes = 0

    def table(self, description: Description) -> int:
        """Its address."""
        key = type(description), self.kit.precision, description
        filled = SHARED.get(key)
        if filled is None:
            array = description.fill(self.kit)
            filled = Filled(description, array, _native.address(array))
        # Another thread may have filled it too. This code must hold the one that it reads.
        return self.tables.setdefault(key, filled).address

    def loop(self, count: int, *bindings: Binding, width: int = 0, least: int = 1) -> int:
        """Begin a loop, as native/executor.h describes it. `end` takes what this returns."""
        words = self.words
        start = len(words)
        words += LOOP, 0, count, width, least, len(bindings)
        for binding in bindings:
            words += binding
        return start

    def frame(self, *bindings: Binding) -> int:
        start = self.loop(1, *bindings)
        self.words[start] = FRAME
        return start

    def end(self, *starts: int) -> None:
        for start in starts:
            self.words[start + 1] = len(self.words) - start

    def kernel(self, source: ArrayFormat, result: ArrayFormat, workers: int = 1) -> _native.Kernel:
        if workers > 1:
            size = max(math.prod(shape) * dtype.itemsize for shape, _, dtype in (source, result))
            workers = min(workers, most_threads(size))
        work, local = self.scratch.values()
        return _native.Kernel(
            self.words,
            self.tables,
            work,
            local,
            workers,
            self.in_place,
            source,
            result,
            operand_bytes=self.operand_bytes,
        )
