"""That the race is fair and its reports are whole. No test here looks at how long anything took."""

import json

import pytest

import fftgen
from fftgen._api.arguments import problem_of
from fftgen._pipeline.host import host_target
from fftgen._pipeline.planning import estimated
from fftgen._pipeline.stopwatch import run, seconds
from fftgen._tools.cli import main
from fftgen._tools.race import report, timing


def race(problem, **options):
    return timing.race(problem, host_target(), estimated(problem, host_target()), **options)


@pytest.mark.parametrize(
    ("shape", "kind", "label"),
    [((6, 5), "irfft", "irfft 6×5 double"), ((8,), "idct2", "idct2 8 double")],
)
def test_the_peers_compute_the_same(shape, kind, label):
    result = race(problem_of(shape, kind=kind, axes=None))
    assert result.label == label
    assert "scipy.fft" in result.peers
    assert ("numpy.fft" in result.peers) == (kind == "irfft")


def test_a_wrong_result_is_never_timed():
    with pytest.raises(fftgen.FftgenError, match="cheat is off"):
        race(problem_of(8), others=[("cheat", fftgen.ifft)])


def test_runs_take_turns():
    order = []
    seconds([run(order.append, "a"), run(order.append, "b")], rounds=3, sample=1e-6)
    assert "".join(order).count("ab") == 4


def test_the_table_shows_a_loss():
    result = timing.Result("case", 2e-6, {"slow": 8e-6, "quick": 1e-6}, 3e-7, 5e-7, {})
    row = report.table([result]).splitlines()[-1]
    assert row.replace("|", " ").split() == ["case", "0.500", "2.00", "8.00", "1.00", "0.50"]


def test_the_command(tmp_path, capsys):
    picture = tmp_path / "race.svg"
    command = ["bench", "--size", "8", "4x4", "--json", "--plot", str(picture)]
    assert main(command) == 0
    cases = json.loads(capsys.readouterr().out)["cases"]
    assert [case["case"] for case in cases] == ["fft 8 double", "fft 4×4 double"]
    assert {"fftgen", "numpy.fft", "scipy.fft"} <= cases[0]["seconds"].keys()
    drawn = picture.read_text()
    assert "scipy.fft" in drawn

    assert main(command) == 1
    assert "exists" in capsys.readouterr().err
    assert picture.read_text() == drawn
