"""FFTW's interface through ctypes, and its definitions in long double."""

import ctypes

import numpy as np
import scipy.fft

FORWARD, BACKWARD = -1, 1
DESTROY_INPUT, UNALIGNED, PRESERVE_INPUT, ESTIMATE = 1, 2, 16, 64
KINDS = ["r2hc", "hc2r", "dht", *(f"{f}{k}" for f in ("dct", "dst") for k in (1, 3, 2, 4))]
PREFIXES = {"f": "fftwf_", "d": "fftw_", "g": "fftwl_"}


class Interface:
    """Arrays go by their addresses, and lists as arrays of int."""

    def __init__(self, library, letter="d"):
        self._library, self._prefix = library, PREFIXES[letter]

    def __getattr__(self, name):
        function = self._library[self._prefix + name]
        gives_plan = name.startswith(("plan_", "copy_")) and "threads" not in name
        if gives_plan or name.startswith("alloc") or name == "malloc":
            function.restype = Address
        elif name.endswith("cost"):
            function.restype = ctypes.c_double
        elif name in ("sprint_plan", "export_wisdom_to_string"):
            function.restype = ctypes.c_char_p
        return lambda *arguments: function(*map(_argument, arguments))


class Address(ctypes.c_void_p):
    """ctypes leaves a subclass as it is, so that it can be passed on."""


def _argument(value):
    if isinstance(value, np.ndarray):
        return value.ctypes
    return (ctypes.c_int * len(value))(*value) if isinstance(value, list) else value


def r2r(x, kind, axis):
    n = x.shape[axis]
    if kind[:3] in ("dct", "dst"):
        return getattr(scipy.fft, kind[:3])(x, int(kind[3]), axis=axis)
    x = np.moveaxis(x, axis, 0)
    if kind == "hc2r":
        half = x[: n // 2 + 1].astype(np.clongdouble)
        half[1 : (n + 1) // 2] += 1j * x[: n // 2 : -1]
        y = scipy.fft.irfft(half, n, 0, "forward")
    else:
        z = scipy.fft.fft(x, axis=0)
        packed = np.concatenate([z.real[: n // 2 + 1], z.imag[(n - 1) // 2 : 0 : -1]])
        y = z.real - z.imag if kind == "dht" else packed
    return np.moveaxis(y, 0, axis)


def definition(sort, x, lengths, sign=FORWARD, kinds=()):
    """Along the first axes."""
    x, axes = x.astype(np.result_type(x, np.longdouble)), range(len(lengths))
    if sort == "r2r":
        for axis, kind in enumerate(kinds):
            x = r2r(x, kind, axis)
        return x
    if not lengths:
        return x.real if sort == "dft_c2r" else x.astype(np.clongdouble)
    if sort == "dft_r2c":
        return scipy.fft.rfftn(x, axes=axes)
    if sort == "dft_c2r":
        return scipy.fft.irfftn(x, lengths, axes, "forward")
    if sign == BACKWARD:
        return scipy.fft.ifftn(x, axes=axes, norm="forward")
    return scipy.fft.fftn(x, axes=axes)
