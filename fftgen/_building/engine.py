"""The engine's sources and objects, which the extension and libfftgen share."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from fftgen._building import stamps
from fftgen._building.objects import Workshop
from fftgen._generator.codegen.render import render
from fftgen._ir.numbers import Precision
from fftgen._ir.target import TARGETS, Target
from fftgen._jit.compiler import ANY_STACK
from fftgen._jit.flags import without_unsafe
from fftgen._jit.system import system

FOLDER = Path(stamps.PACKAGE, "_engine")
PUBLIC = f"-I{FOLDER / 'include'}"
"""The flag with which a binding finds all that it may see of the engine."""

FLAGS = "-O2", "-pthread", "-ffp-contract=off", "-fvisibility=hidden"
"""For all C that is written by hand."""


class Architecture(NamedTuple):
    """The processors for which a compiler defines the macro, or all others."""

    macro: str
    targets: list[Target]


ARCHITECTURES = [
    Architecture(macro, [each for each in TARGETS.values() if each.architecture in (name, "")])
    for macro, name in (("__x86_64__", "x86"), ("__aarch64__", "arm"), ("", ""))
]


def precisions_of(target: Target) -> list[Precision]:
    """Those in which it has passes."""
    if target.arithmetic:
        return ["double"]
    return ["single", "double"] if target.vector_bytes else ["single", "double", "extended"]


def texts_in(folder: Path) -> dict[str, str]:
    """The C files under a folder, by their paths from there."""
    paths = sorted(folder.rglob("*.[ch]"))
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def private_header(texts: Iterable[str]) -> str:
    """It renames the functions of these sources, whose definitions start in the first column."""
    start = r"(?m)^(?:__attribute__\(\(\w+\)\) )?(?!static|typedef|__)"
    names = re.findall(
        start + r"\w[\w *]*?[ *](?!fftgen_)([a-z]\w*)\([^;]*?\) {$", "\n".join(texts)
    )
    return render("private.h.j2", names=sorted(set(names)))


def table_of(built: Collection[Target], has_residues: bool) -> str:
    """The C that tells the engine which passes are linked in."""

    def listings(target: Target) -> dict[str, tuple[str, str]]:
        forms = {name.upper(): (target, name) for name in precisions_of(target)}
        if has_residues and target.for_residues.name == target.name:
            forms["RESIDUES"] = target.for_residues, "double"
        return {k: (form.prefix(p), form.narrow.prefix(p)) for k, (form, p) in forms.items()}

    known = {target.name: listings(target) for target in built}
    return render("targets.c.j2", architectures=ARCHITECTURES, listings=known)


def users_flags(variable: str) -> list[str]:
    return without_unsafe(system.words_of(os.environ.get(variable, "")))


def compile_all(
    shop: Workshop,
    group: str,
    texts: Mapping[str, str],
    context: Sequence[str],
    includes: Sequence[str],
) -> dict[str, bytes]:
    """The objects of the sources among these files."""
    flags = *users_flags("CFLAGS"), *FLAGS, "-fPIC", "-DNDEBUG"
    flags += tuple(flag for flag in shop.compiler.flags() if flag in ANY_STACK)
    context = [*context, *(text for name, text in texts.items() if name.endswith(".h"))]
    return shop.compiled_all(group, sources_among(texts), flags, context, includes)


def sources_among(texts: Mapping[str, str]) -> dict[str, str]:
    """Each tells the compiler its name, for messages."""
    return {k: f'#line 1 "{k}"\n{text}' for k, text in texts.items() if k.endswith(".c")}


def compile_engine(shop: Workshop) -> dict[str, bytes]:
    texts, private = texts_in(FOLDER), shop.folder / "private.h"
    private.write_text(renaming := private_header(texts.values()))
    includes = "-include", str(private), f"-I{FOLDER}", PUBLIC
    return compile_all(shop, "engine", texts, [renaming], includes)
