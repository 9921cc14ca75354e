"""The engine as a WebAssembly module, in a package for npm."""

from __future__ import annotations

import re
from pathlib import Path

import fftgen
from fftgen._building import engine, objects, stamps
from fftgen._building.library import sources
from fftgen._building.library.vendoring import licence
from fftgen._building.web import modules
from fftgen._building.web.modules import WASM32
from fftgen._generator.codegen.render import render
from fftgen._ir.problem import MAX_LENGTH
from fftgen._ir.target import TARGETS
from fftgen._jit.files import write_all

_BINDING = Path(stamps.PACKAGE, "_bindings", "web", "web.c")
_USED = "executor/", "planner/", "os/wasm/"
"""The folders of the engine."""
_FLAGS = "-Os", "-ffp-contract=off", "-DNDEBUG", "-Wall"
_TEXTS = "fftgen.mjs", "fftgen.d.mts", "package.json", "spectrogram.html"


def install(prefix: Path) -> list[Path]:
    context = {"version": fftgen.__version__, "max_length": MAX_LENGTH}
    contents = {prefix / name: render(f"web/{name}.j2", **context).encode() for name in _TEXTS}
    modules.require_ours([*contents, prefix / "fftgen.wasm"])
    WASM32.compiler()  # Its error is clearer here than from the builder's process.
    contents[prefix / "fftgen.wasm"] = _module()
    # Not LICENSE, which a user's own folder may well have.
    contents[prefix / "LICENSE.fftgen"] = licence().encode()
    write_all(contents)
    return [*contents]


def _module() -> bytes:
    binding = _BINDING.read_text(encoding="utf-8")
    exports = [f"-Wl,--export={name}" for name in sorted({*re.findall(r"\bweb_\w+", binding)})]
    passes = sources.passes_of([TARGETS["wasm"]], ".o", WASM32)
    texts, includes = engine.texts_in(engine.FOLDER), (f"-I{engine.FOLDER}", engine.PUBLIC)
    headers = [text for name, text in texts.items() if name.endswith(".h")]
    used = {k: text for k, text in texts.items() if k.startswith(_USED) and k.endswith(".c")}
    with objects.workshop(WASM32) as shop:
        own = shop.compiled_all("engine", {"web.c": binding} | used, _FLAGS, headers, includes)
    return modules.linked(own | passes, *exports)
