"""Three functions of scipy.signal, with its signatures and rules. SciPy itself is not needed.

Each is one fused kernel on the built-in passes. They use as many threads as `set_workers` of
`scipy.fft` or of `fftgen.scipy_fft` allows.
"""

from fftgen._api.frames.welch import welch
from fftgen._api.scipy.convolution import fftconvolve, oaconvolve
from fftgen._pickles import publish as _publish

__all__ = ["fftconvolve", "oaconvolve", "welch"]

_publish(__name__, [fftconvolve, oaconvolve, welch])
