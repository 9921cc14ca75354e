"""The extension: the bindings for CPython, numba and XLA, linked with the engine and its passes."""

from __future__ import annotations

import os
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

import numpy

from fftgen._building import engine, objects, passes, pythons, stamps
from fftgen._building.platforms import Platform
from fftgen._generator.codegen.elementwise import source_of_elementwise
from fftgen._generator.codegen.render import render
from fftgen._ir.target import Target
from fftgen._jit.compiler import BASE_FLAGS
from fftgen._jit.files import write_all
from fftgen._jit.flags import FREE_THREADED
from fftgen.errors import FftgenError

_BINDINGS = Path(stamps.PACKAGE, "_bindings")
_ELEMENTWISE = engine.FOLDER / "include" / "fftgen" / "elementwise.h"


def build(platform: Platform, names: str, package: Path | None = None) -> None:
    """Without a package, it builds in the clone, which then knows when the extension is stale."""
    if platform.is_foreign and not package:
        raise FftgenError(f"The extension for {platform.name} cannot be built in place.")
    home, targets = package or Path(stamps.PACKAGE), passes.targets_named(platform.spelled(names))
    file = home / f"_native{pythons.python_of(platform).extension_suffix.format(*pythons.VERSION)}"
    stamp = stamps.stamp_of(",".join(each.name for each in targets), _sources())
    with objects.workshop(platform, is_clone=True) as shop:
        archives = passes.pack(targets, shop.folder, shop)
        objects.write_archive(shop.folder / "engine.zip", engine.compile_engine(shop))
        archives.append(shop.folder / "engine.zip")
        built = {home / stamps.BUILT / archive.name: archive.read_bytes() for archive in archives}
        write_all({file: _linked(platform, shop, targets, archives)} | built)
        file.chmod(file.stat().st_mode | 0o111)  # as a linker leaves it
        for other in {*(home / stamps.BUILT).iterdir()}.difference(built):
            other.unlink()
        if not package:
            write_all({Path(stamps.STAMP): stamp.encode()})


def _linked(
    platform: Platform, shop: objects.Workshop, targets: Sequence[Target], archives: Sequence[Path]
) -> bytes:
    texts = {
        f"{binding}/{name}": text
        for binding in ("cpython", "numba", "xla")
        for name, text in engine.texts_in(_BINDINGS / binding).items()
    }
    texts["targets.c"] = engine.table_of(targets, has_residues=True)
    texts["elementwise.c"] = render("elementwise/targets.c.j2", targets=targets)
    headers = [sys.version, numpy.__version__, *engine.texts_in(engine.FOLDER / "include").values()]
    folders = _BINDINGS, *pythons.header_folders(platform)
    includes = engine.PUBLIC, *FREE_THREADED, *(f"-I{folder}" for folder in folders)
    group = "bindings." + sysconfig.get_config_var("EXT_SUFFIX").split(".")[1].replace("-", ".")
    inputs = engine.compile_all(shop, group, texts, headers, includes) | _elementwise(shop, targets)
    for archive in archives:
        inputs |= objects.members_of(archive, ".o")
    flags = *engine.users_flags("LDFLAGS"), *platform.system.extension_flags, "-pthread"
    needed = *pythons.libraries(platform), *shop.compiler.libraries()
    return objects.linked([*shop.compiler.command, *flags], inputs, "extension.bin", needed)


def _elementwise(shop: objects.Workshop, targets: Sequence[Target]) -> dict[str, bytes]:
    """Only `fuse` has a use for these passes, so they are in no archive."""
    # Unlike codelets, these are for the compiler to schedule.
    flags = *shop.compiler.flags(), "-fschedule-insns", "-fsched-pressure", *passes.PASS_FLAGS
    if shop.compiler.is_clang():
        flags = *BASE_FLAGS, "-ffp-contract=on", *passes.PASS_FLAGS
    sources = {each.name: source_of_elementwise(each) for each in targets}
    header = _ELEMENTWISE.read_text(encoding="utf-8")
    return shop.compiled_all("elementwise", sources, flags, [header], [engine.PUBLIC])


def _sources() -> list[str]:
    """All that the extension is made from, relative to the clone."""
    native = [*engine.FOLDER.rglob("*.[ch]"), *_BINDINGS.glob("[cnx]*/**/*.[ch]")]
    native += Path(stamps.ROOT, "templates", "elementwise").iterdir()
    paths = {*native, *passes.generator_files(), *Path(__file__).parent.glob("*.py")}
    return sorted(os.path.relpath(path, stamps.ROOT) for path in paths)
