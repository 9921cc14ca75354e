"""`istft`, with the conventions of librosa, and the overlap-add that SciPy's inverses share."""

from __future__ import annotations

import operator
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from fftgen import _native
from fftgen._api.arguments import patched_call, positive, resolve_workers, warn
from fftgen._api.arrays import Array, check_out, floating_type, numbers, zeros
from fftgen._api.frames.arguments import Window, as_operand, centred_window, hop_of
from fftgen._builtin.requests import frames_work
from fftgen._ir.frames import Frames
from fftgen._ir.numbers import precision_of
from fftgen._pickles import publish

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
    onesided: bool | None = None,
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
        onesided: Whether the matrix has the half spectra of a real signal, or the whole ones of a
            complex signal. By default they are whole if `n_fft` is given, is above 2 and is the
            number of bins, and `out` is not real.
        out: Where the result goes.

    Returns:
        The array [..., sample], in the precision of the matrix.
    """
    matrix = numbers(stft_matrix, "stft_matrix")
    if matrix.ndim < 2 or 0 in matrix.shape[-2:]:
        raise ValueError(f"istft needs an array [..., bin, frame], not one of shape {matrix.shape}")
    *channels, bins, count = matrix.shape
    if onesided is None:
        onesided = not n_fft == bins > 2 or (out is not None and np.isrealobj(out))
    n = positive((2 * (bins - 1) if onesided else bins) if n_fft is None else n_fft, "n_fft")
    hop, threads = hop_of(hop_length, win_length, n), resolve_workers(workers)
    frames = Frames(n, n, hop, precision_of(floating_type(matrix.dtype)), real=bool(onesided))
    margin, dtype = n // 2 if center else 0, frames.signal_dtype
    if length:
        if (samples := operator.index(length)) < 0:
            raise ValueError(f"length must not be negative, but it is {length}")
        count = min(count, -(-(samples + 2 * margin) // hop))
    else:
        samples = frames.span(count) - 2 * margin
    if out is not None:
        check_out(out, (*channels, samples), dtype)
    values = centred_window(window, win_length, n)
    real = np.finfo(dtype)
    least = real.smallest_normal  # Its alias `tiny` takes a lock, which a fork can leave held.
    coverage = Coverage(values.astype(np.result_type(values, real.dtype)), hop, least)
    if coverage.has_gaps and not patched_call.get():  # librosa does not warn.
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
        signal, is_direct = zeros((*channels, samples), dtype), False
    if signal.size:
        add_frames(frames, matrix[..., :count], signal, margin, coverage.dual, threads)
        coverage.correct_ends(signal, margin, count)
    if out is None:
        return signal
    if not is_direct:
        np.copyto(out, signal)
    return out


def add_frames(
    frames: Frames, matrix: Array, signal: Array, margin: int, window: Array, workers: int
) -> None:
    """Add the inverse of each column of the matrix, under a real window.

    The first frame starts `margin` before the signal. Those at its ends go through a buffer.
    """
    spectra = np.require(matrix, frames.spectrum_dtype, ("A", "E")).swapaxes(-1, -2)
    window = as_operand(window / frames.length, signal.dtype)
    work = frames_work(_native.SYNTHESIS, frames)
    (*channels, samples), count, hop = signal.shape, spectra.shape[-2], frames.hop
    first = min(count, -(-margin // hop))
    last = max(first, min(count, frames.within(samples + margin)))
    for start, stop in ((first, last), (0, first), (last, count)):
        begin, span = start * hop - margin, frames.span(stop - start)
        if start == stop or begin >= samples:
            continue
        target = signal[..., max(0, begin) : max(0, begin + span)]
        whole = target if target.shape[-1] == span else np.zeros((*channels, span), signal.dtype)
        _native.run(work, spectra[..., start:stop, :], whole, workers, window)
        if whole is not target:
            with np.errstate(all="ignore"):
                target += whole[..., max(0, -begin) :][..., : target.shape[-1]]


class Coverage:
    """The sum of the squared windows over each sample, by which the frames' sum is divided.

    Away from the ends it repeats with the hop, and so it is a part of the `dual` window.
    """

    @np.errstate(all="ignore")
    def __init__(self, window: Array, hop: int, tiny: float | np.floating) -> None:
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
        for which, sums, usual in self._ends(margin, signal.shape[-1], count):
            signal[..., which] *= usual / np.where(sums > self._tiny, sums, 1)

    @np.errstate(all="ignore")
    def misses(self, margin: int, samples: int, count: int) -> bool:
        """Whether the sum over any of the samples is tiny. The frames must have no gaps."""
        start = max(margin, (len(self._squares) - 1) * self._hop)
        stop = min(margin + samples, count * self._hop, start + self._hop)
        middle = self._squares.sum(0)[np.arange(start, stop) % self._hop]
        ends = (sums for _, sums, _ in self._ends(margin, samples, count))
        return not all((sums > self._tiny).all() for sums in (middle, *ends))

    def _ends(self, margin: int, samples: int, count: int) -> Iterator[tuple[slice, Array, Array]]:
        """The samples that fewer than all of so many frames cover, their sums and the usual."""
        rows = len(self._squares)
        if rows == 1:
            return
        head = _running_sums(self._squares[:-1], min(count, rows - 1))
        falling = self._squares[::-1].cumsum(0)[::-1]
        tail = max(rows - 1, count)
        for row, sums in ((0, head), (tail, falling[tail - count + 1 :])):
            begin = row * self._hop - margin
            start, stop = max(0, begin), min(samples, begin + sums.size)
            if start < stop:
                own = slice(start - begin, stop - begin)
                yield slice(start, stop), sums.ravel()[own], np.resize(self._usual, sums.size)[own]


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
