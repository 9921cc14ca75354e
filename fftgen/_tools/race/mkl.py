"""Intel's MKL, through its descriptor interface (DFTI)."""

from __future__ import annotations

from ctypes import CDLL, byref, c_long, c_void_p
from functools import partial
from importlib import metadata

from fftgen._api.arrays import Array
from fftgen._tools.race.entries import COMPLEX, FOURIER, Entrant, Peer, Task
from fftgen._tools.race.native import compiled_run, packaged_library

# From mkl_dfti.h, which the package leaves out.
_NUMBER_OF_TRANSFORMS, _CONJUGATE_EVEN_STORAGE, _PLACEMENT = 7, 10, 11
_INPUT_STRIDES, _OUTPUT_STRIDES, _INPUT_DISTANCE, _OUTPUT_DISTANCE = 12, 13, 14, 15
_COMPLEX_DOMAIN, _REAL_DOMAIN, _COMPLEX_COMPLEX, _NOT_INPLACE = 32, 33, 39, 44
_MAX_RANK = 7


def installed() -> Peer | None:
    library = packaged_library("mkl", "libmkl_rt")
    return Peer("MKL", metadata.version("mkl"), partial(_enter, library)) if library else None


def _enter(mkl: CDLL, task: Task, x: Array, y: Array) -> Entrant | None:
    letter, rank = {"single": "s", "double": "d"}.get(task.problem.precision), len(task.axes)
    if not letter or task.kind not in FOURIER or len(task.batch_axes) > 1 or rank > _MAX_RANK:
        return None
    descriptor, domain = c_void_p(), _COMPLEX_DOMAIN if task.kind in COMPLEX else _REAL_DOMAIN
    create = mkl[f"DftiCreateDescriptor_{letter}_{'1d' if rank == 1 else 'md'}"]
    lengths = (c_long * rank)(*task.lengths)
    sizes = (c_long(lengths[0]),) if rank == 1 else (c_long(rank), lengths)
    if create(byref(descriptor), domain, *sizes):
        return None

    def strides(array: Array) -> object:
        """They begin with an offset."""
        return (c_long * (1 + rank))(0, *(array.strides[k] // array.itemsize for k in task.axes))

    settings = {_PLACEMENT: _NOT_INPLACE, _INPUT_STRIDES: strides(x), _OUTPUT_STRIDES: strides(y)}
    if domain == _REAL_DOMAIN:
        settings[_CONJUGATE_EVEN_STORAGE] = _COMPLEX_COMPLEX
    for axis in task.batch_axes:
        settings[_NUMBER_OF_TRANSFORMS] = c_long(x.shape[axis])
        settings[_INPUT_DISTANCE] = c_long(x.strides[axis] // x.itemsize)
        settings[_OUTPUT_DISTANCE] = c_long(y.strides[axis] // y.itemsize)
    free = partial(mkl.DftiFreeDescriptor, byref(descriptor))
    refused = any(mkl.DftiSetValue(descriptor, *setting) for setting in settings.items())
    if refused or mkl.DftiCommitDescriptor(descriptor):
        free()
        return None
    compute = mkl.DftiComputeBackward if task.kind.inverse else mkl.DftiComputeForward
    call = compiled_run(compute, [descriptor.value or 0, x, y], variadic=True, release=free)
    return Entrant(call, y, task.scale)
