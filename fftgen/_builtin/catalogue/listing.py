"""What the run-time planner is told of the passes: their jobs, their functions and their costs."""

from __future__ import annotations

import math
import zlib
from collections.abc import Container, Mapping
from functools import cache
from pathlib import Path

import numpy as np

from fftgen._builtin.catalogue import wholes
from fftgen._builtin.catalogue.accesses import lanes_of
from fftgen._builtin.catalogue.entries import entries
from fftgen._model.lengths import ODD_PARTS
from fftgen._model.machine import Machine
from fftgen._model.numbers import Precision
from fftgen._model.rates import RATES, Demand
from fftgen._model.target import TARGETS, Target
from fftgen.codegen.render import render
from fftgen.lowering.builtin import BuiltIn, Label
from fftgen.lowering.pricing import body_demand

_PACKAGE = Path(__file__).resolve().parents[2]
_PLANNER, _CORE = _PACKAGE / "_builtin" / "planner", _PACKAGE / "runtime" / "core"

JOBS = _PLANNER / "jobs.h"
HEADERS = JOBS, _PLANNER / "catalogue.h", _CORE / "pass.h", _CORE / "tables.h"
INCLUDES = f"-I{_PLANNER}", f"-I{_CORE}"
"""What a listing includes, and the flags with which it finds that."""

_CALL = 25
"""About the instructions that the executor and a pass spend before its loops begin."""


def forms_of(target: Target) -> list[Target]:
    """Those whose passes are in the target's library."""
    return (
        [target, target.narrow] if target.fused and target.narrow.name == target.name else [target]
    )


@cache
def jobs() -> list[str]:
    """In the order of their numbers. Every target with vectors has all but the wholes."""
    return sorted(
        {label.job for label in entries(TARGETS["sse2"].machine("double"))} | {*wholes.JOBS}
    )


def source_of_jobs() -> str:
    edition = zlib.crc32(" ".join(jobs()).encode())
    return render("jobs.h.j2", jobs=jobs(), edition=edition, odd_parts=ODD_PARTS)


def source_of_listing(
    target: Target,
    precision: Precision,
    defined: Container[str] | None = None,
    whole_costs: Mapping[Label, float] | None = None,
) -> str:
    """The passes that are not `defined`, by their names in C, are listed without a function."""
    rates, listings = RATES[target.name], []
    for form in forms_of(target):
        machine, prefix = form.machine(precision), form.prefix(precision)
        costs = {label: _cost(one, machine, rates) for label, one in entries(machine).items()}
        costs |= whole_costs if whole_costs and form is target else {}
        passes = [
            (
                label,
                name * (defined is None or name in defined),
                costs[label],
                label.job in wholes.JOBS,
            )
            for label in sorted(costs)
            for name in [f"{prefix}_{label}"]
        ]
        listings.append((prefix, machine, lanes_of(machine).iterations(), passes))
    lines = rates.l2_lines + rates.l2_written, rates.l3_lines + rates.l3_written
    shared = rates.arithmetic, _CALL * rates.arithmetic, *lines
    return render("listing.c.j2", listings=listings, rates=shared)


def _cost(one: BuiltIn, machine: Machine, rates: Demand) -> float:
    """The nanoseconds for one position of one line."""
    routine = one.routine
    found = zip(one.addresses, routine.loads + routine.stores, strict=True)
    modes = {access.mode for address, access in found if address.lookup}
    lookups = routine.lanes.width if "strided" in modes else len(modes)
    demand = body_demand(routine, machine)._replace(lookups=lookups)
    return float(np.dot(demand, rates)) / math.prod(routine.widths)
