"""A fused function is the function: its state, its side effects, its errors and its objects."""

import contextlib
import dataclasses
import functools
import gc
import numbers
import signal
import sys
import threading
import traceback
import warnings
import weakref
from collections import OrderedDict, namedtuple

import numpy as np
import pandas as pd
import pytest

import fftgen

N = 5000
GAIN = 2.0


def ones():
    return np.ones(N)


class Solver:
    def __init__(self):
        self.u, self.t, self.history = ones(), 0.0, []
        self.random, self.__kernel = np.random.default_rng(0), np.full(N, 0.9)

    @property
    def damping(self):
        return self.__kernel * 1

    def step(self, dt):
        self.previous = self.u
        self.u = self.u * self.damping + dt * self.random.standard_normal(N)
        self.__kernel *= 0.99
        self.t += dt
        self.history.append(self.u.max())


def test_noise_and_state_go_on():
    plain, fused = Solver(), Solver()
    step = fftgen.fuse(fused.step)
    for _ in range(300):  # Idle sites are shed on the way.
        plain.step(0.1), step(0.1)
    assert (fused.t, fused.history) == (plain.t, plain.history)
    assert np.array_equal(fused.u, plain.u) and np.array_equal(fused.previous, plain.previous)


def test_updates_in_place_reach_the_arguments(agrees):
    def function(a, b, c):
        a[:] = 0.5 * a
        np.add(a, b, out=c)
        before = c * 1
        c[1:] += c[:-1]
        return before, a

    agrees(function, np.arange(N * 1.0), ones(), ones(), epsilons=0)
    x = ones()
    assert fftgen.fuse(function)(x, x, x)[1] is x
    assert x[:2].tolist() == [1, 2]


def test_what_changes_between_calls_is_seen(monkeypatch):
    settings = dataclasses.make_dataclass("Settings", ["table"], slots=True)(ones())
    options, offset = OrderedDict(sign=1), 0

    def function(x, gain=1, *, more=0):
        return options["sign"] * settings.table * x * GAIN * gain + offset + more

    fused, x = fftgen.fuse(function), ones()
    changes = [
        lambda: settings.table.fill(3),
        lambda: options.update(sign=-1),
        lambda: monkeypatch.setitem(globals(), "GAIN", 5.0),
        lambda: setattr(function, "__defaults__", (7,)),
        lambda: function.__kwdefaults__.update(more=1),
        lambda: setattr(
            function,
            "__code__",
            (lambda x, g=0, *, more=0: (options, settings, offset) and -x).__code__,
        ),
    ]
    seen = {fused(x)[0]}
    for change in changes:
        change()
        assert fused(x)[0] == function(x)[0] not in seen
        seen.add(function(x)[0])


def test_other_arrays_keep_their_own_rules(agrees):
    @np.errstate(all="ignore")
    def function(x):
        y = x * 2
        matrix, masked = np.asmatrix(y.reshape(-1, 20)[:20]), np.ma.masked_greater(y, 3)
        series = pd.Series(np.where(y > 5, np.nan, y))
        return np.asarray(matrix * matrix), masked.mean(), series.mean(), (y + series).iloc[1]

    with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
        agrees(function, np.arange(N * 1.0), epsilons=0)


def test_a_subclass_finds_its_array_filled():
    class Seeing(np.ndarray):
        def __array_finalize__(self, source):
            self.total = np.asarray(source).sum()

    assert fftgen.fuse(lambda x: (x * 3).view(Seeing).total)(ones()) == 3 * N


@pytest.mark.peers
def test_units_are_kept():
    from astropy.units import km, m

    total = fftgen.fuse(lambda x: x * 1 * km + x * m)(ones())
    assert total.unit == km and total[0].value == 1.001


def test_python_numbers_stay_pythons():
    def function(t, x):
        try:
            y = x * 2
            inverse = 1 / (t + 9)
        except ZeroDivisionError:
            inverse = None
        return t**0.5, (t > 0) + (t > -10), type(t) is float, inverse, y[0]

    assert fftgen.fuse(function)(-9.0, ones()) == function(-9.0, ones())


def test_views_alias_as_they_would(agrees):
    def function(x):
        y = x * 1
        part, point, wide = __import__("copy").copy(y[:5]), y[3, ...], np.broadcast_to(y, (2, N))
        y += 1
        np.asarray(y[::2], order="A")[:] = 7
        return part, point, wide + 0, y.base is None, wide.base is y

    agrees(function, ones(), epsilons=0)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x * 2 + x[:7],
        lambda x: (x * 2)[N],
        lambda x: np.fft.fft(x * 2, 0),
        lambda x: np.fft.fft(x * 2, workers=2),
        lambda x: (x * 2).sum(axis=1),
        lambda x: (x > 0) - (x > 0),
        lambda x: x.astype("u1") + 300,
        lambda x: x.astype(int) ** -1,
        lambda x: 1 if x * 2 else 0,
        lambda x: np.roll(x * 2, 1, 3),
        lambda x: np.zeros(-N),
        lambda x: np.pad(x * 2, np.uint8([1, 2])),
        lambda x: np.einsum("i,i - > i", x * 2, x),
        lambda x: np.broadcast_to(x * 2, (2, N)).__iadd__(1),
        lambda x: abs(x, x),
        lambda x: Solver(x),
        lambda x: Field(x) * "text",
        lambda x: Field(x) * None,
    ],
)
def test_an_error_is_the_same_and_comes_from_the_same_place(function):
    def failure(callable):
        with pytest.raises(Exception) as caught:
            callable(ones())
        (own,) = [each for each in traceback.extract_tb(caught.tb) if each.name == "<lambda>"]
        return repr(caught.value), own.lineno, own.colno, own.end_colno

    assert failure(fftgen.fuse(function)) == failure(function)


def test_the_locals_of_a_traceback_are_filled():
    def function(x):
        y = x * 3
        return y, 1 // 0

    with pytest.raises(ZeroDivisionError) as caught:
        fftgen.fuse(function)(ones())
    assert (caught.traceback[-1].locals["y"] == 3).all()


def noisy(x, log):
    a = x / 0
    b = np.float64(1e308) * 10
    c = np.sqrt(-x) + np.exp(1000 * x) + np.log(x - 1)
    log.append("between")
    with np.errstate(divide="ignore"):
        d = (x / 0).astype("f4") + (1e300 * x).astype("f4") + x.astype(int) // 0
    return a, b, c, d, abs((1e200 + 1j) * x) ** 2, (x * 1e308).sum()


def test_warnings_come_from_their_lines_and_in_order():
    def told(function):
        with warnings.catch_warnings(action="always"):
            log, warnings.showwarning = [], lambda *how: log.append((str(how[0]), *how[1:4]))
            function(ones(), log)
        return log

    assert told(fftgen.fuse(noisy)) == told(noisy)
    assert len(told(noisy)) == 9


@pytest.mark.parametrize(
    ("setting", "error"),
    [
        (lambda: np.errstate(divide="raise"), FloatingPointError),
        (lambda: warnings.catch_warnings(action="error"), RuntimeWarning),
    ],
)
def test_an_error_of_arithmetic_comes_before_the_next_line(setting, error):
    def function(x):
        y = x
        try:
            y = x / 0
            y = y * 2
        except error:
            return y

    x = ones()
    with setting():
        assert fftgen.fuse(function)(x) is x


def test_underflow_and_callbacks_are_honoured():
    seen = []
    with np.errstate(under="call", call=lambda *how: seen.append(how[0])):
        fftgen.fuse(lambda x: np.exp(-1000 * x))(ones())
    assert seen == ["underflow"]


def test_a_function_finds_its_caller_and_its_locals():
    def function(x):
        y = x * 3
        warnings.warn("here", UserWarning, stacklevel=2)
        return eval("y[0]"), sys._getframe(1).f_code.co_name, sorted(locals())

    with pytest.warns(UserWarning) as caught:
        found = fftgen.fuse(function)(ones())
    assert found == (3, "test_a_function_finds_its_caller_and_its_locals", ["x", "y"])
    assert caught[0].filename == __file__


def test_a_finalizer_sees_only_what_is_filled():
    seen, shared = [], ones()

    class Holder:
        def __init__(self, x):
            self.x = x

        def __del__(self):
            seen.append((self.x[0], shared[0]))

    def function(x):
        holder = Holder(x * 3)
        alias = shared
        alias += 1
        del holder

    fftgen.fuse(function)(ones())
    assert seen == [(3, 2)]


def test_a_finalizer_comes_after_what_has_read_its_array(runs):
    class Lease:
        def __init__(self, x):
            self.x = x

        def __del__(self):
            self.x[:] = 0

    def function(x):
        lease = Lease(x)
        doubled = lease.x * 2
        lease = None
        return doubled + x

    assert fftgen.fuse(function)(ones())[0] == 2
    assert runs(lambda x: x * 2 + 1, ones()) == 1


def test_a_finalizer_whose_arrays_are_in_a_list():
    class Planes:
        def __init__(self):
            self.planes = [ones()]

        def __del__(self):
            self.planes[0][:] = 0

    def function():
        image = Planes()
        return image.planes[0] * 2

    assert fftgen.fuse(function)()[0] == 2


class Reader:
    """Python itself makes this generator, so its `finally` runs unseen."""

    def __iter__(self):
        block = ones()
        try:
            yield block
            yield block
        finally:
            block[:] = 0


class Buffer:
    def __init__(self):
        self.data = ones()
        weakref.finalize(self, self.data.fill, 0)


def _returned():
    for block in Reader():
        for _ in range(2):
            return block * 2


def _broken():
    for _, block in enumerate(Reader()):
        y = block * 2
        break
    return y + block


def _held():
    blocks = iter(Reader())
    for block in blocks:  # noqa: B007
        break
    return block * 2


def _advanced():
    blocks = iter(Reader())
    return next(blocks) * 2


def _weakly_finalized():
    buffer = Buffer()
    return buffer.data * 2


@pytest.mark.parametrize("function", [_returned, _broken, _held, _advanced, _weakly_finalized])
def test_other_finalizers_come_after_what_has_read_their_arrays(function):
    fused = fftgen.fuse(function)
    assert {fused()[0] for _ in range(200)} == {function()[0]} == {2}


def test_loops_and_weak_containers_stay_fused(runs):
    def whole_loop(x):
        def blocks():
            with contextlib.nullcontext():
                yield from (x, x)

        return [block * 2 + 1 for block in blocks()]

    def left(x):
        for _ in range(2):
            x = x * 2
            break
        return x + 1

    known = weakref.WeakSet([holder := Solver()])
    holder.x = ones()
    assert runs(whole_loop, ones()) == 2
    assert runs(left, ones()) == runs(lambda: holder.x * 2 + 1) == 1
    assert holder in known


def test_a_metaclass_sees_only_what_is_filled(runs):
    class Checked(type):
        def __instancecheck__(cls, x):
            return bool((x == 7.25).all())

    kind = Checked("Kind", (), {})
    for classes in (kind, (int, kind), (int, (kind,))):
        assert fftgen.fuse(lambda x, classes: isinstance(x * 7.25, classes))(ones(), classes)
    assert runs(lambda x: (y := x * 2) + isinstance(y, (int, numbers.Real)), ones()) == 1


def test_a_ufunc_of_python_comes_after_what_is_pending():
    x = ones()
    clearing = np.frompyfunc(lambda *_: x.fill(0), 2, 1)
    assert fftgen.fuse(lambda: (x + 1, clearing.reduce([1, 2])))()[0][0] == 2


def test_a_wrapper_in_the_place_of_a_transform_is_called(python):
    python(
        script="""
        import functools

        original = np.fft.fft
        np.fft.fft = functools.wraps(original)(lambda x: original(x, norm="ortho"))
        assert fftgen.fuse(lambda x: np.fft.fft(x))(np.ones(1024))[0] == 32
        """
    )


def test_memory_that_is_not_numpys_is_read_at_once():
    class Owner:
        def __init__(self):
            self.memory = bytearray(ones())

        def __del__(self):
            self.memory[:] = bytes(8 * N)

    def function():
        owner = Owner()
        return np.frombuffer(owner.memory) * 2

    assert (fftgen.fuse(function)() == 2).all()


def test_another_thread_sees_only_what_is_filled():
    state, spreads = {"u": ones(), "is_done": False}, set()

    def watch():
        while not state["is_done"]:
            spreads.add(np.ptp(state["u"]))

    @fftgen.fuse
    def work():
        for k in range(3000):
            state["u"] = np.arange(N) * 0.5 * 0 + (state["u"] * 0 + k)
        state["is_done"] = True

    interval, thread = sys.getswitchinterval(), threading.Thread(target=watch)
    sys.setswitchinterval(1e-5)
    try:
        thread.start(), work(), thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert spreads == {0}


def test_a_signal_handler_may_call_a_fused_function():
    inner, seen = fftgen.fuse(lambda x: (x * 2).sum()), set()

    @fftgen.fuse
    def function(x):
        for _ in range(5000):
            x = np.roll(x + 1, 1) - np.zeros(N)
        return x

    previous = signal.signal(signal.SIGVTALRM, lambda *_: seen.add(inner(ones())))
    signal.setitimer(signal.ITIMER_VIRTUAL, 1e-3, 1e-3)
    try:
        while not seen:
            assert (function(ones()) == 5001).all()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert seen == {2 * N}


def test_a_debugger_sees_only_what_is_filled():
    seen, previous = [], sys.gettrace()

    def function(x):
        y = x * 3
        return y + 1

    def trace(frame, event, _):
        if frame.f_code.co_name == "function" and "y" in frame.f_locals:
            seen.append(frame.f_locals["y"].min())
        return trace

    sys.settrace(trace)
    try:
        fftgen.fuse(function)(ones())
    finally:
        sys.settrace(previous)
    assert seen == [3, 3]


def test_no_object_is_kept_alive():
    namespace = {"np": np, "table": ones()}
    exec("def function(solver, x):\n  solver.step(0.1)\n  return x * table + 0 / x", namespace)
    solver, x = Solver(), ones()
    result = fftgen.fuse(namespace["function"])(solver, x)
    gone = [
        *map(weakref.ref, (solver, x, result, namespace["table"], namespace["function"].__code__))
    ]
    del namespace, solver, x, result
    gc.collect()
    assert [each() for each in gone] == [None] * 5


Pair = namedtuple("Pair", "first second")


class Field:
    def __init__(self, data):
        self.data = data

    def __mul__(self, other):
        return Field(self.data * other) if isinstance(other, float) else NotImplemented

    def __neg__(self):
        return Field(-self.data)

    def __getitem__(self, key):
        return self.data[key] * 2

    def __call__(self, x, gain=1):
        return self.data * x * gain

    def __getattr__(self, name):
        return getattr(self.data, name)


class Wider(Field):
    def __call__(self, x, gain=1):
        return super().__call__(x + 1, gain=gain)


def every_statement(x, *rest, **options):
    total, (first, *others) = x * 1, [x * k for k in (1, 2, 3)]
    table = {k: x + k for k in range(2)} | {"pair": Pair(x - 1, x / 2), **options}
    field, scale = -(Field(x + 2) * 2.0), 3

    def inner(y, gain=total):
        nonlocal scale
        scale += 1
        return y * gain * scale

    def parts(y):
        yield from (y * k for k in range(2))
        try:
            yield np.fft.irfft(np.fft.rfft(y * 0)) + y
        finally:
            table["closed"] = True

    for part in parts(total + 1):
        if not part.any():
            continue
        total += inner(part)
    else:
        total = +total
    while (size := len(others)) and "pair" in table and 0 not in (size, 7):
        total -= others.pop() if size % 2 else -others.pop()
    with contextlib.suppress(KeyError), np.errstate(all="ignore"):
        total[: N // 2] = table[0][N // 2 :]
        del table["missing"]
    match table["pair"]:
        case Pair(first=a, second=b) if 0 < b[0] <= 1 < 2:
            total = total + a * b
    try:
        try:
            raise ExceptionGroup("", [ValueError(total * 2)])
        except* ValueError as group:
            total = group.exceptions[0].args[0] + 1
        field * 2
    except TypeError as error:
        text = f"{error} {(total * 2)[0]:.1f} {(x * 2)[:2]!r}"
    assert total is not None and (first > 0).all()
    partial = functools.partial(Wider(x * 3), gain=2)
    results = sum(y * 2 for y in (total, first)), field[:300], field.sum(), partial(*[x * 2])
    return *results, *np.array([x * 2, x * 3]), text, sorted(table, key=str), rest, (x * 2).tolist()


def test_every_sort_of_statement(agrees, runs):
    for _ in range(70):
        agrees(functools.partial(every_statement, more=1), ones(), 5, epsilons=0)
    assert runs(every_statement, ones()) > 10


def test_a_long_function_needs_wide_jumps_and_many_constants(agrees):
    body = "".join(f"      x = x * 1 + {k}.5 if x.size else None\n" for k in range(400))
    exec(
        f"def function(x):\n  for _ in range(2):\n    try:\n{body}    finally: pass\n  return x",
        made := {},
    )
    agrees(made["function"], ones(), epsilons=0)


def test_generators_and_coroutines_are_such():
    def frames(x):
        for k in range(3):
            x = np.fft.ifft(np.fft.fft(x)).real * 0 + k
            x = x + (yield x)

    async def later(x):
        return x * 2

    generator = fftgen.fuse(frames)(ones())
    assert [generator.send(each)[0] for each in (None, 1, 1)] == [0, 1, 2]
    with pytest.raises(StopIteration) as caught:
        fftgen.fuse(later)(ones()).send(None)
    assert caught.value.value[0] == 2


@pytest.mark.parametrize(
    "callable", [np.exp, np.sum, np.fft.fftshift, np.sort, len, list, Field(2.0)]
)
def test_any_callable_can_be_fused(callable, agrees):
    agrees(callable, np.linspace(0, 1, N))


def test_a_deep_recursion_ends_as_in_python():
    def function(x, depth):
        return function(x + 1, depth - 1) if depth else x

    assert fftgen.fuse(function)(ones(), 500)[0] == 501
    with pytest.raises(RecursionError):
        fftgen.fuse(function)(ones(), -1)
