"""`fftgen run` against Python itself."""

import re
import subprocess
import sys

import pytest

PROGRAM = """
import sys, __main__
print(__name__, sys.argv, sys.path[0], __file__, __spec__ and __spec__.name, __package__)
print(vars(__main__) is globals(), sorted(globals().keys() - {"__annotations__"}))
"""


def both(folder, *words):
    commands = [sys.executable], [sys.executable, "-m", "fftgen", "run"]
    runs = (
        subprocess.run([*c, *words], cwd=folder, capture_output=True, text=True) for c in commands
    )
    return [(each.returncode, each.stdout, each.stderr) for each in runs]


@pytest.mark.parametrize(
    "words",
    ["tool/__main__.py -m --report -h", "tool a", "-m tool --report x", "-m tool.__main__ -- y"],
)
def test_the_program_sees_what_python_would_show_it(tmp_path, words):
    (tmp_path / "tool").mkdir()
    (tmp_path / "tool" / "__main__.py").write_text(PROGRAM)
    python, ours = both(tmp_path, *words.split())
    assert python[0] == 0 and ours == python


@pytest.mark.parametrize(
    "ending",
    [
        "raise SystemExit(7)",
        "raise SystemExit('why')",
        "open('missing')",
        "raise KeyboardInterrupt",
        "raise BrokenPipeError",
        "def broken(:",
    ],
)
def test_it_ends_as_python_would(tmp_path, ending):
    (tmp_path / "program.py").write_text(ending)
    python, ours = both(tmp_path, "program.py")
    assert python[0] != 0 and ours == python


def test_the_report(tmp_path):
    (tmp_path / "program.py").write_text(
        "import numpy as np, scipy.fft\n"
        "for _ in range(3): np.fft.rfft2(np.ones((4, 4)))\n"
        "scipy.fft.dct(np.ones(8)), scipy.fft.fht(np.ones(8), 0.1, 0)\n"
        "raise SystemExit(5)\n"
    )
    command = [sys.executable, "-m", "fftgen", "run", "--report", "program.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    counts = dict(re.findall(r"(?m)^ +(\S.*?) +(\d+) calls +[\d.]+ s", done.stderr))
    assert (done.returncode, done.stdout) == (5, "")
    assert counts == {
        "served by fftgen": "4",
        "numpy.fft.rfft2": "3",
        "scipy.fft.dct": "1",
        "handed back": "1",
        "scipy.fft.fht": "1",
    }


@pytest.mark.parametrize(("words", "cause"), [("", "name a script"), ("none.py", "no file")])
def test_wrong_calls(command, words, cause):
    status, _, err = command(f"run {words}")
    assert status == 2 and cause in err
