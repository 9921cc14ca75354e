"""How an editable install knows that its built-in passes are older than their generator."""

from __future__ import annotations

import os
from collections.abc import Iterable

ROOT = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
"""The checkout, if the package is in one."""

NAME = "stamp"


def stamp_of(files: Iterable[str]) -> str:
    """A line for each file of the checkout, which changes when the file is written."""
    return "".join(f"{name}\t{_state(name)}\n" for name in files)


def is_current(stamp: str) -> bool:
    return stamp == stamp_of(line.partition("\t")[0] for line in stamp.splitlines())


def _state(name: str) -> str:
    try:
        status = os.stat(f"{ROOT}/{name}")
    except OSError:
        return "missing"
    return f"{status.st_size} {status.st_mtime_ns}"
