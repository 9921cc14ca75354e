"""The executor and its binding, on hand-written passes."""

import ctypes
import gc
import os
import signal
import subprocess
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fftgen
from fftgen import _native
from fftgen._building import engine
from fftgen._native import (
    ABSOLUTE,
    CALL,
    FRAME,
    INPUT,
    LOCAL,
    LOOP,
    OUTPUT,
    PREFETCH,
    PROGRAM,
    STAGE,
    STANDALONE,
    WORK,
    Kernel,
)

FIXTURES = Path(__file__).parent / "native"
EXECUTOR = [*engine.FOLDER.glob("executor/*.c"), *engine.FOLDER.glob("os/*.c")]
INCLUDES = f"-I{engine.FOLDER}", engine.PUBLIC
CORES = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    path = tmp_path_factory.mktemp("passes") / "passes.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", *INCLUDES, FIXTURES / "passes.c", "-o", path], check=True
    )
    return ctypes.CDLL(str(path))


@pytest.fixture
def forced():
    _native.force_threads(True)
    yield
    _native.force_threads(False)


def address(function):
    return ctypes.cast(function, ctypes.c_void_p).value


def cursor(register, start=0, inner=1, outer=0, line=0):
    """In doubles."""
    return [register, 8 * start, 8 * line, 8 * outer, 8 * inner, 0, 0]


def absolute(address):
    return [ABSOLUTE, address, 0, 0, 0, 0, 0]


def call(function, *cursors, inner=1, outer=1):
    words = [address(function), outer, inner, *(word for each in cursors for word in each)]
    return [CALL, 2 + len(words), *words]


def loop(count, body, steps=None, width=0, least=1, kind=LOOP):
    """`steps` has the doubles by which registers move."""
    bindings = [word for k, step in (steps or {}).items() for word in (k, k, 0, 8 * step)]
    words = [count, width, least, len(bindings) // 4, *bindings, *body]
    return [kind, 2 + len(words), *words]


def stage(function, iterations):
    return [STAGE, 4, address(function), iterations]


def vector(length, step=1):
    return ((length,), (8 * step,), np.float64)


def keywords(code, length=8, **changes):
    return {
        "code": code,
        "tables": np.zeros(0),
        "lookups": np.zeros(0, np.int32),
        "owner": None,
        "work_bytes": 0,
        "local_bytes": 0,
        "workers": 1,
        "in_place": False,
        "input": vector(length),
        "output": vector(length),
    } | changes


def kernel(code, length=8, **changes):
    return Kernel(**keywords(code, length, **changes))


@pytest.fixture
def reverse(passes):
    return kernel(call(passes.copy, cursor(INPUT, 7, -1), cursor(OUTPUT), inner=8))


@pytest.mark.parametrize("workers", [1, 2, 3, 1000])
@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 3, 5), (1, 97, 1), (13, 1, 11)])
@pytest.mark.usefixtures("forced")
def test_nested_loops_run_each_iteration_once(passes, shape, workers):
    a, b, c = shape
    code = call(passes.add, cursor(INPUT), cursor(OUTPUT))
    for count, taken, given in ((c, 1, a * b), (b, c, a), (a, b * c, 1)):
        code = loop(count, code, {INPUT: taken, OUTPUT: given})
    transpose = kernel(code, a * b * c, workers=workers)
    x = np.arange(1.0, a * b * c + 1)
    assert_array_equal(transpose(x, np.zeros_like(x)), x.reshape(shape).T.ravel())


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.usefixtures("forced")
def test_stages_run_in_order_for_many_callers_at_once(passes, workers):
    rows, n = 64, 500
    body = call(passes.copy, cursor(INPUT), cursor(LOCAL), inner=n)
    body += call(passes.copy, cursor(LOCAL), cursor(WORK, inner=rows), inner=n)
    code = loop(rows, body, {INPUT: n, WORK: 1})
    code += call(passes.copy, cursor(WORK), cursor(OUTPUT), inner=rows * n)
    size = 8 * rows * n
    transpose = kernel(code, rows * n, work_bytes=size, local_bytes=size, workers=workers)
    inputs = np.random.default_rng(0).random((40, rows * n))
    with ThreadPoolExecutor(4) as pool:
        for x, y in zip(inputs, pool.map(transpose, inputs)):
            assert_array_equal(y, x.reshape(rows, n).T.ravel())


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize("length", [1, 2, 97])
@pytest.mark.parametrize("stages", [1, 3])
@pytest.mark.usefixtures("forced")
def test_a_stage_runs_each_iteration_once(passes, stages, length, workers):
    x, order = np.arange(1.0, length + 1), np.arange(length, dtype=np.int32)[::-1].copy()
    code = stages * stage(passes.add_looked_up, length)
    product = kernel(code, length, tables=x, lookups=order, workers=workers)
    assert_array_equal(product(x, np.zeros(length)), stages * x * x[::-1])


@pytest.mark.parametrize("local_bytes", [0, 8])
@pytest.mark.parametrize(
    ("alignment", "in_place", "start", "copied", "works_in_output"),
    [
        (0, False, 8, False, False),
        (32, False, 8, False, True),
        (32, True, 8, False, True),
        (32, False, 10, False, False),
        (32, True, 0, False, False),
        (32, False, 0, True, True),
        (32, True, 4, True, True),
        (32, True, 2, True, False),
    ],
)
def test_the_output_is_the_work_space_if_aligned_and_free(
    passes, local_bytes, alignment, in_place, start, copied, works_in_output
):
    memory = _native.empty(24, float)
    x, out = memory[:8], memory[start:][:8]
    sizes = {"work_bytes": 64, "local_bytes": local_bytes, "work_in_output": alignment}
    report = kernel(stage(passes.report_arguments, 7), in_place=in_place, **sizes)
    source, work, local, first, stop = report(x, out)[:5]
    assert (source != x.ctypes.data, work == out.ctypes.data) == (copied, works_in_output)
    assert work and work != source and (first, stop) == (0, 7)
    assert not local_bytes or local not in (0, source, work)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(("outer", "inner"), [(1, 1), (1, 1000), (50, 7), (3, 640)])
@pytest.mark.usefixtures("forced")
def test_threads_cut_a_call_in_a_frame(passes, outer, inner, workers):
    cursors = (cursor(k, outer=inner) for k in (INPUT, OUTPUT))
    code = loop(1, call(passes.add, *cursors, inner=inner, outer=outer), kind=FRAME)
    x = np.arange(1.0, outer * inner + 1)
    assert_array_equal(kernel(code, len(x), workers=workers)(x, np.zeros_like(x)), x)


@pytest.mark.parametrize(
    ("count", "least", "strips"), [(10, 1, [4, 4, 2]), (10, 3, [4, 6]), (3, 1, [3]), (8, 4, [4, 4])]
)
def test_the_last_strip_takes_the_rest(passes, count, least, strips):
    body = call(passes.count_lines, cursor(INPUT), cursor(OUTPUT, line=1))
    widths = kernel(loop(count, body, {OUTPUT: 1}, width=4, least=least), count)
    assert_array_equal(widths(np.zeros(count), np.zeros(count)), np.repeat(strips, strips))


def test_a_program_runs_others_and_tells_of_their_lack_of_memory(reverse):
    def by_rows(inner):
        node = [PROGRAM, 19, inner.handle, 1, 1, *cursor(INPUT), *cursor(OUTPUT)]
        return kernel(loop(3, node, {INPUT: 8, OUTPUT: 8}), 24, owner=inner)

    x = np.arange(24.0)
    assert_array_equal(by_rows(reverse)(x), x.reshape(3, 8)[:, ::-1].ravel())
    with pytest.raises(MemoryError):
        by_rows(kernel([], work_bytes=2**49))(x)


def regions(*rectangles):
    """Each is an offset in the input, the rows, their bytes and their pitch."""
    words = [0, 1, 1]
    for offset, rows, run, pitch in rectangles:
        words += [INPUT, offset, 0, pitch, 0, rows, run]
    return [PREFETCH, 2 + len(words), *words]


@pytest.mark.parametrize("is_nested", [False, True])
def test_the_passes_of_an_iteration_share_the_prefetching_of_its_regions(passes, is_nested):
    body = call(passes.aimed_at, cursor(INPUT, inner=0), cursor(OUTPUT), inner=6)
    if is_nested:
        body = loop(1, regions((64, 1, 64, 0)) + body)
    code = loop(3, regions((640, 2, 2048, 4096), (-1024, 1, 2048, 0)) + body, {INPUT: 8, OUTPUT: 8})
    aims = kernel(code, 24)(fftgen.empty(24, float)).reshape(3, 8)[:, :6]
    # The first iteration shows how much work there is.
    assert_array_equal(aims[1:], [[640, 1664, 4736, 5760, -1024, 0]] * 2)


@pytest.mark.parametrize("rectangles", [[], [(0, 0, 64, 0)], [(0, 1, 0, 0)], [(0, 1, 64, 0)] * 16])
def test_regions_are_checked(rectangles):
    with pytest.raises(ValueError, match="regions"):
        kernel(loop(2, regions(*rectangles)))


@pytest.mark.usefixtures("forced")
def test_workers_run_at_once_each_with_aligned_scratch_of_its_own(passes):
    arrived = np.zeros(1, np.int32)
    body = call(passes.meet, cursor(LOCAL), cursor(OUTPUT), absolute(arrived.ctypes.data), inner=3)
    meeting = kernel(loop(3, body, {OUTPUT: 1}), 3, work_bytes=1, local_bytes=9, workers=3)
    for _ in range(3):  # A helper that falls asleep just then is woken after the caller's part.
        arrived[0] = 0
        if (addresses := meeting(np.zeros(3))).all():
            break
    assert len(set(addresses)) == 3
    assert addresses.all() and not (addresses % 4096).any()


@pytest.mark.usefixtures("forced")
def test_each_thread_gets_the_same_part_in_every_call(passes):
    who = kernel(stage(passes.name_thread, 6), 6, workers=3)
    first = who(np.zeros(6))
    assert first[0] == threading.get_ident() and len(set(first)) == 3
    assert_array_equal(first[::2], first[1::2])
    assert_array_equal(who(np.zeros(6)), first)


@pytest.mark.usefixtures("forced")
def test_only_helpers_block_signals(passes):
    blocked = kernel(stage(passes.blocks_signal, 4), 4, workers=2)
    signals = np.array(2 * [signal.SIGINT, signal.SIGALRM], float)
    assert_array_equal(blocked(signals), [0, 0, 1, 1])


@pytest.mark.skipif(len(CORES) < 2, reason="needs two cores and Linux")
def test_a_helper_comes_unforced_and_steals_but_needs_a_core(passes):
    who = kernel(stage(passes.name_thread, 32), 32, workers=64)
    slow_start = np.repeat([2000.0, 0.0], 16)
    assert any(len(set(who(slow_start)[:16])) > 1 for _ in range(200))
    assert len(set(who(slow_start))) <= len(CORES)
    os.sched_setaffinity(0, [min(CORES)])
    try:
        assert set(who(slow_start)) == {threading.get_ident()}
    finally:
        os.sched_setaffinity(0, CORES)


@pytest.fixture(scope="module")
def simulate(tmp_path_factory):
    """Feeds the trials calls of given microseconds, and returns the share that ran alone."""
    path = tmp_path_factory.mktemp("trials") / "trials.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-pthread", *INCLUDES, *EXECUTOR, "-o", path, "-lm"], check=True
    )
    note = ctypes.CDLL(str(path)).note_call
    note.argtypes, note.restype = [ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64], None

    def run(*phases, calls=20000):
        trials, now = (ctypes.c_int64 * 32)(), 0
        alone = ctypes.c_bool.from_buffer(trials)
        for gaps_and_durations in phases:
            count = 0
            for _ in range(calls):
                count += alone.value
                gap, duration = gaps_and_durations[alone.value]
                start, now = now + 1000 * gap, now + 1000 * (gap + duration)
                note(trials, start, now)
        return count / calls

    return run


def test_trials_keep_to_the_quicker_way(simulate):
    gaining, losing = [(1, 60), (1, 100)], [(1, 150), (1, 100)]
    losing_between_calls, long = [(150, 60), (50, 100)], [(1, 5000), (1, 9000)]
    assert 0 < simulate(gaining) < 0.02
    assert 0.97 < simulate(losing) < 1
    assert simulate(losing_between_calls) > 0.97
    assert simulate(losing, gaining) < 0.06
    assert simulate(gaining, losing) > 0.9
    assert simulate(long) == 0


def test_scratch_is_reused(passes):
    where = kernel(
        call(passes.source_address, cursor(WORK), cursor(OUTPUT)), 1, work_bytes=40 << 20
    )
    x, out = np.zeros(1), np.zeros(1)
    first = int(where(x, out)[0])
    in_the_way = np.empty(40 << 20, np.uint8)
    assert where(x, out)[0] == first != in_the_way.ctypes.data
    assert first % 4096 == (out.ctypes.data + 1024) % 4096 // 64 * 64


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.usefixtures("forced")
def test_threads_work_after_a_fork(passes):
    code = loop(8, call(passes.copy, cursor(INPUT, 7), cursor(OUTPUT)), {INPUT: -1, OUTPUT: 1})
    threaded, x = kernel(code, workers=2, work_bytes=100), np.arange(8.0)
    threaded(x)
    child = os.fork()
    if child == 0:
        try:
            os._exit(0 if (threaded(x) == x[::-1]).all() else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def test_tables_and_lookups_reach_the_pass(passes):
    code = stage(passes.add_looked_up, 3)
    table = kernel(code, 3, tables=np.array([5.0, 6, 7]), lookups=np.array([2, 0, 1], np.int32))
    gc.collect()
    assert_array_equal(table(np.ones(3), np.zeros(3)), [7, 5, 6])
    assert table.nbytes == 8 * len(code) + 24 + 12


@pytest.mark.parametrize(("length", "held"), [(1024, 1), (1025, 0)])
def test_the_gil_is_released_unless_the_transform_is_tiny(passes, length, held):
    code = call(passes.ask, absolute(address(ctypes.pythonapi.PyGILState_Check)), cursor(OUTPUT))
    assert kernel(code, length)(np.zeros(length))[0] == held


@pytest.mark.parametrize("shift", [-7, -1, 0, 3, 7])
@pytest.mark.parametrize("step", [1, -1])
def test_overlapping_arrays(passes, shift, step):
    code = call(passes.copy, cursor(INPUT, 7 * step, -step), cursor(OUTPUT), inner=8)
    memory = np.arange(24.0)
    x, out = memory[8:16][::step], memory[8 + shift : 16 + shift]
    expected = x[::-1].copy()
    assert kernel(code, input=vector(8, step))(x, out=out) is out
    assert_array_equal(out, expected)


@pytest.mark.parametrize(
    ("in_place", "start", "step", "copied"),
    [(True, 0, 1, False), (False, 0, 1, True), (True, 1, 1, True), (True, 0, 2, True)],
)
@pytest.mark.parametrize("direct", [False, True])
def test_only_an_identical_layout_runs_in_place(passes, direct, in_place, start, step, copied):
    code = call(passes.source_address, cursor(INPUT), cursor(OUTPUT))
    code = stage(passes.report_arguments, 1) if direct else code
    memory = np.zeros(20)
    where = kernel(code, in_place=in_place, output=vector(8, step))
    assert (where(memory[:8], memory[start::step][:8])[0] != memory.ctypes.data) == copied


def test_results_are_aligned_and_own_their_data(reverse):
    results = [reverse(np.arange(8.0)) for _ in range(20)]
    assert all(y.ctypes.data % 64 == 0 and y.flags.owndata and y.flags.writeable for y in results)
    y = results.pop()
    y.resize(1000, refcheck=False)
    assert_array_equal(y[:10], [7, 6, 5, 4, 3, 2, 1, 0, 0, 0])


def test_a_result_is_allocated_only_for_dense_strides():
    fortran = kernel([], output=((2, 1, 4), (8, 0, 16), np.float64))
    assert fortran(np.zeros(8)).flags.f_contiguous
    assert (fortran.output_shape, fortran.input_dtype) == ((2, 1, 4), np.float64)
    for step in (2, 0, -1):
        with pytest.raises(ValueError, match="needs out"):
            kernel([], output=vector(8, step))(np.zeros(8))


MISFITS = {
    "list": ([0.0] * 8, TypeError),
    "subclass": (np.ma.zeros(8), TypeError),
    "dtype": (np.zeros(8, np.int64), TypeError),
    "byte order": (np.zeros(8, np.dtype(float).newbyteorder()), TypeError),
    "length": (np.zeros(9), ValueError),
    "dimensions": (np.zeros((8, 1)), ValueError),
    "strides": (np.zeros(16)[::2], ValueError),
    "alignment": (np.zeros(65, np.uint8)[1:].view(float), ValueError),
}


@pytest.mark.parametrize(("array", "error"), MISFITS.values(), ids=MISFITS)
def test_arrays_that_do_not_fit_are_refused_or_adapted(reverse, array, error):
    class Adapting(Kernel):
        def _adapt(self, x, out):
            return x, out

    with pytest.raises(error, match=r"x must .* float64, shape \(8,\)"):
        reverse(array)
    with pytest.raises(error, match="out must"):
        reverse(np.ones(8), array)
    assert not np.any(array)
    x, out = Adapting(reverse)(array)
    assert x is array and out is None


def test_a_read_only_out_is_refused(reverse):
    with pytest.raises(ValueError, match="writeable"):
        reverse(np.ones(8), np.frombuffer(bytes(64)))


def test_call_signature(reverse):
    x = np.arange(8.0)
    assert_array_equal(reverse(out=None, x=x), x[::-1])
    for args, named in [((), {}), ((x, x, x), {}), ((x,), {"y": x}), ((x, x), {"out": x})]:
        with pytest.raises(TypeError, match="out=None"):
            reverse(*args, **named)


def test_subclasses_keep_vectorcall_and_may_override_the_call(reverse):
    class Plain(Kernel):
        pass

    class Overriding(Plain):
        def __call__(self, x):
            return -super().__call__(x)

    assert Plain(reverse)(np.arange(8.0))[0] == 7
    assert Plain.__flags__ & (1 << 11)  # Py_TPFLAGS_HAVE_VECTORCALL
    assert Overriding(reverse)(np.arange(8.0))[0] == -7


def test_a_kernel_is_initialized_exactly_once(reverse):
    with pytest.raises(TypeError):
        Kernel.__new__(Kernel)
    reverse.__init__(**keywords([]))
    assert reverse(np.arange(8.0))[0] == 7


def test_the_owner_lives_as_long_as_a_sharer_even_in_a_cycle():
    class Owner:
        pass

    owner = Owner()
    watch, sharer = weakref.ref(owner), Kernel(kernel([], owner=owner))
    owner.sharer = sharer
    del owner
    gc.collect()
    assert watch() is not None
    del sharer
    gc.collect()
    assert watch() is None


def nested(depth):
    return loop(1, nested(depth - 1)) if depth else []


@pytest.mark.parametrize(
    "code",
    [
        [LOOP],
        [LOOP, 4, 1],
        [LOOP, 0, 1],
        [LOOP, 3, 0],
        [LOOP, 6, 1, 0, 1, 1],
        loop(-1, []),
        loop(2, [], width=4, least=3),
        loop(2, [], kind=FRAME),
        loop(2, [], {ABSOLUTE: 1}),
        [STANDALONE, 3, 0],
        [CALL, 3, 1],
        [CALL, 7, 0, 1, 1, 0, 0],
        [CALL, 7, 1, 0, 1, 0, 0],
        [CALL, 7, 1, 1, -1, 0, 0],
        [CALL, 7, 1, 1, 1, 1024, 0],
        [CALL, 8, 1, 1, 1, 0, 0, 0],
        [CALL, 14, 1, 1, 1, 0, 0, *cursor(-1)],
        [CALL, 7 * 258, 1, 1, 1, 0, 0, *cursor(INPUT) * 257],
        [PROGRAM, 14, 1, 1, 1, 0, 0, *cursor(INPUT)],
        [STAGE, 3, 1],
        [STAGE, 5, 1, 1, 1],
        [STAGE, 4, 0, 1],
        [STAGE, 4, 1, 0],
        loop(2, [STAGE, 4, 1, 1]),
        [PROGRAM + 1, 3, 1],
        nested(97),
    ],
)
def test_malformed_code_is_refused(code):
    with pytest.raises(ValueError, match="malformed"):
        kernel(code)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"lookups": np.zeros(1, np.int64)}, TypeError),
        ({"tables": np.zeros(4)[::2]}, TypeError),
        ({"workers": 0}, ValueError),
        ({"work_bytes": -1}, ValueError),
        ({"local_bytes": 2**62}, MemoryError),
        ({"work_in_output": -8}, ValueError),
        ({"work_in_output": 24}, ValueError),
        ({"work_in_output": 8, "work_bytes": 65}, ValueError),
        ({"work_in_output": 8, "output": vector(8, 2)}, ValueError),
        ({"input": None}, TypeError),
        ({"input": ((8,), (), float)}, ValueError),
        ({"input": ((0,), (8,), float)}, ValueError),
        ({"input": ((8,), (9,), float)}, ValueError),
        ({"output": ((8,), (8,), object)}, ValueError),
        ({"output": ((2**40, 2**40), (8, 8), float)}, ValueError),
    ],
)
def test_bad_definitions_are_refused(change, error):
    with pytest.raises(error):
        kernel([], **change)


def test_the_c_entry_point_and_lack_of_memory(reverse):
    run = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 3)(_native.RUN_ADDRESS)
    x, greedy = np.arange(8.0), kernel([], work_bytes=2**49)
    assert run(reverse.handle, x.ctypes.data, x.ctypes.data) == 0
    assert_array_equal(x, np.arange(8.0)[::-1])
    assert run(greedy.handle, x.ctypes.data, x.ctypes.data) != 0
    with pytest.raises(MemoryError):
        greedy(x)


@pytest.mark.cross
@pytest.mark.parametrize("pool", [["-DRETAINED_BYTES=1"], []], ids=["exact-size", "pooled"])
@pytest.mark.parametrize("sanitizers", ["address,undefined", "thread"])
def test_threads_under_sanitizers(tmp_path, sanitizers, pool):
    sources = [*EXECUTOR, *FIXTURES.glob("*.c")]
    flags = ["-O1", "-g", "-pthread", f"-fsanitize={sanitizers}", "-fno-sanitize-recover=all"]
    program = tmp_path / "stress"
    subprocess.run(["cc", *flags, *pool, *INCLUDES, *sources, "-o", program, "-lm"], check=True)
    result = subprocess.run([program], capture_output=True, text=True, timeout=300)
    assert (result.returncode, result.stdout) == (0, "correct\n"), result.stderr
