"""The executor's code while it is being written, and the scratch and the tables that it needs."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fftgen._chaining.kit import Kit
from fftgen.runtime import _native
from fftgen.runtime._native import FRAME, LOCAL, LOOP, WORK

Array = np.ndarray[Any, np.dtype[Any]]

ArrayFormat = tuple[tuple[int, ...], tuple[int, ...], np.dtype[Any]]
"""The shape, the strides in bytes and the dtype."""

Binding = tuple[int, int, int, int]
"""A register, the one that it starts from, an offset and a step."""

RuleTree = tuple[str, int, tuple["RuleTree", ...]]
"""The fields of the planner's tree for what was chained."""

Part = tuple[tuple[Any, ...], int, Any, Any]
"""Something that kernels share: its key, its bytes, and two values.

The key is a function, a kit and the function's arguments. The values of a table are its address and
its array. Those of a piece of code are None and what `Code.piece` needs.
"""

SHARED: dict[tuple[Any, ...], Part] = {}
"""What new code need not make again. The kernel cache adds to it, and drops what is unused."""

BYTES_PER_THREAD = 1 << 18
"""About 10 µs of the quickest batches, beside which handing a thread its part costs little.

Above it, the executor finds out by timing whether threads gain.
"""


def most_threads(nbytes: int) -> int:
    return max(1, nbytes // BYTES_PER_THREAD)


class Code:
    """With `in_place`, the input and the output may be the same array. It needs its `parts`."""

    __slots__ = ("in_place", "kit", "new", "operand_bytes", "parts", "scratch", "words")

    def __init__(self, kit: Kit, helped: Code | None = None) -> None:
        """Code that only fills a table of the `helped` one leaves its parts to that."""
        self.kit = kit
        self.words: list[int] = []
        self.parts: list[Part] = helped.parts if helped else []
        self.new: dict[tuple[Any, ...], Part] = helped.new if helped else {}
        self.scratch = {WORK: 0, LOCAL: 0}
        self.in_place = True
        self.operand_bytes = 0

    def table(self, fill: Callable[..., Array], *arguments: Any) -> int:
        """The address of `fill(self, *arguments)`."""
        key = fill, self.kit, arguments
        part = SHARED.get(key) or self.new.get(key)
        if part is None:
            array = fill(self, *arguments)
            part = self.new[key] = key, array.nbytes, _native.address(array), array
        self.parts.append(part)
        return part[2]

    def piece(self, write: Callable[..., RuleTree], *arguments: Any) -> RuleTree:
        """Do as `write(self, *arguments)`, by copying what that wrote before if it did."""
        key = write, self.kit, arguments
        part = SHARED.get(key) or self.new.get(key)
        if part is None:
            start, first = len(self.words), len(self.parts)
            before = self.scratch, self.in_place
            self.scratch, self.in_place = {WORK: 0, LOCAL: 0}, True
            tree = write(self, *arguments)
            words, parts, scratch = self.words[start:], self.parts[first:], self.scratch
            written = words, parts, scratch, self.in_place, tree
            part = self.new[key] = key, 16 * len(words), None, written
            self.scratch, self.in_place = before
        else:
            self.words += part[3][0]
            self.parts += part[3][1]
        _, _, scratch, in_place, tree = part[3]
        self.parts.append(part)
        self.in_place &= in_place
        for space, size in scratch.items():
            if size > self.scratch[space]:
                self.scratch[space] = size
        return tree

    def loop(self, count: int, *bindings: Binding, width: int = 0, least: int = 1) -> int:
        """Begin a loop, as core/executor.h describes it. `end` takes what this returns."""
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
        fields = self.words, self.parts, work, local, workers, self.in_place, source, result
        if self.operand_bytes:
            return _native.Kernel(*fields, operand_bytes=self.operand_bytes)
        return _native.Kernel(*fields)
