"""From C text to addresses of functions: out of memory, else the disk cache, else the compiler."""

from __future__ import annotations

import functools
import os
import sys
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from threading import RLock
from typing import NamedTuple
from weakref import WeakValueDictionary

from fftgen.errors import CompilerError
from fftgen.runtime import cache, compiler, cpu
from fftgen.runtime._digest import digest
from fftgen.runtime.library import Library

KEPT_OPEN = 1000
"""How many recently used libraries stay loaded when nothing else refers to them."""


class Request(NamedTuple):
    """A library that is wanted."""

    recipe: str
    """A text that, with fftgen's own code, determines the source."""
    source: Callable[[], str]
    """Makes the C text. Called only when it has to be compiled."""


class _Process:
    """The state that a forked child does not take over."""

    def __init__(self) -> None:
        self.compilations = 0
        self.registry = RLock()  # guards _open and _recent
        self.building = RLock()  # threads that want the same kernel compile it once
        self.generating = RLock()  # see _before_fork


_process = _Process()
_open: WeakValueDictionary[tuple[str, str], Library] = WeakValueDictionary()
_recent: OrderedDict[tuple[str, str], Library] = OrderedDict()


def load_all(requests: Sequence[Request]) -> list[Library]:
    """The library of each request. Those that are not cached are compiled in parallel."""
    if not requests:
        return []
    found: dict[str, Library] = {}

    def still_missing(identity: str) -> list[Request]:
        for recipe, _ in requests:
            if recipe not in found and (library := _recall(identity, recipe)):
                found[recipe] = library
        return list({r.recipe: r for r in requests if r.recipe not in found}.values())

    try:
        chosen = compiler.find_compiler()
        if still_missing(chosen.identity):
            with _process.building:
                _build(chosen, still_missing(chosen.identity), found)
    except CompilerError:
        # Without a working compiler, what any other made for this processor will do.
        if all(still_missing(other) for other in cache.compilers(cache.KERNELS)):
            raise
    return [found[request.recipe] for request in requests]


def data_entry(recipe: str) -> cache.Entry:
    """A place for data that goes out of date together with the libraries."""
    return _entry(compiler.find_compiler().identity, recipe)._replace(kind=cache.DATA)


def compile_count() -> int:
    """How many libraries this process has compiled."""
    return _process.compilations


def _recall(identity: str, recipe: str) -> Library | None:
    library = _open.get((identity, recipe))
    if library is None:
        entry = _entry(identity, recipe)
        if cache.read(entry) is None:
            return None
        try:
            library = Library(entry.path())
        except OSError:  # evicted this instant, or on a noexec mount
            return None
    return _remember(identity, recipe, library)


def _remember(identity: str, recipe: str, library: Library) -> Library:
    key = identity, recipe
    with _process.registry:
        library = _recent[key] = _open.setdefault(key, library)
        _recent.move_to_end(key)
        while len(_recent) > KEPT_OPEN:
            _recent.popitem(last=False)
    return library


def _build(chosen: compiler.Compiler, requests: list[Request], found: dict[str, Library]) -> None:
    running: dict[str, compiler.Job] = {}

    def collect(leave: int) -> None:
        while True:
            for recipe in [recipe for recipe, job in running.items() if job.done()]:
                library = _install(running[recipe].library(), _entry(chosen.identity, recipe))
                found[recipe] = _remember(chosen.identity, recipe, library)
                _process.compilations += 1
                running[recipe].close()
                del running[recipe]
            if len(running) <= leave:
                return
            time.sleep(compiler.POLL_SECONDS)

    try:
        for request in requests:
            with _process.generating:
                source = request.source()
            collect(leave=cpu.count() - 1)
            with _process.generating:
                running[request.recipe] = chosen.start(source)
        collect(leave=0)
    finally:
        for job in running.values():
            job.close()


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
            return Library(entry.path())
        except OSError as error:
            # That another process evicted it already is no fault of the folder.
            trouble = error if cache.problem() else None
    try:
        library = Library(built)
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
    flags = compiler.BASE_FLAGS, compiler.OPTIMIZATION_FLAGS, compiler.LINK_FLAGS
    machine = sys.platform, os.uname().machine, sorted(cpu.features())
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


def _before_fork() -> None:
    # Generating imports modules on first use, and a child that is forked during another thread's
    # import would wait for that import for ever. The wait is limited, because other libraries'
    # fork handlers may already hold a lock that the import needs.
    _process.generating.acquire(timeout=5)


def _after_fork_in_parent() -> None:
    with suppress(RuntimeError):  # the wait timed out
        _process.generating.release()


def _after_fork_in_child() -> None:
    global _process
    _process = _Process()


os.register_at_fork(
    before=_before_fork, after_in_parent=_after_fork_in_parent, after_in_child=_after_fork_in_child
)
