"""What the processor is and what it can run. The engine examines it."""

from __future__ import annotations

import sys
from contextlib import suppress
from functools import cache

from fftgen import _native
from fftgen._jit.quota import text_of
from fftgen._jit.system import system


@cache
def features() -> frozenset[str]:
    """The vector instruction sets that both the processor and the system support."""
    return frozenset(_native.features())


@cache
def model() -> str:
    """The processor's name."""
    if sys.platform == "darwin":
        name = _sysctl("machdep.cpu.brand_string")
    elif sys.platform == "win32":
        import winreg

        path = r"HARDWARE\DESCRIPTION\System\CentralProcessor\0"
        name = ""
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, path) as key:
            name = winreg.QueryValueEx(key, "ProcessorNameString")[0].strip()
    elif "CPU part" in (info := _cpuinfo()):
        name = f"ARM implementer {info.get('CPU implementer', '?')} part {info['CPU part']}"
    else:
        name = info.get("model name", "")
    return name or system.MACHINE


def _cpuinfo() -> dict[str, str]:
    # The kernel writes this file as it is read, and only the first core is of interest.
    first_core = text_of("/proc/cpuinfo", 8192).partition("\n\n")[0]
    fields = (line.partition(":") for line in first_core.splitlines())
    return {name.strip(): value.strip() for name, _, value in fields}


def _sysctl(name: str) -> str:
    import ctypes

    value = ctypes.create_string_buffer(256)
    length = ctypes.c_size_t(len(value))
    ctypes.CDLL(None).sysctlbyname(name.encode(), value, ctypes.byref(length), None, None)
    return value.value.decode(errors="replace")
