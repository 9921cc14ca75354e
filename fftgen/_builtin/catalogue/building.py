"""Generate and compile the built-in passes, as one shared library for each target.

The objects are kept under the digest of their source, so that only what changed is compiled again.
"""

from __future__ import annotations

import fcntl
import os
import runpy
import shutil
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from fftgen._builtin.catalogue import wholes
from fftgen._builtin.catalogue.entries import entries
from fftgen._builtin.catalogue.listing import HEADERS, INCLUDES, forms_of, source_of_listing
from fftgen._model.numbers import Precision
from fftgen._model.target import TARGETS, Target
from fftgen.codegen.builtin import source_of_passes
from fftgen.errors import CompilerError
from fftgen.lowering.builtin import Label
from fftgen.runtime import compiler, cpu, stamps
from fftgen.runtime._digest import digest

_UNITS = 8
"""The C files of a target and a precision. More would share the cores better, and start slower."""
_ROOTS = "-fno-math-errno", "-ftree-slp-vectorize"
"""With these, the square roots of a vector's lanes are one instruction."""


class Unit(NamedTuple):
    """Every `_UNITS`-th pass from `number` on, or the whole transforms of every such length."""

    target: str
    precision: Precision
    number: int
    has_wholes: bool


class Made(NamedTuple):
    """An object file, with the costs of the whole transforms in it."""

    path: Path
    costs: dict[Label, float]


def targets_named(names: str) -> list[Target]:
    """ "native" is this processor's best and the baseline, and "all" is those of its architecture.

    The scalar passes are always there: long double needs them, and sse2 does too. "native" has
    the narrower targets too, and avx512 shares its passes without vectors with avx2.
    """
    baseline = TARGETS.get(cpu.baseline(), TARGETS["scalar"])
    runnable = [each for each in TARGETS.values() if each.features <= cpu.features()]
    groups = {name: [target] for name, target in TARGETS.items()}
    groups["native"] = [*(t for t in runnable if t.architecture), baseline]
    groups["all"] = [t for t in TARGETS.values() if t.architecture == baseline.architecture]
    chosen = {"scalar"}
    for name in filter(None, map(str.strip, names.split(","))):
        if name not in groups:
            raise SystemExit(f"FFTGEN_BUILD_TARGETS has {name!r}; choose from {', '.join(groups)}")
        chosen |= {each.name for target in groups[name] for each in (target, target.narrow)}
    return [target for target in TARGETS.values() if target.name in chosen]


def build(targets: Sequence[Target], folder: Path, objects: Path, stamped: bool) -> None:
    """Make `folder` hold the libraries of the targets. If `stamped`, it knows when it is stale."""
    folder.mkdir(parents=True, exist_ok=True)
    objects.mkdir(parents=True, exist_ok=True)
    chosen, sources = compiler.find_compiler(), _generator_files()
    stamp = stamps.stamp_of(sources)
    with open(objects / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        home = objects / chosen.identity
        generation = digest(*(Path(stamps.ROOT, name).read_bytes() for name in sources))
        home.mkdir(exist_ok=True)
        stale = [each for each in targets if _generation_of(home, each) != generation]
        units = [unit for target in stale for unit in _units(target)]
        # A worker that is not forked needs the stand-in for the package before it imports this.
        stand_in = str(Path(__file__).with_name("__main__.py"))
        with ProcessPoolExecutor(cpu.count(), None, runpy.run_path, (stand_in,)) as pool:
            made = dict(zip(units, pool.map(_compiled, units, [home] * len(units)), strict=True))
        for target in stale:
            own = [each.path for unit, each in made.items() if unit.target == target.name]
            for precision in _precisions(target):
                alike = (
                    each for unit, each in made.items() if unit[:2] == (target.name, precision)
                )
                costs = {label: cost for each in alike for label, cost in each.costs.items()}
                own.append(_object(source_of_listing(target, precision, None, costs), target, home))
            for old in set(home.glob(f"{target.name}-*.o")).difference(own):
                old.unlink()
            _run([*chosen.command, "-shared", *own, "-o", home / f"{target.name}.so", "-lm"])
            (home / f"{target.name}.generation").write_text(generation)
        _publish([home / f"{target.name}.so" for target in targets], folder, stamp * stamped)


def _publish(libraries: list[Path], folder: Path, stamp: str) -> None:
    """By renaming, as a running process may have the old libraries mapped."""
    for library in libraries:
        shutil.copy(library, folder / "new")
        os.replace(folder / "new", folder / library.name)
    for other in folder.iterdir():
        if other.name not in {stamps.NAME * bool(stamp), *(each.name for each in libraries)}:
            other.unlink()
    if stamp:
        (folder / "new").write_text(stamp)
        os.replace(folder / "new", folder / stamps.NAME)


def _generation_of(home: Path, target: Target) -> str:
    path = home / f"{target.name}.generation"
    return path.read_text() if path.exists() else ""


def _generator_files() -> list[str]:
    """The modules that this one needs, and the templates of passes, relative to the checkout."""
    modules = (module for name, module in sys.modules.items() if name.startswith("fftgen."))
    paths = [module.__file__ for module in modules if module.__file__]
    templates = (f"templates/{path.name}" for path in Path(stamps.ROOT, "templates").glob("*.j2"))
    return sorted(
        {*(os.path.relpath(path, stamps.ROOT) for path in [*paths, *map(str, HEADERS)]), *templates}
    )


def _precisions(target: Target) -> list[Precision]:
    return ["single", "double"] if target.vector_bytes else ["single", "double", "extended"]


def _units(target: Target) -> list[Unit]:
    return [
        Unit(target.name, precision, number, has_wholes)
        for precision in _precisions(target)
        for has_wholes in (False, True)[: 1 + bool(wholes.groups(target))]
        for number in range(_UNITS)
    ]


def _compiled(unit: Unit, home: Path) -> Made:
    target, precision = TARGETS[unit.target], unit.precision
    if unit.has_wholes:
        labels = [
            label for group in wholes.groups(target)[unit.number :: _UNITS] for label in group
        ]
        source = "".join(wholes.source_of_whole(label, target, precision) for label in labels)
        costs = {label: wholes.whole(label, target.name, precision).cost for label in labels}
        return Made(_object(source, target, home), costs)
    machines = (form.machine(precision) for form in forms_of(target))
    every = [one for machine in machines for one in entries(machine).values()]
    source = source_of_passes(every[unit.number :: _UNITS], target, precision)
    return Made(_object(source, target, home), {})


def _object(source: str, target: Target, home: Path) -> Path:
    chosen = compiler.find_compiler()
    flags = *chosen.flags(), *_ROOTS, "-fvisibility=hidden"
    headers = [path.read_bytes() for path in HEADERS if '#include "' in source]
    path = home / f"{target.name}-{digest(source, *flags, *headers)}.o"
    if not path.exists():
        partial = path.with_suffix(".partial")
        _run([*chosen.command, *flags, *INCLUDES, "-c", "-x", "c", "-", "-o", partial], source)
        partial.rename(path)
    return path


def _run(command: Sequence[str | Path], source: str = "") -> None:
    result = subprocess.run(command, input=source, capture_output=True, text=True)
    if result.returncode:
        raise CompilerError(
            f"`{command[0]}` failed on the built-in passes:\n{result.stderr[:4000]}"
        )
