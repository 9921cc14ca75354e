import platform
import subprocess
import sys

import pytest

from fftgen.runtime import cpu
from fftgen.runtime.compiler import find_compiler

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and /sys")


@pytest.fixture
def system(monkeypatch):
    """A dictionary that stands in for the files of /proc and /sys."""
    cached = (cpu.features, cpu.model, cpu.caches, cpu._cpuinfo)
    files = {}
    monkeypatch.setattr(cpu, "_read", lambda path: files.get(path, ""))
    monkeypatch.setattr(cpu, "_seen_by_numpy", dict)
    for function in cached:
        function.cache_clear()
    yield files
    for function in cached:
        function.cache_clear()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="asks for x86 features")
def test_features_agree_with_the_processor(tmp_path):
    names = ["sse2", "avx2", "fma", "avx512f", "avx512dq", "avx512vl"]
    checks = "".join(f'if (__builtin_cpu_supports("{name}")) puts("{name}");' for name in names)
    (tmp_path / "ask.c").write_text(f"#include <stdio.h>\nint main(void) {{ {checks} }}")
    subprocess.run([*find_compiler().command, "ask.c", "-o", "ask"], cwd=tmp_path, check=True)
    supported = subprocess.check_output(tmp_path / "ask", text=True).split()
    assert cpu.features() & {*names, "neon"} == set(supported)


@linux_only
def test_an_arm_processor(system):
    system["/proc/cpuinfo"] = (
        "processor\t: 0\nFeatures\t: fp asimd aes\nCPU implementer\t: 0x41\nCPU part\t: 0xd0c\n\n"
        "processor\t: 1\nCPU part\t: 0xd05\n"
    )
    assert cpu.features() - {"sse2"} == {"neon"}
    assert cpu.model() == "ARM implementer 0x41 part 0xd0c"


@linux_only
def test_what_an_emulator_hides_is_not_a_feature(system, monkeypatch):
    system["/proc/cpuinfo"] = "flags\t: sse2 avx2 avx512f\n"
    monkeypatch.setattr(cpu, "_seen_by_numpy", lambda: {"AVX2": True, "AVX512F": False})
    assert cpu.features() - {"neon"} == {"sse2", "avx2"}


def test_numpy_still_tells_what_it_sees():
    assert {spelling.numpy for spelling in cpu._FEATURES.values()} <= cpu._seen_by_numpy().keys()


@linux_only
def test_caches_are_those_for_data(system):
    described = [("1", "Data", "48K"), ("1", "Instruction", "32K"), ("2", "Unified", "1280K")]
    for index, values in enumerate(described):
        for name, value in zip(("level", "type", "size"), values):
            system[f"/sys/devices/system/cpu/cpu0/cache/index{index}/{name}"] = value
    assert cpu.caches()[:2] == (48 * 1024, 1280 * 1024)


@linux_only
def test_a_system_that_tells_nothing(system):
    assert 0 < cpu.caches().l1 < cpu.caches().l2 <= cpu.caches().l3
    assert cpu.model() == platform.machine()
    assert cpu.features() <= {"sse2", "neon"}
