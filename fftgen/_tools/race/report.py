"""The results of a race as a table, as JSON and as a plot."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import fftgen
from fftgen._jit import compiler, cpu
from fftgen._tools.race.lineup import Lineup
from fftgen._tools.race.timing import Result

FORMAT = 1

_COLUMN = 9
_LINE_INCHES = 0.17
_MARKERS = "os^DvPX"
_FARTHEST = 8.0
"""Slower peers are drawn here, so that they do not squeeze the close cases together."""


def setting(lineup: Lineup) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "cpu": cpu.model(),
        "compiler": compiler.find_compiler().version(),
        "target": lineup.target.name,
        "workers": lineup.workers,
        "versions": {"fftgen": fftgen.__version__}
        | {peer.name: peer.version for peer in lineup.peers},
        "beyond_target": list(lineup.beyond_target),
    }


def title(lineup: Lineup) -> str:
    threads = f"{lineup.workers} thread{'s' * (lineup.workers > 1)}"
    return f"{cpu.model()}, {lineup.target.name}, {threads}"


def caveats(lineup: Lineup) -> list[str]:
    """What keeps this race from being an even one."""
    lines = []
    if any(peer.name == "pyFFTW" for peer in lineup.peers):
        lines.append("pyFFTW is called from Python, and may lack AVX2; --fftw takes a faster FFTW.")
    if lineup.beyond_target:
        lines.append(
            f"Not held to AVX2, so free to use AVX-512: {', '.join(lineup.beyond_target)}."
        )
    return lines


def as_json(result: Result) -> dict[str, Any]:
    return {
        "case": result.label,
        "seconds": {"fftgen": result.fftgen, **result.others, **result.peers},
        "fastest_peer": result.fastest_peer,
        "ratio": result.ratio_of() if result.peers else None,
        "limit": {"seconds": result.limit, "copy": result.copy, "arithmetic": result.arithmetic},
    }


def _microseconds(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    return f"{seconds * 1e6:.{max(0, 2 - math.floor(math.log10(max(seconds, 1e-9) * 1e6)))}f}"


def heading(names: Sequence[str], width: int, others: Sequence[str] = ()) -> str:
    """The head of a table in Markdown, which also reads well on a terminal.

    `width` is that of the cases. Each of the `others` has its ratio in a column at the end.
    """
    heads = ["limit", "fftgen", *names, "ratio", *others]
    rule = ["-" * (_COLUMN - 1) + ":"] * len(heads)
    return f"{_line('case (µs)', heads, width)}\n{_line('-' * max(width, _COLUMN), rule, width)}"


def row(result: Result, names: Sequence[str], width: int, others: Sequence[str] = ()) -> str:
    times = [result.limit, result.fftgen, *map(result.peers.get, names)]
    ratios = [f"{result.ratio_of(name):.2f}" if result.peers else "-" for name in (None, *others)]
    return _line(result.label, [*map(_microseconds, times), *ratios], width)


def _line(first: str, cells: Sequence[str], width: int) -> str:
    padded = [first.ljust(max(width, _COLUMN)), *(cell.rjust(_COLUMN) for cell in cells)]
    return f"| {' | '.join(padded)} |"


def table(results: Sequence[Result]) -> str:
    """The table, with a column for each peer that entered any of the cases."""
    names, width = _names(results), max(len(result.label) for result in results)
    others = [*results[0].others]
    rows = (row(result, names, width, others) for result in results)
    return "\n".join([heading(names, width, others), *rows])


def _names(results: Sequence[Result]) -> list[str]:
    return list(dict.fromkeys(name for result in results for name in result.peers))


def summary(groups: Mapping[str, Sequence[Result]]) -> str:
    """A table of each group's geometric mean of the ratios, and the least one with its case.

    Each further entrant has the same three columns.
    """
    everything = [result for results in groups.values() for result in results]
    entrants = [None, *everything[0].others]
    rows = [
        ["group", *(cell for name in entrants for cell in (name or "ratio", "least", "its case"))]
    ]
    rows.append(["---", *["--:", "--:", "---"] * len(entrants)])
    for group, results in {**groups, "all": everything}.items():
        if raced := [result for result in results if result.peers]:
            rows.append([group])
            for name in entrants:
                ratios = {result.label: result.ratio_of(name) for result in raced}
                worst = min(ratios, key=ratios.__getitem__)
                mean = geometric_mean(result.ratio_of(name) for result in raced)
                rows[-1] += [f"{mean:.2f}", f"{ratios[worst]:.2f}", worst]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in rows)


def plot(results: Sequence[Result], path: Path, title: str) -> None:
    """Plot each peer's time over fftgen's in each case: whatever lies left of 1 is a loss.

    It is nine inches wide, so that its labels can be read at the width of a page of text.
    """
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    ratios = [time / result.fftgen for result in results for time in result.peers.values()]
    least, most = min([*ratios, 0.6]) / 1.2, min(max([*ratios, 2]), _FARTHEST) * 1.2
    ticks = [2.0**k for k in range(-10, 10) if least <= 2.0**k <= most]
    figure = Figure(figsize=(9, _LINE_INCHES * len(results) + 1.9), layout="constrained")
    axes = figure.add_subplot(xscale="log")
    for k, name in enumerate(_names(results)):
        slower = [min(r.peers.get(name, math.nan) / r.fftgen, _FARTHEST) for r in results]
        marker = _MARKERS[k % len(_MARKERS)]
        axes.plot(slower, range(len(results)), marker, c=f"C{k}", ms=5, label=name)
    axes.axvline(1, color="black", label="fftgen")
    axes.axvspan(least, 1, color="black", alpha=0.07, linewidth=0)
    axes.set_xticks(ticks, [f"{'≥' * (tick == _FARTHEST)}{tick:g}×" for tick in ticks])
    axes.set_yticks(range(len(results)), [result.label for result in results])
    axes.set(xlim=(least, most), ylim=(len(results) - 0.5, -0.5))
    axes.tick_params(labelsize=9)
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    figure.suptitle(f"Each library's time over fftgen's; in the shade, fftgen loses\n{title}")
    columns = len(_names(results)) + 1
    figure.legend(loc="outside lower center", ncols=columns, columnspacing=1, handletextpad=0.3)
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path)
