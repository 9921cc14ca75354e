"""Fit the rates of the target wasm to node, and print them for fftgen/_ir/rates.py.

`build` adds plans to a folder: those that the model now likes best, and others at random. `time`
times all that are there, and `fit` prints the rates. Enter those and go round again, so that the
model is corrected where it is too hopeful.
"""

import argparse
import json
import random
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from calibrate import fit
from cases import Case

from fftgen._building.web.kernels import contents_of
from fftgen._generator.designs import Choice, candidates, design_of
from fftgen._generator.lowering.costs import operation_counts
from fftgen._generator.planner.tree import from_lists, to_lists
from fftgen._ir.rates import rates_of
from fftgen._ir.target import TARGETS
from fftgen._jit.files import write_all
from fftgen._jit.standalone.building import standalone
from fftgen._tools.race import timing

TARGET = TARGETS["wasm"]
SINGLE = [*map(Case, (256, 512, 1024, 2048, 4096, 16384, 480, 6000))]
SINGLE += [Case(n, "rfft") for n in (256, 1024, 8192)] + [Case((40, 64))]
PROBLEMS = [case.problem("complex64") for case in SINGLE]
PROBLEMS += [case.problem("complex128") for case in (Case(1024), Case(4096, "rfft"))]
PROBLEMS = {timing.label_of(problem): problem for problem in PROBLEMS}


def design(label, tree):
    return design_of(PROBLEMS[label], TARGET, Choice((tree,), TARGET.vector_bytes))


def counts_of(label, trees):
    designs = [design(label, tree) for tree in trees]
    return np.array([operation_counts(each.program, each.machine) for each in designs])


def build(folder, plans, count):
    for label, problem in PROBLEMS.items():
        known = [from_lists(plan["tree"]) for plan in plans if plan["label"] == label]
        (ranked,) = candidates(problem, TARGET)
        fresh = [tree for _, tree in ranked if tree not in known]
        liked, others = fresh[: count - count // 2], fresh[count - count // 2 :]
        for tree in liked + random.Random(0).sample(others, min(len(others), count // 2)):
            source, own = folder / f"plan{len(plans)}.c", design(label, tree)
            files = standalone(own, source.stem, label, "", max(problem.shape))
            write_all(contents_of(source, own, files))
            plans.append({"label": label, "tree": to_lists(tree), "module": f"{source.stem}.mjs"})


def time(folder, plans):
    for label in PROBLEMS:
        own = [plan for plan in plans if plan["label"] == label]
        modules = [folder / plan["module"] for plan in own]
        command = "node", Path(__file__).parent / "web" / "stopwatch.mjs", *modules
        for plan, nanoseconds in zip(own, json.loads(subprocess.check_output(command))):
            plan["time"] = min(nanoseconds, plan.get("time", nanoseconds))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=("build", "time", "fit"))
    parser.add_argument("folder", type=Path, help="keeps the plans and their times")
    parser.add_argument("--plans", type=int, default=4, help="to build for each problem")
    options = parser.parse_args()

    options.folder.mkdir(exist_ok=True)
    record = options.folder / "plans.json"
    plans = json.loads(record.read_text()) if record.exists() else []
    if options.step == "build":
        build(options.folder, plans, options.plans)
    elif options.step == "time":
        time(options.folder, plans)
    else:
        times = {}
        for plan in plans:
            times.setdefault(plan["label"], {})[from_lists(plan["tree"])] = plan["time"]
        with ProcessPoolExecutor() as pool:
            print(fit(times, rates_of(TARGET), pool, counts_of))
    record.write_text(json.dumps(plans))


if __name__ == "__main__":
    main()
