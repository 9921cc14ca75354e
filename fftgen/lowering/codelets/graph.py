"""Interned expression graphs, whose constructors simplify.

A value is a sign times a positive constant times a node. The constant is applied as late as
it can be: common factors come out of sums, and the rest fuses into multiply-adds.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fftgen.algebra.formulas.exact import ONE, Exact, root
from fftgen.algebra.formulas.rings import Array, constant_dft


class Instruction(NamedTuple):
    """An operation on earlier nodes, which are named by their numbers.

    "add" a + b, "sub" a - b, "neg" -a, "mul" a·b; "fma" s·a·b + t·c for the signs `detail`;
    "const" the Exact `detail`; "zero"; "shuffle" the lanes `detail` of a followed by b;
    "table" (cursor, slot, broadcast); "load" and "store" (access, number of the vector).
    """

    operation: str
    operands: tuple[int, ...] = ()
    detail: Any = None


class Value(NamedTuple):
    """sign·factor·node. A zero has sign 0, and the factor 1 is None."""

    sign: int
    factor: Exact | None
    node: int

    def negated(self) -> Value:
        return Value(-self.sign, self.factor, self.node)


NOTHING = Value(0, None, -1)


class Graph:
    """With `fused`, it arranges for multiply-adds; without, for few multiplications."""

    def __init__(self, fused: bool) -> None:
        self.fused = fused
        self.nodes: list[Instruction] = []
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._factors: dict[int, Exact | None] = {ONE.key[0]: None}
        self._products: dict[tuple[int, int, bool], Exact | None] = {}

    def node(self, operation: str, operands: tuple[int, ...] = (), detail: Any = None) -> int:
        key = operation, operands, id(detail) if operation == "const" else detail
        if key not in self._numbers:
            self._numbers[key] = len(self.nodes)
            self.nodes.append(Instruction(operation, operands, detail))
        return self._numbers[key]

    def coefficient(self, real: Exact) -> tuple[int, Exact | None]:
        """The sign and the magnitude. Equal magnitudes are the same object."""
        size = real.key[0]
        if not size:
            return 0, None
        return (1 if size > 0 else -1), self._factors.setdefault(
            abs(size), real if size > 0 else -real
        )

    def _product(self, a: Exact | None, b: Exact | None, divide: bool = False) -> Exact | None:
        if b is None or (a is None and not divide):
            return a or b
        key = id(a), id(b), divide
        if key not in self._products:
            self._products[key] = self.coefficient((a or ONE) * (b.inverse() if divide else b))[1]
        return self._products[key]

    def scale(self, x: Value, sign: int, factor: Exact | None) -> Value:
        if not x.sign * sign:
            return NOTHING
        return Value(x.sign * sign, self._product(x.factor, factor), x.node)

    def add(self, x: Value, y: Value) -> Value:
        if not x.sign or not y.sign:
            return x if x.sign else y
        if x.node == y.node:
            total = (x.factor or ONE) * x.sign + (y.factor or ONE) * y.sign
            return self.scale(Value(1, None, x.node), *self.coefficient(total))
        if x.factor is not y.factor:
            if not self.fused:
                return self.add(self._applied(x), self._applied(y))
            # c·a + d·b = c·(a + (d/c)·b), with c the 1 or else the greater of the two.
            if x.factor and (y.factor is None or y.factor.value.real > x.factor.value.real):
                x, y = y, x
            ratio = self.node("const", (), self._product(y.factor, x.factor, divide=True))
            fused = self.node("fma", (ratio, y.node, x.node), (x.sign * y.sign, 1))
            return Value(x.sign, x.factor, fused)
        if x.node > y.node:  # b - a = -(a - b)
            x, y = y, x
        operation = "add" if x.sign == y.sign else "sub"
        return Value(x.sign, x.factor, self.node(operation, (x.node, y.node)))

    def multiply(self, x: Value, w: Value) -> Value:
        """x·w, for a w from a table."""
        if not x.sign:
            return NOTHING
        return Value(x.sign * w.sign, x.factor, self.node("mul", (x.node, w.node)))

    def dot(self, x: Value, w: Value, y: Value, v: Value) -> Value:
        """x·w + y·v, for w and v from a table."""
        if not x.sign or not y.sign:
            return self.multiply(x, w) if x.sign else self.multiply(y, v)
        if x.factor is not y.factor:
            x, y = self._applied(x), self._applied(y)
        addend = self.multiply(y, v)
        signs = x.sign * w.sign * addend.sign, 1
        return addend._replace(node=self.node("fma", (x.node, w.node, addend.node), signs))

    def _applied(self, x: Value) -> Value:
        if x.factor is None:
            return x
        return Value(x.sign, None, self.node("mul", (self.node("const", (), x.factor), x.node)))

    def result(self, x: Value) -> int:
        """The node that holds the value itself. A sign goes into its last operation if it can."""
        if not x.sign:
            return self.node("zero")
        if x.sign > 0:
            return self._applied(x).node
        if x.factor:
            negative = self._factors.setdefault(-x.factor.key[0], -x.factor)
            return self._applied(Value(1, negative, x.node)).node
        operation, operands, detail = self.nodes[x.node]
        if operation == "sub":
            return self.node("sub", operands[::-1])
        if operation == "fma":
            return self.node("fma", operands, (-detail[0], -detail[1]))
        return self.node("neg", (x.node,))


class Symbol:
    """A complex value of a graph, with the arithmetic that formulas need."""

    __slots__ = ("graph", "imaginary_part", "real_part")

    def __init__(self, graph: Symbols, real_part: Value, imaginary_part: Value = NOTHING) -> None:
        self.graph, self.real_part, self.imaginary_part = graph, real_part, imaginary_part

    def __add__(self, other: Symbol | Exact) -> Symbol:
        if isinstance(other, Exact):  # A linear map has no constant term but zero.
            return self
        add = self.graph.add
        return Symbol(
            self.graph,
            add(self.real_part, other.real_part),
            add(self.imaginary_part, other.imaginary_part),
        )

    def __mul__(self, constant: Exact) -> Symbol:
        graph, a, b = self.graph, self.real_part, self.imaginary_part
        c, s = graph.parts(constant)
        real = graph.add(graph.scale(a, *c), graph.scale(b, *s).negated())
        return Symbol(graph, real, graph.add(graph.scale(a, *s), graph.scale(b, *c)))

    __radd__ = __add__
    __rmul__ = __mul__


class Symbols(Graph):
    """The ring in which a formula's values are nodes, and its constants are exact."""

    def __init__(self, fused: bool) -> None:
        super().__init__(fused)
        self._parts: dict[int, tuple[Exact, Any, Any]] = {}
        self._roots: dict[tuple[int, int], Exact] = {}

    def parts(self, constant: Exact) -> tuple[tuple[int, Exact | None], tuple[int, Exact | None]]:
        if id(constant) not in self._parts:
            # The constant is kept, so that no other takes its id.
            real, imaginary = self.coefficient(constant.real), self.coefficient(constant.imag)
            self._parts[id(constant)] = constant, real, imaginary
        return self._parts[id(constant)][1:]

    def root(self, order: int, exponents: Array) -> Array:
        def one(k: int) -> Exact:
            return self._roots.setdefault((order, k), root(order, k))

        return np.array([one(int(k) % order) for k in exponents.flat]).reshape(exponents.shape)

    def number(self, constant: Exact) -> Any:
        return constant

    def real(self, x: Array) -> Array:
        return self._each(
            x, lambda e: e.real if isinstance(e, Exact) else Symbol(self, e.real_part)
        )

    def imag(self, x: Array) -> Array:
        return self._each(
            x, lambda e: e.imag if isinstance(e, Exact) else Symbol(self, e.imaginary_part)
        )

    def dft(self, x: Array) -> Array:
        return constant_dft(x, self)

    @staticmethod
    def _each(x: Array, change: Any) -> Array:
        return np.array([*map(change, x.flat)], object).reshape(x.shape)
