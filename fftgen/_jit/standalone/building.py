"""From a design to files: standalone C, and the extension module that cffi makes of it."""

from __future__ import annotations

import io
import os
import sys
import sysconfig
import tempfile
from contextlib import ExitStack, closing, redirect_stdout
from pathlib import Path

from fftgen._generator.codegen.standalone import Description, Files, Tables, files_of
from fftgen._generator.designs import Design
from fftgen._generator.lowering.codelets.flops import flops
from fftgen._ir.problem import Layout
from fftgen._jit import compiler
from fftgen._jit.files import write_all
from fftgen._jit.flags import FREE_THREADED
from fftgen._jit.standalone import loading
from fftgen._jit.system import system
from fftgen.algebra.formulas.operators import text
from fftgen.errors import CompilerError, FftgenError

_LIBRARY_MAGIC = (b"\x7fELF", b"\xcf\xfa\xed\xfe", b"MZx\0", b"MZ\x90\0")
_MINGW = ("-DMS_WIN64=",) * (sys.platform == "win32")
"""Python's header finds that out only with Microsoft's compiler."""


def standalone(
    design: Design, name: str, title: str, origin: str, points: int, tables: Tables = "auto"
) -> Files:
    """A design's files. `origin` says how to regenerate them; `points` is its longest length."""

    def layout(array: Layout) -> str:
        name = design.arithmetic.element + "".join(f"[{n}]" for n in array.shape)
        return f"{name}[2], real and imaginary parts" if array.is_complex else name

    arrays = layout(design.source), layout(design.result)
    about = Description(name, title, origin, points, *arrays, loading.FORMAT)
    return files_of(design, about, tables)


def source_of(design: Design) -> str:
    """One self-contained C text, whose function is called `fftgen_kernel`."""
    points = max(*design.source.shape, *design.result.shape)
    origin = "read the `source` of the same plan."
    return standalone(design, "fftgen_kernel", "the kernel of a plan", origin, points).source


def loaded(design: Design) -> loading.Module:
    """A design's standalone kernel, as `fftgen.load` would open it, with no file left behind."""
    files = standalone(design, "fftgen_kernel", "", "", max(design.source.shape))
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "fftgen_kernel.c")
        module = compile_module(design, source.stem, files)
        write_all({source: files.source.encode(), loading.module_path(source): module})
        return loading.open_module(source)


def compile_module(design: Design, name: str, files: Files) -> bytes:
    """An extension module, in which `lib` has the header's declarations."""
    chosen = compiler.find_compiler()
    headers = sysconfig.get_path("include")
    if not Path(headers, "Python.h").is_file():
        raise CompilerError(
            f"Python.h is not in {headers}. Install Python's headers (Debian, Ubuntu: apt install "
            "python3-dev; Fedora: dnf install python3-devel), or add --no-compile."
        )
    flags = chosen.flags()
    # cffi's `ffi.compile` would change the working directory, and ignore FFTGEN_CC.
    with ExitStack() as jobs:
        kernel, binding, link = (jobs.enter_context(closing(compiler.Job(chosen))) for _ in "123")
        objects = kernel.path("kernel.o"), binding.path("binding.o")
        source = kernel.write("kernel.c", files.source)
        kernel.spawn(*flags, "-c", *compiler.AS_C, source, "-o", objects[0])
        _write_binding(design, name, files, binding.path("binding.c"))
        includes = "-I", headers, "-I", sysconfig.get_path("platinclude")
        binding.spawn(
            *("-fPIC", *FREE_THREADED, *_MINGW, "-O1", *includes),
            *("-c", *compiler.AS_C, binding.path("binding.c"), "-o", objects[1]),
        )
        for job in (kernel, binding):
            job.messages()
        needed = system.python_library(is_stable=True)
        if sys.platform == "darwin":
            needed += "-undefined", "dynamic_lookup"
        elif sys.platform == "win32":
            needed.append(link.write("kernel.def", f'EXPORTS\n"{name}"\n"{name}_init"\n'))
        linking = "-o", link.path(compiler.OUTPUT), *chosen.libraries()
        link.spawn("-shared", *objects, *needed, *linking)
        library = Path(link.library()).read_bytes()
    arrays = [(end.shape, end.dtype) for end in (design.source, design.result)]
    is_scaled = design.arithmetic.is_scaled
    taken, given = design.integer_arrays if is_scaled else arrays
    facts = {
        "name": name,
        "source": loading.digest(files.source.encode()),
        "platform": [sys.platform, system.MACHINE],
        "features": sorted(design.target.features),
        "input": [taken[0], taken[1].char],
        "output": [given[0], given[1].char],
        "work_bytes": files.work_bytes,
        "in_place": files.in_place,
        "flops": flops(design.program, design.machine),
        "formula": text(design.formula),
    }
    return loading.sealed(library, facts | {"exponent": True} if is_scaled else facts)


def _write_binding(design: Design, name: str, files: Files, path: str) -> None:
    import cffi

    real, result = design.arithmetic.element, "int" if design.arithmetic.is_scaled else "void"
    ffi = cffi.FFI()
    ffi.cdef(
        f"#define {name.upper()}_WORK_BYTES ...\n"
        f"void {name}_init(void); {result} {name}(const {real} *, {real} *, void *);"
    )
    ffi.set_source(name, files.header)
    with redirect_stdout(io.StringIO()):
        ffi.emit_c_code(path)


def require_ours(source: Path, *, with_module: bool) -> None:
    """Raise FftgenError if building the kernel `source` would overwrite someone's own file."""
    module = loading.module_path(source)
    for path in (source, source.with_suffix(".h"), *[module] * with_module):
        if not os.path.lexists(path):
            continue
        if path.is_file() and path == module:
            content = path.read_bytes()
            # A module that was cut short has lost its seal, and must not stand in a rebuild's way.
            is_stump = source.exists() and any(m.startswith(content[:4]) for m in _LIBRARY_MAGIC)
            ours = loading.has_seal(content) or is_stump
        elif ours := path.is_file():
            with path.open("rb") as file:
                ours = loading.format_of(file.readline(100)) is not None
        if not ours:
            raise FftgenError(
                f"{path} exists and fftgen did not generate it. "
                "Move it away, or choose another --name or --out."
            )
