"""What a plan runs, for the effort that its user asks for."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fftgen._model.problem import Problem
from fftgen._model.target import Target
from fftgen._pipeline.choices import remembered
from fftgen._pipeline.design import Choice
from fftgen._pipeline.planning import estimated


def choose(
    problem: Problem,
    target: Target,
    effort: str = "estimate",
    radices: Sequence[int] | None = None,
    time_limit: float = 10.0,
) -> Choice:
    """What `plan` runs: the forced radices, else a measured winner, else the estimate."""
    if effort not in ("estimate", "measure"):
        raise ValueError(f'effort must be "estimate" or "measure", not {effort!r}')
    if not 0 < time_limit < math.inf:
        raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit}")
    if radices is not None:
        return estimated(problem, target, radices)
    if choice := remembered(problem, target):
        return choice
    if effort == "estimate":
        return estimated(problem, target)
    from fftgen._pipeline.tuning import measure

    return measure(problem, target, time_limit)
