"""The committed kernels are current, and the worked examples of docs/examples/ run."""

import os
import shlex
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "docs" / "examples"
FFTGEN = [sys.executable, "-m", "fftgen"]


def output_of(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def texts(folder):
    return {path.name: path.read_text() for path in folder.glob("*.[ch]")}


def test_the_committed_kernels_are_current(tmp_path):
    output_of("make", "examples", f"FFTGEN={shlex.join(FFTGEN)}", f"EXAMPLES={tmp_path}", cwd=ROOT)
    fresh, committed = texts(tmp_path), texts(ROOT / "generated" / "examples")
    assert fresh
    stale = [name for name in {*fresh, *committed} if fresh.get(name) != committed.get(name)]
    assert not stale, "run `make examples`"


def test_the_c_program_by_the_commands_in_its_comment(tmp_path):
    program = (EXAMPLES / "peak.c").read_text()
    (tmp_path / "peak.c").write_text(program)
    build, compile = (line.split()[1:] for line in program.splitlines() if line.startswith(" *   "))
    output_of(*FFTGEN, *build[1:], cwd=tmp_path)
    output_of(*compile, "-Wall", "-Wextra", "-Werror", cwd=tmp_path)
    assert output_of(os.path.join(tmp_path, "peak"), cwd=tmp_path) == "1250 Hz, amplitude 0.500\n"


def test_the_spectrogram_shows_two_tones_in_turn(tmp_path):
    time = np.arange(8192) / 8000
    sound = np.where(time < 0.5, 0.2 * np.sin(1000 * np.pi * time), np.sin(4000 * np.pi * time))
    with wave.open(str(tmp_path / "tones.wav"), "wb") as file:
        file.setparams((2, 2, 8000, 0, "NONE", ""))
        file.writeframes((20000 * sound).astype(np.int16).repeat(2).tobytes())
    script = EXAMPLES / "spectrogram.py"
    printed = output_of(sys.executable, script, "tones.wav", "tones.pgm", cwd=tmp_path)
    assert printed == "29 frames; the strongest frequency is 2000 Hz\n"
    header, _, pixels = (tmp_path / "tones.pgm").read_bytes().partition(b"\n")
    assert header == b"P5 29 513 255"
    brightest = np.frombuffer(pixels, np.uint8).reshape(513, 29)[::-1].argmax(axis=0)
    assert (brightest[0], brightest[-1]) == (64, 256)
