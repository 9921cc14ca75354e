"""Object files, kept under the digest of their source, so that only what changed is compiled."""

from __future__ import annotations

import os
import subprocess
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from fftgen._building import stamps
from fftgen._building.platforms import Platform
from fftgen._jit import compiler, quota
from fftgen._jit.digest import digest
from fftgen._jit.files import write_all
from fftgen._jit.system import system
from fftgen.errors import CompilerError

FOREIGN = Path(stamps.ROOT, "build", "platforms")
"""It has a folder for each foreign platform."""


class Workshop(NamedTuple):
    """A compiler, and the folder of its objects."""

    compiler: compiler.Compiler
    folder: Path

    def compiled(
        self,
        group: str,
        source: str,
        flags: Sequence[str],
        context: Sequence[str | bytes] = (),
        includes: Sequence[str] = (),
    ) -> Path:
        """The object of a source. `context` is what it depends on through the `includes`."""
        path = self.folder / f"{group}-{digest(source, *flags, *context)}.o"
        if not path.exists():
            part = path.with_suffix(".partial")
            command = *self.compiler.command, *flags, *includes, "-c", *compiler.AS_C
            run_tool([*command, "-", "-o", part], source)
            part.replace(path)
        return path

    def compiled_all(
        self,
        group: str,
        sources: Mapping[str, str],
        flags: Sequence[str],
        context: Sequence[str],
        includes: Sequence[str],
    ) -> dict[str, bytes]:
        """The objects of a whole group, by names that tell them apart in one folder."""
        compiled = partial(self.compiled, group, flags=flags, context=context, includes=includes)
        with ThreadPoolExecutor(quota.usable_processors()) as pool:
            paths = [*pool.map(compiled, sources.values())]
        self.keep_only(group, paths)
        stems = (name.removesuffix(".c").replace("/", "-") for name in sources)
        return {f"{group}-{stem}.o": path.read_bytes() for stem, path in zip(stems, paths)}

    def keep_only(self, group: str, objects: Iterable[Path]) -> None:
        for old in set(self.folder.glob(f"{group}-*.o")).difference(objects):
            old.unlink()


@contextmanager
def workshop(platform: Platform, is_clone: bool = False) -> Iterator[Workshop]:
    """A clone keeps its objects, and no other process changes them meanwhile.

    Once it is built, it is known by its stamp. An installation is not written to.
    """
    chosen = platform.compiler()
    chosen.flags()  # It refuses a compiler that is too old.
    if is_clone or os.path.exists(stamps.STAMP):
        cache = (FOREIGN / platform.name if platform.is_foreign else FOREIGN.parent) / "passes"
        (cache / chosen.identity).mkdir(parents=True, exist_ok=True)
        with system.locked(cache / "lock"):
            yield Workshop(chosen, cache / chosen.identity)
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield Workshop(chosen, Path(folder))


def linked(
    command: Sequence[str], inputs: Mapping[str, bytes], name: str, libraries: Sequence[str] = ()
) -> bytes:
    """The file of this name that a compiler makes of these objects or sources."""
    with tempfile.TemporaryDirectory() as folder:
        files = {Path(folder, each): content for each, content in inputs.items()}
        write_all(files)
        run_tool([*command, *files, "-o", Path(folder, name), *libraries])
        return Path(folder, name).read_bytes()


def run_tool(command: Sequence[str | Path], source: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        if sum(len(str(word)) + 3 for word in command) > system.LONGEST_COMMAND:
            # The first two words may name the tool. It reads the others from a file.
            words = (str(word).replace("\\", "/") for word in command[2:])
            (listing := Path(folder, "words")).write_text('"' + '"\n"'.join(words) + '"', "utf-8")
            command = *command[:2], f"@{listing}"
        result = subprocess.run(
            command, input=source, capture_output=True, encoding="utf-8", errors="replace"
        )
    if result.returncode:
        raise CompilerError(f"`{command[0]}` failed on fftgen's own C:\n{result.stderr[:4000]}")


def write_archive(path: Path, members: Mapping[str, bytes], edition: str = "") -> None:
    """A zip file, which appears whole. Its bytes depend on nothing but these."""
    with zipfile.ZipFile(part := path.with_suffix(".partial"), "w") as archive:
        archive.comment = edition.encode()
        for name, content in sorted(members.items()):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    part.replace(path)


def edition_of(path: Path) -> str | None:
    if not path.exists():
        return None
    with zipfile.ZipFile(path) as archive:
        return archive.comment.decode()


def members_of(path: Path, suffix: str) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name.endswith(suffix)}
