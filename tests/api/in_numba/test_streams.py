"""Streams inside numba's compiled functions."""

import numpy as np
import pytest

import fftgen

numba = pytest.importorskip("numba")


def test_a_filter_as_an_argument(noise, assert_close):
    @numba.njit
    def filtered(stream, x):
        stream(x[:, :5])
        stream.reset()
        y = np.empty_like(x)
        for start in range(0, x.shape[1], 100):
            stream(x[:, start : start + 100], out=y[:, start : start + 100])
        return y, stream.flush()

    h, x = noise((2, 700), "f"), noise((2, 1234), "f", 1)
    result = np.concatenate(filtered(fftgen.stream_convolution(h, 100), x), -1)
    assert_close(result, fftgen.convolve(x.astype(float), h))
    with pytest.raises(ValueError, match="broadcast"):
        filtered(fftgen.stream_convolution(h), noise((3, 50), "f"))


def test_frames_in_a_closure_go_on_in_python(noise, assert_close):
    plan = fftgen.plan_stft(64, 16, output="power")
    stream, y = plan.stream(), noise(1000, "f")
    frames = numba.njit(lambda chunk: stream(chunk))
    parts = frames(y[:10]), frames(y[10:500]), stream(y[500:]), stream.flush()
    assert_close(np.concatenate(parts, -1), plan(y))


def test_with_out_nothing_is_allocated(python):
    script = """
        import numba
        from numba.core.runtime import rtsys
        stream = fftgen.stream_convolution(np.ones(5000))

        @numba.njit
        def blocks(x):
            for _ in range(100):
                stream(x, x)

        blocks(np.zeros(128))
        print(rtsys.get_allocation_stats().mi_alloc)
        """
    assert python(script=script, NUMBA_NRT_STATS="1").split() == ["1"]  # for the argument


def test_a_function_of_a_stream_comes_back_from_the_cache(python, tmp_path):
    (tmp_path / "cached.py").write_text(
        "import numba, numpy as np, fftgen\n"
        "@numba.njit(cache=True)\n"
        "def feed(stream, x): return stream(x)\n"
        "y = feed(fftgen.stream_convolution([1.0, 2.0]), np.ones(3))\n"
        "print(*y.round(), feed.stats.cache_hits.total())\n"
    )
    for hits in (0, 1):
        assert python("cached.py", NUMBA_CACHE_DIR=str(tmp_path)) == f"1.0 3.0 3.0 {hits}\n"
