"""The library as a folder of C that CMake builds, for every architecture."""

from __future__ import annotations

import os
from collections.abc import Collection
from importlib import metadata
from pathlib import Path

from fftgen._building import engine, stamps
from fftgen._building.library import as_fftw, sources
from fftgen._building.passes import PASS_FLAGS
from fftgen._building.platforms import ELF_FLAGS
from fftgen._ir.target import Target
from fftgen._jit import compiler
from fftgen._jit.files import write_all
from fftgen.errors import FftgenError

_MARK = "# libfftgen. `fftgen library --source` wrote this folder, and overwrites changes to it."
_TOP = "CMakeLists.txt", "LICENSE", "include", "lib", "src"


def write_sources(
    folder: Path, targets: Collection[Target] = sources.IN_C, is_fftw: bool = False
) -> list[Path]:
    """Returns what is at the top of the folder."""
    _require_ours(folder)
    fftw_texts, fftw_links = (as_fftw.texts(), as_fftw.LINKS) if is_fftw else ({}, {})
    as_fftw.require_ours(folder, fftw_texts)
    texts = sources.texts(targets) | fftw_texts
    core = [path for path in texts if path.endswith(".c")]
    generated = sources.passes_of(targets, ".c")
    texts |= {f"src/passes/{name}": content.decode() for name, content in generated.items()}
    passes = {
        macro: [
            path
            for target in own
            if bool(target.architecture) == bool(macro)
            for path in texts
            if path.startswith(f"src/passes/{target.name}-")
        ]
        for macro, own in engine.ARCHITECTURES
    }
    texts["LICENSE"] = licence()
    texts["CMakeLists.txt"] = sources.rendered(
        "CMakeLists.txt",
        mark=_MARK,
        core=core,
        passes=passes,
        folders=sources.FOLDERS,
        private=sources.PRIVATE,
        exports=sources.EXPORTS,
        soname=sources.SONAME,
        own_texts=[*sources.installed_texts()],
        fftw_texts=[*fftw_texts],
        fftw_libraries=sources.FFTW_LIBRARIES if is_fftw else [],
        links=sources.STAND_INS | fftw_links,
        core_flags=engine.FLAGS,
        link_flags=ELF_FLAGS,
        pass_flags=compiler.BASE_FLAGS + PASS_FLAGS,
        clang_flags=compiler.OPTIMIZATION_FLAGS["clang"],
        gcc_flags=compiler.SCHEDULED,
        gcc_x86_flags=compiler.FOR_X86,
        gcc_windows_flags=compiler.ANY_STACK,
    )
    write_all({folder / path: text.encode() for path, text in texts.items()})
    return [folder / name for name in _TOP]


def _require_ours(folder: Path) -> None:
    listing = folder / "CMakeLists.txt"
    if listing.is_file() and listing.read_bytes().startswith(_MARK.encode()):
        return
    for name in _TOP:
        path = folder / name
        # A run that was stopped leaves only empty folders.
        if os.path.lexists(path) and not all(each.is_dir() for each in (path, *path.rglob("*"))):
            raise FftgenError(f"{path} exists and fftgen did not write it. Choose an empty folder.")


def licence() -> str:
    if all(Path(stamps.ROOT, name).exists() for name in ("LICENSE", "templates")):  # in a clone
        return Path(stamps.ROOT, "LICENSE").read_text(encoding="utf-8")
    if text := metadata.distribution("fftgen").read_text("licenses/LICENSE"):
        return text
    raise FftgenError("The licence is missing from this installation. Install fftgen again.")
