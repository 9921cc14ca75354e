"""What the processor is and what it can run."""

from __future__ import annotations

import os
import sys
from functools import cache
from typing import NamedTuple

from fftgen.runtime import quota


class Caches(NamedTuple):
    """The data caches that one core sees, in bytes."""

    l1: int
    l2: int
    l3: int


class _Spelling(NamedTuple):
    linux: str
    macos: str
    numpy: str


# A fixed list, because cache keys and tuning records are filed under the features: they must not
# move when an update of the system starts to report one more flag.
_FEATURES = {
    "sse2": _Spelling("sse2", "sse2", "SSE2"),
    "sse3": _Spelling("pni", "sse3", "SSE3"),
    "ssse3": _Spelling("ssse3", "supplementalsse3", "SSSE3"),
    "sse4.1": _Spelling("sse4_1", "sse4_1", "SSE41"),
    "sse4.2": _Spelling("sse4_2", "sse4_2", "SSE42"),
    "avx": _Spelling("avx", "avx1_0", "AVX"),
    "avx2": _Spelling("avx2", "avx2_0", "AVX2"),
    "fma": _Spelling("fma", "fma", "FMA3"),
    "avx512f": _Spelling("avx512f", "avx512f", "AVX512F"),
    "avx512bw": _Spelling("avx512bw", "avx512bw", "AVX512BW"),
    "avx512dq": _Spelling("avx512dq", "avx512dq", "AVX512DQ"),
    "avx512vl": _Spelling("avx512vl", "avx512vl", "AVX512VL"),
    "neon": _Spelling("asimd", "neon", "ASIMD"),
}
_GUARANTEED = {"x86_64": "sse2", "amd64": "sse2", "aarch64": "neon", "arm64": "neon"}
_USUAL_CACHES = Caches(l1=32 << 10, l2=512 << 10, l3=8 << 20)
_MACOS = sys.platform == "darwin"


@cache
def features() -> frozenset[str]:
    """The vector instruction sets that both the processor and the system support."""
    if _MACOS:
        found = {name for name, s in _FEATURES.items() if _sysctl_number(f"hw.optional.{s.macos}")}
    else:
        flags = (_cpuinfo().get("flags") or _cpuinfo().get("Features", "")).split()
        found = {name for name, spelling in _FEATURES.items() if spelling.linux in flags}
    # Under Valgrind or an emulator the system describes the real processor. NumPy has asked the
    # one that this process runs on.
    seen = _seen_by_numpy()
    found = {name for name in found if seen.get(_FEATURES[name].numpy, True)}
    return frozenset(found | {baseline()} - {""})


def baseline() -> str:
    """The vector instruction set that every processor of this architecture has, if there is one."""
    return _GUARANTEED.get(os.uname().machine, "")


@cache
def model() -> str:
    """The processor's name."""
    if _MACOS:
        name = _sysctl("machdep.cpu.brand_string").rstrip(b"\0").decode(errors="replace")
    elif "CPU part" in (info := _cpuinfo()):
        name = f"ARM implementer {info.get('CPU implementer', '?')} part {info['CPU part']}"
    else:
        name = info.get("model name", "")
    return name or os.uname().machine


@cache
def caches() -> Caches:
    """The sizes of the data caches; usual ones where the system does not tell."""
    if _MACOS:
        sizes = [_sysctl_number(f"hw.{level}cachesize") for level in ("l1d", "l2", "l3")]
    else:
        sizes = _linux_cache_sizes()
    l1, l2, l3 = (size or usual for size, usual in zip(sizes, _USUAL_CACHES))
    return Caches(l1, l2, max(l2, l3))


def count() -> int:
    """The number of processors that this process may use, by its affinity and its quota."""
    if sys.platform == "linux":
        allowed = len(os.sched_getaffinity(0))
        return min(allowed, quota.processors() or allowed)
    return os.cpu_count() or 1


def _seen_by_numpy() -> dict[str, bool]:
    import numpy

    core = getattr(getattr(numpy, "_core", None), "_multiarray_umath", None)
    return getattr(core, "__cpu_features__", {})


def _read(path: str) -> str:
    # The kernel writes these files as they are read, and only the first core is of interest.
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(8192).decode(errors="replace").strip()
    except OSError:
        return ""


@cache
def _cpuinfo() -> dict[str, str]:
    first_core = _read("/proc/cpuinfo").partition("\n\n")[0]
    fields = (line.partition(":") for line in first_core.splitlines())
    return {name.strip(): value.strip() for name, _, value in fields}


def _linux_cache_sizes() -> list[int]:
    sizes = {}
    for index in range(4):
        folder = f"/sys/devices/system/cpu/cpu0/cache/index{index}"
        kibibytes = _read(f"{folder}/size").removesuffix("K")
        if kibibytes.isdecimal() and _read(f"{folder}/type") != "Instruction":
            sizes[_read(f"{folder}/level")] = int(kibibytes) << 10
    return [sizes.get(level, 0) for level in "123"]


def _sysctl(name: str) -> bytes:
    import ctypes

    value = ctypes.create_string_buffer(256)
    length = ctypes.c_size_t(len(value))
    failed = ctypes.CDLL(None).sysctlbyname(
        name.encode(), value, ctypes.byref(length), None, ctypes.c_size_t(0)
    )
    return b"" if failed else value.raw[: length.value]


def _sysctl_number(name: str) -> int:
    return int.from_bytes(_sysctl(name), sys.byteorder)
