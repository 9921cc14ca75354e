"""The ways in which people write options, and a reader that stops early."""

import argparse
import os
import subprocess
import sys

import pytest

from fftgen._tools.cli.options import add_problem_options


def parsed(words):
    parser = argparse.ArgumentParser()
    add_problem_options(parser)
    return parser.parse_args(words.split())


@pytest.mark.parametrize(
    ("given", "usual"),
    [
        ("--size 2^10", "--size 1024"),
        ("--size 2**10 --batch 10^3", "--size 1024 --batch 1000"),
        ("--size 1_024", "--size 1024"),
        ("--size 512*512", "--size 512x512"),
        ("--size 2**9X2^9*3", "--size 512x512x3"),
        ("--size 8 --dtype f32", "--size 8 --dtype float32"),
        ("--size 8 --dtype single", "--size 8 --dtype float32"),
        ("--size 8 --dtype Double", "--size 8 --dtype float64"),
        ("--size 8 --dtype C64", "--size 8 --dtype complex64"),
        ("--size 8 --kind DCT", "--size 8 --kind dct2"),
        (
            "--size 8 --kind RFFT --target AVX2 --norm Ortho",
            "--size 8 --kind rfft --target avx2 --norm ortho",
        ),
    ],
)
def test_understood(given, usual):
    assert parsed(given) == parsed(usual)


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ("--size 1k", "write 1024 or 1000"),
        ("--size 1,024", "write 1024 for one length"),
        ("--size 512,512", "write 512x512"),
        ("--size 8 --kind fft2", "--kind fft --size 512x512"),
        ("--size 8 --kind irfftn", "--kind irfft --size"),
        ("--size 8 --kind dctn", "--kind dct --size"),
        ("--size 99^99", "expected whole numbers"),
        ("--size 0^0x0", "expected whole numbers"),
    ],
)
def test_refused_with_the_right_spelling(command, given, advice):
    status, _, err = command(f"build {given}")
    assert status == 2 and advice in err


@pytest.mark.parametrize("name", ["args", "self", "x0", "INT32_MAX", "Py_None", "EOF"])
def test_a_name_that_would_clash_is_a_wrong_call(command, tmp_path, name):
    status, _, err = command(f"build --size 4 --name {name} -o here")
    assert (status, name in err, (tmp_path / "here").exists()) == (2, True, False)


@pytest.mark.parametrize("words", ["build --size 4 --no-compile", "verify --size 4 --plain"])
def test_a_closed_pipe_is_no_error_to_tell_of(tmp_path, words):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "fftgen", *words.split()]
    done = subprocess.run(command, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b"" and done.returncode in (0, 141)


@pytest.mark.parametrize(
    ("size", "tables", "computes"),
    [
        (8192, "auto", True),
        (8192, "constant", False),
        (256, "auto", False),
        (256, "computed", True),
    ],
)
def test_where_tables_are_kept(command, tmp_path, size, tables, computes):
    assert command(f"build --size {size} --kind rfft --tables {tables} --name k -o .").status == 0
    subprocess.run(["cc", "-fno-stack-protector", "-c", "k.c"], check=True)
    kinds = {
        line.split()[-2] for line in subprocess.check_output(["nm", "k.o"], text=True).splitlines()
    }
    assert bool(kinds & set("bBdD")) == computes
    assert (f"--tables {tables}" in (tmp_path / "k.c").read_text()) == (tables != "auto")
