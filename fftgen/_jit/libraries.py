"""From C text to addresses of functions: out of memory, else the disk cache, else the compiler.

cffi only loads a library, and the extension calls the addresses. A call through cffi would cost as
much as a transform of a few hundred points.
"""

from __future__ import annotations

import functools
import os
import sys
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

# The layer under cffi.FFI().dlopen. Making an FFI imports a C parser, which takes 30 ms, and
# taking an address needs no declarations.
import _cffi_backend as backend

from fftgen._forking import generating
from fftgen._jit import cache, compiler, cpu
from fftgen._jit.digest import digest
from fftgen._jit.system import system
from fftgen._native import memory_file
from fftgen.errors import CompilerError, FftgenError

_POINTER = backend.new_pointer_type(backend.new_void_type())
_ADDRESS = backend.new_primitive_type("uintptr_t")
_numbers = count(1)

KEPT_OPEN = 1000
"""How many recently used libraries stay loaded when nothing else refers to them."""


class Library:
    """A loaded shared library. Its addresses are valid only while this object is referenced."""

    def __init__(self, path: str, content: bytes | None = None, *, lazy: bool = False) -> None:
        """Load a file. Linux loads its `content` in memory instead, unless the mount forbids code.

        A mapped file of a network file system would vanish when another host deletes it.
        """
        flags = 0
        if sys.platform != "win32":
            flags = (os.RTLD_LAZY if lazy else os.RTLD_NOW) | os.RTLD_LOCAL
        if sys.platform == "linux":
            if content and not os.statvfs(path).f_flag & os.ST_NOEXEC:
                with suppress(OSError), open(memory_file(), "wb", buffering=0) as copy:
                    if copy.write(content) == len(content):
                        self._handle = _by_descriptor(copy.fileno(), flags)
                        return
            # cffi takes only names that it can encode, and the loader expands $LIB and its kin.
            if "$" in path or not path.isprintable():
                with open(path, "rb", buffering=0) as file:
                    self._handle = _by_descriptor(file.fileno(), flags)
                return
        self._handle = backend.load_library(path, flags)

    def address(self, symbol: str) -> int:
        try:
            pointer = self._handle.load_function(_POINTER, symbol)
        except AttributeError:
            raise FftgenError(f"The compiled library does not define {symbol}.") from None
        return int(backend.cast(_ADDRESS, pointer))


def _by_descriptor(descriptor: int, flags: int) -> Any:
    # The loader knows a library by its path, and descriptors are used again. So each path is made
    # unlike all earlier ones, by spelling a number in steps that lead nowhere.
    steps = f"{next(_numbers):b}".replace("0", "/").replace("1", "./")
    return backend.load_library(f"/proc/self/fd/{steps}{descriptor}", flags)


class Order(NamedTuple):
    """A library that is wanted."""

    recipe: str
    """A text that, with fftgen's own code, determines the source."""
    source: Callable[[], str]
    """A function that makes the C text. It is called only when that has to be compiled."""


_open: WeakValueDictionary[tuple[str, str], Library] = WeakValueDictionary()
_recent: OrderedDict[tuple[str, str], Library] = OrderedDict()


@generating()
def load(request: Order) -> Library:
    try:
        chosen = compiler.find_compiler()
        return _recall(chosen.identity, request.recipe) or _build(chosen, request)
    except CompilerError:
        # Without a working compiler, what any other made for this processor will do.
        for other in cache.compilers(cache.KERNELS):
            if library := _recall(other, request.recipe):
                return library
        raise


def data_entry(recipe: str) -> cache.Entry:
    """A place for data that goes out of date together with the libraries."""
    return _entry(compiler.find_compiler().identity, recipe)._replace(kind=cache.DATA)


def _recall(identity: str, recipe: str) -> Library | None:
    library = _open.get((identity, recipe))
    if library is None:
        entry = _entry(identity, recipe)
        if (content := cache.read(entry)) is None:
            return None
        try:
            library = Library(entry.path(), content)
        except OSError:  # evicted this instant, or on a noexec mount
            return None
    return _remember(identity, recipe, library)


def _remember(identity: str, recipe: str, library: Library) -> Library:
    key = identity, recipe
    _open[key] = _recent[key] = library
    _recent.move_to_end(key)
    while len(_recent) > KEPT_OPEN:
        _recent.popitem(last=False)
    return library


def _build(chosen: compiler.Compiler, request: Order) -> Library:
    with chosen.built(request.source()) as path:
        library = _install(path, _entry(chosen.identity, request.recipe))
    return _remember(chosen.identity, request.recipe, library)


def _install(built: str, entry: cache.Entry) -> Library:
    """Publish and load a new library; if the cache cannot serve, load it where it was built."""
    with open(built, "rb") as file:
        content = file.read()
    try:
        cache.write(entry, content)
    except OSError as error:
        trouble: OSError | None = error
    else:
        try:
            return Library(entry.path(), content)
        except OSError as error:
            # That another process evicted it already is no fault of the folder.
            trouble = error if cache.problem() else None
    try:
        library = Library(system.loadable(built))
    except OSError as error:
        advice = (
            "If the temporary folder is on a noexec mount, set FFTGEN_CACHE_DIR to one that is "
            "not. Otherwise set FFTGEN_CC to a C compiler that builds for this machine."
        )
        message = f"A compiled kernel could not be loaded: {error}. {advice}"
        raise CompilerError(f"{message} {cache.problem() or ''}".strip()) from None
    if trouble:
        cache.warn_unusable(trouble)
    return library


def _entry(identity: str, recipe: str) -> cache.Entry:
    flags = compiler.BASE_FLAGS, compiler.OPTIMIZATION_FLAGS, compiler.BARE
    machine = sys.platform, system.MACHINE, sorted(cpu.features())
    return cache.Entry(
        cache.KERNELS, identity, digest(recipe, _fingerprint(), repr(flags), repr(machine))
    )


@functools.cache
def _fingerprint() -> str:
    """A digest of fftgen's code and templates, the same wherever they are installed."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    templates = os.path.join(package, "templates")
    if not os.path.isdir(templates):
        templates = os.path.join(os.path.dirname(package), "templates")
    return digest(*_contents(package, ".py"), *_contents(templates, ""))


def _contents(folder: str, suffix: str) -> Iterator[str | bytes]:
    """The name and the content of each file under a folder whose name has the suffix."""
    with suppress(FileNotFoundError), os.scandir(folder) as items:
        for item in sorted(items, key=lambda item: item.name):
            if item.name.startswith((".", "__pycache__")):
                continue
            if item.is_dir():
                yield from _contents(item.path, suffix)
            elif item.name.endswith(suffix) and item.is_file():
                with open(item.path, "rb", buffering=0) as file:
                    yield from (item.name, file.readall())
