"""Plans: kernels that are compiled for one shape, or for one formula."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fftgen._api.accounts import BuiltInAccount, CompiledAccount
from fftgen._api.arguments import Integers, integers, problem_of, resolve_workers
from fftgen._model.kind import kind_named
from fftgen._model.problem import (
    COMPLEX_DTYPES,
    MAX_LENGTH,
    Norm,
    Precision,
    Problem,
    Step,
    precision_of,
)
from fftgen._pickles import Recipe, publish, recipe
from fftgen._pipeline.host import host_target, quick
from fftgen.errors import CompilerError, FftgenError
from fftgen.runtime._native import Kernel

if TYPE_CHECKING:
    from fftgen._pipeline.design import Choice, Design
    from fftgen.algebra.formulas.operators import Formula
    from fftgen.lowering.codelets.flops import Flops


def adapt(kernel: Any, x: Any, out: Any) -> NDArray[Any]:
    """Run a kernel, which takes C-ordered arrays only, on whatever else has the right values."""
    array = np.asarray(x)
    if isinstance(x, list | tuple | range) and np.can_cast(
        array.dtype, kernel.input_dtype, "same_kind"
    ):
        array = array.astype(kernel.input_dtype)
    _check("the input", array, kernel.input_shape, kernel.input_dtype)
    array = np.require(array, kernel.input_dtype, ("C", "A"))
    if out is None:
        return kernel(array)  # type: ignore[no-any-return]
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    _check("out", out, kernel.output_shape, kernel.output_dtype)
    if not out.flags.writeable:
        raise ValueError("out is read-only; expected a writeable array")
    if out.flags.c_contiguous and out.flags.aligned and out.dtype.isnative:
        kernel(array, np.asarray(out))
    else:
        np.copyto(out, kernel(array))
    return out


def _check(name: str, array: NDArray[Any], shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if array.shape != shape:
        raise ValueError(f"{name} has the wrong shape: expected {shape}, got {array.shape}")
    if array.dtype.type is not dtype.type:
        raise TypeError(f"{name} has the wrong dtype: expected {dtype}, got {array.dtype}")


class Plan(Kernel):
    """A transform of one shape: `p(x)` or `p(x, out=y)` returns the result.

    Plans come from `plan`, `compile` and `plan_convolution`. They are immutable, may be called
    from many threads at once, and can be pickled.
    """

    __slots__ = ("_account", "_recipe")
    _account: CompiledAccount | BuiltInAccount
    _recipe: Recipe
    _adapt = adapt

    def __init__(
        self, kernel: Kernel, account: CompiledAccount | BuiltInAccount, recipe: Recipe
    ) -> None:
        if not isinstance(account, CompiledAccount | BuiltInAccount):
            raise TypeError("a Plan is made by fftgen.plan, compile or plan_convolution")
        super().__init__(kernel)
        object.__setattr__(self, "_account", account)
        object.__setattr__(self, "_recipe", recipe)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a plan is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a plan is immutable")

    def __reduce__(self) -> Recipe:
        return self._recipe

    @property
    def formula(self) -> Formula:
        """The factorization that runs, from the flattened input to the flattened output.

        Where a complex input gives a real output, that is the real part of the product.
        """
        return self._account.formula()

    @property
    def source(self) -> str:
        """The kernel as one C file that needs no Python, or else the built-in passes it calls."""
        return self._account.source()

    @property
    def flops(self) -> Flops:
        """`adds`, `muls` and `fmas`: the real scalar operations of one call."""
        return self._account.flops()

    @property
    def _numba_type_(self) -> Any:
        if "numba" not in sys.modules:
            raise AttributeError("_numba_type_")
        from fftgen._api.numba import type_of

        return type_of(self)

    def __repr__(self) -> str:
        source = f"{self.input_dtype}{list(self.input_shape)}"
        result = f"{self.output_dtype}{list(self.output_shape)}"
        return f"<fftgen.Plan {source} -> {result} {self._account}>"

    def _repr_latex_(self) -> str:
        return self.formula._repr_latex_()


def plan(
    shape: Integers,
    dtype: DTypeLike = "complex128",
    *,
    kind: str = "fft",
    axes: Integers | None = -1,
    norm: str | None = None,
    workers: int | None = 1,
    effort: str = "estimate",
    radices: Sequence[int] | None = None,
    time_limit: float = 10.0,
) -> Plan:
    """Compile a transform for arrays of one shape. Without a compiler, it uses the built-in passes.

    Args:
        shape: The shape of the signal, so of the real array for both "rfft" and "irfft".
        dtype: The precision; "float32" and "complex64" mean the same.
        kind: "fft", "rfft", "hfft", "dct1" to "dct4", "dst1" to "dst4", "dht", "dft2" to "dft4",
            or one of these after an "i" for its inverse.
        axes: The axes to transform, or None for all. The others are a batch.
        norm: "backward" (the default), "ortho" or "forward", as in SciPy.
        workers: The number of threads; a negative one counts back from all cores.
        effort: "estimate" asks the cost model. "measure" times candidates for up to `time_limit`
            seconds and remembers the winner, which every later plan then uses. "quick" compiles
            nothing, and runs on the built-in passes as a plain call does.
        radices: The radix of each pass in the order that they run, in place of the planner's.
    """
    problem = problem_of(shape, dtype, kind, axes, norm)
    threads = resolve_workers(workers)
    forced = None if radices is None else integers(radices, "radices")
    if effort not in ("estimate", "measure", "quick"):
        raise ValueError(f'effort must be "estimate", "measure" or "quick", not {effort!r}')
    if not 0 < time_limit < math.inf:
        raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit}")
    if effort == "quick" and forced is not None:
        raise ValueError('radices need a compiled kernel, so they do not go with effort="quick"')
    if forced is None and (effort == "quick" or not has_compiler()):
        return _quick_plan(problem, threads)
    from fftgen._pipeline.effort import choose

    try:
        return _compiled_plan(
            problem, choose(problem, host_target(), effort, forced, time_limit), threads
        )
    except CompilerError:
        if forced is not None:
            raise
        return _quick_plan(problem, threads)


def has_compiler() -> bool:
    from fftgen.runtime.compiler import find_compiler

    try:
        return bool(find_compiler())
    except CompilerError:
        return False


def plan_of(design: Design, workers: int, pickled: Recipe) -> Plan:
    from fftgen._pipeline.linking import link

    return Plan(link(design, workers), CompiledAccount(design), pickled)


def _pickled(problem: Problem, data: Any, workers: int) -> Recipe:
    steps = [(kind.name, *rest) for kind, *rest in problem.axes]
    return recipe("plan", problem.shape, steps, problem.precision, problem.norm, data, workers)


def _compiled_plan(problem: Problem, choice: Choice, workers: int) -> Plan:
    from fftgen._pipeline.choices import as_data
    from fftgen._pipeline.design import design_of

    design = design_of(problem, host_target(), choice)
    return plan_of(design, workers, _pickled(problem, as_data(choice), workers))


def _quick_plan(problem: Problem, workers: int) -> Plan:
    def formula() -> Formula:
        from fftgen._pipeline.formulas import transform_formula

        return transform_formula(problem, chain.trees)

    chain = quick(problem)
    account = BuiltInAccount(chain.code, formula)
    return Plan(chain.kernel(workers), account, _pickled(problem, "quick", workers))


def restore_plan(
    shape: tuple[int, ...],
    steps: Sequence[tuple[Any, ...]],
    precision: Precision,
    norm: Norm,
    data: Any,
    workers: int,
) -> Plan:
    """The plan of a pickle. It keeps its factorization, whatever the planner now prefers."""
    axes = tuple(Step(kind_named(name), *rest) for name, *rest in steps)
    problem = Problem(shape, axes, precision, norm).checked()
    if data == "quick":
        return _quick_plan(problem, workers)
    from fftgen._pipeline.choices import from_data

    if not (choice := from_data(problem, data)):
        raise FftgenError("This pickled plan has a factorization that needs a newer fftgen.")
    try:
        return _compiled_plan(problem, choice, workers)
    except CompilerError:
        return _quick_plan(problem, workers)


def compile(formula: Formula, dtype: DTypeLike = "complex128") -> Plan:
    """Compile any formula of `fftgen.algebra` into a plan on complex vectors.

    The formula runs as it is written. Only its named transforms are left to the planner.
    """
    from fftgen._pipeline.composed import formula_design
    from fftgen.algebra.formulas.operators import Formula

    if not isinstance(formula, Formula):
        raise TypeError(f"compile needs a formula of fftgen.algebra, not {type(formula).__name__}")
    if max(formula.shape) > MAX_LENGTH:
        raise ValueError(f"size {max(formula.shape)} is above the limit of 2**28 = {MAX_LENGTH}")
    precision = precision_of(dtype)
    design = formula_design(formula, host_target(), precision)
    return plan_of(design, 1, recipe("compile", formula, COMPLEX_DTYPES[precision]))


publish("fftgen", [Plan, plan, compile])
