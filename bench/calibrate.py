"""Fit the weights of the cost model to this machine, and print them for fftgen/planner/cost.py.

Each round times the plans that the model now likes best, and some others, then fits again. So the
model is corrected where it is too hopeful. The times are kept in a file, which later runs extend.
"""

import argparse
import json
import random
import time
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from cases import DTYPES, Case
from scipy.optimize import least_squares

import fftgen
from fftgen._pipeline.design import Choice, design_of
from fftgen._pipeline.host import host_target
from fftgen._pipeline.linking import link
from fftgen._pipeline.planning import search_for
from fftgen._pipeline.stopwatch import run, seconds
from fftgen._pipeline.tuning import varied
from fftgen._tools.race import timing
from fftgen.planner.choice import Lines, candidates
from fftgen.planner.cost import Weights
from fftgen.planner.steps import transform_of
from fftgen.planner.tree import from_lists

LENGTHS = [2**k for k in range(6, 22)]
LENGTHS += [96, 240, 500, 1080, 2401, 6000, 15625, 36000, 100_000, 600_000, 101, 769, 5003, 12289]
CASES = [
    *map(Case, LENGTHS),
    *(Case(n, "rfft") for n in (800, 1155, 8192)),
    *(Case(shape) for shape in [(800, 24), (600, 32), (300, 128), (3000, 100), (100, 2048)]),
    *(Case(shape, axes=0) for shape in [(64, 96), (128, 8192), (512, 384), (1200, 700)]),
    Case((800, 320), "rfft"),
    Case((400, 256), "dct2"),
]
PROBLEMS = {timing.label_of(p): p for p in (c.problem(dtype) for c in CASES for dtype in DTYPES)}


def time_trees(problem, trees, specialized):
    """Shared passes meet ordinary arrays, and plans aligned ones."""
    target, x = host_target(), timing.sample_input(problem)
    x, y = (
        x if specialized else np.array(x),
        fftgen.empty(problem.output_shape, problem.output_dtype),
    )
    designs = (design_of(problem, target, Choice((tree,), target.vector_bytes)) for tree in trees)
    runs = [run(link(design, specialized=specialized).kernel(1), x, y) for design in designs]
    return seconds(runs, 9, 3e-4, time.perf_counter() + 1.5)


def new_round(problem, known, weights, specialized, count):
    """New trees beside the best one so far, which ties this round to the earlier ones."""
    search = search_for(host_target(), problem.precision, specialized=specialized, breadth=4)
    (ranked,) = candidates(problem, search._replace(model=search.model._replace(weights=weights)))
    hopeful = [tree for cost, tree in ranked if cost < 1.8 * ranked[0].time]
    fresh = [tree for tree in varied(hopeful) if tree not in known]
    liked, others = fresh[: count // 2], fresh[count // 2 :]
    trees = liked + random.Random(0).sample(others, min(len(others), count // 2))
    best = sorted(known, key=known.get)[:1]
    if not trees:
        return {}
    times = time_trees(problem, best + trees, specialized)
    pace = known[best[0]] / times[0] if best else 1e9
    return {tree: pace * each for tree, each in zip(best + trees, times)}


def counts(problem, trees):
    """What the model counts for each tree. It is linear, so unit vectors as weights tell."""
    model = search_for(host_target(), problem.precision).model
    model = model._replace(weights=Weights(*np.eye(len(Weights._fields))))
    (step,) = problem.axes
    lines, rows = Lines(transform_of(step), problem.shape, step.axis), []
    for _, width, (tree,) in trees:
        site, rounds, moves = lines.site(model, width)
        rows.append((model.time(lines.transform, tree, site) + moves) * rounds)
    return np.array(rows)


def fit(times, start):
    """Only ratios within a problem matter much, and most of all those among its best plans."""
    data = [(counts(PROBLEMS[k], known), np.array([*known.values()])) for k, known in times.items()]

    def residuals(logarithms):
        parts = [0.03 * (logarithms - np.log(start))]
        for matrix, measured in data:
            errors = np.log(matrix @ np.exp(logarithms) / measured)
            importance = (measured.min() / measured) ** 2
            common = np.average(errors, weights=importance)
            parts += [(errors - common) * np.sqrt(importance), [0.3 * common]]
        return np.concatenate(parts)

    weights = np.exp(least_squares(residuals, np.log(start), loss="soft_l1", f_scale=0.1).x)
    losses = {k: t[np.argmin(m @ weights)] / t.min() for k, (m, t) in zip(times, data)}
    worst = ", ".join(f"{k} {losses[k]:.2f}" for k in sorted(losses, key=losses.get)[-5:])
    print(f"the model's choice over the best: {geometric_mean(losses.values()):.3f}; worst {worst}")
    return Weights(*(float(f"{weight:.2g}") for weight in weights))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tier", choices=("specialized", "shared"))
    parser.add_argument("file", type=Path, help="keeps the times")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--plans", type=int, default=8, help="for each problem in each round")
    options = parser.parse_args()

    specialized = options.tier == "specialized"
    stored = json.loads(options.file.read_text()) if options.file.exists() else {}
    times = {k: {from_lists(tree): time for tree, time in pairs} for k, pairs in stored.items()}
    weights = start = search_for(host_target(), "double", specialized=specialized).model.weights
    if times:
        weights = fit(times, start)
    for _ in range(options.rounds):
        for label, problem in PROBLEMS.items():
            known = times.setdefault(label, {})
            known |= new_round(problem, known, weights, specialized, options.plans)
            options.file.write_text(json.dumps({k: [*v.items()] for k, v in times.items()}))
        weights = fit(times, start)
    print(weights)


if __name__ == "__main__":
    main()
