"""`stft` and `plan_stft`, with the conventions of librosa."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fftgen._api.arguments import resolve_workers, warn
from fftgen._api.arrays import Array, as_floating, empty, floating_type, has_own_elements
from fftgen._api.frames.arguments import (
    Window,
    as_operand,
    centred_window,
    check_target,
    hop_of,
    positive,
)
from fftgen._builtin.frames import run_frames
from fftgen._builtin.host import host_catalogue
from fftgen._forking import generating
from fftgen._model.frames import Frames, Output, Treatment
from fftgen._model.problem import precision_of
from fftgen._pickles import Recipe, publish, recipe
from fftgen.runtime._native import ANALYSIS

if TYPE_CHECKING:
    from fftgen.algebra.formulas.operators import Formula

PadMode = Literal["constant", "edge", "linear_ramp", "reflect", "symmetric", "empty"]
_OUTPUTS, _PAD_MODES = get_args(Output), get_args(PadMode)


def stft(
    y: ArrayLike,
    n_fft: int = 2048,
    hop_length: int | None = None,
    *,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: PadMode = "constant",
    output: Output = "complex",
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """The short-time Fourier transform of a real signal, as `librosa.stft` computes it.

    Args:
        y: The signal, as [..., sample]. The axes in front are channels.
        n_fft: The length of a frame, which then has n_fft//2 + 1 bins.
        hop_length: From one frame to the next; a quarter of `win_length` by default.
        win_length: The length of the window, which is padded to `n_fft` on both sides.
        window: An array, a function of the length, or a name. "hann", "hamming", "blackman",
            "blackmanharris", "nuttall", "flattop", "bartlett", "cosine" and "boxcar" are built
            in. Whatever else `scipy.signal.get_window` takes needs SciPy.
        center: Whether frame t is centred on the sample t·hop_length, or starts there.
        pad_mode: How a centred frame goes on beyond the signal, as in `numpy.pad`.
        output: "complex", or the "magnitude" or the "power" of each bin.
        out: Where the result goes. It may have more frames, and then its first ones are returned.
        workers: The most threads to use: one by default, and all cores for -1.

    Returns:
        The array [..., bin, frame], in the precision of `y`. Each frame is contiguous in memory.
    """
    signal = _real(np.asarray(y))
    _check_fit(positive(n_fft, "n_fft"), signal.shape[-1], center)  # before a window is made
    options = win_length, window, center, pad_mode, output, workers
    plan = _planned(n_fft, hop_length, floating_type(signal.dtype), *options)
    return plan._run(signal, out)


def plan_stft(
    n_fft: int,
    hop_length: int | None = None,
    dtype: DTypeLike = "float32",
    *,
    win_length: int | None = None,
    window: Window = "hann",
    center: bool = True,
    pad_mode: PadMode = "constant",
    output: Output = "complex",
    workers: int | None = 1,
) -> StftPlan:
    """`stft` with its options fixed: `p(y)` or `p(y, out=s)` takes a signal of any length.

    `dtype` names the precision. Nothing is compiled: the plan runs on the built-in passes.
    """
    return _planned(n_fft, hop_length, dtype, win_length, window, center, pad_mode, output, workers)


def _planned(
    n_fft: int,
    hop_length: int | None,
    dtype: DTypeLike,
    win_length: int | None,
    window: Window,
    center: bool,
    pad_mode: PadMode,
    output: Output,
    workers: int | None,
) -> StftPlan:
    n_fft = positive(n_fft, "n_fft")
    if output not in _OUTPUTS:
        raise ValueError(f"output must be one of {', '.join(_OUTPUTS)}, not {output!r}")
    if center and pad_mode not in _PAD_MODES and not callable(pad_mode):
        raise ValueError(f"pad_mode must be one of {', '.join(_PAD_MODES)}, not {pad_mode!r}")
    hop, threads = hop_of(hop_length, win_length, n_fft), resolve_workers(workers)
    frames = Frames(n_fft, n_fft, hop, precision_of(dtype), Treatment(output))
    values = centred_window(window, win_length, n_fft)
    return StftPlan(frames, values, pad_mode if center else None, threads)


def _check_fit(n: int, samples: int, center: bool) -> None:
    if samples + (2 * (n // 2) if center else 0) < n:
        raise ValueError(f"n_fft={n} is too large for a signal of {samples} samples")


def _real(signal: Array) -> Array:
    if signal.dtype.kind not in "biuf":
        raise TypeError(f"stft needs a real signal, not one of {signal.dtype}")
    if not signal.ndim:
        raise ValueError("stft needs a signal with at least one axis")
    return signal


class StftPlan:
    """What `plan_stft` returns. It may be called from many threads at once, and can be pickled."""

    __slots__ = ("_frames", "_padding", "_window", "_workers")

    def __init__(
        self, frames: Frames, window: Array, padding: PadMode | None, workers: int
    ) -> None:
        self._frames, self._padding, self._workers = frames, padding, workers
        self._window = as_operand(window, frames.signal_dtype)

    def __call__(self, y: ArrayLike, out: Array | None = None) -> Array:
        signal, dtype = _real(np.asarray(y)), self._frames.signal_dtype
        if isinstance(y, list | tuple | range):
            signal = signal.astype(dtype)
        if signal.dtype.type is not dtype.type:
            raise TypeError(f"the signal has the wrong dtype: expected {dtype}, got {signal.dtype}")
        return self._run(signal, out)

    def _run(self, signal: Array, out: Array | None) -> Array:
        frames, (*channels, samples) = self._frames, signal.shape
        n, dtype = frames.length, frames.spectrum_dtype
        _check_fit(n, samples, bool(self._padding))
        count = frames.within(samples + (2 * (n // 2) if self._padding else 0))
        if samples < n:
            warn(f"n_fft={n} is too large for input signal of length={samples}", UserWarning)
        if isinstance(out, np.ndarray) and out.ndim and out.shape[-1] > count:
            out = out[..., :count]
        if out is not None:
            check_target(out, (*channels, frames.bins, count), dtype)
        is_direct = out is not None and out.dtype == dtype and has_own_elements(out)
        if is_direct and not np.may_share_memory(signal, out):
            spectra = np.asarray(out).swapaxes(-1, -2)
        else:
            spectra, is_direct = empty((*channels, count, frames.bins), dtype), False
        for first, piece in self._pieces(as_floating(signal), count) if spectra.size else ():
            target = spectra[..., first : first + frames.within(piece.shape[-1]), :]
            run_frames(ANALYSIS, frames, piece, target, self._window, self._workers)
        if out is None:
            return spectra.swapaxes(-1, -2)
        if not is_direct:
            np.copyto(out, spectra.swapaxes(-1, -2))
        return out

    def _pieces(self, signal: Array, count: int) -> list[tuple[int, Array]]:
        """Stretches of the padded signal, each with its first frame. Only the ends are copies."""
        frames, samples = self._frames, signal.shape[-1]
        margin = frames.length // 2 if self._padding else 0
        first, stop = -(-margin // frames.hop), frames.within(samples + margin)
        if first >= stop:
            return [(0, self._padded(signal, margin, margin)[..., : frames.span(count)])]
        pieces = [
            (first, signal[..., first * frames.hop - margin :][..., : frames.span(stop - first)])
        ]
        if first:
            head = self._padded(signal[..., : frames.length], margin, 0)
            pieces.append((0, head[..., : frames.span(first)]))
        if stop < count:
            tail = self._padded(signal[..., -frames.length :], 0, margin)
            start = stop * frames.hop - margin - (samples - frames.length)
            pieces.append((stop, tail[..., start:][..., : frames.span(count - stop)]))
        return pieces

    def _padded(self, signal: Array, before: int, after: int) -> Array:
        if self._padding not in ("constant", "empty", None):
            widths = [(0, 0)] * (signal.ndim - 1) + [(before, after)]
            return np.pad(signal, widths, self._padding)
        *channels, samples = signal.shape
        padded = np.zeros((*channels, before + samples + after), signal.dtype)
        padded[..., before : before + samples] = signal
        return padded

    @property
    def formula(self) -> Formula:
        """What is done to one frame. A complex result is its real and then its imaginary parts."""
        with generating():
            from fftgen._builtin.formulas import frame_formula

            return frame_formula(self._frames, self._window)

    def __reduce__(self) -> Recipe:
        n, _, hop, _, (output, _), _ = self._frames
        fields = n, hop, self._window, self._padding, output, self._workers
        return recipe("stft", *fields)

    def __repr__(self) -> str:
        n, _, hop, precision, (output, _), _ = self._frames
        return (
            f"<fftgen stft of {self._frames.signal_dtype} frames of {n}, {hop} apart -> {output} "
            f"on the built-in passes for {host_catalogue(precision).target.name}>"
        )


def restore_stft(
    n: int, hop: int, window: Array, padding: Any, output: Output, workers: int
) -> StftPlan:
    return _planned(n, hop, window.dtype, n, window, bool(padding), padding, output, workers)


publish("fftgen", [stft, plan_stft])
