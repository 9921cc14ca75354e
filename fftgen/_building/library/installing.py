"""Link the library, with the passes of every target of this architecture, and install it."""

from __future__ import annotations

import tempfile
from collections.abc import Collection
from pathlib import Path

from fftgen._building import engine, stamps
from fftgen._building.library import as_fftw, dlls, sources
from fftgen._building.objects import Workshop, members_of, run_tool, workshop
from fftgen._building.passes import targets_named
from fftgen._building.platforms import HOST, WINDOWS, Platform
from fftgen._ir.target import Target
from fftgen._jit.files import write_all

_STATIC = "libfftgen.a"


def install(
    prefix: Path, targets: str = "all", is_fftw: bool = False, platform: Platform = HOST
) -> list[Path]:
    """Returns the files, with the folder of the stand-ins."""
    system, stand_ins = platform.system, prefix / "lib" / "fftgen"
    shared = system.named(sources.SONAME)
    texts, links = (as_fftw.texts(), as_fftw.LINKS) if is_fftw else ({}, {})
    theirs = dlls.fftw_names(is_fftw) if system == WINDOWS else [*links, *sources.STAND_INS]
    as_fftw.require_ours(prefix, map(system.named, [*texts, *theirs]))
    texts, links = sources.installed_texts() | texts, {"lib/libfftgen.so": shared} | links
    chosen, archiver = platform.compiler(), platform.archiver()
    chosen.flags()  # It refuses a compiler that is too old.
    contents = {prefix / path: text.encode() for path, text in texts.items()}
    stand_ins.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory() as name:
        work, wanted = Path(name), targets_named(platform.spelled(targets))
        members = _binding(Workshop(chosen, work), wanted) | _engine(platform)
        members |= sources.passes_of(wanted, ".o", platform)
        write_all(objects := {work / member: content for member, content in members.items()})
        run_tool([*archiver, system.archiving, work / _STATIC, *objects])
        contents[prefix / "lib" / _STATIC] = (work / _STATIC).read_bytes()
        if system == WINDOWS:
            files = dlls.linked(chosen, [*objects], work, is_fftw)
            contents |= {prefix / path: content for path, content in files.items()}
            write_all(contents)
            return [*contents]
        flags = [
            f.format(name=shared, exports=work / sources.EXPORTS) for f in system.library_flags
        ]
        run_tool([*chosen.command, *flags, "-pthread", "-o", work / shared, *objects, "-lm"])
        contents[prefix / "lib" / shared] = (work / shared).read_bytes()
    write_all(contents)
    for link, target in (links | sources.STAND_INS).items():
        (path := prefix / system.named(link)).unlink(missing_ok=True)
        path.symlink_to(system.named(target))
    return [*contents, *(prefix / system.named(link) for link in links), stand_ins]


def _engine(platform: Platform) -> dict[str, bytes]:
    """Its objects, which the extension is made of too."""
    if platform.is_foreign:
        with workshop(platform) as shop:
            own = engine.compile_engine(shop)
    else:
        own = members_of(Path(stamps.PACKAGE, stamps.BUILT, "engine.zip"), ".o")
    return {k: content for k, content in own.items() if k.split("-")[1] not in sources.UNUSED}


def _binding(shop: Workshop, targets: Collection[Target]) -> dict[str, bytes]:
    """Its objects. The workshop is an empty one, and gets the files that they include."""
    texts = sources.binding_texts(targets)
    write_all({shop.folder / path: text.encode() for path, text in texts.items()})
    includes = [engine.PUBLIC, "-include", str(shop.folder / sources.PRIVATE)]
    includes += (f"-I{shop.folder / folder}" for folder in sources.FOLDERS)
    own = engine.sources_among({Path(path).name: text for path, text in texts.items()})
    return shop.compiled_all("library", own, (*engine.FLAGS, "-fPIC"), (), includes)
