"""The whole race: every group of bench/cases.py beside every peer that is installed.

Run it with nothing else running.
"""

import argparse
import json
import os
from contextlib import contextmanager
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

from cases import DTYPES, GROUPS

from fftgen._pipeline.design import design_of
from fftgen._pipeline.effort import choose
from fftgen._pipeline.host import host_target
from fftgen._pipeline.linking import link
from fftgen._pipeline.planning import estimated
from fftgen._tools.race import report, timing


def race(problem, options):
    """Beside the chosen plan run estimated ones: this build's, and those of other builds."""
    builds = {"estimate": {}}
    builds |= {name: {"FFTGEN_TARGET": name} for name in options.also_targets}
    builds |= {name: {"FFTGEN_CC": name} for name in options.also_compilers}
    others = []
    for name, environment in builds.items():
        with patch.dict(os.environ, environment):
            target = host_target()
            design = design_of(problem, target, estimated(problem, target))
            others.append((name, link(design, specialized=True).kernel(1)))
    choice = choose(problem, host_target(), options.effort, time_limit=options.time_limit)
    return timing.race(problem, host_target(), choice, 1, others, options.peers)


@contextmanager
def wisdom(path):
    """FFTW takes minutes to measure its plans for the large cases, so they can be kept."""
    if path:
        import pyfftw

        if path.exists():
            pyfftw.import_wisdom([part.encode() for part in json.loads(path.read_text())])
    yield
    if path:
        path.write_text(json.dumps([part.decode() for part in pyfftw.export_wisdom()]))


def summary(groups, options):
    """Geometric means for each group, and over all cases."""
    columns = {
        "ratio": lambda r: r.ratio,
        "ratio, estimated": lambda r: r.ratio * r.fftgen / r.others["estimate"],
        "estimated / chosen": lambda r: r.others["estimate"] / r.fftgen,
    }
    everything = [result for results in groups.values() for result in results]
    if all("pyFFTW" in result.peers for result in everything):
        columns["pyFFTW / fftgen"] = lambda r: r.peers["pyFFTW"] / r.fftgen
        for name in options.also_targets:
            columns[f"pyFFTW / {name}"] = lambda r, name=name: r.peers["pyFFTW"] / r.others[name]
    for name in options.also_compilers:
        columns[f"{name} / estimated"] = lambda r, name=name: r.others[name] / r.others["estimate"]
    rows = [["group", "aim", "least", *columns], ["---"] + ["--:"] * (2 + len(columns))]
    for name, results in {**groups, "all": everything}.items():
        figures = [min(result.ratio for result in results)]
        figures += [geometric_mean(map(column, results)) for column in columns.values()]
        aim = str(GROUPS[name].aim) if name in GROUPS else ""
        rows.append([name, aim, *(f"{figure:.2f}" for figure in figures)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=GROUPS)
    parser.add_argument("--neighbours", action="store_true", help="other sizes of each group")
    parser.add_argument("--peers", nargs="+", help="such as pyFFTW; by default all")
    parser.add_argument("--effort", choices=("estimate", "measure"), default="measure")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds to tune each case")
    parser.add_argument("--also-targets", nargs="+", default=[], help="such as avx2")
    parser.add_argument("--also-compilers", nargs="+", default=[], help="such as clang")
    parser.add_argument("--json", type=Path)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--wisdom", type=Path, help="keeps FFTW's measured plans between runs")
    options = parser.parse_args()

    setting = report.setting(host_target(), 1)
    print(json.dumps(setting), flush=True)
    groups = {}
    for name in options.groups:
        cases = GROUPS[name].neighbours if options.neighbours else GROUPS[name].cases
        with wisdom(options.wisdom):
            groups[name] = [race(c.problem(dtype), options) for c in cases for dtype in DTYPES]
        print(f"\n{name}\n\n{report.table(groups[name])}", flush=True)
    print(f"\n{summary(groups, options)}")
    if options.json:
        cases = {name: [*map(report.as_json, results)] for name, results in groups.items()}
        options.json.write_text(json.dumps(setting | {"groups": cases}, indent=1))
    if options.plot:
        report.plot(groups, options.plot, f"{setting['cpu']}, {setting['target']}, one thread")


if __name__ == "__main__":
    main()
