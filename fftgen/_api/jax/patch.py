"""Compiling JAX's one primitive for the FFT to a call of the engine, on the CPU."""

from __future__ import annotations

from functools import partial
from typing import Any

import jax
from jax._src.interpreters.mlir import _lowerings
from jax.extend.core.primitives import fft_p
from jax.interpreters import mlir

from fftgen._api.jax.lowering import by_engine, is_exported
from fftgen._api.patching import serving
from fftgen._api.patching.bodies import Function, Undo
from fftgen._api.tensors.maps import Transform
from fftgen._ir.problem import MAX_LENGTH

_ORIGINAL = _lowerings[fft_p].rule
_MOST_DIMENSIONS = 64


def install(serves: bool) -> list[Undo]:
    """If it does not serve, the transforms that are compiled are counted for the report."""
    _lower_by(partial(_lowered, serves))
    return [partial(_lower_by, _ORIGINAL)]


def _lower_by(rule: Function) -> None:
    mlir.register_lowering(fft_p, rule, platform="cpu")
    jax.clear_caches()


def _is_partitioned(axes: Any) -> bool:
    """Whether XLA divides the program among devices. It would gather a foreign call's arrays."""
    if hasattr(axes, "manual_axes"):  # under `shard_map`
        return any(n > 1 for name, n in axes.mesh.shape.items() if name not in axes.manual_axes)
    return getattr(axes, "num_devices", 1) > 1


def _lowered(serves: bool, context: Any, x: Any, *, fft_type: Any, fft_lengths: Any) -> Any:
    name, shape = fft_type.name.lower(), context.avals_in[0].shape
    own = Transform(name, range(-len(fft_lengths), 0), fft_lengths, "backward", False)
    if (
        not is_exported(context)
        and not _is_partitioned(context.module_context.axis_context)
        and len(shape) <= _MOST_DIMENSIONS
        and all(0 < length <= MAX_LENGTH for length in fft_lengths)
        and (name != "irfft" or shape[-1] == fft_lengths[-1] // 2 + 1)
    ):
        serving.compiled[serves] += 1
        if serves:
            return by_engine(context, x, own=own)
    return _ORIGINAL(context, x, fft_type=fft_type, fft_lengths=fft_lengths)
