"""The error of a command that was called wrongly."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


class WrongCall(Exception):
    """The options ask for something that cannot be."""


@contextmanager
def blaming_the_call() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise WrongCall(error) from None
