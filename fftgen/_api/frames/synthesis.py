"""`istft`, with the conventions of librosa."""

from __future__ import annotations

import operator

import numpy as np
from numpy.typing import ArrayLike

from fftgen._api.arguments import resolve_workers, warn
from fftgen._api.arrays import Array, floating_type
from fftgen._api.frames.arguments import (
    Window,
    as_operand,
    centred_window,
    check_target,
    hop_of,
    positive,
)
from fftgen._builtin.frames import run_frames
from fftgen._model.frames import Frames
from fftgen._model.numbers import precision_of
from fftgen._pickles import publish
from fftgen.runtime._native import SYNTHESIS

_NEGLIGIBLE = 1e-10
"""Of the greatest sum of squared windows. `scipy.signal.check_NOLA` has the same bound."""


def istft(
    stft_matrix: ArrayLike,
    *,
    hop_length: int | None = None,
    win_length: int | None = None,
    n_fft: int | None = None,
    window: Window = "hann",
    center: bool = True,
    length: int | None = None,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """The signal whose `stft` is nearest to the matrix, as `librosa.istft` computes it.

    It warns if the window and the hop leave samples that no frame sees, as those are lost.

    Args:
        stft_matrix: The array [..., bin, frame].
        hop_length: As for `stft`, and so are `win_length`, `window`, `center` and `workers`.
        n_fft: The length of a frame: 2·(bins - 1) by default, so an odd one has to be given.
        length: The number of samples, to which the signal is cropped or padded with zeros.
        out: Where the result goes.

    Returns:
        The real array [..., sample], in the precision of the matrix.
    """
    matrix = np.asarray(stft_matrix)
    if matrix.dtype.kind not in "biufc":
        raise TypeError(f"istft needs numbers, not an array of dtype {matrix.dtype}")
    if matrix.ndim < 2 or 0 in matrix.shape[-2:]:
        raise ValueError(f"istft needs an array [..., bin, frame], not one of shape {matrix.shape}")
    *channels, bins, count = matrix.shape
    n = positive(2 * (bins - 1) if n_fft is None else n_fft, "n_fft")
    hop, threads = hop_of(hop_length, win_length, n), resolve_workers(workers)
    frames = Frames(n, n, hop, precision_of(floating_type(matrix.dtype)))
    margin, dtype = n // 2 if center else 0, frames.signal_dtype
    if length:
        if (samples := operator.index(length)) < 0:
            raise ValueError(f"length must not be negative, but it is {length}")
        count = min(count, -(-(samples + 2 * margin) // hop))
    else:
        samples = frames.span(count) - 2 * margin
    if out is not None:
        check_target(out, (*channels, samples), dtype)
    values = centred_window(window, win_length, n)
    coverage = _Coverage(values.astype(np.result_type(values, dtype)), hop, np.finfo(dtype).tiny)
    if coverage.has_gaps:
        warn(
            f"this window cannot be inverted at hop_length={hop}, as no frame sees some of the "
            "samples; use a shorter hop",
            UserWarning,
        )

    is_direct = out is not None and out.dtype == dtype and out.flags.carray
    if is_direct and not np.may_share_memory(matrix, out):
        signal = np.asarray(out)
        signal.fill(0)
    else:
        signal, is_direct = np.zeros((*channels, samples), dtype), False
    if signal.size:
        spectra = np.require(matrix[..., :count], frames.spectrum_dtype, ("A", "E")).swapaxes(
            -1, -2
        )
        _add_frames(frames, spectra, signal, margin, as_operand(coverage.dual / n, dtype), threads)
        coverage.correct_ends(signal, margin, count)
    if out is None:
        return signal
    if not is_direct:
        np.copyto(out, signal)
    return out


def _add_frames(
    frames: Frames, spectra: Array, signal: Array, margin: int, window: Array, workers: int
) -> None:
    """The first frame starts `margin` before the signal. Those at its ends go through a buffer."""
    (*channels, samples), count, hop = signal.shape, spectra.shape[-2], frames.hop
    first = min(count, -(-margin // hop))
    last = max(first, min(count, frames.within(samples + margin)))
    for start, stop in ((first, last), (0, first), (last, count)):
        begin, span = start * hop - margin, frames.span(stop - start)
        if start == stop or begin >= samples:
            continue
        target = signal[..., max(0, begin) : max(0, begin + span)]
        whole = target if target.shape[-1] == span else np.zeros((*channels, span), signal.dtype)
        run_frames(SYNTHESIS, frames, spectra[..., start:stop, :], whole, window, workers)
        if whole is not target:
            with np.errstate(all="ignore"):
                target += whole[..., max(0, -begin) :][..., : target.shape[-1]]


class _Coverage:
    """The sum of the squared windows over each sample, by which the frames' sum is divided.

    Away from the ends it repeats with the hop, and so it is a part of the `dual` window.
    """

    @np.errstate(all="ignore")
    def __init__(self, window: Array, hop: int, tiny: np.floating) -> None:
        n, self._hop, self._tiny = len(window), hop, tiny
        width = min(hop, n)
        self._squares = np.zeros((-(-n // width), width), window.dtype)
        self._squares.reshape(-1)[:n] = window**2
        sums = self._squares.sum(0)
        self.has_gaps = hop > n or not sums.min() > _NEGLIGIBLE * sums.max()
        self._usual = np.where(sums > tiny, sums, 1)
        self.dual = window / np.resize(self._usual, n)

    @np.errstate(all="ignore")
    def correct_ends(self, signal: Array, margin: int, count: int) -> None:
        """Within a frame of each end, fewer than all of so many frames cover a sample."""
        rows = len(self._squares)
        if rows == 1:
            return
        head = _running_sums(self._squares[:-1], min(count, rows - 1))
        falling = self._squares[::-1].cumsum(0)[::-1]
        tail = max(rows - 1, count)
        for row, sums in ((0, head), (tail, falling[tail - count + 1 :])):
            begin = row * self._hop - margin
            factors = (self._usual / np.where(sums > self._tiny, sums, 1)).ravel()[max(0, -begin) :]
            target = signal[..., max(0, begin) :][..., : len(factors)]
            target *= factors[: target.shape[-1]]


def _running_sums(rows: Array, count: int) -> Array:
    """The sum of each row and the `count` - 1 before it.

    It is the start of one block of `count` rows plus the end of the block before. A difference of
    two cumulative sums would lose the small squares at the window's tail.
    """
    blocks = np.zeros((-(-len(rows) // count), count, rows.shape[1]), rows.dtype)
    blocks.reshape(-1, rows.shape[1])[: len(rows)] = rows
    sums = blocks.cumsum(1)
    sums[1:, :-1] += blocks[:-1, :0:-1].cumsum(1)[:, ::-1]
    return sums.reshape(-1, rows.shape[1])[: len(rows)]


publish("fftgen", [istft])
