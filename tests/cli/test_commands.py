import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qmetts_pl as qm
from qmetts_pl._display import with_error
from qmetts_pl._fingerprint import fingerprint
from qmetts_pl.cli import main
from qmetts_pl.cli._arguments import grid, option


def answer(capsys, flags):
    assert main(["run", "--json", *flags.split()]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.slow
def test_the_installed_command_prints_one_json_object(chain):
    flags = "run --sites 4 --a 0.25 --g 1 --mass 0.01 --beta 1 --mu 2.5"
    flags += " --samples 1000 --shots 1 --burn-in 0 --seed 0 --json"
    done = subprocess.run(
        [Path(sys.executable).with_name("qmetts-pl"), *flags.split()],
        capture_output=True,
        text=True,
        check=True,
    )
    found, same = json.loads(done.stdout), qm.qmetts(chain, beta=1, mu=2.5, burn_in=0, seed=0)
    assert (found["circuit_executions"], found["unphysical"]) == (4000, 0)
    for name, value in same.items():
        assert [found["observables"][name][key] for key in ("mean", "error", "tau")] == [
            value.mean,
            value.error,
            value.tau,
        ]
    assert "100%" in done.stderr


def test_the_table_has_exact_values_and_the_run_is_saved(capsys):
    assert main(["run", "--sites", "2", "--beta", "1", "--mu", "2.5", "-o", "run.nc"]) == 0
    assert (
        capsys.readouterr().out == qm.load("run.nc").summary(qm.exact(qm.z2_chain(2), beta=1, mu=2.5)) + "\n"
    )


def test_lattices_with_charges_loops_and_mesons(capsys):
    pure = "--lattice 3x3 --no-matter --electric 0.4 --charge 0,0 --charge (2,2) --wilson-loop 0,0:2,1"
    found = answer(capsys, f"{pure} --beta 1 --samples 5 --observables energy")["observables"]
    assert list(found) == ["energy", "wilson_loop(0,0:2,1)"]
    assert found["energy"]["exact"] == pytest.approx(0.9724606461)
    found = answer(capsys, "--lattice 2×2 --periodic y --meson 0,0:1,1 --beta 1 --samples 2 --method exact")
    assert len(found["settings"]["model"]["wires"]) == 10
    assert "meson(0,0:1,1)" in found["observables"]
    ring = answer(capsys, "--periodic --beta 1 --mu 2.5 --samples 2")
    assert ring["observables"]["energy"]["exact"] == pytest.approx(-2.2503544136)


def test_methods_devices_and_dry_runs(capsys):
    flags = "--sites 2 --beta 1 --mu -1e-1 --samples 1e1 --method qite --steps 2 --shots none"
    settings = answer(capsys, f"{flags} --device default.qubit --device-option wires=5")["settings"]
    assert (settings["device"], settings["shots"], settings["mu"]) == ("default.qubit", None, -0.1)
    assert "steps=2" in settings["method"]
    cost = answer(capsys, "--sites 2 --beta 1 --device ionq.qpu --dry-run")
    assert (cost["circuit_executions"], cost["jobs"] >= cost["submissions"]) == (4010, True)


@pytest.mark.parametrize(
    ("flags", "method"),
    [
        ("--sites 2", qm.AdaptiveQITE()),
        ("--sites 2 --tol 1e-3", qm.AdaptiveQITE(tol=1e-3)),
        ("--sites 14", qm.MatrixProductITE(tol=2.5e-4, max_bond=512)),
        ("--sites 2 --method mps --cutoff 1e-8 --max-bond 4", qm.MatrixProductITE(cutoff=1e-8, max_bond=4)),
        ("--sites 2 --method brickwork --tol 1e-3 --max-layers 4", qm.BrickworkQITE(tol=1e-3, max_layers=4)),
        ("--sites 2 --method brickwork --layers 2", qm.BrickworkQITE(layers=2)),
    ],
)
def test_the_flags_choose_the_method(capsys, flags, method):
    settings = answer(capsys, f"{flags} --temperature 2 --samples 2 --burn-in 0")["settings"]
    assert (settings["method"], settings["beta"]) == (fingerprint(method), 0.5)


@pytest.mark.parametrize(("flag", "scales"), [("", "13"), ("1,3,5", "135"), ("1 5", "15")])
def test_mitigation(capsys, flag, scales):
    found = answer(
        capsys, f"--sites 2 --beta 1 --samples 100 --seed 0 --burn-in-on simulator --mitigate {flag}"
    )
    assert list(found["unmitigated"]) == list(scales)
    means = [run["observables"]["energy"]["mean"] for run in found["unmitigated"].values()]
    assert found["observables"]["energy"]["mean"] == pytest.approx(
        np.dot(found["settings"]["extrapolation"], means)
    )


def test_fluctuations_and_profiles(capsys):
    flags = "--sites 3 --beta 1 --mu 1 --seed 0 --observables heat_capacity,number_susceptibility"
    found = answer(capsys, f"{flags} --profile site,link meson")["observables"]
    assert [np.shape(value["mean"]) for value in found.values()] == [(), (), (3,), (2,), (2,)]
    for value in found.values():
        assert (abs(np.subtract(value["mean"], value["exact"])) < 4 * np.array(value["error"])).all()
    meson = qm.exact(qm.z2_chain(3), beta=1, mu=1, observables={"m": qm.z2_chain(3).meson_string(1, 3)})["m"]
    assert found["meson"]["exact"][1] == pytest.approx(meson)


def test_a_sweep_prints_and_exports_its_equation_of_state(capsys):
    flags = (
        "sweep --sites 2 --beta 0.25:0.75:0.25 --samples 50 --seed 0 -q -o s.nc --csv s.csv --thermodynamics"
    )
    assert main(flags.split()) == 0
    state = qm.thermodynamics(qm.load("s.nc"))
    entropy, error = state["entropy"].values[-1, 0], state["entropy_error"].values[-1, 0]
    lines = [" ".join(line.split()[:6]) for line in capsys.readouterr().out.splitlines()]
    assert f"entropy 0.75 0 {with_error(entropy, error)}" in lines
    assert str(entropy) in Path("s.csv").read_text()


@pytest.mark.slow
def test_a_run_in_two_processes(capsys):
    flags = "--sites 3 --beta 1 --samples 20 --chains 4 --seed 0"
    assert answer(capsys, f"{flags} --workers 2") == answer(capsys, flags)


@pytest.mark.slow
def test_a_hundred_sites_run_sweep_and_plot(capsys):
    flags = "--sites 100 --mu 2.5 --samples 2 --burn-in 0 --seed 0 --profile site -q"
    found = answer(capsys, f"{flags} --beta 0.2 -o run.nc")["observables"]["site"]
    assert (len(found["mean"]), found["exact"]) == (100, None)
    assert main(f"sweep {flags} --beta 0.1,0.2 -o sweep.nc".split()) == 0
    for plot in ("run.nc", "run.nc --kind visits", "sweep.nc", "sweep.nc --kind thermodynamics"):
        assert main(["plot", *plot.split(), "--overwrite"]) == 0


@pytest.mark.filterwarnings("default::qmetts_pl.QMETTSWarning")
def test_a_sweep_prints_the_warnings_of_its_runs(capsys):
    flags = "sweep --sites 2 --beta 8 --method qite --steps 1 --order 1 --shot-cap 600 -q"
    assert main(flags.split()) == 0
    out, err = capsys.readouterr()
    assert "the infidelity biases the means" in out
    assert "shot cap ended 1 points" in err


@pytest.mark.slow
def test_a_sweep_in_two_processes(pair):
    flags = (
        "sweep --sites 2 --temperature 1 2 --mu -1:1:1 --samples 20 --seed 0 --workers 2 -o s.nc --csv s.csv"
    )
    assert main(flags.split()) == 0
    assert (
        qm.load("s.nc")
        .sortby("beta")
        .equals(qm.sweep(pair, beta=[0.5, 1], mu=[-1, 0, 1], samples=20, seed=0))
    )
    assert len(Path("s.csv").read_text().splitlines()) == 1 + 4 * 6


@pytest.mark.parametrize(
    "text", ["-0.1:0.2:0.1", "−0.1, 0, 0.1, 0.2", "[-0.1 0 .1 2e-1]", "-0.1,0 : 0.25 : 0.1,"]
)
def test_grids_as_people_write_them(text):
    assert grid(text) == [-0.1, 0, 0.1, 0.2]


@pytest.mark.parametrize("text", ['{"debiasing": false}', "{'debiasing': False}"])
def test_device_options_in_either_spelling(text):
    assert option(f"error_mitigation={text}") == ("error_mitigation", {"debiasing": False})
    assert option("backend=aria-1") == ("backend", "aria-1")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("run --beta -1", "beta must be non-negative"),
        ("run --beta nan", "beta must be finite"),
        ("run --beta 1 --initial 1+1+1+0", "gauss_laws[1]"),
        ("run --beta 1 --sites 40 --method adaptive", "GiB"),
        ("run --beta 1 --lattice 3x2 --periodic", "odd length"),
        ("run --beta 1 --lattice 2x2 --a 1", "--a belongs to the chain"),
        ("run --beta 1 --no-matter", "--no-matter needs --lattice"),
        ("run --beta 1 --dbeta 0.1", "--dbeta needs --method qite"),
        ("run --beta 1 --method exact --tol 1e-3", "--tol needs --method adaptive or brickwork"),
        ("run --beta 1 --max-bond 8", "--max-bond needs --method mps"),
        ("run --temperature 0", "temperature must be positive"),
        ("run --beta 1 --mitigate 1,2", "odd"),
        ("run --beta 1 --profile sight", "--profile must be one of"),
        ("run --beta 1 --lattice 2x2 --profile meson", "needs one dimension"),
        ("sweep --beta 1 --mu 1 --observables energy --thermodynamics", "number_density"),
        ("run --beta 1 -o missing/run.nc", "does not exist"),
        ("run --beta 1 -o same --checkpoint same", "different files"),
        ("sweep --beta 1,-1", "beta must be non-negative"),
        ("plot missing.nc", "missing.nc"),
    ],
)
def test_bad_input_gets_one_line(capsys, flags, message):
    assert main(flags.split()) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
