"""The whole race: every group of bench/cases.py beside every peer that is installed.

Run it with nothing else running. With FFTGEN_TARGET or FFTGEN_CC it races another build.
"""

import argparse
import json
from contextlib import contextmanager
from pathlib import Path
from statistics import geometric_mean

from cases import DTYPES, GROUPS

import fftgen
from fftgen._design import design_of, estimated
from fftgen._host import host_target
from fftgen._kernels import link
from fftgen._plans import choose
from fftgen._race import heat, peers, report
from fftgen._stopwatch import run


def race(problem, options):
    """Beside the tuned plan run the estimated one, and plain calls on an ordinary array."""
    target = host_target()
    x = heat.sample_input(problem)
    y = fftgen.empty(problem.output_shape, problem.output_dtype)
    others = []
    if options.effort == "measure":
        kernel = link(design_of(problem, target, estimated(problem, target)), specialized=True)
        others.append(("estimate", peers.Entry(run(kernel.kernel(1), x, out=y))))
    choice = choose(problem, target, options.effort, time_limit=options.time_limit)
    return heat.race(problem, target, choice, 1, others, options.peers)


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


def summary(groups):
    lines = ["| group | aim | ratio | least | over pyFFTW |", "|---|--:|--:|--:|--:|"]
    for name, results in groups.items():
        ratios = [result.ratio for result in results]
        fftw = [r.peers["pyFFTW"] / r.fftgen for r in results if "pyFFTW" in r.peers]
        figures = GROUPS[name].aim, geometric_mean(ratios), min(ratios)
        over_fftw = f"{geometric_mean(fftw):.2f}" if fftw else "-"
        lines.append(f"| {name} | {' | '.join(f'{x:.2f}' for x in figures)} | {over_fftw} |")
    tuned = [r for results in groups.values() for r in results if "estimate" in r.others]
    if tuned:
        loss = geometric_mean(r.others["estimate"] / r.fftgen for r in tuned)
        lines += ["", f'"estimate" takes {loss:.2f} times as long as "measure".']
    return "\n".join(lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=GROUPS)
    parser.add_argument("--neighbours", action="store_true", help="other sizes of each group")
    parser.add_argument("--peers", nargs="+", help="such as pyFFTW; by default all")
    parser.add_argument("--effort", choices=("estimate", "measure"), default="measure")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds to tune each case")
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
    print(f"\n{summary(groups)}")
    if options.json:
        cases = {name: [*map(report.as_json, results)] for name, results in groups.items()}
        options.json.write_text(json.dumps(setting | {"groups": cases}, indent=1))
    if options.plot:
        report.plot(groups, options.plot, f"{setting['cpu']}, {setting['target']}, one thread")


if __name__ == "__main__":
    main()
