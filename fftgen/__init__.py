"""Fast Fourier transforms, generated from algebra and compiled for this machine."""

from fftgen.errors import CompilerError, FftgenError

__version__ = "0.1.0"

__all__ = ["CompilerError", "FftgenError", "__version__"]
