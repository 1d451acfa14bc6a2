"""A file never mixes two methods or two kinds of noise, and a call that bought nothing binds nothing."""

import math
import shutil
from pathlib import Path

import optax
import pennylane as qml
import pytest

import qmetts_pl as qm
from tests.devices.recorder import Recorder
from tests.release.cases_2 import FINISHED, Taylor
from tests.release.released import FOLDERS

FILE = Path("run.jsonl")
OPTIONS = {"beta": 1.0, "mu": 2.5, "samples": 10, "seed": 0}
ORDER = {"value": 1}


class Shaped:
    def __init__(self, shape):
        self.shape = shape

    def evolve(self, problem, state):
        return problem.from_vector(state, problem.vector(state) + self.shape(0.5) * problem.target(state))


class Hidden:
    """Its order lies where no description looks, and acts on X states alone."""

    def evolve(self, problem, state):
        return Taylor(ORDER["value"] if state.basis == "x" else 20).evolve(problem, state)


def run(**changes):
    return qm.qmetts(qm.z2_chain(2), **{**OPTIONS, "checkpoint": FILE, **changes})


def sweep(**changes):
    return qm.sweep(qm.z2_chain(2), **{**OPTIONS, "path": "sweep.nc", **changes})


def with_noise(rate):
    def flip(gate, **metadata):
        qml.BitFlip(rate, gate.wires[0])

    model = qml.NoiseModel({qml.noise.op_eq(qml.CNOT): flip})
    return qml.add_noise(qml.device("default.mixed", wires=3), model)


def test_a_method_with_slots_gives_its_own_mean(chain):
    options = {**OPTIONS, "samples": 600, "observables": "energy"}
    with pytest.raises(ValueError, match=r"Taylor\(order=1\)' there"):  # noqa: PT012
        qm.qmetts(chain, **options, method=Taylor(1), checkpoint=FILE)
        qm.qmetts(chain, **options, method=Taylor(30), checkpoint=FILE)
    energy = qm.qmetts(chain, **options, method=Taylor(30), checkpoint="other.jsonl")["energy"]
    assert abs(energy.mean + 1.6606331768) < 4 * energy.error


@pytest.mark.filterwarnings("ignore::qmetts_pl.QMETTSWarning")
@pytest.mark.parametrize("call", [run, sweep])
@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("method", lambda: Shaped(lambda t: t**2), lambda: Shaped(lambda t: t**3)),
        ("method", lambda: Shaped(math.sin), lambda: Shaped(math.cos)),
        ("device", lambda: with_noise(0.01), lambda: with_noise(0.02)),
    ],
)
def test_what_looks_alike_and_acts_otherwise_is_refused(call, name, first, second):
    call(**{name: first()})
    call(**{name: first()})
    stored = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(ValueError, match=f"differs in {name}, which has the same description"):
        call(**{name: second()})
    assert stored == {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qmetts_pl.QMETTSWarning")
def test_a_function_inside_one_of_our_methods_counts():
    def method(schedule):
        return qm.QITE(steps=1, solver=qm.OptaxSolver(optax.sgd(schedule), max_iterations=3))

    run(method=method(lambda n: 0.1 / (n + 2)))
    with pytest.raises(ValueError, match="differs in method"):
        run(method=method(lambda n: 0.1 / (n + 3)))


@pytest.mark.filterwarnings("ignore::qmetts_pl.QMETTSWarning")
def test_a_setting_outside_the_method_counts_on_any_later_grid(monkeypatch):
    sweep(method=Hidden())
    assert sweep(method=Hidden(), beta=[0.5, 2.0]).sizes["beta"] == 2
    monkeypatch.setitem(ORDER, "value", 30)
    with pytest.raises(ValueError, match="differs in method"):
        sweep(method=Hidden(), beta=0.25)


def test_a_method_that_evolves_only_the_states_of_a_sector_has_a_witness(monkeypatch):
    class Delegating:
        def evolve(self, problem, state):
            made = qm.evolve(problem.model, state, beta=problem.beta / ORDER["value"], method=qm.ExactITE())
            return problem.from_vector(state, made.vector)

    options = {**OPTIONS, "mu": 0.0, "method": Delegating(), "checkpoint": FILE}
    qm.qmetts(model := qm.z2_chain(4).with_number(1), **options)
    monkeypatch.setitem(ORDER, "value", 2)
    with pytest.raises(ValueError, match="differs in method"):
        qm.qmetts(model, **options)


@pytest.mark.filterwarnings("ignore::qmetts_pl.QMETTSWarning")
@pytest.mark.parametrize(("call", "name"), [(qm.qmetts, "checkpoint"), (qm.sweep, "path")])
def test_a_circuit_beyond_any_vector_is_known_by_its_gates(call, name, monkeypatch):
    class Turning:
        def evolve(self, problem, state):
            return problem.from_circuit(state, [qml.PauliRot(0.1, "XYZ"[ORDER["value"]], 0)])

    spins = qm.Model(sum(qml.Z(n) for n in range(34)))
    options = {"beta": 0.01, "samples": 2, "burn_in": 0, "seed": 0, "method": Turning(), name: "file.nc"}
    call(spins, **options)
    call(spins, **options)
    monkeypatch.setitem(ORDER, "value", 0)
    with pytest.raises(ValueError, match="differs in method"):
        call(spins, **options)


def test_a_released_file_gains_a_witness_when_it_is_extended():
    shutil.copy(FOLDERS[2] / "own-method.jsonl", FILE)
    FINISHED["own-method"](checkpoint=FILE, samples=40)
    with pytest.raises(ValueError, match="differs in method"):
        FINISHED["own-method"](checkpoint=FILE, method=Taylor(2))


@pytest.mark.parametrize("call", [run, sweep])
def test_a_call_that_is_refused_before_its_first_job_binds_nothing(call):
    with pytest.raises(ValueError, match="gates"):
        call(bases="z", seed=1, device=Recorder(3), limits=qm.DeviceLimits(max_gates=1))
    retried = call(device=Recorder(3), seed=None, samples=200)
    if call is run:
        assert (retried.settings["bases"], retried.seed != 1) == ("zx", True)
    else:
        assert '"bases": "zx"' in retried.attrs["settings"]
