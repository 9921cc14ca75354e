"""Finding the C compiler and running it.

Plans call it directly. That needs no Python headers, and unlike `ffi.compile` it does not change
the working directory under other threads. Their C uses the vector extensions of gcc and clang, as
immintrin.h takes longer to include than most passes take to compile.

A warm start needs only the compiler's identity, so what it takes to run one is imported late.
"""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache, lru_cache
from typing import NamedTuple

from fftgen._forking import idle
from fftgen._jit.digest import digest
from fftgen._jit.flags import without_unsafe
from fftgen._jit.system import system
from fftgen.errors import CompilerError

# Never -ffast-math: it reorders sums, and can switch the whole process to flush-to-zero.
BASE_FLAGS = ("-fPIC", "-O2", "-ffp-contract=fast", "-pipe")

OUTPUT = "kernel" + system.LIBRARY_SUFFIX

AS_C = ("-x", "c")
"""The flags before a source file. A C++ compiler would otherwise mangle its names."""

# Before version 11, gcc splits each unaligned access of 32 bytes, which costs up to half as much
# time again (Zen 5, gcc 8).
_WHOLE_VECTORS = "-mno-avx256-split-unaligned-load", "-mno-avx256-split-unaligned-store"

# gcc would keep the strides of a built-in pass in vector registers, and fetching them takes the
# units that compute. From the stack, the passes run up to a tenth faster (Zen 4, gcc 12).
FOR_X86 = (*_WHOLE_VECTORS, "-mtune-ctrl=^inter_unit_moves_to_vec")

SCHEDULED = "-fno-schedule-insns", "-fno-schedule-insns2"
"""The codelets come scheduled. gcc's first attempt, which it makes on ARM, spills several times as
many registers. Without its second, they run 3% faster (Zen 4, gcc 12)."""

ANY_STACK = ("-Wa,-muse-unaligned-vector-move",)
"""On Windows, gcc spills vectors with aligned moves to a stack that it does not align for them."""

_ON_X86 = {"x86_64": FOR_X86, "AMD64": FOR_X86 + ANY_STACK}

OPTIMIZATION_FLAGS: dict[str, tuple[str, ...]] = {
    "gcc": (*SCHEDULED, *_ON_X86.get(system.MACHINE, ())),
    # clang's own order spills registers, and costs a fifth (clang 14). With contraction "fast",
    # it also leaves a product unfused that two sums share.
    "clang": ("-ffp-contract=on", "-mllvm", "-enable-misched=0"),
}

# Linking against the C library is half of gcc's time on a small kernel (20 ms), and the loader
# finds memcpy and its kin in the running process anyway. With clang it saves nothing to speak of.
BARE = ("-nostdlib", "-lgcc") if sys.platform == "linux" else ()

OLDEST = {"gcc": 8, "clang": 10, "Apple clang": 12}
"""The major versions. .ci/installs proves the first two, and Apple's 12 is made from clang 10."""

_POLL_SECONDS = 0.001

_ADVICE = (
    'Run `pip install "fftgen[compiler]"`, or install gcc or clang (Debian, Ubuntu: apt install '
    "gcc; Fedora: dnf install gcc; macOS: xcode-select --install; Windows: mingw-w64), or set "
    "FFTGEN_CC to the command of a working C compiler."
)
_LINES_QUOTED = 12


class Compiler(NamedTuple):
    """A C compiler that takes gcc's options."""

    command: tuple[str, ...]
    identity: str
    """A digest that changes with the command and when a program in it is replaced."""

    def version(self) -> str:
        """The first line of what `--version` prints."""
        return _banner(self).partition("\n")[0]

    def is_clang(self) -> bool:
        return "clang" in _banner(self).lower()

    def flags(self) -> tuple[str, ...]:
        """The flags for compiling without linking. Raises CompilerError if it is too old."""
        _require_recent(self)
        return (*BASE_FLAGS, *OPTIMIZATION_FLAGS["clang" if self.is_clang() else "gcc"])

    def libraries(self) -> tuple[str, ...]:
        """The last flags for linking. Windows would not find the DLLs of gcc's own run time."""
        return ("-static",) if sys.platform == "win32" and not self.is_clang() else ("-lm",)

    def compile(self, source: str, output: str | os.PathLike[str]) -> None:
        """Compile C text into the shared library `output`."""
        import shutil

        with self.built(source) as library:
            shutil.move(library, output)

    @contextmanager
    def built(self, source: str) -> Iterator[str]:
        """The path of the shared library of a C text, in a folder that lasts for the block."""
        flags, linking = self.flags(), BARE if BARE and not self.is_clang() else self.libraries()
        with closing(Job(self)) as job:
            file = job.write("kernel.c", source)
            job.spawn("-shared", *flags, *AS_C, file, "-o", job.path(OUTPUT), *linking)
            yield job.library()


class Job:
    """One run of the compiler, in a private temporary folder.

    Its messages go to a file. A pipe would stay open in any child that another thread forks
    meanwhile, and reading it would block until that child ended.
    """

    def __init__(self, compiler: Compiler) -> None:
        import tempfile

        self._compiler = compiler
        self._process: system.Process | None = None
        try:
            self._folder = os.path.abspath(tempfile.mkdtemp(prefix="fftgen-"))
        except OSError as error:
            raise _no_room(error) from None

    def path(self, name: str) -> str:
        return os.path.join(self._folder, name)

    def write(self, name: str, text: str) -> str:
        """Write a file for the compiler, and return its path."""
        try:
            with open(self.path(name), "w", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise _no_room(error) from None
        return file.name

    def spawn(self, *arguments: str) -> None:
        # zig would otherwise keep a copy of all that it has ever compiled.
        folders = dict.fromkeys((system.TEMPORARY, "ZIG_LOCAL_CACHE_DIR"), self._folder)
        variables = {**os.environ, "PATH": _search_path(), **folders}
        try:
            command = *self._compiler.command, *arguments
            self._process = system.Process(command, variables, self.path("log"))
        except OSError as error:
            raise self._failure(f"could not be started: {error.strerror}") from None

    def messages(self) -> str:
        """What the compiler has printed once it ends. Raises CompilerError if it failed."""
        assert self._process
        with idle():
            while (status := self._process.status()) is None:
                time.sleep(_POLL_SECONDS)
        with open(self.path("log"), encoding="utf-8", errors="replace") as file:
            text = file.read().strip()
        if status:
            how = f"exit status {status}" if status > 0 else f"signal {-status}"
            quoted = "".join(f"\n  {line[:300]}" for line in text.splitlines()[:_LINES_QUOTED])
            raise self._failure(f"failed with {how}", quoted)
        return text

    def library(self) -> str:
        """The path of what the compiler has built once it ends. Raises CompilerError if nothing."""
        self.messages()
        if not os.path.isfile(path := self.path(OUTPUT)):
            raise self._failure("wrote no library")
        return path

    def close(self) -> None:
        """Stop the compiler if it still runs, and delete the folder."""
        import shutil

        if self._process:
            self._process.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _failure(self, what: str, quoted: str = "") -> CompilerError:
        command = " ".join(self._compiler.command)
        return CompilerError(f"The C compiler `{command}` {what}. {_ADVICE}{quoted}")


def find_compiler() -> Compiler:
    """The compiler that FFTGEN_CC names, else CC, else one of cc, gcc, clang and zig."""
    search_path = _search_path()
    for variable in ("FFTGEN_CC", "CC"):
        if setting := os.environ.get(variable, "").strip():
            return _chosen(variable, setting, search_path)
    return _default(search_path)


def _search_path() -> str:
    """The search path. The compiler needs one too, to find its assembler and its linker."""
    return os.environ.get("PATH", os.defpath)


def find_zig() -> str | None:
    """The program of the package ziglang, which the extra `compiler` installs."""
    from importlib.util import find_spec

    spec = find_spec("ziglang")
    return _which("zig", os.path.dirname(spec.origin)) if spec and spec.origin else None


@lru_cache(maxsize=16)
def _default(search_path: str) -> Compiler:
    own = next(filter(None, (_which(name, search_path) for name in ("cc", "gcc", "clang"))), None)
    # On macOS, cc may only offer to install one. On Windows, gcc and clang often come with other
    # programs, and build for another system.
    if (not own or sys.platform != "linux") and (zig := find_zig()):
        # Unlike other compilers, it would use all of this processor, and add debugging information.
        return _identify((zig, "cc", "-mcpu=baseline", "-g0"), search_path)
    if own:
        return _identify((own,), search_path)
    raise CompilerError(f"No C compiler was found: cc, gcc and clang are not on PATH. {_ADVICE}")


@lru_cache(maxsize=16)
def _chosen(variable: str, setting: str, search_path: str) -> Compiler:
    # Tried whole first, so that a path with spaces or quotes in it needs no quoting.
    if program := _which(setting, search_path):
        return _identify((program,), search_path)
    with suppress(ValueError):  # an unclosed quote
        name, *arguments = system.words_of(setting)
        if program := _which(name, search_path):
            return _identify((program, *without_unsafe(arguments)), search_path)
    raise CompilerError(f"The C compiler {variable}={setting!r} was not found. {_ADVICE}")


def _which(name: str, search_path: str) -> str | None:
    for folder in [""] if os.path.dirname(name) else search_path.split(os.pathsep):
        for path in (os.path.join(folder, name + suffix) for suffix in system.PROGRAM_SUFFIXES):
            if os.access(path, os.X_OK) and os.path.isfile(path):
                return os.path.abspath(path)
    return None


def _identify(command: tuple[str, ...], search_path: str) -> Compiler:
    facts = list(command)
    # Every word, because in "ccache gcc" the compiler is the second.
    for word in command:
        if not word.startswith("-") and (program := _which(word, search_path)):
            status = os.stat(program)
            facts.append(f"{status.st_size} {int(status.st_mtime)}")
    return Compiler(command, digest(*facts))


@cache
def _banner(compiler: Compiler) -> str:
    with closing(Job(compiler)) as job:
        job.spawn("--version")
        return job.messages()


def _require_recent(compiler: Compiler) -> None:
    """Refuse an old compiler. One that does not say that it is gcc or clang gets its chance."""
    import re

    banner = _banner(compiler)
    if found := re.search(r"(Apple )?(?:clang|LLVM) version (\d+)\.", banner):
        name, major = "Apple clang" if found[1] else "clang", int(found[2])
    # gcc's own version follows its packager's, which is in parentheses.
    elif "Free Software Foundation" in banner and (found := re.search(r"\) (\d+)\.\d", banner)):
        name, major = "gcc", int(found[1])
    else:
        return
    if major < OLDEST[name]:
        raise CompilerError(
            f"The C compiler `{' '.join(compiler.command)}` is too old: it is {name} {major}, and "
            f"the oldest that fftgen supports is {name} {OLDEST[name]}. Install a newer one, and "
            "set CC to its command (or FFTGEN_CC, if that is set)."
        )


def _no_room(error: OSError) -> CompilerError:
    return CompilerError(
        f"The C compiler's temporary files cannot be written ({error}). "
        f"Set {system.TEMPORARY} to a writable folder with free space."
    )
