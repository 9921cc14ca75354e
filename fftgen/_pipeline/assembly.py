"""A linked kernel as plain data, and its snapshot in the disk cache.

Importing the generator takes far longer than loading a kernel. With a snapshot, a new process
makes its first calls without it.
"""

from __future__ import annotations

import json
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from fftgen._model.problem import REAL_DTYPES, Problem
from fftgen._pipeline.host import host_target
from fftgen.errors import CompilerError
from fftgen.runtime import _native, cache, libraries, records

ArrayFormat = tuple[tuple[int, ...], tuple[int, ...], np.dtype[Any]]
"""The shape, the strides in bytes and the dtype."""

BYTES_PER_THREAD = 1 << 18
"""About 10 µs of the quickest batches, beside which handing a thread its part costs little.

Above it, the executor finds out by timing whether threads gain.
"""

_MAX_SNAPSHOT_BYTES = 1 << 20
_SNAPSHOTS_PER_PROCESS = 8
"""A program with ever new lengths must not push the compiled passes out of the cache."""
_snapshots = count()


def most_threads(nbytes: int) -> int:
    return max(1, nbytes // BYTES_PER_THREAD)


class Assembly(NamedTuple):
    """`code` is the executor's, but for the address of a pass that belongs at each of `slots`."""

    code: list[int]
    slots: list[int]
    recipes: list[str]
    symbols: list[str]
    work_bytes: int
    local_bytes: int
    work_in_output: int
    in_place: bool
    input: ArrayFormat
    output: ArrayFormat
    tables: NDArray[Any]
    lookups: NDArray[np.int32]
    passes: list[libraries.Library]

    def kernel(self, workers: int) -> _native.Kernel:
        code = np.array(self.code, np.int64)
        code[self.slots] = [*map(libraries.Library.address, self.passes, self.symbols)]
        size = max(int(np.prod(s)) * dtype.itemsize for s, _, dtype in (self.input, self.output))
        return _native.Kernel(
            code=code,
            tables=self.tables,
            lookups=self.lookups,
            owner=self.passes,
            work_bytes=self.work_bytes,
            local_bytes=self.local_bytes,
            work_in_output=self.work_in_output,
            workers=min(workers, most_threads(size)),
            in_place=self.in_place,
            input=self.input,
            output=self.output,
        )


def save(problem: Problem, assembly: Assembly) -> None:
    """Keep the first few small kernels of a process, if the cache can take them."""
    *fields, tables, lookups, _ = assembly
    small = tables.nbytes + lookups.nbytes <= _MAX_SNAPSHOT_BYTES
    if small and next(_snapshots) < _SNAPSHOTS_PER_PROCESS:
        header = json.dumps([*fields, len(tables)], default=lambda dtype: dtype.char)
        with suppress(OSError, CompilerError):
            cache.write(
                _entry(problem), b"".join([header.encode(), b"\n", tables.data, lookups.data])
            )


def load(problem: Problem) -> Assembly | None:
    """The snapshot, if there is one and all its passes are still in the cache."""

    def evicted() -> NoReturn:
        raise LookupError

    with suppress(CompilerError, LookupError):
        if content := cache.read(_entry(problem)):
            header, _, data = content.partition(b"\n")
            *fields, taken, given, size = json.loads(header)
            source, result = ((tuple(a), tuple(b), np.dtype(c)) for a, b, c in (taken, given))
            tables = _native.empty(size, REAL_DTYPES[problem.precision])
            tables[:] = np.frombuffer(data, tables.dtype, size)
            lookups = np.frombuffer(data[tables.nbytes :], np.int32).copy()
            passes = libraries.load_all([libraries.Request(each, evicted) for each in fields[2]])
            return Assembly._make([*fields, source, result, tables, lookups, passes])
    return None


def _entry(problem: Problem) -> cache.Entry:
    target = host_target()
    record = records.lookup(problem.record_key(target.name))
    return libraries.snapshot_entry(repr((problem, target.name, target.l1, target.l2, record)))
