"""Every problem is a chain of built-in passes, for every target, and the chain is exactly right.

The passes of a target need not be built for this: the exact check reads only their names.
"""

import itertools
from random import Random

import pytest

from fftgen._api.arguments import steps_of
from fftgen._builtin.catalogue.entries import entries
from fftgen._builtin.catalogue.reading import read, tally
from fftgen._chaining.convolution import blocking_of
from fftgen._chaining.kit import Kit
from fftgen._chaining.problems import c_strides, chained
from fftgen._model.convolution import Convolution
from fftgen._model.kind import FFT, KINDS
from fftgen._model.problem import Problem, Step
from fftgen._model.target import TARGETS
from fftgen._tools.verification.convolution import check_plain_convolution
from fftgen._tools.verification.exactness import check
from fftgen.runtime import _native, builtin

PRECISIONS = "single", "double", "extended"
FACTORS = 2, 2, 2, 2, 2, 2, 3, 3, 4, 5, 5, 7, 8, 11, 13, 17, 29, 37, 97


@pytest.fixture
def kit_of(monkeypatch):
    """Kits whose passes are only numbered, and whose kernels therefore do not run."""
    numbers = itertools.count(1)

    class Numbered(dict):
        def __init__(self, target, prefix):
            narrow, _, precision = prefix.rpartition("_")
            self.known = entries(
                (TARGETS[target].narrow if narrow else TARGETS[target]).machine(precision)
            )

        def __missing__(self, name):
            assert name in self.known
            return self.setdefault(name, next(numbers))

    monkeypatch.setattr(builtin, "Passes", Numbered)
    # The exact check makes a spectrum by itself.
    monkeypatch.setattr(_native, "Kernel", lambda *fields: lambda x: _native.empty(*fields[7][::2]))

    def make(target, random):
        # With tiny caches, small arrays are treated as large ones are.
        caches = random.choice([{}, {"l1": 1 << 10, "l2": 2 << 10, "l3": 8 << 10}])
        return Kit(
            TARGETS[target]._replace(**caches), random.choice(PRECISIONS[:2] * 4 + PRECISIONS)
        )

    return make


def random_length(random, most):
    length, limit = 1, most ** random.uniform(0.3, 1)
    if random.random() < 0.25:
        return random.randint(1, int(limit))
    for factor in random.choices(FACTORS, k=20):
        length *= factor if length * factor <= limit else 1
    return length


def random_strides(random, shape, dtype):
    order = random.sample(range(len(shape)), len(shape))
    steps = [random.choice([1, 1, 1, -1, 2]) for _ in shape]
    dense = c_strides([shape[k] * abs(steps[k]) for k in order], 1 + (dtype.kind == "c"))
    return random.choice([None, tuple(dense[order.index(k)] * s for k, s in enumerate(steps))])


def random_problem(random, precision, points):
    shape = []
    for _ in range(random.choice([1, 1, 2, 2, 2, 3])):
        shape.append(random_length(random, points))
        points = max(1, points // shape[-1])
    random.shuffle(shape)
    axes = random.sample(range(len(shape)), random.randint(1, len(shape)))
    kind = KINDS[random.choice([*KINDS, *["fft", "ifft", "rfft", "irfft"] * 5])]
    norm, steps = random.choice(["backward", "ortho", "forward"]), []
    for each, k in steps_of(kind, axes):
        length = max(shape[axes[k]], 1 + each.name.endswith("dct1"))
        steps.append(Step(each, axes[k], length, random.random() < 0.5))
        shape[axes[k]] = max(1, steps[-1].input_length + random.choice([0, 0, 0, 0, -3, 2]))
    real = steps[0].kind.complex_input and random.random() < 0.2
    problem = Problem(tuple(shape), tuple(steps), precision, norm, real)
    return problem._replace(
        input_strides=random_strides(random, shape, problem.input_dtype),
        output_strides=random_strides(random, problem.output_shape, problem.output_dtype),
    )


@pytest.mark.parametrize("target", TARGETS)
def test_no_problem_needs_another_pass(kit_of, target):
    random, used = Random(target), set()
    for _ in range(1500):
        kit = kit_of(target, random)
        chain = chained(random_problem(random, kit.precision, 50_000), kit, random.random() < 0.5)
        used |= {call.one.name for call, _ in tally(read(chain.code))}
    assert len(used) > len(entries(TARGETS[target].machine("double"))) / 2


def check_some(kit_of, target, seed, count, points):
    random = Random(f"{target} {seed}")
    for _ in range(count):
        kit = kit_of(target, random)
        problem = random_problem(random, kit.precision, points)
        chain = chained(problem, kit, random.random() < 0.5)
        assert check(problem, chain, seed).failure is None, (problem, kit.machine)


@pytest.mark.parametrize("target", TARGETS)
def test_random_chains_are_exact(kit_of, target):
    check_some(kit_of, target, 0, 30, 1500)


def test_a_backward_pass_from_columns_that_is_the_only_one(kit_of):
    problem = Problem((4, 10), (Step(KINDS["ifft"], 1, 10),), "double", input_strides=(2, 8))
    assert check(problem, chained(problem, Kit(TARGETS["avx2"], "double"), True), 0).failure is None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("target", TARGETS)
def test_many_more_random_chains_are_exact(kit_of, target, seed):
    check_some(kit_of, target, seed, 150, 8000)


@pytest.mark.parametrize("target", TARGETS)
def test_random_convolutions_are_exact(kit_of, target):
    random = Random(target)
    for mode in ("full", "same", "valid", "cyclic", "negacyclic"):
        kit, axis = kit_of(target, random), random.randrange(2)
        shape, taps = [random.randint(1, 9)] * 2, [1, 1]
        shape[axis], taps[axis] = random_length(random, 400), random.randint(1, 12)
        fields = tuple(shape), tuple(taps), (axis,), mode, random.random() < 0.5, kit.precision
        verdict = check_plain_convolution(blocking_of(Convolution(*fields), kit), kit, 0)
        assert verdict.failure is None, fields


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        (4, "never written"),
        (8, "scalars of the input"),
        (12, "differ"),
        (15, "scalars of the output"),
    ],
    ids=["count", "source", "leg", "target"],
)
def test_the_check_finds_a_wrong_word(kit_of, word, cause):
    problem = Problem((256,), (Step(FFT, 0, 256),), "double")
    chain = chained(problem, Kit(TARGETS["avx2"], "double"), fresh=True)
    assert check(problem, chain, 0).failure is None
    chain.code.words[word] -= 16
    assert cause in check(problem, chain, 0).failure
