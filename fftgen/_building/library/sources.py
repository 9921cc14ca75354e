"""The files of the library, by their paths in a folder of sources."""

from __future__ import annotations

import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import fftgen
from fftgen._building import engine, stamps
from fftgen._building.objects import members_of
from fftgen._building.platforms import HOST, Platform
from fftgen._generator.codegen.render import render
from fftgen._ir.target import TARGETS, Target

BINDING = Path(stamps.PACKAGE, "_bindings", "fftw")
UNUSED = "streams", "arrays", "fusing"
"""The folders of the engine that FFTW's interface has no use for."""

IN_C = [target for target in TARGETS.values() if not target.is_lean]
"""The targets whose passes serve all of FFTW's interface."""

FOLDERS = "src/engine", "src/engine/include", "src/library", "include/fftgen"
"""Those that the sources include from."""
PRIVATE, EXPORTS = "src/library/private.h", "src/library/exports.map"

SONAME = "libfftgen.so.1"
LETTERS = "", "f", "l"
FFTW_LIBRARIES = [f"fftw3{letter}{end}" for letter in LETTERS for end in ("", "_threads", "_omp")]
STAND_INS = {f"lib/fftgen/lib{name}.so.3": f"../{SONAME}" for name in FFTW_LIBRARIES}
"""The links under which built programs find the library in place of FFTW, with their targets."""


class Prefixes(NamedTuple):
    """How FFTW spells a precision."""

    enumerator: str
    real: str
    prefix: str
    fortran: str


class Sort(NamedTuple):
    """A family of FFTW's functions. The names of its split arrays are the manual's."""

    name: str
    enumerator: str
    title: str
    split_inputs: tuple[str, ...] = ("in",)
    split_outputs: tuple[str, ...] = ("out",)
    is_signed: bool = False

    @property
    def takes_pairs(self) -> bool:
        return len(self.split_inputs) == 2

    @property
    def gives_pairs(self) -> bool:
        return len(self.split_outputs) == 2

    @property
    def has_kinds(self) -> bool:
        return not self.takes_pairs and not self.gives_pairs

    @property
    def split_arrays(self) -> str:
        sides = (self.split_inputs * 2)[:2] + (self.split_outputs * 2)[:2]
        return f"(struct arrays){{{', '.join(f'(char *){name}' for name in sides)}}}"


PRECISIONS = (
    Prefixes("DOUBLE", "double", "fftw_", "dfftw_"),
    Prefixes("SINGLE", "float", "fftwf_", "sfftw_"),
    Prefixes("EXTENDED", "long double", "fftwl_", "lfftw_"),
)
_SORTS = (
    Sort("dft", "C2C", "Complex DFTs, which are not normalized.", ("ri", "ii"), ("ro", "io"), True),
    Sort("dft_r2c", "R2C", "From real data to half of its spectrum.", split_outputs=("ro", "io")),
    Sort("dft_c2r", "C2R", "From half of a spectrum to real data.", split_inputs=("ri", "ii")),
    Sort("r2r", "R2R", "From real data to real data, with a kind for each dimension."),
)


def rendered(name: str, **context: Any) -> str:
    shared = {"version": fftgen.__version__, "precisions": PRECISIONS, "sorts": _SORTS}
    context |= {"fftw_version": "3.3.10", "by_reference": _by_reference}
    return render(f"library/{name}.j2", **shared, **context)


def _by_reference(result: str, parameters: str) -> tuple[str, str]:
    """The parameters of a function's legacy subroutine, and the arguments that this passes on."""
    taken, passed = [] if result == "void" else [f"{result} *result"], []
    for each in [] if parameters == "void" else parameters.split(", "):
        kind, _, name = each.rpartition(" ")
        taken.append(each if "*" in name else f"{kind} *{name}")
        passed.append(name[1:] if "*" in name else f"*{name}")
    return ", ".join(taken) or "void", ", ".join(passed)


def installed_texts() -> dict[str, str]:
    """Those that lie at the same paths in a prefix."""
    paths = ["include/fftgen/fftw3.h", "lib/pkgconfig/fftgen.pc"]
    paths += (f"lib/cmake/fftgen/fftgen-config{end}.cmake" for end in ("", "-version"))
    return {path: rendered(Path(path).name) for path in paths}


def binding_texts(targets: Collection[Target]) -> dict[str, str]:
    """What stands on the engine and its passes. With a target, its narrower ones are given."""
    found = {f"src/library/{name}": text for name, text in engine.texts_in(BINDING).items()}
    found[PRIVATE] = engine.private_header(found.values())
    for name in ("interface.c", "fortran.c", "exports.map"):
        found[f"src/library/{name}"] = rendered(name)
    found["src/library/targets.c"] = engine.table_of(targets, has_residues=False)
    return found | installed_texts()


def texts(targets: Collection[Target] = IN_C) -> dict[str, str]:
    own = engine.texts_in(engine.FOLDER)
    found = {f"src/engine/{k}": text for k, text in own.items() if not k.startswith(UNUSED)}
    renaming = engine.private_header(found.values())
    found |= binding_texts(targets)
    found[PRIVATE] += renaming
    return found


def passes_of(
    targets: Collection[Target], suffix: str, platform: Platform = HOST
) -> dict[str, bytes]:
    """The sources or the objects, by their names. Only what the installation lacks is generated."""
    archives = {
        each.name: Path(stamps.PACKAGE, stamps.BUILT, f"{each.name}.zip") for each in targets
    }
    with tempfile.TemporaryDirectory() as folder:
        if lacking := [
            k for k, path in archives.items() if platform.is_foreign or not path.exists()
        ]:
            command = "objects" if suffix == ".o" else "sources"
            stamps.run_builder("--platform", platform.name, command, ",".join(lacking), folder)
            archives |= {name: Path(folder, f"{name}.zip") for name in lacking}
        return {
            name: content
            for target, path in archives.items()
            for name, content in members_of(path, suffix).items()
            if name.startswith(f"{target}-")  # and so not on residues
        }
