"""The built-in passes of one precision, and what a chain has to know of them."""

from __future__ import annotations

from functools import cache

from fftgen._model.lanes import Lanes, unpacked_order
from fftgen._model.problem import REAL_DTYPES, Precision
from fftgen._model.target import TARGETS, Target
from fftgen.runtime import builtin


class Kit:
    """`order` has the iteration in each lane. The `scalar` passes serve what fills no vector."""

    def __init__(self, target: Target, precision: Precision) -> None:
        self.machine = machine = target.machine(precision)
        self.target = target if machine.lanes > 1 else TARGETS["scalar"]
        self.precision, self.dtype = precision, REAL_DTYPES[precision]
        self.size, self.lanes = machine.scalar_bytes, machine.lanes
        self.order = Lanes(unpacked_order(machine.lanes, machine.block)).iterations()
        self.vector = builtin.Passes(self.target.name, precision)
        self.scalar = builtin.Passes(
            self.target.narrow.name, "scalar_" * self.target.fused + precision
        )


def built_target(wanted: Target) -> Target:
    """The wanted target or, if its passes were not built, the next lower one that was."""
    built, names = builtin.targets(), [*TARGETS]
    lower = (TARGETS[name] for name in names[names.index(wanted.name) :] if name in built)
    found = next(each for each in lower if each.architecture in (wanted.architecture, ""))
    return found._replace(l1=wanted.l1, l2=wanted.l2, l3=wanted.l3)


@cache
def kit_for(wanted: Target, precision: Precision) -> Kit:
    return Kit(built_target(wanted), precision)
