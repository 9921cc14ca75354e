"""What one call of a fused function has done: its sweeps over memory, and its stops."""

from __future__ import annotations

import linecache
import math
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from fftgen._builtin.chains import draft_of
from fftgen._builtin.formulas import transform_formula
from fftgen._builtin.requests import Request
from fftgen._builtin.work import transform_work
from fftgen._forking import generating
from fftgen._fuse.rewriting import Where
from fftgen._ir.kind import Family, Kind
from fftgen._ir.numbers import Norm
from fftgen._ir.problem import Layout, Problem, Step
from fftgen._native import observe
from fftgen.algebra.formulas.operators import text

_FAMILIES = [*Family]
_NORMS: list[Norm] = ["backward", "ortho", "forward"]
_KINDS = "copy", "map", "reduce", "accumulate", "move"
_HOMES = None, "to a tile", "to scratch", "to an array"
"""These four lists are by the numbers of the engine's problem.h and graph.h."""

_NOTABLE = 0.01
"""The share of the time from which a stop is shown although nothing was pending."""


class Node(NamedTuple):
    """A `struct scheduled` of graph.h."""

    sweep: int
    action: int
    where: Where | None
    name: str | None
    kind: int
    shape: tuple[int, ...]
    tile: tuple[int, ...]
    home: int
    transform: Any


class Stop(NamedTuple):
    where: Where | None
    reason: str


class Observer:
    """The recorder tells it of each flush and each stop. It counts the seconds of each."""

    def __init__(self) -> None:
        self.runs: Counter[tuple[Node, ...]] = Counter()
        self.cuts: Counter[Stop] = Counter()
        self.seconds: dict[object, float] = {}
        self._part: object = "Python"
        self._since = perf_counter()

    def _switch(self, part: object) -> None:
        now = perf_counter()
        self.seconds[self._part] = self.seconds.get(self._part, 0) + now - self._since
        self._part, self._since = part, perf_counter()

    def pause(self) -> None:
        self._switch(None)

    def go(self) -> None:
        self._switch("Python")

    def begin(self, schedule: list[tuple[Any, ...]], reason: str | None) -> None:
        nodes = tuple(Node(*each) for each in schedule)
        self.runs[nodes] += 1
        if reason:
            self.cuts[Stop(nodes[-1].where, reason)] += 1
        self._switch(nodes)

    def stop(self, where: Where | None, subject: object, cuts: int) -> None:
        self.cuts[stop := Stop(where, _reason(where, subject))] += cuts
        self._switch(stop)


def _reason(where: Where | None, subject: Any) -> str:
    instruction = where.instruction if where else "CALL"
    if instruction.startswith(("CALL", "PRECALL", "KW_NAMES")) and callable(subject):
        own = getattr(subject, "__name__", type(subject).__qualname__)
        name = getattr(subject, "__qualname__", own)
        return f"{name} runs as it is"
    if instruction.startswith(("STORE", "DELETE")) and not isinstance(subject, np.ndarray):
        return "something is stored where other code can see it"
    if subject is None:
        return "other code runs"
    if type(subject) is not np.ndarray:
        return f"an object of the class {type(subject).__qualname__} runs its own code"
    if instruction.endswith(("SUBSCR", "SLICE")):
        return "an index picks single elements"
    is_operator = instruction.startswith(("BINARY", "COMPARE", "UNARY_NEG", "UNARY_INV"))
    return "the operation is left to NumPy" if is_operator else "Python looks into an array"


class _Text(str):
    """It shows as itself at a prompt."""

    __repr__ = str.__str__


def explanation(call: Callable[[], object]) -> str:
    previous = observe(observer := Observer())
    try:
        call()
    finally:
        observe(previous)
        observer.pause()
    seconds = {part: each for part, each in observer.seconds.items() if part is not None}
    shares = {part: each / sum(seconds.values()) for part, each in seconds.items()}
    lines, number = [], 0
    for nodes, count in observer.runs.items():
        lines.append(f"{shares[nodes]:.0%} fused{_times(count)}:")
        for _, members in groupby(nodes, lambda node: node.sweep):
            lines += _sweep(number := number + 1, [*members])
    for stop, cuts in observer.cuts.items():
        if cuts or shares.get(stop, 0) >= _NOTABLE:
            place = f" at {_place(stop.where)}" if stop.where else ""
            lines.append(f"{shares.get(stop, 0):.0%} stopped{_times(cuts)}{place}: {stop.reason}")
            if stop.where and (source := linecache.getline(*stop.where[:2]).strip()):
                lines.append(f"    {source}")
    return _Text("\n".join([*lines, f"{shares['Python']:.0%} in Python, and on small arrays"]))


def _times(count: int) -> str:
    return f" {count} times" * (count > 1)


def _place(where: Where) -> str:
    return f"{os.path.basename(where.file)}:{where.line}"


def _size(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape)) or "1"


def _sweep(number: int, nodes: list[Node]) -> Iterator[str]:
    largest = max(nodes, key=lambda node: math.prod(node.shape))
    tiles = "all at once" if largest.tile == largest.shape else f"in tiles of {_size(largest.tile)}"
    yield f"  sweep {number}, over {_size(largest.shape)} {tiles}"
    for _, members in groupby(nodes, lambda node: node.action):
        first, *_ = action = [*members]
        places = ", ".join(dict.fromkeys(_place(node.where) for node in action if node.where))
        homes = " and ".join(dict.fromkeys(filter(None, (_HOMES[node.home] for node in action))))
        names = (
            node.name if node.name and node.kind == 1 else _KINDS[node.kind] for node in action
        )
        work, formulas = _transform(first) if first.transform else (", ".join(names), [])
        yield f"    {work}{f', {homes}' * bool(homes)}{f' ({places})' * bool(places)}"
        yield from (f"        {each}" for each in formulas)


def _transform(node: Node) -> tuple[str, list[str]]:
    """With the formula of one line along each axis. The DFT of real data is told by its half."""
    fields, norm, source, result = node.transform
    steps = [
        Step(Kind(_FAMILIES[family], type, bool(inverse)), axis, length, bool(weighted))
        for family, type, inverse, weighted, axis, length in fields
    ]
    request = Request(transform_work(steps, _NORMS[norm]), Layout(*source), Layout(*result))
    formulas = []
    with generating():
        for k, (step, tree) in enumerate(zip(steps, draft_of(request).chain.trees)):
            line, is_real = step._replace(axis=0), not (k or request.source.is_complex)
            problem = Problem(
                (step.input_length,), (line,), request.precision, _NORMS[norm], is_real
            )
            formulas.append(text(transform_formula(problem, [tree._replace(parameter=1)])))
    count = math.prod(node.shape) // node.shape[steps[0].axis]
    words = [f"{step.kind} of {step.length} points along axis {step.axis}" for step in steps]
    return f"{', '.join(words)}{f', on {count} lines' * (count > 1 and len(steps) == 1)}", formulas
