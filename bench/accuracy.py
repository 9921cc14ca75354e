"""Relative L2 errors on random input against long double, beside SciPy's.

The unit is eps·sqrt(log2 N). Each figure is the greatest over the lengths and both precisions.
"""

import math

import numpy as np
import scipy.fft

import fftgen
from fftgen._api.arguments import problem_of
from fftgen._tools.race import peers
from fftgen._tools.reference import random_input, reference, relative_error

LENGTHS = {
    "smooth": [64, 360, 1000, 1001, 1024, 3125, 16384, 44100, 2**18, 10**6],
    "other": [97, 289, 1009, 4099, 10007, 20014, 65537, 262147],
}
KINDS = ["fft", "ifft", "rfft", "irfft", "dct1", "dct2", "dct3", "dct4", "dst1", "dst2"]


def errors(kind, period, dtype):
    """Of a plain call, a plan and SciPy. Type 1 is as smooth as its period, not its length."""
    n = period + {"dct1": 1, "dst1": -1}.get(kind, 0)
    problem = problem_of(n, dtype, kind)
    task, x = peers.Task.of(problem, 1), random_input(problem)
    ours, theirs = (peers.numpy_style(module, task, x).run() for module in (fftgen, scipy.fft))
    results, expected = (ours, fftgen.plan(n, dtype, kind=kind)(x), theirs), reference(problem, x)
    unit = np.finfo(dtype).eps * math.sqrt(math.log2(n))
    return [relative_error(result, expected) / unit for result in results]


if __name__ == "__main__":
    heads = [f"{group}: {who}" for group in LENGTHS for who in ("call", "plan", "SciPy")]
    print(f"| kind | {' | '.join(heads)} |\n|---|{'--:|' * len(heads)}")
    for kind in KINDS:
        worst = [
            np.max([errors(kind, n, dtype) for n in lengths for dtype in "fd"], axis=0)
            for lengths in LENGTHS.values()
        ]
        print(f"| `{kind}` | {' | '.join(f'{x:.2f}' for x in np.ravel(worst))} |", flush=True)
