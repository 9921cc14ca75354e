"""The straight-line code of a routine: its loads, its arithmetic and its stores.

Its formulas are evaluated in rings of symbols, which gives the expression graph.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from fftgen._generator.arithmetic.graph import NOTHING, Graph, Instruction, Opcode, Value
from fftgen._generator.arithmetic.machine import Machine
from fftgen._generator.lowering.codelets import gathers, transfers
from fftgen._generator.lowering.codelets.scheduling import scheduled
from fftgen._generator.lowering.passes import Route, Weigh
from fftgen._generator.lowering.program import Operation, Products, Routine, Twiddle
from fftgen.algebra.formulas.diagonals import Moduli
from fftgen.algebra.formulas.exact import ONE, Exact, root
from fftgen.algebra.formulas.operators import Formula, Realified
from fftgen.algebra.formulas.rings import Array, Ring, each_of


class Symbol:
    """A complex value of a graph, with the arithmetic that formulas need."""

    __slots__ = ("graph", "imaginary_part", "real_part")

    def __init__(self, graph: Symbols, real_part: Value, imaginary_part: Value = NOTHING) -> None:
        self.graph, self.real_part, self.imaginary_part = graph, real_part, imaginary_part

    def __add__(self, other: Symbol | Exact) -> Symbol:
        if isinstance(other, Exact):  # A linear map has no constant term but zero.
            return self
        add = self.graph.add
        return self.graph.symbol(
            add(self.real_part, other.real_part),
            add(self.imaginary_part, other.imaginary_part),
        )

    def __mul__(self, constant: Exact) -> Symbol:
        graph, a, b = self.graph, self.real_part, self.imaginary_part
        c, s = graph.parts(constant)
        real = graph.add(graph.scale(a, *c), graph.scale(b, *s).negated())
        return graph.symbol(real, graph.add(graph.scale(a, *s), graph.scale(b, *c)))

    __radd__ = __add__
    __rmul__ = __mul__


class Symbols(Graph, Ring):
    """The ring in which a formula's values are nodes, and its constants are exact."""

    vectors_of_twiddle = 2

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine.has_fma)
        self.arithmetic, self._is_dsp = machine.arithmetic, machine.is_dsp
        self._parts: dict[int, tuple[Exact, Any, Any]] = {}
        self._roots: dict[tuple[int, int], Exact] = {}

    def symbol(self, real: Value, imaginary: Value) -> Symbol:
        return Symbol(self, real, imaginary)

    def parts(self, constant: Exact) -> tuple[tuple[int, Exact | None], tuple[int, Exact | None]]:
        if id(constant) not in self._parts:
            # The constant is kept, so that no other takes its id.
            real, imaginary = map(self.coefficient, self.arithmetic.parts(constant))
            self._parts[id(constant)] = constant, real, imaginary
        return self._parts[id(constant)][1:]

    def follows(self, x: Value, y: Value) -> bool:
        """A signal processor has no sum that negates, so the positive term goes first there."""
        return x.sign < y.sign if self._is_dsp and x.sign != y.sign else super().follows(x, y)

    def root(self, order: int, exponents: Array) -> Array:
        return each_of(
            exponents % order, lambda k: self._roots.setdefault((order, k), root(order, int(k)))
        )

    def number(self, constant: Exact) -> Any:
        return constant

    def real(self, x: Array) -> Array:
        return each_of(x, lambda e: e.real if isinstance(e, Exact) else Symbol(self, e.real_part))

    def imag(self, x: Array) -> Array:
        return each_of(
            x, lambda e: e.imag if isinstance(e, Exact) else Symbol(self, e.imaginary_part)
        )


class InterleavedSymbols(Symbols):
    """The ring whose nodes are vectors of whole complex numbers. A symbol is one, or i times one.

    So a product with ±i costs nothing until it meets a sum. There it is a swap within pairs,
    and its signs go into the multiply-add.
    """

    def __init__(self, machine: Machine, lanes: int) -> None:
        super().__init__(machine)
        self._swap = tuple(lane ^ 1 for lane in range(lanes))

    def swapped(self, x: Value) -> Value:
        return x._replace(node=self.node(Opcode.SHUFFLE, (x.node, x.node), self._swap))

    def symbol(self, real: Value, imaginary: Value) -> Symbol:
        if not real.sign or not imaginary.sign:
            return Symbol(self, real, imaginary)
        if self.leads(real, imaginary):
            return Symbol(self, self._plus_i_times(real, imaginary))
        return Symbol(self, NOTHING, self._plus_i_times(imaginary, real.negated()))

    def _plus_i_times(self, x: Value, y: Value) -> Value:
        ratio = self.product(y.factor, x.factor, divide=True)
        operands = self.node(Opcode.ALTERNATING, (), ratio or ONE), self.swapped(y).node
        if not self.has_fma:
            return self.add(x, Value(y.sign, x.factor, self.node(Opcode.MULTIPLY, operands)))
        signs = x.sign * y.sign, 1
        return x._replace(node=self.node(Opcode.MULTIPLY_ADD, (*operands, x.node), signs))

    def value(self, symbol: Symbol) -> Value:
        """The symbol with its factor i, if it has one, applied."""
        y = symbol.imaginary_part
        if not y.sign:
            return symbol.real_part
        operands = self.node(Opcode.ALTERNATING, (), y.factor or ONE), self.swapped(y).node
        return Value(y.sign, None, self.node(Opcode.MULTIPLY, operands))

    def rotated(self, x: Value, entry: list[Value], conjugate: bool) -> Value:
        """The product with a twiddle, whose sines alternate in sign."""
        cosine, sine = entry
        return self.dot(x, cosine, self.swapped(x), sine.negated() if conjugate else sine)


class ComplexSymbols(InterleavedSymbols):
    """The same ring where instructions multiply by i within a sum, and by a complex number."""

    vectors_of_twiddle = 1

    def _plus_i_times(self, x: Value, y: Value) -> Value:
        if x.node == y.node and not self.has_fma:
            real, imaginary = ((each.factor or ONE) * each.sign for each in (x, y))
            constant = self.node(Opcode.COMPLEX, (), real + imaginary * root(4, -1))
            return Value(1, None, self.node(Opcode.ROTATE, (x.node, constant)))
        if x.factor is not y.factor:
            x, y = self._applied(x), self._applied(y)
        opcode = Opcode.ADD_TURNED if x.sign == y.sign else Opcode.SUBTRACT_TURNED
        return x._replace(node=self.node(opcode, (x.node, y.node)))

    def value(self, symbol: Symbol) -> Value:
        y = symbol.imaginary_part
        zero = Value(1, y.factor, self.node(Opcode.ZERO))
        return self._plus_i_times(zero, y) if y.sign else symbol.real_part

    def rotated(self, x: Value, entry: list[Value], conjugate: bool) -> Value:
        opcode = Opcode.ROTATE_BACK if conjugate else Opcode.ROTATE
        return x._replace(node=self.node(opcode, (x.node, entry[0].node)))


@lru_cache(maxsize=256)
def codelet(routine: Routine, machine: Machine) -> tuple[Instruction, ...]:
    """The instructions of the routine's body. Operands are positions in this tuple."""
    lanes, inputs, outputs = routine.lanes, routine.inputs, routine.outputs
    assert machine.arithmetic.interleaves or not lanes.interleaved
    pairs, memory = (ComplexSymbols, gathers) if machine.is_dsp else (InterleavedSymbols, transfers)
    graph = pairs(machine, lanes.size) if lanes.interleaved else Symbols(machine)
    loaded = [NOTHING] * (inputs * routine.copies)
    for element, node in memory.loads(graph, routine, machine):
        loaded[element] = Value(1, None, node)
    results: dict[int, int] = {}
    for copy in range(routine.copies):
        values = _computed(graph, routine, loaded[copy * inputs :][:inputs], copy)
        results |= dict(enumerate(map(graph.result, values), copy * outputs))
    stores = memory.stores(graph, routine, machine, results)

    def number_of(load: Instruction) -> tuple[int, int]:
        """Which complex number a load starts with. Its parts are best loaded together."""
        access, _, place = load.detail.starts[0]
        copy, element = divmod(routine.loads[access].elements[place], inputs)
        return copy, element % max(1, inputs // 2)

    code = scheduled(graph.nodes, stores, number_of, machine)
    return machine.arithmetic.bounded(code, routine.bounds)


def _computed(graph: Symbols, routine: Routine, values: list[Value], copy: int) -> list[Value]:
    if not isinstance(graph, InterleavedSymbols):
        for operation in routine.operations:
            values = _on_parts(graph, operation, values, copy)
        return values
    symbols = [Symbol(graph, value) for value in values[: len(values) // 2]]
    for operation in routine.operations:
        symbols = _on_pairs(graph, operation, symbols, copy)
    return [*map(graph.value, symbols)]


def _applied(graph: Symbols, formula: Formula, symbols: list[Symbol]) -> list[Symbol]:
    results = formula._apply(np.array(symbols, object)[:, None], graph)[:, 0]
    return [each if isinstance(each, Symbol) else Symbol(graph, NOTHING) for each in results]


def _entries(graph: Symbols, twiddle: Twiddle, copy: int, number: int) -> list[Value]:
    """The factor for a group: a real one, or a cosine and a sine, which may share a vector."""
    parts = 1 if twiddle.real else graph.vectors_of_twiddle
    first = parts * (number + (0 if twiddle.common else copy * len(twiddle.groups)))
    slots = ((twiddle.cursor, first + part, twiddle.broadcast) for part in range(parts))
    return [Value(1, None, graph.node(Opcode.TABLE, (), slot)) for slot in slots]


def _on_parts(graph: Symbols, operation: Operation, values: list[Value], copy: int) -> list[Value]:
    """An operation on split data, where each element is a vector."""
    if isinstance(operation, Moduli):
        n = operation.n
        if operation.root:
            return [_magnitude(graph, values[k], values[n + k]) for k in range(n)]
        operation = Products(tuple(((1, k, k), (1, n + k, n + k)) for k in range(n)))
    if isinstance(operation, Realified):
        operation = graph.arithmetic.on_parts(operation.child)
    if isinstance(operation, Formula):
        symbols = _applied(graph, operation, [Symbol(graph, value) for value in values])
        return [symbol.real_part for symbol in symbols]
    if isinstance(operation, Route):
        return [values[source] for source in operation.sources]
    if isinstance(operation, Products):
        return [_sum_of_products(graph, operation, k, values) for k in range(len(operation.sums))]
    if isinstance(operation, Opcode):
        return [Value(1, None, graph.node(operation, (graph.result(each),))) for each in values]
    values = list(values)
    if isinstance(operation, Weigh):
        for element, weight in operation.weights:
            values[element] = graph.scale(values[element], *graph.coefficient(weight))
        return values
    for number, group in enumerate(operation.groups):
        own, entry = [values[k] for k in group], _entries(graph, operation, copy, number)
        products = graph.arithmetic.twiddled(graph, own, entry, operation.conjugate)
        for element, product in zip(group, products, strict=True):
            values[element] = product
    return values


def _sum_of_products(graph: Graph, products: Products, number: int, values: list[Value]) -> Value:
    total = values[products.addends[number]] if products.addends else NOTHING
    for sign, a, b in products.sums[number][::-1]:
        own_sign, factor, node = values[b]
        x = graph.scale(values[a], sign * own_sign, factor)
        total = graph.multiply_add(x, Value(1, None, node), total)
    return total


def _magnitude(graph: Graph, *parts: Value) -> Value:
    nodes = (graph.result(part._replace(sign=abs(part.sign))) for part in parts)
    return Value(1, None, graph.node(Opcode.MAGNITUDE, tuple(nodes)))


def _on_pairs(
    graph: InterleavedSymbols, operation: Operation, symbols: list[Symbol], copy: int
) -> list[Symbol]:
    """An operation on interleaved data, where the elements of real parts stand for the numbers."""
    if isinstance(operation, Formula):
        assert isinstance(operation, Realified)
        return _applied(graph, operation.child, symbols)
    if isinstance(operation, Route):
        return [symbols[source] for source in operation.sources[: len(operation.sources) // 2]]
    assert not isinstance(operation, Products | Opcode)
    symbols = list(symbols)
    if isinstance(operation, Weigh):
        for element, weight in operation.weights:
            if element < len(symbols):
                symbols[element] *= weight
        return symbols
    for number, group in enumerate(operation.groups):
        entry = _entries(graph, operation, copy, number)
        for element in (element for element in group if element < len(symbols)):
            real, imaginary = (
                graph.rotated(x, entry, operation.conjugate)
                if x.sign and not operation.real
                else graph.multiply(x, entry[0])
                for x in (symbols[element].real_part, symbols[element].imaginary_part)
            )
            symbols[element] = Symbol(graph, real, imaginary)
    return symbols
