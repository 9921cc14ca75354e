"""The errors of fftgen's own. Bad arguments raise ValueError or TypeError, as in NumPy."""


class FftgenError(RuntimeError):
    """A kernel could not be built or loaded; the message says why and what to do."""


class CompilerError(FftgenError):
    """There is no C compiler, or it failed."""


class LengthError(ValueError):
    """A length is above fftgen's limit. `patch` and the SciPy backend hand such a call back."""
