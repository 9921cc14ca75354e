"""The cost model's choice for a problem."""

from __future__ import annotations

from collections.abc import Sequence

from fftgen._model.problem import Precision, Problem
from fftgen._model.target import Target
from fftgen._pipeline.design import Choice
from fftgen.planner.choice import candidates, forced
from fftgen.planner.cost import SHARED_WEIGHTS, SPECIALIZED_WEIGHTS, Model
from fftgen.planner.search import SHARED_RADICES, SPECIALIZED_RADICES, Search


def search_for(
    target: Target, precision: Precision, *, specialized: bool = True, breadth: int = 2
) -> Search:
    machine = target.machine(precision)
    if specialized:
        return Search(Model(machine, SPECIALIZED_WEIGHTS), SPECIALIZED_RADICES, breadth)
    return Search(Model(machine, SHARED_WEIGHTS), SHARED_RADICES, breadth)


def estimated(
    problem: Problem,
    target: Target,
    radices: Sequence[int] | None = None,
    *,
    specialized: bool = True,
) -> Choice:
    """The cost model's choice, or the one that `radices` forces."""
    search = search_for(target, problem.precision, specialized=specialized)
    if radices is not None:
        return Choice(tuple(forced(problem, radices, search)), target.vector_bytes)
    return Choice(
        tuple(ranked[0].tree for ranked in candidates(problem, search)), target.vector_bytes
    )
