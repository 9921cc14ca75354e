"""Transform, on two Dask worker processes, an array that is larger than either one's memory.

    python bench/beyond_memory.py --size 16384 --memory 1GiB

The input is a sum of a few outer products of random vectors. Its spectrum is the same sum of their
spectra, so every bin is checked without the array or its transform ever being in one place.
"""

from __future__ import annotations

import argparse
import math
import resource
import sys
import tempfile
import time

import dask.array as da
import numpy as np
from dask.utils import format_bytes, parse_bytes
from distributed import Client, LocalCluster

import fftgen.dask

RANK = 4
MAX_ERROR = 8 * np.finfo(float).eps


def product(left: np.ndarray, right: np.ndarray, chunks: tuple[tuple[int, ...], ...]) -> da.Array:
    """left @ right, of which each chunk is made only when it is needed."""
    rows = da.from_array(left, (chunks[0], -1))
    columns = da.from_array(right, (-1, chunks[1]))
    return da.blockwise(
        np.matmul,
        "ij",
        rows,
        "ik",
        columns,
        "kj",
        concatenate=True,
        align_arrays=False,
        dtype=complex,
    )


def relative_error(size: int, chunk: int) -> da.Array:
    real, imaginary = np.random.default_rng(0).standard_normal((2, 2, RANK, size))
    left, right = real + 1j * imaginary
    chunks = da.core.normalize_chunks(chunk, (size, size))
    spectrum = fftgen.dask.fftn(product(left.T, right, chunks))
    left, right = (
        np.fft.fft(side.astype(np.clongdouble)).astype(complex) for side in (left, right)
    )
    squared_norm = np.sum((left @ left.conj().T) * (right @ right.conj().T)).real
    difference = spectrum - product(left.T, right, spectrum.chunks)
    return da.sqrt((difference.real**2 + difference.imag**2).sum() / squared_norm)


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=int, default=16384, help="the side of the complex128 square")
    parser.add_argument("--memory", default="1GiB", help="the limit of each worker")
    parser.add_argument("--chunk", default="16MiB", help="the size of the input's square chunks")
    parser.add_argument("--spill", help="a folder on disk for what does not fit (default: TMPDIR)")
    options = parser.parse_args()
    limit, nbytes = parse_bytes(options.memory), 16 * options.size**2
    if nbytes <= limit:
        print("note: this array would fit one worker; raise --size", file=sys.stderr)
    error = relative_error(options.size, math.isqrt(parse_bytes(options.chunk) // 16))

    with (
        tempfile.TemporaryDirectory(dir=options.spill) as folder,
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=limit,
            local_directory=folder,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        workers = client.run(peak_bytes).keys()
        start = time.perf_counter()
        value = float(error.compute())
        seconds = time.perf_counter() - start
        peaks = client.run(peak_bytes)

    print(f"array           {options.size}×{options.size} complex128, {format_bytes(nbytes)}")
    print(f"workers         2 processes of one thread, {format_bytes(limit)} each")
    print(f"time            {seconds:.1f} s, with making the input, compiling and checking")
    print(f"peak memory     {', '.join(map(format_bytes, peaks.values()))} in the workers,")
    print(f"                {format_bytes(peak_bytes())} in the client and scheduler")
    print(f"relative error  {value:.2e}")
    if peaks.keys() != workers:
        sys.exit("a worker was restarted, so its peak is unknown; lower --chunk")
    return 0 if value <= MAX_ERROR else 1


if __name__ == "__main__":
    sys.exit(main())
