"""A shared library, and the addresses of its functions."""

from __future__ import annotations

import os

# The layer under cffi.FFI().dlopen. Making an FFI imports a C parser, which takes 30 ms, and
# taking an address needs no declarations.
import _cffi_backend as backend

from fftgen.errors import FftgenError

_POINTER = backend.new_pointer_type(backend.new_void_type())
_ADDRESS = backend.new_primitive_type("uintptr_t")


class Library:
    """A loaded shared library. Its addresses are valid only while this object is referenced."""

    def __init__(self, path: str) -> None:
        self._handle = backend.load_library(path, os.RTLD_NOW | os.RTLD_LOCAL)

    def address(self, symbol: str) -> int:
        try:
            pointer = self._handle.load_function(_POINTER, symbol)
        except AttributeError:
            raise FftgenError(f"The compiled library does not define {symbol}.") from None
        return int(backend.cast(_ADDRESS, pointer))
