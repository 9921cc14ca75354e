"""`ntt` and `intt`."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike

from fftgen import _native
from fftgen._api.arguments import integer
from fftgen._api.arrays import Array, check_out
from fftgen._api.modular.arguments import in_rows, int64s, whole_numbers
from fftgen._api.modular.products import product
from fftgen._ir.convolution import Convolution
from fftgen._ir.modular import ModularTransform, modular_transform
from fftgen._pickles import publish
from fftgen.algebra.formulas.integers import powers, prime_factors, product_modulo

_LARGEST_PRIME = 7
"""That is a radix of the built-in passes on residues."""

_SHORT = 1 << 18
"""The chirps of eight transforms up to this length are kept, in at most 64 MiB."""


def ntt(
    a: ArrayLike,
    modulus: int,
    *,
    root: int | None = None,
    negacyclic: bool = False,
    axis: int = -1,
    out: Array | None = None,
) -> Array:
    """The number-theoretic transform, which is the DFT modulo a prime. It is not constant-time.

    Entry k is the sum of a[j]·root^(j·k), or of a[j]·root^(j·(2k+1)) if it is negacyclic.

    Args:
        a: Integers of any sign and size.
        modulus: A prime below 2**50. The order of the root must divide `modulus - 1`.
        root: A root of unity whose order is the length, or twice that if it is negacyclic. By
            default it is g^((modulus - 1)/order), where g is the least primitive root.
        negacyclic: Whether to evaluate at the zeros of s^n + 1, and not at those of s^n - 1.
        axis: The axis to transform. The others are a batch.
        out: Where the result goes. It may be `a`.

    Returns:
        An int64 array of residues from 0 to `modulus - 1`.
    """
    return _call(a, modulus, root, negacyclic, axis, out, inverse=False)


def intt(
    a: ArrayLike,
    modulus: int,
    *,
    root: int | None = None,
    negacyclic: bool = False,
    axis: int = -1,
    out: Array | None = None,
) -> Array:
    """The inverse of `ntt` with the same arguments. The `root` is that of the forward transform."""
    return _call(a, modulus, root, negacyclic, axis, out, inverse=True)


def _call(
    a: ArrayLike,
    modulus: int,
    root: int | None,
    negacyclic: bool,
    axis: int,
    out: Array | None,
    inverse: bool,
) -> Array:
    prime = integer(modulus, "modulus")
    array = whole_numbers(a, "a")
    axis = normalize_axis_index(axis, array.ndim)
    root = None if root is None else integer(root, "root")
    transform = modular_transform(array.shape[axis], prime, root, bool(negacyclic), inverse)
    if out is not None:
        residues = f"integers up to {prime - 1}"
        check_out(
            out, array.shape, residues, lambda to: to.kind in "iu" and np.iinfo(to).max >= prime - 1
        )
    rows = in_rows(int64s(array, "a", prime).swapaxes(axis, -1))
    result = (transformed(transform, rows) if rows.size else rows.copy()).swapaxes(axis, -1)
    if out is None:
        return result
    np.copyto(out, result, "unsafe")
    return out


def transformed(transform: ModularTransform, rows: Array) -> Array:
    n, prime, field = transform.length, transform.modulus, transform.field
    if n == 1:
        return rows % prime
    if prime_factors(n)[-1] > _LARGEST_PRIME:
        return _by_a_product(transform, rows % prime)
    scaling = n**transform.inverse, transform.inverse
    return _native.modular(prime, field.generator, field.order, *scaling, 1, rows)


def _by_a_product(transform: ModularTransform, rows: Array) -> Array:
    prime = transform.modulus
    before, chirp, after = (_short_chirps if transform.length <= _SHORT else _long_chirps)(
        transform
    )
    x, h = (
        product_modulo(rows, before, prime)[..., ::-1],
        np.array(chirp, copy=None, ndmin=rows.ndim),
    )
    sums = product(
        Convolution(x.shape, h.shape, (x.ndim - 1,), "valid", True, "double"), x, h, prime, 1
    )
    return product_modulo(sums, after, prime)


def _chirps(transform: ModularTransform) -> tuple[Array, Array, Array]:
    """Bluestein's idea with jk = t(j + k) - t(j) - t(k), where t(j) = j(j - 1)/2.

    His squares would need a root of twice the order, which the field may lack. The three results
    are the factors before the product, its filter, and the factors after it.
    """
    n, prime, _, negacyclic, inverse = transform
    order, j = transform.order, np.arange(2 * n - 1)
    roots, chirp = powers(transform.field.generator, prime, order), j * (j - 1) // 2 << negacyclic
    before, after = (
        roots[(j[:n] * twists - chirp[:n]) % order]
        for twists in (negacyclic > inverse, negacyclic and inverse)
    )
    return before, roots[chirp % order], product_modulo(after, pow(n, -inverse, prime), prime)


_short_chirps, _long_chirps = lru_cache(maxsize=8)(_chirps), lru_cache(maxsize=1)(_chirps)

publish("fftgen", [ntt, intt])
