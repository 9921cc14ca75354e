"""Writing files that other processes may be reading, or have mapped."""

import os
from collections.abc import Mapping
from pathlib import Path

from fftgen._jit.system import system


def write_all(contents: Mapping[Path, bytes]) -> None:
    """With their folders. None is replaced until all are written, or is ever seen half-written."""
    parts = {path: path.with_name(f".{os.urandom(8).hex()}.part") for path in contents}
    try:
        for path, part in parts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            part.write_bytes(contents[path])
        for path, part in parts.items():
            system.replace(part, path)
    finally:
        for part in filter(os.path.lexists, parts.values()):
            part.unlink()
