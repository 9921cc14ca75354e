"""NumPy reads a tensor that has a forward derivative, and drops that without a word."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import torch

from fftgen._api.arrays import refuse_derivatives


class TangentGuard(torch.overrides.TorchFunctionMode):  # type: ignore[misc]
    """While it is entered, such a conversion raises, as it does for a backward derivative."""

    def __torch_function__(
        self,
        function: Callable[..., Any],
        types: object,
        args: Sequence[Any] = (),
        kwargs: dict[str, Any] | None = None,
    ) -> Any:
        if function in (torch.Tensor.__array__, torch.Tensor.numpy):
            refuse_derivatives(args[0])
        return function(*args, **(kwargs or {}))
