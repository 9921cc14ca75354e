"""The results of a race as a table, as JSON and as a plot."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import fftgen
from fftgen._model.target import Target
from fftgen._tools.race import peers
from fftgen._tools.race.timing import Result
from fftgen.runtime import compiler, cpu

FORMAT = 1


def setting(target: Target, workers: int) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "cpu": cpu.model(),
        "compiler": compiler.find_compiler().version(),
        "target": target.name,
        "workers": workers,
        "versions": {"fftgen": fftgen.__version__}
        | {peer.name: peer.version() for peer in peers.installed(workers)},
    }


def as_json(result: Result) -> dict[str, Any]:
    return {
        "case": result.label,
        "seconds": {"fftgen": result.fftgen, **result.others, **result.peers},
        "fastest_peer": result.fastest_peer,
        "ratio": result.ratio if result.peers else None,
        "limit": {"seconds": result.limit, "copy": result.copy, "arithmetic": result.arithmetic},
    }


def _microseconds(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    return f"{seconds * 1e6:.{max(0, 2 - math.floor(math.log10(max(seconds, 1e-9) * 1e6)))}f}"


def table(results: Sequence[Result]) -> str:
    """In Markdown, which also reads well on a terminal. Times are in microseconds."""
    names = list(dict.fromkeys(name for result in results for name in result.peers))
    rows = [["case (µs)", "limit", "fftgen", *names, "ratio"]]
    for result in results:
        times = [result.limit, result.fftgen, *map(result.peers.get, names)]
        ratio = f"{result.ratio:.2f}" if result.peers else "-"
        rows.append([result.label, *map(_microseconds, times), ratio])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    rows.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in widths)])
    cells = ([row[0].ljust(first), *map(str.rjust, row[1:], widths)] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def plot(groups: Mapping[str, Sequence[Result]], path: Path, title: str) -> None:
    """For each case, each peer's time over fftgen's: whatever lies left of 1 is a loss."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    columns = min(len(groups), 2 if len(groups) <= 4 else 4)
    lines = -(-len(groups) // columns)
    tallest = max(map(len, groups.values()))
    size = 4.4 * columns + 1.4, lines * (0.2 * tallest + 0.9) + 0.9
    figure = Figure(figsize=size, layout="constrained")
    everything = [result for results in groups.values() for result in results]
    names = list(dict.fromkeys(name for result in everything for name in result.peers))
    ratios = [time / result.fftgen for result in everything for time in result.peers.values()]
    least, most = min([*ratios, 1]) / 1.3, max([*ratios, 2]) * 1.3
    legend = {}
    for number, (group, results) in enumerate(groups.items(), 1):
        axes = figure.add_subplot(lines, columns, number, title=group, xscale="log")
        for k, name in enumerate(names):
            slower = [result.peers.get(name, math.nan) / result.fftgen for result in results]
            (legend[name],) = axes.plot(
                slower, range(len(results)), "o^sDv"[k], color=f"C{k}", ms=5
            )
        legend["fftgen"] = axes.axvline(1, color="black")
        ticks = [2.0**k for k in range(-4, 10) if least <= 2.0**k <= most]
        axes.set_xticks(ticks, [f"{tick:g}×" for tick in ticks])
        axes.set_yticks(range(len(results)), [result.label for result in results], fontsize=8)
        axes.set(xlim=(least, most), ylim=(len(results) - 0.5, -0.5))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.suptitle(f"Time of each library over fftgen's: {title}")
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend))
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path)
