"""The processors that this process may use: its affinity, and the quota of a container."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from functools import cache


def usable_processors() -> int:
    if sys.platform == "linux":
        allowed = len(os.sched_getaffinity(0))
        return min(allowed, processors() or allowed)
    return os.cpu_count() or 1


@cache
def processors(proc: str = "/proc/self") -> int | None:
    """The tightest quota of Linux's control groups, rounded up; None without one."""
    return min(filter(None, map(_quota, _folders(proc))), default=None)


def _folders(proc: str) -> Iterator[str]:
    """The folders of this process's groups, and of those above them, whose quotas bind it too."""
    groups = {}
    for line in text_of(f"{proc}/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            groups["cgroup2"] = path
        elif "cpu" in controllers.split(","):
            groups["cgroup"] = path
    for line in text_of(f"{proc}/mountinfo").splitlines():
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        kind, options = system[0], system[-1].split(",")
        if kind not in groups or (kind == "cgroup" and "cpu" not in options):
            continue
        # A container may see only a part of the hierarchy, from the group `top` down.
        top, folder = map(_unescaped, mount[3:5])
        above, own = (path.rstrip("/").split("/") for path in (top, groups[kind]))
        if own[: len(above)] == above and ".." not in own:
            for depth in range(len(above), len(own) + 1):
                yield os.path.join(folder, *own[len(above) : depth])


def _quota(folder: str) -> int | None:
    """A group's quota. Version 2 writes "max" for none, and version 1 writes -1."""
    words = text_of(f"{folder}/cpu.max").split() or [
        text_of(f"{folder}/cpu.cfs_{name}_us") for name in ("quota", "period")
    ]
    if len(words) != 2 or not all(word.isdecimal() and int(word) for word in words):
        return None
    return -(-int(words[0]) // int(words[1]))


def _unescaped(path: str) -> str:
    for letter in " \t\n\\":
        path = path.replace(f"\\{ord(letter):03o}", letter)
    return path


def text_of(path: str, most: int = -1) -> str:
    """The text of one of Linux's files about itself, which is empty if there is none."""
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read(most)).strip()
    except OSError:
        return ""
