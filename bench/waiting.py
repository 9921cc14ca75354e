"""How long a user waits, and how much memory a process takes. Each figure is from a new process."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import fftgen

PRELUDE = """
import time, numpy as np
def peak():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) << 10 for line in status if line.startswith("VmHWM"))
"""


def printed(script, cache):
    environment = os.environ | {"FFTGEN_CACHE_DIR": cache}
    command = [sys.executable, "-c", PRELUDE + script]
    return float(subprocess.check_output(command, env=environment, text=True))


def timed(statement, cache, setup="import fftgen; x = np.ones(1024, complex)"):
    clock = "time.perf_counter()"
    return printed(f"{setup}\nstart = {clock}\n{statement}\nprint({clock} - start)", cache)


def cold(measure):
    with tempfile.TemporaryDirectory() as cache:
        return measure(cache)


def build(cache):
    command = [sys.executable, "-m", "fftgen", "build", "--size", "1024", "--out", f"{cache}/out"]
    start = time.perf_counter()
    subprocess.check_output(command, env=os.environ | {"FFTGEN_CACHE_DIR": cache})
    return time.perf_counter() - start


def first_call(cache):
    statement = "import fftgen; fftgen.fft(x)"
    return median(timed(statement, cache, "x = np.ones(1024, complex)") for _ in range(21))


def first_plan(cache):
    return timed("fftgen.plan(1024)", cache)


def warm_plan(cache):
    first_plan(cache)
    return median(first_plan(cache) for _ in range(5))


def slow_plan(cache):
    return timed("fftgen.plan(44100)", cache)


def extra_memory(function, shape):
    script = f"""
import fftgen
x, y = np.ones({shape}, complex), np.ones({shape}, complex)
fftgen.fft(x.ravel()[:64])
before = peak()
fftgen.{function}(x, out=y)
print((peak() - before) / x.nbytes)
"""
    return lambda cache: printed(script, cache)


def many_lengths(cache):
    script = """
import fftgen
for n in range(10**6, 10**6 + 200):
    fftgen.fft(np.ones(n, complex))
print(peak() / 1e9)
"""
    return printed(script, cache)


FIGURES = [
    ("fftgen build --size 1024, cold cache (s)", build),
    ("import fftgen and fft of 1024, after NumPy (s)", first_call),
    ("plan of 1024, cold cache (s)", first_plan),
    ("plan of 1024, warm cache (s)", warm_plan),
    ("plan of 44100, cold cache (s)", slow_plan),
    ("extra memory over the array's, fft of 2^24", extra_memory("fft", 2**24)),
    ("extra memory over the array's, fftn of 256^3", extra_memory("fftn", (256,) * 3)),
    ("peak memory, 200 lengths near a million (GB)", many_lengths),
]

if __name__ == "__main__":
    compileall.compile_dir(Path(fftgen.__file__).parent, quiet=1)  # as an installation has
    for label, measure in FIGURES:
        if all(word in label for word in sys.argv[1:]):
            print(f"{label:48}{cold(measure):8.4f}", flush=True)
