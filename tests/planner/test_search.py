import json
import math
import subprocess
import sys

import numpy as np
import pytest

from fftgen._api.arguments import problem_of
from fftgen._model.target import TARGETS
from fftgen._pipeline.design import design_of
from fftgen._pipeline.planning import estimated, search_for
from fftgen.lowering.codelets.flops import flops
from fftgen.planner.choice import candidates
from fftgen.planner.steps import transform_of
from fftgen.planner.tree import formula_of, from_lists

AVX2 = TARGETS["avx2"]


@pytest.mark.parametrize(
    ("n", "kind"),
    [(96, "fft"), (97, "fft"), (94, "ifft"), (105, "rfft"), (67, "dht"), (60, "dst3")],
)
def test_every_candidate_is_the_transform(n, kind):
    problem = problem_of(n, kind=kind)
    transform = transform_of(problem.axes[0])
    (ranked,) = candidates(problem, search_for(AVX2, "double"))
    assert [time for time, _ in ranked] == sorted(time for time, _ in ranked)
    for _, tree in ranked[:3] + ranked[-1:]:
        assert from_lists(json.loads(json.dumps(tree))) == tree
        error = formula_of(transform, tree).matrix() - transform.matrix()
        assert abs(error).max() <= 4 * np.finfo(float).eps


def test_the_choice_is_the_same_in_another_process():
    script = (
        "from fftgen._pipeline.planning import estimated\n"
        "from fftgen._api.arguments import problem_of\n"
        "from fftgen._model.target import TARGETS\n"
        "print(estimated(problem_of(44100), TARGETS['avx2']))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert printed.stdout.strip() == str(estimated(problem_of(44100), AVX2))


@pytest.mark.parametrize("n", [2**26, 1030703, 2 * 1030703, 3**15, 2**28 - 57])
def test_work_grows_as_n_log_n(n):
    problem = problem_of(n)
    design = design_of(problem, AVX2, estimated(problem, AVX2, specialized=False))
    assert sum(flops(design.program, design.machine)) <= 25 * n * math.log2(n)


def test_the_target_changes_the_choice():
    problem = problem_of(4096, "complex64")
    assert len({estimated(problem, target).trees for target in TARGETS.values()}) > 1
