"""Block floating point: where a program scans its data, and how far each stage may then fill it.

A scan finds the peak of an array, and the next stage shifts what it loads to just below a limit.
From there to the next scan, the stages halve wherever the bounds say that a value could overflow.
Noise grows less than its bound, so it sinks, and the next scan lifts it again.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from statistics import fmean
from typing import NamedTuple

from fftgen._generator.arithmetic.graph import Opcode
from fftgen._generator.arithmetic.halvings import Halver, Level, Levels
from fftgen._generator.arithmetic.machine import Machine
from fftgen._generator.lowering.codelets.building import codelet
from fftgen._generator.lowering.codelets.gathers import vectors_of
from fftgen._generator.lowering.program import (
    Call,
    Lanes,
    Routine,
    Scaling,
    Scan,
    Statement,
    by_stage,
    calls,
    map_calls,
)
from fftgen._generator.lowering.schedule import Design
from fftgen._generator.lowering.traffic import touches_within
from fftgen._ir.frames import Output
from fftgen._ir.sweep import Space

_SHARES = [2 ** (-k / 8) for k in range(12)]
"""The limits that are tried for a scan of parts, as shares of the range."""
_SLACK = 16
"""What each stage may add to a modulus by rounding. The range leaves that much for all to come."""
_CRESTS = 5.0, 5.3
"""The limit of parts and of moduli, over the deviation of Gaussian noise: its peak is at about 3.5
and 3.7, and the limit on average half a bit above that."""
_PRICES = 170, 110
"""What a scan of parts and one of moduli has to take off the noise, which here is relative to a
signal of full scale, in squares of the last bit. In Q15, 1074 of those are 60 dB."""
_MOST_STAGES = 3
"""The stages after which a further one never goes without a scan."""
_MOVES = Opcode.LOAD, Opcode.STORE, Opcode.ZERO


class _Run(NamedTuple):
    """Stages from one scan to the next, with their last `level`.

    Each has `bounds` for its routines, by whether those are interleaved.
    """

    limit: int
    of_moduli: bool
    bounds: tuple[dict[bool, Levels], ...]
    level: Level
    peak: float = 0

    @property
    def noise(self) -> float:
        """The power of the error over that of the signal."""
        return self.level.noise / self.level.power


def scaled(design: Design, output: Output) -> Design:
    """The design with its scans, and with the bounds of every routine."""
    program, machine, source = design.program, design.machine, design.source
    bits = 8 * machine.scalar_bytes - 1
    runs = _Scaler([*_computing(program.body, machine).values()], machine, (1 << bits) - 1).runs()
    bounds = [each for run in runs for each in run.bounds]
    starts = [None if k else run for run in runs for k in range(len(run.bounds))]
    scans, bodies = {}, []
    for body in (program.body, program.body_in_place):
        # A stage that only moves keeps the peak, so the scan may come before it.
        own, numbers, place = _computing(body, machine), [*by_stage(body)], 0
        region = Scan(Space.INPUT, 0, math.prod(source.shape) << source.is_complex)
        for (number, stage), run in zip(own.items(), starts):
            if run:
                scans[numbers[place]] = region._replace(limit=run.limit, of_moduli=run.of_moduli)
            region, place = _written(stage), numbers.index(number) + 1
        bodies.append(map_calls(body, partial(_bounded, dict(zip(own, bounds)))))
    exponent = runs[-1].level.exponent + (output == "power") * bits if runs else 0
    peak = math.ceil(max((run.peak for run in runs), default=0))
    scaling = Scaling(scans, exponent, output, peak, sum(run.noise for run in runs))
    program = program._replace(body=bodies[0], body_in_place=bodies[1], scaling=scaling)
    return design._replace(program=program)


def _computing(body: Sequence[Statement], machine: Machine) -> dict[int, list[Statement]]:
    """The stages that do more than move their values."""
    return {
        number: stage
        for number, stage in by_stage(body).items()
        for call, _ in calls(stage)
        if any(each.opcode not in _MOVES for each in codelet(call.routine, machine))
    }


class _Scaler(NamedTuple):
    stages: list[list[Statement]]
    machine: Machine
    most: int

    def runs(self) -> list[_Run]:
        """The division into runs whose noise and scans together cost least."""
        # By the stage that they reach, and by whether a scan of moduli may follow.
        best: dict[tuple[int, bool], tuple[float, list[_Run]]] = {(0, False): (0, [])}
        for start, may_lift in product(range(len(self.stages)), (False, True)):
            if (start, may_lift) not in best:
                continue
            spent, before = best[start, may_lift]
            exponent, top = before[-1].level.exponent if before else 0, self.range_at(start)
            scans = [(int(share * top), False) for share in _SHARES] + [(top, True)] * may_lift
            for limit, of_moduli in scans:
                for stop, run in enumerate(
                    self.from_scan(start, limit, of_moduli, exponent), start + 1
                ):
                    cost = spent + run.noise * self.most**2 + _PRICES[of_moduli]
                    fits = run.level.modulus <= self.range_at(stop)
                    key = stop, fits and all(run.bounds[-1])
                    if key not in best or cost < best[key][0]:
                        best[key] = cost, [*before, run]
        ends = (found for (stop, _), found in best.items() if stop == len(self.stages))
        return min(ends, key=lambda found: found[0])[1]

    def range_at(self, stage: int) -> int:
        return self.most - _SLACK * (len(self.stages) + 1 - stage)

    def from_scan(self, start: int, limit: int, of_moduli: bool, exponent: int) -> Iterator[_Run]:
        """The run to the end of each stage."""
        modulus, power = limit * math.sqrt(2 - of_moduli), (limit / _CRESTS[of_moduli]) ** 2
        # A shift of parts may have to drop bits of a loud signal.
        dropped = 0 if of_moduli else (self.most // limit).bit_length()
        noise = Level().lowered(dropped).scrambled.noise
        run = _Run(limit, of_moduli, (), Level(limit, modulus, power, noise, exponent))
        shift = Opcode.LIFT if of_moduli else Opcode.SHIFT
        for stage in self.stages[start : start + _MOST_STAGES]:
            yield (run := self.extended(run, stage, None if run.bounds else shift))

    def extended(self, run: _Run, stage: list[Statement], shift: Opcode | None) -> _Run:
        assert len({(call.source, call.target) for call, _ in calls(stage)}) == 1
        routines = [call.routine for call, _ in calls(stage)]
        forms = [routine.lanes.interleaved for routine in routines]
        codes = [codelet(routine, self.machine) for routine in routines]
        single = run.level._replace(modulus=run.level.part)
        bounds = {form: Levels(run.level if form else single, shift) for form in forms}
        free = (Halver(code, bounds[form], self.most) for code, form in zip(codes, forms))
        exponent = max(level.exponent for each in free for level in each.stored)
        bounds = {form: each._replace(stored=exponent) for form, each in bounds.items()}
        halvers = [Halver(code, bounds[form], self.most) for code, form in zip(codes, forms)]
        level = _joined(routines, [each.stored for each in halvers])
        peak = max(run.peak, *(each.peak for each in halvers))
        return run._replace(bounds=(*run.bounds, bounds), level=level, peak=peak)


def _joined(routines: list[Routine], stored: list[list[Level]]) -> Level:
    """The level of an array. Passes on complex numbers agree on which parts belong together.

    The estimates are those of the largest routines, however the lanes divide them among calls.
    """
    levels = [level for each in stored for level in each]
    sizes = [(len(routine.operations), routine.outputs) for routine in routines]
    largest = {tuple(sorted(each)) for each, size in zip(stored, sizes) if size == max(sizes)}
    usual = [level for each in largest for level in each]
    part, modulus = max(each.part for each in levels), max(each.modulus for each in levels)
    return Level(
        part,
        modulus if all(routine.lanes.interleaved for routine in routines) else part * math.sqrt(2),
        fmean(each.power for each in usual),
        fmean(each.noise for each in usual),
        levels[0].exponent,
    )


def _written(stage: Sequence[Statement]) -> Scan:
    """The scalars that a stage writes. Its buffer has no gaps, and is interleaved or two planes."""
    assert not any(a.guards or a.lookup for call, _ in calls(stage) for a in call.routine.stores)
    ends = [end for touch in touches_within(stage) if touch.is_store for end in touch.extent]
    call, _ = next(calls(stage))
    numbers = vectors_of(call.routine.stores, call.routine.outputs, Lanes((), True)) or ()
    has_planes = all(pieces.size == 1 for _, pieces in numbers)
    return Scan(call.target, min(ends), max(ends) - min(ends), has_planes)


def _bounded(bounds: dict[int, dict[bool, Levels]], call: Call) -> Call:
    own = bounds[call.stage][call.routine.lanes.interleaved] if call.stage in bounds else None
    return call._replace(routine=call.routine._replace(bounds=own))
