import numpy as np
import pennylane as qml
import pytest
import xarray

import qmetts_pl as qm
from qmetts_pl.ite import task_of
from qmetts_pl.models import theory_of
from qmetts_pl.studies.realtime._couplings import Couplings
from qmetts_pl.studies.realtime._dense import DenseResponse
from qmetts_pl.studies.realtime._experiment import read_kick
from qmetts_pl.studies.realtime._trotter import RealTime
from tests.studies.dense import retarded
from tests.studies.kicked import KICKED, ising


def spin_response(model, spin=5, **options):
    z = qml.Z(spin)
    return qm.response(model, beta=0.1, kick=z, observables={"z": z}, method=qm.ExactITE(), seed=0, **options)


@pytest.mark.slow
def test_the_default_step_follows_strong_couplings_in_a_large_model():
    data = spin_response(ising(11, 10, 10), times=0.2, samples=300, shots=10).squeeze()
    assert abs(data["mean"] + 0.174) < 4 * data["error"] < 0.2


def test_a_long_step_warns_at_any_size_before_a_shot():
    for sites in (11, 60):
        options = {"beta": 0.1, "kick": qml.Z(5), "times": 0.2, "observables": {"z": qml.Z(5)}, "samples": 2}
        with pytest.raises(qm.QMETTSWarning, match=r"Trotter error may reach .* such as 0\.0[01]"):
            qm.response(ising(sites, 10, 10), dt=0.1, **options)


def couplings_of(model, kick, mu=0.0):
    task, strings = task_of(qm.ITEProblem(model, beta=0.5, mu=mu)), read_kick(theory_of(model), kick)
    return Couplings(task, strings), task, strings


@pytest.mark.parametrize("last", [0.3, 6])
@pytest.mark.parametrize("name", KICKED)
def test_the_predicted_trotter_error_covers_the_true_one(name, last):
    model, mu, kick = KICKED[name]()
    couplings, task, strings = couplings_of(model, kick, mu)
    dt = couplings.default_step(last)
    times = (dt * np.unique(np.ceil(np.linspace(0, last, 12)[1:] / dt - 1e-9))).tolist()
    known = retarded(model, 0.5, mu, kick, kick, times)
    stepped = DenseResponse(task, strings, [strings]).stepped(RealTime(task, times, dt), times)
    assert abs(stepped - known).max() / abs(known).max() < 1.25 * couplings.trotter_error(dt, last) <= 0.05


def test_the_default_step_scales_with_the_units_but_not_with_size_or_a_conserved_mu():
    steps = [
        couplings_of(ising(6, j, j), qml.Z(3))[0].default_step(1 / j) * j for j in (1e-3, 0.1, 1, 30, 1e4)
    ]
    assert max(steps) / min(steps) < 4
    for sites, mu in [(4, 2.5), (4, 50), (100, 2.5)]:
        assert couplings_of(qm.z2_chain(sites), qml.Z("s2"), mu)[0].default_step(1.2) == 0.1
    unconserved = qm.Model(qml.X(0), number=qml.Z(0))
    assert couplings_of(unconserved, qml.Z(0), 50)[0].default_step(1.2) < 0.005


def test_a_checkpoint_keeps_its_step():
    options = {"spin": 0, "times": 0.02, "samples": 60, "checkpoint": "shots.jsonl"}
    first = spin_response(ising(2, 10, 10), dt=0.1, **options)
    xarray.testing.assert_identical(
        spin_response(ising(2, 10, 10), **options).drop_attrs(), first.drop_attrs()
    )
