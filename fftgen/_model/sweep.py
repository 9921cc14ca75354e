"""A sweep: what the planner hands to lowering."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from fftgen.algebra.formulas.operators import Formula


class StridedArray(NamedTuple):
    """An array in one of the memories of a call. Strides and `start` count real scalars."""

    memory: Literal["input", "output", "work"]
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    complex: bool
    start: int = 0


class View(NamedTuple):
    """Where a formula's vector lies: the extent and the stride of each digit of its index.

    `slabs` is the count and the stride of the pieces of the array that each hold such a vector.
    """

    memory: Literal["input", "output", "work"]
    layout: tuple[tuple[int, int], ...]
    start: int = 0
    slabs: tuple[int, int] = (1, 0)


class Sweep(NamedTuple):
    """A real formula from one view to another."""

    formula: Formula
    source: View
    target: View


def contiguous(shape: Sequence[int], is_complex: bool) -> tuple[int, ...]:
    return tuple((1 + is_complex) * math.prod(shape[k + 1 :]) for k in range(len(shape)))
