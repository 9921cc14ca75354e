"""The compiler flags that a user's settings may not bring in. setup.py runs this file too."""

from collections.abc import Iterable

_UNSAFE = ("-Ofast", "-ffast-math", "-funsafe-math-optimizations", "-mdaz-ftz", "-mpc32", "-mpc64")


def without_unsafe(command: Iterable[str]) -> list[str]:
    """These change results. Given to the linker, they also change the whole process's modes."""
    return [word for word in command if word not in _UNSAFE]
