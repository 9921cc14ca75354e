"""The transforms of numpy.fft, and the generalized DFT and the Hartley transform in its manner."""

from __future__ import annotations

from numpy.typing import ArrayLike

from fftgen._api.arguments import resolve_type
from fftgen._api.arrays import Array
from fftgen._api.dispatching import dispatch, like
from fftgen._api.numpy.arguments import Integers
from fftgen._ir.numbers import Norm


def fft(
    a: ArrayLike,
    n: int | None = None,
    axis: int = -1,
    norm: Norm | None = None,
    out: Array | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """The discrete Fourier transform along one axis: y[k] = Σ a[j]·exp(-2πi·jk/n).

    The axis is first cropped, or padded with zeros, to `n` points. `norm` says which direction
    is divided by n: "backward" (the default), "forward", or each by √n for "ortho". The result
    has the precision of `a`, and goes into `out` if that is given, which may be `a` itself.
    `workers` is the most threads to use: one by default, and all cores for -1.
    """
    return dispatch(a, out, "fft", n, axis, norm, workers)


ifft = like(fft, "ifft", "The inverse of `fft`, with the same arguments.")
rfft = like(
    fft, "rfft", "The first n//2 + 1 bins of the `fft` of real data; the rest are their conjugates."
)
irfft = like(
    fft,
    "irfft",
    """The inverse of `rfft`: the real signal of length `n` that has these bins.

    For m bins `n` defaults to 2(m - 1), so an odd length has to be given. The imaginary parts of
    the first bin and, for an even `n`, of bin n/2 are ignored.
    """,
)
hfft = like(
    fft,
    "hfft",
    "The real spectrum of a Hermitian signal, given its first half. `n` is as in `irfft`.",
)
ihfft = like(
    fft, "ihfft", "The inverse of `hfft`: the first n//2 + 1 points of the `ifft` of real data."
)


def fftn(
    a: ArrayLike,
    s: Integers = None,
    axes: Integers = None,
    norm: Norm | None = None,
    out: Array | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """The discrete Fourier transform along each of `axes`, by default all of them.

    `s` has a length for each of `axes`, to which it is cropped or padded; -1 keeps it as it is.
    The other arguments are those of `fft`.
    """
    return dispatch(a, out, "fftn", s, axes, norm, workers)


ifftn = like(fftn, "ifftn", "The inverse of `fftn`, with the same arguments.")
rfftn = like(
    fftn, "rfftn", "`fftn` of real data, keeping only the bins of `rfft` along the last of `axes`."
)
irfftn = like(
    fftn,
    "irfftn",
    """The inverse of `rfftn`. `s` is the shape of the real result along `axes`.

    Its last length defaults to 2(m - 1) for m bins, so an odd one has to be given.
    """,
)
fft2 = like(fftn, "fft2", "`fftn`, by default over the last two axes.")
ifft2 = like(fftn, "ifft2", "`ifftn`, by default over the last two axes.")
rfft2 = like(fftn, "rfft2", "`rfftn`, by default over the last two axes.")
irfft2 = like(fftn, "irfft2", "`irfftn`, by default over the last two axes.")


# Neither NumPy nor SciPy has the rest. They read their arguments as `fft` does.

_GENERALIZED = {1: "fft", 2: "dft2", 3: "dft3", 4: "dft4"}


def gdft(
    a: ArrayLike,
    type: int = 1,
    n: int | None = None,
    axis: int = -1,
    norm: Norm | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """The generalized DFT: y[k] = Σ a[j]·exp(-2πi(k + p)(j + q)/n).

    The offsets (p, q) are (0, 0) for `type` 1, which is `fft`; (0, ½) for type 2; (½, 0) for
    type 3; and (½, ½) for type 4. The other arguments are those of `fft`.
    """
    return dispatch(a, None, _GENERALIZED[resolve_type(type)], n, axis, norm, workers)


def igdft(
    a: ArrayLike,
    type: int = 1,
    n: int | None = None,
    axis: int = -1,
    norm: Norm | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """The inverse of `gdft` with the same `type` and arguments."""
    return dispatch(a, None, "i" + _GENERALIZED[resolve_type(type)], n, axis, norm, workers)


def dht(
    a: ArrayLike,
    n: int | None = None,
    axis: int = -1,
    norm: Norm | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """The discrete Hartley transform, which for real data is Re(fft(a)) - Im(fft(a)).

    The real and imaginary parts of complex data are transformed separately. The arguments are
    those of `fft`.
    """
    return dispatch(a, None, "dht", n, axis, norm, workers)


idht = like(dht, "idht", "The inverse of `dht`, from which it differs only in its scale.")
