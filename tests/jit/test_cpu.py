import ctypes
import os
import platform
import subprocess
import sys

import pytest

from fftgen._api.arguments import resolve_workers
from fftgen._building import engine
from fftgen._jit import cpu, quota
from fftgen._jit.compiler import find_compiler

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and /sys")


@pytest.fixture
def system(monkeypatch):
    """A dictionary that stands in for the files of /proc and /sys."""
    files = {}
    monkeypatch.setattr(cpu, "text_of", lambda path, _: files.get(path, ""))
    cpu.model.cache_clear()
    yield files
    cpu.model.cache_clear()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="asks for x86 features")
def test_features_agree_with_the_processor(tmp_path):
    names = ["sse2", "sse3", "ssse3", "sse4.1", "sse4.2", "avx", "avx2", "fma"]
    names += "avx512f", "avx512bw", "avx512dq", "avx512vl"
    checks = "".join(f'if (__builtin_cpu_supports("{name}")) puts("{name}");' for name in names)
    (tmp_path / "ask.c").write_text(f"#include <stdio.h>\nint main(void) {{ {checks} }}")
    subprocess.run([*find_compiler().command, "ask.c", "-o", "ask"], cwd=tmp_path, check=True)
    supported = subprocess.check_output(tmp_path / "ask", text=True).split()
    assert cpu.features() == set(supported)


@linux_only
def test_an_arm_processor(system):
    system["/proc/cpuinfo"] = (
        "processor\t: 0\nFeatures\t: fp asimd aes\nCPU implementer\t: 0x41\nCPU part\t: 0xd0c\n\n"
        "processor\t: 1\nCPU part\t: 0xd05\n"
    )
    assert cpu.model() == "ARM implementer 0x41 part 0xd0c"


def caches_in(folder, *flags):
    """What the engine finds where the system describes the caches in this folder."""
    source, probe = engine.FOLDER / "os" / "processor.c", folder / "probe.so"
    flags += "-shared", "-fPIC", engine.PUBLIC, f'-DCACHE_FOLDER="{folder}"'
    subprocess.run([*find_compiler().command, *flags, source, "-o", probe], check=True)
    find = ctypes.CDLL(str(probe)).fftgen_caches
    fields = {"_fields_": [("sizes", ctypes.c_int64 * 3)]}
    find.restype = type("Caches", (ctypes.Structure,), fields)
    return [*find().sizes]


@linux_only
def test_caches_are_those_for_data(tmp_path):
    described = [("1", "Data", "48K"), ("1", "Instruction", "32K"), ("2", "Unified", "12800K")]
    for index, values in enumerate(described):
        (tmp_path / f"index{index}").mkdir()
        for name, value in zip(("level", "type", "size"), values):
            (tmp_path / f"index{index}" / name).write_text(f"{value}\n")
    assert caches_in(tmp_path) == [48 << 10, 12800 << 10, 12800 << 10]


SYSCTL = """
static int sysctlbyname(const char *name, void *value, size_t *bytes, void *new, size_t length) {
    static const struct { const char *name; long value; } facts[] = {%s};
    for (unsigned k = 0; k < sizeof facts / sizeof *facts; k++)
        if (!strcmp(name, facts[k].name))
            return memcpy(value, &facts[k].value, *bytes = strstr(name, "perflevel") ? 4 : 8), 0;
    return -1;
}
"""
M1 = {"l1dcachesize": 64 << 10, "l2cachesize": 4 << 20}
FAST = {"l1dcachesize": 128 << 10, "l2cachesize": 12 << 20, "cpusperl2": 3}
INTEL = {"l1dcachesize": 32 << 10, "l2cachesize": 256 << 10, "l3cachesize": 9 << 20}


@linux_only
@pytest.mark.parametrize(
    ("slowest", "fastest", "expected"),
    [
        (M1, FAST, [128 << 10, 4 << 20, 12 << 20]),
        (M1, {}, [64 << 10, 1 << 20, 4 << 20]),
        (INTEL, INTEL | {"cpusperl2": 2}, [*INTEL.values()]),
        ({"ncpu": 1}, {}, [32 << 10, 512 << 10, 8 << 20]),
    ],
)
def test_a_macs_caches_are_those_of_one_fast_core(tmp_path, slowest, fastest, expected):
    facts = slowest | {f"perflevel0.{name}": value for name, value in fastest.items()}
    (tmp_path / "sys").mkdir()
    rows = ", ".join(f'{{"hw.{name}", {value}}}' for name, value in facts.items())
    (tmp_path / "sys" / "sysctl.h").write_text(SYSCTL % rows)
    assert caches_in(tmp_path, "-D__APPLE__", f"-I{tmp_path}") == expected


@linux_only
def test_a_system_that_tells_nothing(system, tmp_path):
    l1, l2, l3 = caches_in(tmp_path)
    assert 0 < l1 < l2 <= l3
    assert cpu.model() == platform.machine()


V1 = "37 36 0:33 {top} {folder} rw shared:9 - cgroup cgroup rw,cpu,cpuacct"
V2 = "46 36 0:42 {top} {folder} rw - cgroup2 cgroup2 rw"


def v1(folder, microseconds):
    return {f"{folder}/cpu.cfs_quota_us": microseconds, f"{folder}/cpu.cfs_period_us": 50000}


@pytest.mark.parametrize(
    ("mount", "top", "groups", "files", "expected"),
    [
        (V2, "/", "0::/", {"cpu.max": "200000 100000"}, 2),
        (V2, "/", "0::/", {"cpu.max": "250000 100000"}, 3),
        (V2, "/", "0::/", {"cpu.max": "1000 100000"}, 1),
        (V2, "/", "0::/", {"cpu.max": "max 100000"}, None),
        (V2, "/", "0::/", {"cpu.max": "1 0"}, None),
        (V2, "/", "0::/a/b:c", {"a/cpu.max": "3 1", "a/b:c/cpu.max": "max 1"}, 3),
        (V2, "/", "0::/a/b:c", {"a/cpu.max": "3 1", "a/b:c/cpu.max": "2 1"}, 2),
        (V2, "/", "0::/a", {"other/cpu.max": "3 1"}, None),
        (V2, "/", "0::/../outside", {"cpu.max": "3 1"}, None),
        (V1, "/", "3:cpuset:/x\n2:cpu,cpuacct:/a\n0::/", v1("a", 200000) | v1("x", 1), 4),
        (V1, "/", "2:cpu,cpuacct:/a", v1("a", -1), None),
        (V1, "/docker/1", "2:cpu,cpuacct:/docker/1", v1(".", 100000), 2),
        (V1, "/docker/1", "2:cpu,cpuacct:/docker/12", v1(".", 100000), None),
        (V1.replace("cpu,cpuacct", "cpuset"), "/", "2:cpu:/", v1(".", 100000), None),
        ("", "/", "", {}, None),
    ],
)
def test_the_quota_of_a_control_group(tmp_path, mount, top, groups, files, expected):
    folder = tmp_path / "control groups"
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n")
    others = "22 1 0:5 / /proc rw - proc proc rw\n" * 1000
    own = mount.format(top=top, folder=str(folder).replace(" ", r"\040"))
    (tmp_path / "mountinfo").write_text(f"{others}{own}\n")
    (tmp_path / "cgroup").write_text(f"{groups}\n")
    assert quota.processors(str(tmp_path)) == expected


@linux_only
@pytest.mark.parametrize(("granted", "usable"), [(None, 16), (4, 4), (32, 16)])
def test_negative_workers_count_back_from_what_may_be_used(monkeypatch, granted, usable):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)))
    monkeypatch.setattr(quota, "processors", lambda: granted)
    assert quota.usable_processors() == usable
    assert [*map(resolve_workers, (-1, -2, -20, -64, 100))] == [usable, usable - 1, 1, 1, 100]
    with pytest.raises(ValueError, match="out of range"):
        resolve_workers(-65)
