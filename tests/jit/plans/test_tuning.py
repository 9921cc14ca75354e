"""effort="measure", and the records that it leaves for later plans and calls."""

import json
import pickle

import numpy as np
import pytest
import scipy.fft

import fftgen
from fftgen import _native
from fftgen._api import plans
from fftgen._api.arguments import problem_of
from fftgen._builtin.chains import draft_of
from fftgen._builtin.host import host_target
from fftgen._builtin.requests import transform_request
from fftgen._generator import designs
from fftgen._generator.planner.choice import ranked_along
from fftgen._generator.planner.steps import transform_of
from fftgen._generator.planner.tree import is_valid
from fftgen._ir.target import TARGETS
from fftgen._jit import records
from fftgen._jit.plans import tuning
from fftgen._jit.plans.choices import is_bound_by_memory

LEAF = ["codelet", 0, []]


@pytest.fixture
def stored(monkeypatch):
    """The records, kept as JSON in memory so that no other test's plan sees them."""
    texts = {}
    monkeypatch.setattr(records, "store", lambda key, value: texts.update({key: json.dumps(value)}))
    monkeypatch.setattr(records, "lookup", lambda key: json.loads(texts.get(key, "null")))
    _native.clear_cache()
    yield texts
    _native.clear_cache()


def test_the_winner_serves_later_plans_and_leaves_plain_calls_alone(stored, monkeypatch, noise):
    x, estimate = noise(64), fftgen.plan(64).formula
    before = fftgen.fft(x)
    # No clock decides: there is one challenger, and every race is made to go its way.
    (tree,), width = designs.estimated(problem_of(64), host_target(), (2, 4, 8))
    order = []

    def times(runs, *_):
        order.extend(run for run in runs if run not in order)
        return [1 / (1 + order.index(run)) for run in runs]

    monkeypatch.setattr(tuning, "_changes", lambda *_: [(0, tree, width)])
    monkeypatch.setattr(tuning, "seconds", times)
    monkeypatch.setattr(tuning, "is_outrun", lambda *_: False)
    winner = fftgen.plan(64, effort="measure", time_limit=1000).formula
    assert winner == fftgen.plan(64, radices=(2, 4, 8)).formula != estimate
    monkeypatch.setattr(tuning, "measure", None)
    assert fftgen.plan(64).formula == fftgen.plan(64, effort="measure").formula == winner
    _native.clear_cache()
    assert np.array_equal(fftgen.fft(x), before)


@pytest.mark.parametrize("is_quicker", [False, True])
def test_the_plain_calls_kernel_is_timed_too(is_quicker, stored, monkeypatch, noise):
    def times(runs, *_):
        return [1, 2 - 1.5 * is_quicker][: len(runs)]

    monkeypatch.setattr(tuning, "_changes", lambda *_: [])
    monkeypatch.setattr(tuning, "seconds", times)
    for plan in fftgen.plan(64, effort="measure"), fftgen.plan(64):
        assert ("built-in" in repr(plan)) == is_quicker


def test_the_plain_calls_tree_is_among_the_first_to_be_timed():
    problem = problem_of(4800, "float32", "rfft")
    (tree,) = draft_of(transform_request(problem)).chain.trees
    assert tree in [each for _, each, _ in tuning._changes(problem, host_target())][:2]


def test_a_plan_for_a_long_line_runs_as_a_plain_call_and_still_has_one_file(noise, monkeypatch):
    small = host_target()._replace(l2=4096)
    monkeypatch.setattr(plans, "host_target", lambda: small)
    plan, x = pickle.loads(pickle.dumps(fftgen.plan(1024))), noise(1024)
    assert "built-in" in repr(plan) and np.array_equal(plan(x), fftgen.fft(x))
    assert "fftgen_kernel_init" in plan.source
    assert "built-in" not in repr(fftgen.plan(512)) + repr(fftgen.plan(1024, radices=(32, 32)))


def test_a_measurement_outlives_its_process(python, tmp_path):
    cache = {"FFTGEN_CACHE_DIR": str(tmp_path / "cache")}
    winner = python(
        script='print(fftgen.plan(64, effort="measure", time_limit=1.5).formula)', **cache
    )
    script = """
        import sys
        p, x = fftgen.plan(64, effort="measure"), np.arange(64) + 0j
        assert "fftgen._jit.plans.tuning" not in sys.modules
        exact = np.fft.fft(x.astype(np.clongdouble))
        assert np.linalg.norm(p(x) - exact) < 2 * np.finfo(float).eps * np.linalg.norm(exact)
        print(p.formula)
        """
    assert python(script=script, **cache) == winner


def test_an_interrupt_during_tuning_leaves_no_record(python):
    python(
        script="""
        import signal, pytest
        from fftgen._jit.plans import tuning
        from fftgen._jit import records

        signal.signal(signal.SIGINT, signal.default_int_handler)
        races, stored = [], []
        tuning.seconds = lambda *_, **__: races.append(signal.raise_signal(signal.SIGINT))
        records.store = lambda *record: stored.append(record)
        with pytest.raises(KeyboardInterrupt):
            fftgen.plan(64, effort="measure", time_limit=1000)
        assert not races and not stored
        x = np.arange(64) + 0j
        exact = np.fft.fft(x.astype(np.clongdouble))
        error = np.linalg.norm(fftgen.plan(64)(x) - exact)
        assert error < 2 * np.finfo(float).eps * np.linalg.norm(exact)
        """
    )


def test_a_record_of_the_first_release(stored):
    """Every later version must use this record, so it is never regenerated."""
    stored[f"{host_target().name} double 64 fft:0:64"] = (
        '{"trees": [["tile", 1, [["four_step", 2, [["codelet", 0, []], ["codelet", 0, []]]]]]],'
        ' "vector_bytes": 64}'
    )
    assert str(fftgen.plan(64).formula) == "(DFT(32) ⊗ I(2))·L(64,32)·T(64,32)·(DFT(2) ⊗ I(32))"


def record(tree, width=1, vector_bytes=64):
    return {"trees": [["tile", width, [tree]]], "vector_bytes": vector_bytes}


GOOD = ["four_step", 2, [LEAF, LEAF]]
NONSENSE = {
    "a number": 3,
    "a list": [GOOD],
    "no fields": {},
    "no trees": {"trees": [], "vector_bytes": 64},
    "two trees": {"trees": record(GOOD)["trees"] * 2, "vector_bytes": 64},
    "no tile": {"trees": [["copy", 0, [GOOD]]], "vector_bytes": 64},
    "text for a tree": record("fft"),
    "an unknown rule": record(["winograd", 0, []]),
    "no divisor": record(["four_step", 5, [LEAF, LEAF]]),
    "a zero radix": record(["four_step", 0, [LEAF, LEAF]]),
    "an infinite radix": record(["four_step", float("inf"), [LEAF, LEAF]]),
    "factors that are not coprime": record(["prime_factor", 8, [LEAF, LEAF]]),
    "a missing child": record(["four_step", 2, [LEAF]]),
    "a spare child": record(["four_step", 2, [LEAF] * 3]),
    "a rule for primes": record(["rader", 63, [LEAF]]),
    "a rule for another transform": record(["split_radix", 0, [LEAF, LEAF]]),
    "too little padding": record(["bluestein", 64, [GOOD]]),
    "vast padding": record(["bluestein", 2**40, [GOOD]]),
    "a vast codelet": record(["bluestein", 1000, [LEAF]]),
    "an empty tile": record(GOOD, width=0),
    "a negative tile": record(GOOD, width=-1),
    "an odd vector": record(GOOD, vector_bytes=24),
    "no vector": record(GOOD, vector_bytes=None),
}


@pytest.mark.parametrize("value", NONSENSE.values(), ids=NONSENSE)
def test_a_nonsensical_record_is_ignored(value, stored, noise, assert_close):
    x, estimate = noise(64), fftgen.plan(64).formula
    stored[problem_of(64).record_key(host_target().name)] = json.dumps(value)
    assert fftgen.plan(64).formula == estimate
    assert_close(fftgen.fft(x), scipy.fft.fft(x.astype(np.clongdouble)))


def test_a_rule_for_codelets_is_not_run_as_passes(stored):
    estimate = fftgen.plan(16, kind="irfft").formula
    key = problem_of(16, kind="irfft").record_key(host_target().name)
    stored[key] = json.dumps(record(["real_as_complex", 0, [GOOD]]))
    assert fftgen.plan(16, kind="irfft").formula == estimate


@pytest.mark.parametrize("kind", ["fft", "irfft", "dct1", "dct4", "dst3", "dht", "idft4"])
@pytest.mark.parametrize("n", [2, 37, 45, 67, 107, 4096])
def test_whatever_the_tuner_may_store_is_valid(kind, n):
    problem = problem_of(n, kind=kind)
    search = designs.search_for(host_target(), "double", breadth=4)
    ranked = ranked_along(transform_of(problem.axes[0]), (n,), 0, search)
    assert ranked and all(is_valid(transform_of(problem.axes[0]), tree) for _, tree in ranked)


def test_an_estimate_is_not_made_again_in_another_process(python, tmp_path):
    cache = {"FFTGEN_CACHE_DIR": str(tmp_path / "cache")}
    script = "print(fftgen.plan(96).formula)"
    no_costs = "from fftgen._generator.lowering import schedule; schedule.cost_of = None\n"
    assert python(script=script, **cache) == python(script=no_costs + script, **cache)


@pytest.mark.parametrize("kind", ["fft", "irfft", "rfft"])
def test_a_long_line_takes_the_built_in_passes_unless_it_is_a_forward_real_one(kind):
    target = TARGETS["avx2"]._replace(l2=1 << 20, l3=32 << 20)
    short, long, huge = (problem_of(2**bits, "float64", kind) for bits in (16, 19, 21))
    assert not is_bound_by_memory(short, target) and is_bound_by_memory(huge, target)
    assert is_bound_by_memory(long, target) == (kind != "rfft")
