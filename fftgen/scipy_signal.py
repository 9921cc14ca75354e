"""Functions of scipy.signal, with its signatures and rules. SciPy itself is not needed.

They run on the built-in passes, and use as many threads as `set_workers` of `scipy.fft` or of
`fftgen.scipy_fft` allows.
"""

from fftgen._api.signal.chirps import CZT, ZoomFFT, czt, zoom_fft
from fftgen._api.signal.convolution import fftconvolve, oaconvolve
from fftgen._api.signal.resampling import hilbert, resample
from fftgen._api.signal.welch import coherence, csd, periodogram, spectrogram, welch
from fftgen._pickles import publish as _publish

__all__ = [
    "CZT",
    "ZoomFFT",
    "coherence",
    "csd",
    "czt",
    "fftconvolve",
    "hilbert",
    "oaconvolve",
    "periodogram",
    "resample",
    "spectrogram",
    "welch",
    "zoom_fft",
]

_publish(__name__, [globals()[name] for name in __all__])
