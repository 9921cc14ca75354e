"""What is to be computed: one frozen value, validated once and passed whole."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

Precision = Literal["single", "double", "extended"]
Norm = Literal["backward", "ortho", "forward"]

MAX_LENGTH = 2**28
"""The longest transform along one axis. Index tables have 32 bits, and Bluestein doubles it."""

_TRIGONOMETRIC = tuple(f"{name}{type}" for name in ("dct", "dst") for type in (1, 2, 3, 4))
_FORWARD_KINDS = ("fft", "rfft", "hfft", *_TRIGONOMETRIC, "dht", "dft2", "dft3", "dft4")
KINDS = tuple(prefix + kind for kind in _FORWARD_KINDS for prefix in ("", "i"))

REAL_DTYPES: dict[Precision, np.dtype[Any]] = {
    "single": np.dtype(np.float32),
    "double": np.dtype(np.float64),
    "extended": np.dtype(np.longdouble),
}
COMPLEX_DTYPES: dict[Precision, np.dtype[Any]] = {
    "single": np.dtype(np.complex64),
    "double": np.dtype(np.complex128),
    "extended": np.dtype(np.clongdouble),
}


def precision_of(dtype: Any) -> Precision:
    """The precision that a real or complex dtype names."""
    precisions: dict[str, Precision] = {"f": "single", "d": "double", "g": "extended"}
    letter = np.dtype(dtype).char.lower()
    if np.dtype(dtype).kind not in "fc" or letter not in precisions:
        raise TypeError(
            f"dtype must be float32, float64, longdouble or their complex types, not {dtype}"
        )
    return precisions[letter]


class Axis(NamedTuple):
    """A one-dimensional transform along one axis of an array.

    `length` is the length of the signal, so of the real side of a real transform. The
    input is cropped or padded with zeros to fit it.
    """

    kind: str
    axis: int
    length: int
    orthogonalize: bool = False

    @property
    def inverse(self) -> bool:
        return self.kind.startswith("i")

    @property
    def complex_input(self) -> bool:
        return self.kind in ("fft", "ifft", "irfft", "hfft") or "dft" in self.kind

    @property
    def complex_output(self) -> bool:
        return self.kind in ("fft", "ifft", "rfft", "ihfft") or "dft" in self.kind

    @property
    def input_length(self) -> int:
        return self.length // 2 + 1 if self.kind in ("irfft", "hfft") else self.length

    @property
    def output_length(self) -> int:
        return self.length // 2 + 1 if self.kind in ("rfft", "ihfft") else self.length

    @property
    def period(self) -> int:
        """The factor by which the unnormalized transform and its inverse miss the identity."""
        if self.kind.removeprefix("i") not in _TRIGONOMETRIC:
            return self.length
        return 2 * (self.length + {"dct1": -1, "dst1": 1}.get(self.kind[-4:], 0))


@dataclass(frozen=True)
class Problem:
    """Transforms along `axes`, applied in that order, of a non-empty array of `shape`.

    Strides count real scalars, so a contiguous complex vector has stride 2; None is C order.
    With `real_input`, a transform of complex data reads a real array.
    """

    shape: tuple[int, ...]
    axes: tuple[Axis, ...]
    precision: Precision
    norm: Norm = "backward"
    real_input: bool = False
    input_strides: tuple[int, ...] | None = None
    output_strides: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        for kind, _, length, _ in self.axes:
            if kind not in KINDS:
                raise ValueError(f"unknown kind {kind!r}; choose from {', '.join(KINDS)}")
            if length < 1:
                raise ValueError(f"Invalid number of FFT data points ({length}) specified.")
            if length > MAX_LENGTH:
                raise ValueError(f"length {length} is above the limit of 2**28 = {MAX_LENGTH}")
            if length == 1 and kind.endswith("dct1"):
                raise ValueError("a DCT of type 1 needs at least 2 points")

    @property
    def output_shape(self) -> tuple[int, ...]:
        shape = list(self.shape)
        for step in self.axes:
            shape[step.axis] = step.output_length
        return tuple(shape)

    @property
    def input_dtype(self) -> np.dtype[Any]:
        is_complex = self.axes[0].complex_input and not self.real_input
        return (COMPLEX_DTYPES if is_complex else REAL_DTYPES)[self.precision]

    @property
    def output_dtype(self) -> np.dtype[Any]:
        return (COMPLEX_DTYPES if self.axes[-1].complex_output else REAL_DTYPES)[self.precision]

    def record_key(self, target: str) -> str:
        """Part of the format of tuning records. Strides and norm do not change what is chosen."""
        axes = " ".join(f"{step.kind}:{step.axis}:{step.length}" for step in self.axes)
        return f"{target} {self.precision} {'x'.join(map(str, self.shape))} {axes}"

    @property
    def squared_scale(self) -> Fraction:
        """The square of the normalization factor, which is rational."""
        powers = {"backward": (0, 2), "ortho": (1, 1), "forward": (2, 0)}[self.norm]
        return Fraction(1, math.prod(step.period ** powers[step.inverse] for step in self.axes))
