"""A new process starts from the snapshot of a kernel, and never from a stale or damaged one."""

import pytest

CALL = """
    import sys
    x = np.random.default_rng(0).standard_normal((3, 134))[::-1]
    assert np.allclose(fftgen.rfft(x, norm="{norm}"), np.fft.rfft(x, norm="{norm}"), 0, 1e-12)
    print("fftgen.algebra" in sys.modules)
    """


@pytest.fixture
def plans_anew(python, tmp_path):
    """Makes the call in a new process, and tells whether that needed the generator."""

    def call(norm="backward", **variables):
        variables["FFTGEN_CACHE_DIR"] = str(tmp_path / "cache")
        return python(script=CALL.format(norm=norm), **variables).strip() == "True"

    assert call()
    return call


def test_only_the_same_call_on_the_same_target_finds_it(plans_anew):
    assert not plans_anew()
    assert plans_anew("ortho")
    assert plans_anew(FFTGEN_TARGET="scalar")


@pytest.mark.parametrize("pattern", ["*.bin", "*.so"])
def test_damage_to_it_or_to_its_passes_is_repaired(plans_anew, tmp_path, pattern):
    path = min((tmp_path / "cache").rglob(pattern))
    path.write_bytes(path.read_bytes()[:-100])
    assert plans_anew()
    assert not plans_anew()


def test_a_new_tuning_record_outdates_it(plans_anew, python, tmp_path):
    script = 'fftgen.plan((3, 134), kind="rfft", effort="measure", time_limit=0.01)'
    python(script=script, FFTGEN_CACHE_DIR=str(tmp_path / "cache"))
    assert plans_anew()
    assert not plans_anew()
