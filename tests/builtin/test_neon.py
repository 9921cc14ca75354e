"""The built-in passes for AArch64, under the real executor in qemu.

Their vectors are as wide as those of SSE2, so the code and the tables of that target suit them.
"""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from fftgen._api.arguments import problem_of
from fftgen._builtin.catalogue.entries import entries
from fftgen._chaining.kit import Kit
from fftgen._chaining.problems import chained
from fftgen._model.target import TARGETS
from fftgen._tools.reference import random_input, reference, relative_error
from fftgen.codegen.builtin import source_of_passes
from fftgen.runtime import builtin, compiler

NATIVE = Path(__file__).parents[2] / "fftgen" / "runtime" / "core"
NEON = TARGETS["neon"]
MAIN = """
#include <stdio.h>
#include "executor.h"
%s
static const int64_t code[] = {%s};
static _Alignas(64) char in[%d], out[%d];
int main(void) {
    struct program program = {.code = code, .end = code + sizeof code / 8, .workers = 1,
        .work_bytes = %d, .local_bytes = %d, .input = {0, sizeof in}, .output = {0, sizeof out}};
    return !fread(in, sizeof in, 1, stdin) || fftgen_prepare(&program) ||
           fftgen_run(&program, in, out) || !fwrite(out, sizeof out, 1, stdout);
}
"""


@pytest.mark.cross
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    ("shape", "kind"), [((37, 12, 360), "rfft"), ((8, 1001), "idct2"), ((16, 1018), "ifft")]
)
def test_results(shape, kind, dtype, tmp_path):
    if "sse2" not in builtin.targets():
        pytest.skip("the tables are made by the passes for sse2")
    problem = problem_of(shape, dtype, kind, None)
    kit, precision = Kit(TARGETS["sse2"], problem.precision), problem.precision
    code, x = chained(problem, kit, fresh=True).code, random_input(problem)
    passes, spelling, declarations = [], {}, []
    for table, target, prefix in ((kit.vector, NEON, ""), (kit.scalar, NEON.narrow, "scalar_")):
        for name, address in table.items():
            passes.append(entries(target.machine(precision))[name])
            declarations.append(f"pass_function {prefix}{precision}_{name};")
            spelling[address] = f"(int64_t){prefix}{precision}_{name}"
    for address, array in {part[2]: part[3] for part in code.parts if part[2]}.items():
        declarations.append(
            f"static _Alignas(64) unsigned char t{address}[] = {{{str([*array.tobytes()])[1:-1]}}};"
        )
        for word in code.words:
            if 0 <= word - address < array.nbytes:
                spelling[word] = f"(int64_t)(t{address} + {word - address})"
    words = ", ".join(spelling.get(word, str(word)) for word in code.words)
    expected = reference(problem, x)
    sizes = x.nbytes, expected.size * problem.output_dtype.itemsize, *code.scratch.values()
    (tmp_path / "main.c").write_text(MAIN % ("\n".join(declarations), words, *sizes))
    (tmp_path / "passes.c").write_text(source_of_passes(passes, NEON, precision))
    sources = [NATIVE / f"{name}.c" for name in ("executor", "nodes", "pool", "scratch", "trials")]
    command = ["aarch64-linux-gnu-gcc", *compiler.BASE_FLAGS, "-static", "-pthread", f"-I{NATIVE}"]
    subprocess.run([*command, "main.c", "passes.c", *sources], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["qemu-aarch64", "a.out"], cwd=tmp_path, input=x.tobytes())
    result = np.frombuffer(printed, problem.output_dtype).reshape(expected.shape)
    assert relative_error(result, expected) < 4 * np.finfo(dtype).eps
