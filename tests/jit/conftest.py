"""A cache, a temporary folder and real processes for each test of the compiler and the cache."""

import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

import fftgen

PRELUDE = """
import ctypes, os, sys, time
sys.modules["ziglang"] = None
from fftgen._jit import cache, libraries, records

compiled = []

def build(*arguments, original=libraries._build):
    library = original(*arguments)
    compiled.append(arguments)
    return library

libraries._build = build

def request(n):
    return libraries.Order(f"returns {n}", lambda: f"int value(void) {{ return {n}; }}")

def call(library):
    return ctypes.CFUNCTYPE(ctypes.c_int)(library.address("value"))()

def values(*numbers):
    return [call(libraries.load(request(n))) for n in numbers]

def wait_for(path):
    while not os.path.exists(path):
        time.sleep(0.005)
"""


class Sandbox:
    """Starts Python processes that share one cache folder, with PRELUDE run first."""

    def __init__(self, root: Path):
        self.root = root
        self.cache = root / "cache"
        self.temporary = root / "tmp"
        self.temporary.mkdir()
        self.processes = []

    def start(self, code, *, through=(), **environment):
        environment = {
            **os.environ,
            "PYTHONPATH": Path(fftgen.__file__).parents[1],
            "OPENBLAS_NUM_THREADS": 1,
            "TMPDIR": self.temporary,
            **environment,
        }
        process = subprocess.Popen(
            [*through, sys.executable, "-W", "always", "-c", PRELUDE + textwrap.dedent(code)],
            env={name: str(value) for name, value in environment.items() if value is not None},
            cwd=self.root,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.processes.append(process)
        return process

    def finish(self, process):
        """What a process printed to its output and to its error stream; it has to succeed."""
        output, errors = process.communicate(timeout=120)
        assert process.returncode == 0, errors
        return output.strip(), errors

    def run(self, code, **options):
        return self.finish(self.start(code, **options))

    def compilations(self, *numbers, **options):
        """How many compilations a new process needs to load these libraries, without a warning."""
        code = f"assert values(*{numbers}) == list({numbers}); print(len(compiled))"
        output, errors = self.run(code, **options)
        assert errors == ""
        return int(output)

    def script(self, name, body):
        path = self.root / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        return path

    def compiler(self, before, name="wrapper"):
        """A compiler that runs some shell commands before each compilation."""
        return self.script(name, f'if [ "$1" != --version ]; then :; {before}; fi\nexec cc "$@"')

    def wait_until(self, condition):
        give_up = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < give_up
            time.sleep(0.005)

    def files(self):
        return sorted(path for path in self.cache.rglob("*") if path.is_file())


@pytest.fixture
def sandbox(tmp_path, monkeypatch):
    sandbox = Sandbox(tmp_path)
    monkeypatch.setenv("FFTGEN_CACHE_DIR", str(sandbox.cache))
    for name in ("FFTGEN_CC", "CC", "FFTGEN_CACHE_BYTES"):
        monkeypatch.delenv(name, raising=False)
    yield sandbox
    for process in sandbox.processes:
        with process:
            process.kill()
