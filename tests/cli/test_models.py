"""A fixed particle number and the Schwinger model on the command line."""

import math

import pytest

import qmetts_pl as qm
from qmetts_pl.cli import main
from qmetts_pl.cli._arguments import build_parser
from tests.canonical import canonical
from tests.cli.test_commands import answer

QUICK = "--samples 4 --method exact --seed 0 -q"


@pytest.mark.parametrize(
    ("flags", "model", "n"),
    [
        ("--sites 3 --number -1/2", qm.z2_chain(3), -0.5),
        ("--lattice 2x2 --number 0", qm.z2_lattice((2, 2)), 0),
    ],
)
def test_a_run_at_a_fixed_number(capsys, flags, model, n):
    found = answer(capsys, f"{flags} --beta 1 {QUICK}")
    assert found["settings"]["model"]["sector"] == n
    assert found["observables"]["energy"]["exact"] == pytest.approx(canonical(model, 1.0, n)["energy"])


@pytest.mark.slow
def test_a_sweep_at_a_fixed_number():
    assert main(f"sweep --sites 4 --number 1 --beta 1,2 -o grid.nc {QUICK}".split()) == 0
    expected = [canonical(qm.z2_chain(4), beta, 1)["energy"] for beta in (1, 2)]
    assert qm.load("grid.nc")["exact"].sel(observable="energy").values.ravel() == pytest.approx(expected)


def test_the_schwinger_model_with_its_couplings(capsys):
    flags = "--schwinger --sites 6 --a 0.4 --g 1.5 --mass 0.25 --theta pi/2 --profile link,meson --meson 2:5"
    found = answer(capsys, f"{flags} --beta 2 {QUICK}")["observables"]
    exact = qm.exact(qm.schwinger_chain(6, a=0.4, g=1.5, mass=0.25, theta=math.pi / 2), beta=2.0)
    assert {name: found[name]["exact"] for name in exact} == pytest.approx(exact)
    assert sum(found["link"]["exact"]) / 5 == pytest.approx(exact["electric_field"])
    assert len(found["meson"]["exact"]) == 5


@pytest.mark.parametrize(
    ("text", "turns"),
    [("pi", 1), ("-pi", -1), ("−π/2", -0.5), ("0.5*pi", 0.5), ("3 Pi / 4", 0.75), ("-1e-1", -0.1 / math.pi)],
)
def test_angles_as_people_write_them(text, turns):
    flags = build_parser().parse_args(["run", "--beta", "1", "--theta", text])
    assert flags.theta == pytest.approx(turns * math.pi)


@pytest.mark.parametrize("flags", ["--theta pi/0", "--theta pie", "--number 1/0", "--number half"])
def test_values_that_mean_nothing(capsys, flags):
    with pytest.raises(SystemExit):
        main(f"run --beta 1 {flags}".split())
    assert f"argument {flags.split()[0]}: invalid" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--number 3", "The sectors are N = -2, -1, 0, 1, 2."),
        ("--number 0 --mu 1", "mu must be 0"),
        ("--lattice 2x2 --no-matter --number 0", "no number operator"),
        ("--theta 1", "--theta needs --schwinger"),
        ("--schwinger --periodic", "--periodic cannot go with --schwinger"),
        ("--schwinger --lattice 2x2", "--lattice cannot go with --schwinger"),
        ("--schwinger --wilson-loop 0,0", "needs a plane"),
        ("--schwinger --sites 5", "must be even"),
    ],
)
def test_refusals(capsys, flags, message):
    assert main(f"run --beta 1 {flags}".split()) == 1
    assert message in capsys.readouterr().err
