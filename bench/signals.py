"""The fused kernels against librosa and SciPy, on one thread. Name sections to run only those."""

import sys
from statistics import geometric_mean

import librosa
import numpy as np
import scipy.signal
from calls import ratio

import fftgen
from fftgen import scipy_signal
from fftgen._compiled.stopwatch import run, seconds

RANDOM = np.random.default_rng(0)
MINUTE = RANDOM.standard_normal(60 * 22050)
PAIR = MINUTE[:300_000], MINUTE[:300_000] + MINUTE[-300_000:]
FRAMES = [(400, 160), (512, 128), (1024, 256), (2048, 512), (4096, 1024)]
DTYPES = ("float32", "float64")


def over_frames(calls):
    for dtype in DTYPES:
        for n, hop in FRAMES:
            yield ratio(f"frames of {n}, hop {hop}, {dtype}", *calls(MINUTE.astype(dtype), n, hop))


def stft():
    return over_frames(
        lambda y, n, hop: (run(each.stft, y, n_fft=n, hop_length=hop) for each in (fftgen, librosa))
    )


def istft():
    def calls(y, n, hop):
        matrix = librosa.stft(y, n_fft=n, hop_length=hop)
        return (run(each.istft, matrix, hop_length=hop) for each in (fftgen, librosa))

    return over_frames(calls)


def power():
    return over_frames(
        lambda y, n, hop: (
            run(fftgen.stft, y, n, hop, output="power"),
            run(lambda: abs(librosa.stft(y, n_fft=n, hop_length=hop)) ** 2),
        )
    )


def welch():
    def estimate(module, x, n):
        return module.welch(x, nperseg=n)[1]

    for dtype in DTYPES:
        for n in (256, 1000, 2048, 16384):
            calls = (
                run(estimate, m, MINUTE.astype(dtype), n) for m in (scipy_signal, scipy.signal)
            )
            yield ratio(f"segments of {n}, {dtype}", *calls)


def convolution():
    """Over the faster of fftconvolve and oaconvolve."""
    for dtype in DTYPES:
        for shape, taps, axes in [
            ((512, 512), (9, 9), None),
            ((1080, 1920), (15, 15), None),
            ((2048, 2048), (31, 31), None),
            ((64, 64, 64), (5, 5, 5), None),
            ((128, 128, 128), (7, 7, 7), None),
            ((20000, 64), (20000, 8), 1),
            ((500, 4000), (500, 100), 1),
        ]:
            x, h = (RANDOM.standard_normal(each).astype(dtype) for each in (shape, taps))
            functions = scipy_signal.fftconvolve, scipy.signal.fftconvolve, scipy.signal.oaconvolve
            label = f"{'×'.join(map(str, shape))} with {'×'.join(map(str, taps))}, {dtype}"
            yield ratio(label, *(run(each, x, h, "same", axes) for each in functions))


def _beside_scipy(name, *arguments, dtypes=DTYPES):
    for dtype in dtypes:
        for n in (100_000, 262_144, 441_000):
            calls = (
                run(getattr(module, name), MINUTE[:n].astype(dtype), *arguments)
                for module in (scipy_signal, scipy.signal)
            )
            yield ratio(f"{n} samples, {dtype}", *calls)


def _estimates(name, *signals):
    def estimate(module, n, *signals):
        return getattr(module, name)(*signals, nperseg=n)[-1]

    for dtype in DTYPES:
        typed = [each.astype(dtype) for each in signals]
        for n in (256, 1000, 4096):
            calls = (run(estimate, module, n, *typed) for module in (scipy_signal, scipy.signal))
            yield ratio(f"segments of {n}, {dtype}", *calls)


def csd():
    return _estimates("csd", *PAIR)


def coherence():
    return _estimates("coherence", *PAIR)


def spectrogram():
    return _estimates("spectrogram", PAIR[0])


def hilbert():
    return _beside_scipy("hilbert")


def resample():
    return _beside_scipy("resample", 160_000)


def czt():
    return _beside_scipy("czt", dtypes=["float64"])


def zoom_fft():
    """The results are not compared, as SciPy's chirps lose digits at these lengths."""
    for n in (100_000, 262_144, 441_000):
        for m in (2000, n):
            calls = [
                run(each.zoom_fft, MINUTE[:n], [0.1, 0.2], m)
                for each in (scipy_signal, scipy.signal)
            ]
            ours, theirs = seconds(calls, rounds=9)
            print(f"  {f'{m} frequencies of {n}':46}{ours * 1e6:12.2f} µs{theirs / ours:8.2f}×")
            yield theirs / ours


if __name__ == "__main__":
    framed = stft, istft, power, welch, csd, coherence, spectrogram
    for section in (*framed, convolution, hilbert, resample, czt, zoom_fft):
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(section.__name__)
            ratios = [*section()]
            print(f"  geometric mean {geometric_mean(ratios):.2f}×, least {min(ratios):.2f}×")
