"""Building and running fuzz.c, which links the native core and nothing of Python."""

import os
import subprocess
from pathlib import Path

from fftgen._builtin.catalogue.listing import INCLUDES

HERE = Path(__file__).parent
PACKAGE = HERE.parents[1] / "fftgen"
SOURCES = [
    *PACKAGE.glob("runtime/core/*.c"),
    *PACKAGE.glob("_builtin/planner/**/*.c"),
    *HERE.glob("fuzzing/*.c"),
    HERE / "fuzz.c",
]
WRAPPED = "malloc", "calloc", "realloc", "posix_memalign", "free"
OPTIONS = {
    "ASAN_OPTIONS": "abort_on_error=1",
    "UBSAN_OPTIONS": "abort_on_error=1:print_stacktrace=1",
    # The store's watcher is joined only when the next one starts.
    "TSAN_OPTIONS": "halt_on_error=1:die_after_fork=0:report_thread_leaks=0",
}


def build(path, compiler, *flags):
    """No scratch is retained, so that each buffer has its exact size and a leak shows."""
    shared = "-pthread", "-ffp-contract=off", "-fcx-limited-range", "-DRETAINED_BYTES=1"
    linking = *(f"-Wl,--wrap={name}" for name in WRAPPED), "-lm", "-ldl"
    subprocess.run(
        [compiler, *flags, *shared, *INCLUDES, *SOURCES, *linking, "-o", path], check=True
    )
    return path


def run(command, mode, cases, target, precision, folder=PACKAGE / "runtime" / "passes"):
    """The folder has the libraries of the target and of its narrow form."""
    arguments = [mode, str(cases.start), str(len(cases))]
    for form in (target, target.narrow):
        arguments += [folder / f"{form.name}.so", form.prefix(precision)]
    result = subprocess.run(
        [*command, *arguments],
        env=os.environ | OPTIONS,
        capture_output=True,
        text=True,
        timeout=1800,
    )
    assert result.returncode == 0, result.stderr[-6000:]
    return result.stdout
