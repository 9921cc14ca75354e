import ctypes
import os
import shlex
import shutil

import pytest

from fftgen.errors import CompilerError
from fftgen.runtime.compiler import find_compiler

SOURCE = """
#include <string.h>
int value(char *to, size_t count) { memset(to, 7, count); return (int)(1.5L * to[count - 1]); }
"""


def check_compiles(compiler, output):
    compiler.compile(SOURCE, output)
    buffer = ctypes.create_string_buffer(100)
    assert ctypes.CDLL(str(output)).value(buffer, ctypes.c_size_t(100)) == 10


def test_order_of_choice(sandbox, monkeypatch):
    folders = []
    for name in ("clang", "gcc", "cc"):
        program = sandbox.script(f"has-{name}/{name}", "")
        folders.append(str(program.parent))
        monkeypatch.setenv("PATH", os.pathsep.join(folders))
        assert find_compiler().command == (str(program),)
    monkeypatch.setenv("CC", "gcc -m64")
    assert find_compiler().command == (str(sandbox.root / "has-gcc/gcc"), "-m64")
    monkeypatch.setenv("FFTGEN_CC", "clang")
    assert find_compiler().command == (str(sandbox.root / "has-clang/clang"),)


@pytest.mark.parametrize("name", ["cc", "clang"])
def test_compiles_a_library(sandbox, monkeypatch, name):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    monkeypatch.setenv("FFTGEN_CC", name)
    compiler = find_compiler()
    check_compiles(compiler, sandbox.root / "library.so")
    assert any(letter.isdigit() for letter in compiler.version())
    assert compiler.is_clang() == ("clang" in compiler.version())


@pytest.mark.parametrize("quote", [str, lambda path: shlex.quote(str(path)) + " -g0"])
def test_awkward_paths(sandbox, monkeypatch, quote):
    program = sandbox.compiler("true", name="""it's "é" $HOME; 中/my cc""")
    monkeypatch.setenv("FFTGEN_CC", quote(program))
    check_compiles(find_compiler(), program.parent / "my library.so")


def test_a_launcher_in_front_of_the_compiler(sandbox, monkeypatch):
    monkeypatch.setenv("FFTGEN_CC", "env cc")
    check_compiles(find_compiler(), sandbox.root / "library.so")


def test_no_shell_reads_the_command(sandbox, monkeypatch):
    monkeypatch.setenv("FFTGEN_CC", f"cc ; touch {sandbox.root}/ran")
    with pytest.raises(CompilerError):
        find_compiler().compile(SOURCE, sandbox.root / "library.so")
    assert not (sandbox.root / "ran").exists()


def test_no_compiler(sandbox, monkeypatch):
    monkeypatch.setenv("PATH", str(sandbox.root))
    with pytest.raises(CompilerError, match=r"No C compiler.*Install gcc.*FFTGEN_CC"):
        find_compiler()


@pytest.mark.parametrize("setting", ["no-such-compiler", "cc 'unclosed", "''", "/"])
def test_a_wrong_choice_is_not_passed_over(sandbox, monkeypatch, setting):
    monkeypatch.setenv("CC", setting)
    with pytest.raises(CompilerError, match=r"CC=.* was not found"):
        find_compiler()


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        ("echo out of cheese >&2; exit 3", r"(?s)exit status 3.*FFTGEN_CC.*out of cheese"),
        ("kill -9 $$", "signal 9"),
        ("exit 0", "wrote no library"),
    ],
)
def test_a_compiler_that_fails(sandbox, monkeypatch, behaviour, message):
    monkeypatch.setenv("FFTGEN_CC", str(sandbox.compiler(behaviour)))
    with pytest.raises(CompilerError, match=message):
        find_compiler().compile(SOURCE, sandbox.root / "library.so")
    assert not (sandbox.root / "library.so").exists()


def test_a_compiler_that_is_no_program(sandbox, monkeypatch):
    program = sandbox.script("broken", "")
    program.write_bytes(b"\0" * 64)
    monkeypatch.setenv("FFTGEN_CC", str(program))
    with pytest.raises(CompilerError, match="could not be started"):
        find_compiler().version()
