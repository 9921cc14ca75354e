"""Running a kernel's module in node, through the ES module that users get."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from fftgen._building.web import kernels
from fftgen._generator.designs import Design
from fftgen._jit.files import write_all
from fftgen._jit.standalone.building import standalone
from fftgen.algebra.formulas.rings import Array
from fftgen.errors import FftgenError

_SCRIPT = """
import { readFileSync } from "node:fs";
const k = await (await import(process.argv[1])).default();
process.stdout.write(new Uint8Array(k(new k.input.constructor(
  new Uint8Array(readFileSync(0)).buffer)).buffer));
"""


def obstacle() -> str:
    """What keeps a kernel from being built and run here, if anything."""
    tools = {"node": shutil.which("node"), "the package ziglang": find_spec("ziglang")}
    return next((f"{name} is not installed" for name, found in tools.items() if not found), "")


def call(source: Path, design: Design, x: Array) -> Array:
    """The result of the kernel that was built beside this source."""
    address = source.with_suffix(".mjs").absolute().as_uri()
    command = shutil.which("node") or "node", "--input-type=module", "--eval", _SCRIPT, address
    done = subprocess.run(command, input=x.tobytes(), capture_output=True)
    if done.returncode:
        reason = done.stderr.decode(errors="replace")[:2000]
        raise FftgenError(f"node, which must be 18 or newer, could not run the kernel:\n{reason}")
    return np.frombuffer(done.stdout, design.result.dtype).reshape(design.result.shape)


def kernel_of(design: Design) -> Callable[[Array], Array]:
    """A design's kernel, which each call builds anew, and which leaves no file behind."""
    try:
        kernels.require_fit(design.source, design.result)
    except ValueError as error:
        raise FftgenError(f"{error}, or add --no-compile") from None
    return partial(_build_and_call, design)


def _build_and_call(design: Design, x: Array) -> Array:
    files = standalone(design, "fftgen_kernel", "", "", max(design.source.shape))
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "fftgen_kernel.c")
        write_all(kernels.contents_of(source, design, files))
        return call(source, design, x)
