"""Calling a fused function: `out`, threads, pickles, `explain`, memory and bad arguments."""

import functools
import inspect
import pickle
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fftgen
from fftgen import _native
from fftgen._fuse import twins

with_resource = pytest.mark.skipif(sys.platform == "win32", reason="needs the module resource")


def split_step(u, d, g):
    u = np.fft.ifft2(d * np.fft.fft2(u))
    return u * np.exp(1j * g * abs(u) ** 2)


@fftgen.fuse
def decorated(x):
    """Its own words."""
    return np.fft.fft(x) * 2


@pytest.fixture
def field(noise):
    return noise((24, 40)) / 4, np.exp(1j * noise((24, 40), float, 1)), 0.5


def test_a_method_can_be_fused_and_one_fused_function_can_call_another(runs):
    class Model:
        gain = 2

        @fftgen.fuse
        def step(self, x):
            return decorated(x * self.gain) + 1

    assert Model().step(np.ones(512))[0] == 2049
    assert runs(Model().step, np.ones(512)) == 1


def test_out_may_be_any_array_even_an_argument(field, assert_close):
    fused, (u, d, g) = fftgen.fuse(split_step), field
    expected = split_step(*field)
    for out in (np.empty_like(u), np.empty(u.shape[::-1], "c8").T, u):
        assert fused(u, d, g=g, out=out) is out
        assert_close(out, expected)
    x, y = np.arange(1000.0), np.zeros(1000)
    assert fftgen.fuse(lambda x: x[::-1] + 1)(x, out=x).tolist() == [*range(1000, 0, -1)]
    a, b = fftgen.fuse(lambda x, y: (y, x))(x, y, out=(x, y))
    assert (a is x, b is y, x.any(), y[0]) == (True, True, False, 1000)


def test_a_dict_of_outs_goes_by_its_keys():
    fused = fftgen.fuse(lambda x: (3, {"u": x + 1, "v": [x * 5, x * 7]}))
    x, (u, v, w) = np.ones(4), np.zeros((3, 4))
    with pytest.raises(ValueError, match=r"out has the keys.*'w'"):
        fused(x, out={"u": u, "w": [v, w]})
    assert not u.any()
    assert fused(x, out={"v": [v, w], "u": u})[1]["u"] is u
    assert (u[0], v[0], w[0]) == (2, 5, 7)
    assert fused(x, out=(w, v, u))[1]["u"] is w


def test_a_function_that_takes_out_gets_it():
    x = np.ones(300)
    assert fftgen.fuse(lambda x, out=None: out)(x, out=3) == 3
    assert fftgen.fuse(lambda x, **options: options)(x, out=3) == {"out": 3}
    assert fftgen.fuse(np.add)(x, 1, out=x) is x and x[0] == 2


@pytest.mark.parametrize(
    ("out", "message"),
    [
        (np.zeros((24, 41), complex), "wrong shape"),
        (np.zeros((24, 40)), "Cannot cast"),
        (np.broadcast_to(0j, (24, 40)), "read-only"),
        ((np.zeros(1), np.zeros(1)), "out has 2 arrays"),
        (3, "must be a NumPy array"),
    ],
)
def test_a_bad_out_is_refused(out, message, field):
    with pytest.raises((TypeError, ValueError), match=message):
        fftgen.fuse(split_step)(*field, out=out)


def test_threads_give_equal_bits(noise, eager_threads):
    def function(*arguments):
        u = split_step(*arguments)
        return u / np.linalg.norm(u)

    arguments = noise((300, 256)), noise((300, 256), seed=1), 0.5
    fused, barrier = fftgen.fuse(function, workers=2), threading.Barrier(4)
    expected = fftgen.fuse(function)(*arguments)

    def call(_):
        barrier.wait()
        return fused(*arguments)

    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(each, expected) for each in pool.map(call, range(12)))


def test_the_bits_do_not_depend_on_earlier_calls(noise):
    def power(x):
        return abs(x) ** 2

    x = noise(9000)
    with ThreadPoolExecutor(1) as pool:  # It has recorded nothing yet.
        expected = pool.submit(fftgen.fuse(power), x).result()
    fftgen.fuse(lambda x: x.T + x * 2)(noise((20, 30, 20)))
    assert np.array_equal(fftgen.fuse(power, workers=2)(x), expected)  # It is planned anew.


def test_idle_sites_are_shed_and_the_bits_stay(field):
    def count(n):
        return sum([k * k for k in range(n)])

    def function(u, d, g):
        for _ in range(50):
            g += count(3) * 1e-3
        return split_step(u, d, g)

    fused = fftgen.fuse(function)
    first = fused(*field)
    assert all(np.array_equal(fused(*field), first) for _ in range(40))


def test_a_helper_that_never_meets_an_array_comes_to_run_as_it_is():
    def helper():
        return __import__("sys")._getframe().f_code

    def function():
        return [helper() for _ in range(2000)][-1]

    fused = fftgen.fuse(function)
    assert fused() is not helper.__code__
    assert [fused() for _ in range(4)][-1] is helper.__code__


def test_a_package_that_has_nothing_to_fuse_is_left_alone():
    source = "def function(): return __import__('sys')._getframe().f_code"
    spaces = [{"__name__": "barren"} for _ in range(2 * twins._BARREN)]
    for space in spaces:
        exec(compile(source, "/site-packages/barren.py", "exec"), space)
    plain = [fftgen.fuse(each["function"])() is each["function"].__code__ for each in spaces]
    assert plain == [False] * twins._BARREN + [True] * twins._BARREN


def test_an_unknown_python_runs_the_function_as_it_is(monkeypatch, runs):
    monkeypatch.setattr(twins, "VERSIONS", ())
    assert runs(lambda x: x * 2 + 1, np.ones(1000)) == 0


def test_it_can_be_pickled(field):
    assert pickle.loads(pickle.dumps(decorated)) is decorated
    assert (decorated.__name__, decorated.__doc__) == ("decorated", "Its own words.")
    fused = fftgen.fuse(split_step, workers=2)
    assert np.array_equal(pickle.loads(pickle.dumps(fused))(*field), fused(*field))


def test_a_scripts_function_reaches_a_process_that_has_not_run_the_script(python):
    python(
        script="""
        import pickle, subprocess, sys, cloudpickle

        @fftgen.fuse
        def twice(x, *, by=2):
            return x * by

        assert pickle.loads(pickle.dumps(twice))(3) == 6
        command = "import pickle, sys; sys.exit(pickle.load(sys.stdin.buffer)(3))"
        done = subprocess.run([sys.executable, "-c", command], input=cloudpickle.dumps(twice))
        assert done.returncode == 6
        """
    )


def test_it_keeps_what_a_decorated_thing_has():
    class Model:
        @fftgen.fuse
        @staticmethod
        def twice(x):
            yield 2 * x

    assert [*Model().twice(3)] == [6]
    assert inspect.isgeneratorfunction(fftgen.fuse(Model.twice.__wrapped__.__func__))
    assert fftgen.fuse(functools.cache(abs)).cache_info().misses == 0


@with_resource
def test_a_sum_of_large_transforms_takes_the_memory_of_few(python):
    python(
        script="""
        import resource

        @fftgen.fuse
        def function(x):
            total = 0
            for k in range(12):
                total = total + np.fft.fft2(x * k).real
            return total, [np.zeros(x.shape) for _ in range(12)]

        x, before = np.ones((2048, 2048)), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        assert function(x)[0][0, 0] == 66 * x.size
        grown = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / x.nbytes
        assert grown < 14, grown
        """
    )


@with_resource
def test_it_needs_no_compiler_and_no_source_and_its_memory_is_bounded(python):
    python(
        script="""
        import resource

        def peak():
            return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

        @fftgen.fuse
        def function(x):
            for _ in range(40):
                x = x + np.arange(len(x))
            return abs(np.fft.rfft(x)) ** 2

        before = peak()
        for k in range(12):
            assert function(np.zeros(1_000_000 + 1000 * k))[0] > 1e26
        assert fftgen._native.count_flushes() >= 12
        assert peak() - before < 500, peak() - before
        """,
        FFTGEN_CC="no-such-compiler",
    )


@with_resource
def test_a_lack_of_memory_is_an_error(python):
    python(
        script="""
        import resource

        @fftgen.fuse
        def function(x):
            return np.fft.fft(x, 1 << 27)[:5] * 2

        resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
        try:
            function(np.ones(1000))
        except MemoryError:
            assert fftgen.fuse(lambda x: x * 2)(np.ones(1000)).sum() == 2000
        else:
            raise AssertionError
        """,
        OPENBLAS_NUM_THREADS="1",
    )


def test_explain_shows_the_sweeps_and_the_stops(noise):
    def function(u, d, log):
        u = split_step(u, d, 0.5)
        log.append(u)
        return np.sort(u.real * 2)[u.real > 0]

    text = fftgen.fuse(function).explain(noise((384, 384)), noise((384, 384)), log := [])
    line = function.__code__.co_firstlineno
    assert len(log) == 1 and text.count("sweep") >= 4 and "DFT(" in text
    assert "ifft of 384 points along axis 0, on 384 lines, to scratch" in text
    assert (
        f"stopped at test_calls.py:{line + 2}: list.append runs as it is\n    log.append(u)" in text
    )
    assert f"stopped at test_calls.py:{line + 3}: an index picks single elements" in text
    assert 95 <= sum(map(int, re.findall(r"(?m)^(\d+)%", text))) <= 105


def test_bad_arguments_of_fuse_itself():
    with pytest.raises(TypeError, match="needs a function"):
        fftgen.fuse(3)
    with pytest.raises(ValueError, match="workers"):
        fftgen.fuse(workers=0)


def test_the_native_steps_refuse_what_does_not_fit():
    x, fused = np.ones((20, 20)), fftgen.fuse(lambda call: call())
    for call in (
        lambda: _native.assign(np.ones(300), x),
        lambda: _native.blank((0,), x.dtype),
        lambda: _native.blank((2,) * 9, x.dtype),
        lambda: _native.move(x, ((0, 30, 0, 20),), True),
        lambda: _native.running_sums(x, x),
        lambda: _native.choose(x, x, "a", x.dtype),
    ):
        with pytest.raises(NotImplementedError):
            fused(call)
