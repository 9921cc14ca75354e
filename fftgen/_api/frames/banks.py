"""A filter bank as a kernel reads it, which fftgen/problem.h describes."""

from __future__ import annotations

from typing import Any

import numpy as np

from fftgen._api.arrays import Array, numbers
from fftgen._ir.frames import RUN_BINS, Frames


def checked_bank(filterbank: Any, frames: Frames) -> Array:
    """In the frames' precision. It may be for real or for complex signals."""
    if frames.treatment.output == "complex":
        raise ValueError('a filterbank needs output="magnitude" or output="power"')
    dense = filterbank.toarray() if hasattr(filterbank, "toarray") else filterbank
    matrix = numbers(dense, "the filterbank", "biuf")
    n = frames.length
    if matrix.ndim != 2 or not len(matrix) or matrix.shape[1] not in (n // 2 + 1, n):
        raise ValueError(
            f"the filterbank must be [band, bin], with {n // 2 + 1} bins for a real signal and {n} "
            f"for a complex one, not of shape {matrix.shape}"
        )
    with np.errstate(all="ignore"):
        return matrix.astype(frames.spectrum_dtype, order="C", copy=False)


def with_bank(frames: Frames, window: Array, matrix: Array) -> tuple[Frames, tuple[Array, ...]]:
    """The frames and their operands. Only runs that hold more than zeros are kept."""
    bands, bins = matrix.shape
    is_used = np.zeros((bands, -(-bins // RUN_BINS) * RUN_BINS), bool)
    np.not_equal(matrix, 0, out=is_used[:, :bins])
    is_kept = is_used.view(f"u{RUN_BINS}") != 0
    is_kept[0, 0] |= not is_kept.any()
    band, run = np.divmod(np.flatnonzero(is_kept), is_kept.shape[1])
    # The bands take turns, so that a run need not wait for the sum of the one before.
    order = np.argsort(np.arange(len(band)) - np.searchsorted(band, band), kind="stable")
    band, run = band[order], run[order]
    places = RUN_BINS * run[:, None] + np.arange(RUN_BINS)
    weights = np.where(places < bins, matrix.take(places + bins * band[:, None], mode="clip"), 0)
    runs = np.stack([RUN_BINS * run, band], 1).astype(np.int64)
    return frames._replace(runs=len(band), bands=bands), (window, weights, runs)
