"""How numba finds fftgen: at imports, from its cache, and under the patch."""

import re
import textwrap
import tomllib
from importlib.util import find_spec
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import fftgen
from fftgen._api.faults import FAULTS

numba = pytest.importorskip("numba")  # It lags behind new Pythons.


@pytest.fixture
def installed(tmp_path):
    """Gives a process that starts in `tmp_path` the entry point of an installed fftgen."""
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    folder = tmp_path / "fftgen-0.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text("Name: fftgen\nVersion: 0\n")
    entry = project["entry-points"]["numba_extensions"]["init"]
    (folder / "entry_points.txt").write_text(f"[numba_extensions]\ninit = {entry}\n")


def test_numba_may_be_imported_later_and_modules_while_it_compiles(python):
    pytest.importorskip("scipy")
    python(
        script="""
        import sys
        assert "numba" not in sys.modules
        import numba, scipy
        assert numba.njit(lambda x: fftgen.dht(x) + fftgen.dct(x))(np.ones(2))[0] == 6
        fftgen.patch()
        assert numba.njit(lambda x: scipy.fft.dct(x))(np.ones(2))[0] == 4
        """
    )


def test_other_users_of_numba_notice_nothing(python, installed):
    script = """
        import sys, numba, numpy as np
        assert numba.njit(lambda: 1)() == 1
        assert "fftgen._api.numba.registry" in sys.modules
        assert "fftgen._builtin.host" not in sys.modules
        import fftgen
        try:
            numba.njit(lambda x: fftgen.fft(x))(np.ones(2))
        except Exception as error:
            print(error)
        """
    assert "FFTGEN_TARGET" in python("-Werror", "-c", textwrap.dedent(script), FFTGEN_TARGET="?")


CACHED = """
import numba, numpy as np

@numba.njit(cache=True)
def inner(x):
    return np.fft.rfft(x, norm="forward")

@numba.njit(cache=True, parallel=True)
def outer(x):
    y = np.empty(8, np.complex128)
    for k in numba.prange(8):
        y[k] = inner(x)[0]
    return y

@numba.njit(cache=True)
def serial(x):
    return inner(x)

def run(function):
    try:
        print(function(np.ones(4))[0].real, function.stats.cache_hits.total())
    except Exception as error:
        print(error)
"""


def test_the_cache_of_numba(python, tmp_path, request):
    (tmp_path / "cached.py").write_text(CACHED)

    def run(script, **variables):
        script = f"from cached import *; {script}"
        return python("-c", script, NUMBA_CACHE_DIR=str(tmp_path), **variables)

    assert run("import fftgen; fftgen.patch(); run(inner)") == "1.0 0\n"
    assert run("import fftgen; run(inner); run(outer); run(serial)") == "1.0 1\n1.0 0\n1.0 0\n"
    request.getfixturevalue("installed")
    assert run("run(outer)") == "1.0 1\n"
    assert "FFTGEN_TARGET" in run("run(inner)", FFTGEN_TARGET="?")
    # numba does not pass on to `serial` that the `inner` from its cache has to be linked first.
    assert re.search("FFTGEN_TARGET|cannot open its passes", run("run(serial)", FFTGEN_TARGET="?"))


def test_faults_keep_the_numbers_that_cached_code_has():
    names = """NO_MEMORY BAD_AXIS TOO_SHORT TOO_LARGE BAD_WORKERS OUT_SHAPE BAD_NORM BAD_TYPE
        UNEQUAL_COUNTS REPEATED_AXIS NO_AXIS TOO_MANY_AXES MALFORMED"""
    assert [FAULTS[name].number for name in names.split()] == [*range(1, 14)]


def test_under_fftgen_run(python, tmp_path):
    (tmp_path / "program.py").write_text(
        "import numba, numpy as np\nprint(numba.njit(lambda x: np.fft.hfft(x))(np.ones(3))[0])\n"
    )
    assert python("-m", "fftgen", "run", "program.py") == "4.0\n"


@pytest.mark.skipif(bool(find_spec("rocket_fft")), reason="`make bench` has installed rocket-fft")
@pytest.mark.parametrize("name", ["numpy.fft", "scipy.fft"])
def test_other_libraries_transforms_need_the_patch(name, noise):
    function, x = pytest.importorskip(name).ifft2, noise((4, 6))
    compiled = numba.njit(lambda x: function(x, norm="ortho"))
    with pytest.raises(numba.TypingError, match=r"call fftgen\.patch\(\)"):
        compiled(x)
    with fftgen.patch():
        assert_array_equal(compiled(x), fftgen.ifft2(x, norm="ortho"))
    with pytest.raises(numba.TypingError, match=r"call fftgen\.patch\(\)"):
        numba.njit(compiled.py_func)(x)


def test_another_extension_serves_unless_the_patch_is_in_force(python):
    script = """
        import numba.extending, numpy as np
        numba.extending.overload(np.fft.fft)(lambda a: lambda a: a + 41j)
        import fftgen
        print(numba.njit(lambda x: np.fft.fft(x))(np.ones(2))[0])
        fftgen.patch()
        print(numba.njit(lambda x: np.fft.fft(x))(np.ones(2))[0])
        """
    assert python("-c", textwrap.dedent(script)).split() == ["(1+41j)", "(2+0j)"]


def test_an_action_finds_numpy_fft_in_numpy(python):
    """numba may then load other extensions, such as rocket-fft, which look for it there."""
    python(
        script="""
        from fftgen._api.patching.imports import when_imported

        found = []
        when_imported(["numpy.fft"], lambda module: found.append(np.fft is module))
        import numpy.fft
        assert found == [True]
        """
    )
