"""Runs of circuits whose shots count only where their ancillas read 0."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl.sampling import plan_run, read_options
from qmetts_pl.sampling.planning import piloted
from tests.devices.conftest import server  # noqa: F401
from tests.devices.recorder import Recorder
from tests.devices.services import connect, ionq
from tests.ite.test_written_circuits import dilation
from tests.oracles import assert_same_run, assert_within_errors, generator, projector

POINT, METHOD = {"beta": 1.0, "mu": 2.5}, qm.ProbabilisticITE()
#: Two groups and two steps take five ancillas.
THREE, SHORT = qm.z2_chain(3), qm.ProbabilisticITE(steps=2)


class Dilated:
    """A user's method: the whole contraction as one matrix."""

    def evolve(self, problem, state):
        return problem.from_circuit(state, [dilation(problem.model)], ancillas=["a"])


def assert_unbiased(result, model, method, **point):
    """Within 4σ of what the method's own chain converges to."""
    analysis = qm.analyze(model, **(point or POINT), method=method)
    assert_within_errors(result, {name: analysis[name].mean for name in result})
    return analysis


def test_the_papers_point_runs_its_real_circuits_with_one_ancilla(chain):
    device = Recorder(8)
    result = qm.qmetts(chain, **POINT, method=METHOD, device=device, seed=0)
    assert_within_errors(result, qm.exact(chain, **POINT))
    assert all(abs(estimate.bias) <= 0.03 and not estimate.flags for estimate in result.values())
    assert result.success_rate >= 0.03
    assert (result.unphysical, result.noisy, list(result.rejections)) == (0, False, ["ancilla"])
    assert (
        result.circuit_executions == 4010 + result.rejections["ancilla"] <= result.shots_drawn == device.total
    )
    assert {sum(isinstance(op, qml.ops.MidMeasure) for op in t.operations) for t in device.batches[0]} == {9}
    assert "noisy" not in result.summary()


@pytest.mark.parametrize("route", ["full", "tapered", "state"])
def test_each_route_succeeds_as_often_as_the_theory_says(pair, route):
    levels = np.linalg.eigvalsh(generator(pair, POINT["mu"]))
    physical = np.linalg.eigvalsh(generator(pair, POINT["mu"]) + 1e3 * (np.eye(8) - projector(pair)))[:4]
    result = qm.qmetts(pair, **POINT, method=METHOD, circuits=route, samples=3000, seed=1)
    assert_within_errors(result, qm.exact(pair, **POINT))
    # Rare states take most of the shots, which leaves this rate a σ of about 4%.
    assert result.success_rate == pytest.approx(np.exp(levels[0] - physical).mean(), rel=0.16)


def test_a_matrix_of_a_users_own_runs_and_has_no_tapered_form(pair):
    result = qm.qmetts(pair, **POINT, method=Dilated(), seed=0)
    assert_within_errors(result, qm.exact(pair, **POINT))
    assert result.worst_infidelity < 1e-20
    with pytest.raises(ValueError, match="no tapered form"):
        qm.qmetts(pair, **POINT, method=Dilated(), circuits="tapered")


def test_a_device_that_cannot_reset_takes_fresh_ancillas():
    options = {**POINT, "method": SHORT, "circuits": "tapered", "samples": 100}
    assert qm.estimate_cost(THREE, **options).qubits == 3 + 1
    assert qm.estimate_cost(THREE, **options, device="ionq.qpu").qubits == 3 + 5
    with pytest.raises(ValueError, match=r"5 of them for ancillas, but the device has 6. It cannot reset"):
        qm.qmetts(THREE, **options, device=qml.device("qmetts.mps", wires=6))
    options |= {"method": qm.ProbabilisticITE(steps=1), "beta": 0.3, "observables": "number_density"}
    result = qm.qmetts(THREE, **options, device="qmetts.mps", seed=0)
    assert_unbiased(result, THREE, options["method"], beta=0.3, mu=2.5)


@pytest.mark.slow
def test_aer_resets_its_ancilla_at_the_papers_point(chain):
    device = qml.device("qiskit.aer", wires=5)
    result = qm.qmetts(chain, **POINT, method=SHORT, circuits="tapered", device=device, samples=200, seed=0)
    assert_unbiased(result, chain, SHORT)
    assert result.success_rate >= 0.03


@pytest.mark.slow
@pytest.mark.parametrize("vendor", ["ibm", "ionq"])
def test_a_vendors_stand_in_runs_it_and_resumes(vendor, server):  # noqa: F811
    device, ledger = connect("ibm") if vendor == "ibm" else (ionq(wires=8), server.ledger)
    if vendor == "ibm":
        device = qml.device("qiskit.remote", wires=4, backend=device.backend)
    options = {"beta": 0.5, "method": SHORT, "circuits": "tapered", "samples": 150, "checkpoint": "run.jsonl"}
    result = qm.qmetts(THREE, **options, device=device, seed=0)
    assert_unbiased(result, THREE, SHORT, beta=0.5)
    again = qm.qmetts(THREE, **options, device=device)
    assert (again.states, again["energy"].mean) == (result.states, pytest.approx(result["energy"].mean))
    assert (result.jobs, result.shots_drawn) == (len(ledger), sum(ledger.shots))


@pytest.mark.slow
def test_mitigation_removes_the_noise_of_the_ancillas_readout_too(pair):
    from qiskit_aer.noise import NoiseModel, depolarizing_error

    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.001, 2), "cx")
    noise.add_all_qubit_readout_error([[0.99, 0.01], [0.01, 0.99]])
    device = qml.device("qiskit.aer", wires=3, noise_model=noise)
    options = {"circuits": "tapered", "observables": "energy", "samples": 6000, "mitigate": True, "seed": 0}
    result = qm.qmetts(pair, beta=1.0, method=METHOD, device=device, **options)
    energy, right = result["energy"], qm.exact(pair, beta=1.0)["energy"]
    assert abs(energy.mean - right) < 4 * energy.error
    assert result.unmitigated[3]["energy"].mean - right > 4 * result.unmitigated[3]["energy"].error


def test_mitigation_can_be_rehearsed_on_a_simulator_that_resets(pair):
    result = qm.qmetts(pair, beta=0.5, method=SHORT, circuits="tapered", samples=100, mitigate=True, seed=0)
    assert_within_errors(result, {"energy": qm.exact(pair, beta=0.5)["energy"]})


def test_a_stopped_run_resumes_and_an_executor_changes_nothing():
    def fail(batch):
        if batch == 40:
            raise ConnectionError("job lost")

    options = {**POINT, "method": SHORT, "samples": 60, "chains": 3, "seed": 2}
    whole = qm.qmetts(THREE, **options, device=Recorder(6))
    with pytest.raises(ConnectionError):
        qm.qmetts(THREE, **options, device=Recorder(6, fail), checkpoint="run.jsonl")
    resumed = qm.qmetts(THREE, **options, device=Recorder(6), checkpoint="run.jsonl")
    assert_same_run(whole, resumed)
    qm.save(resumed, "run.nc")
    assert (qm.load("run.nc").rejections, qm.load("run.nc").success_rate) == (
        whole.rejections,
        whole.success_rate,
    )
    with ThreadPoolExecutor(2) as pool:
        assert_same_run(whole, qm.qmetts(THREE, **options, device=Recorder(6), executor=pool))


def test_the_cost_the_budget_and_the_cap_count_the_failed_shots():
    options = {"beta": 0.5, "method": SHORT, "seed": 0}
    cost, result = qm.estimate_cost(THREE, **options), qm.qmetts(THREE, **options)
    energy = qm.analyze(THREE, beta=0.5, method=SHORT)["energy"]
    expected = 1000 * (energy.collapse_cost + energy.settings * energy.shot_cost)
    # The σ of either is about 3%.
    assert [cost.circuit_executions, result.circuit_executions] == pytest.approx([expected] * 2, rel=0.12)
    budgeted = qm.qmetts(THREE, **options, budget=5000, burn_in=0)
    assert (4900 < budgeted.circuit_executions <= 5000, budgeted.capped) == (True, False)
    capped = qm.qmetts(THREE, **options, shot_cap=5000)
    assert (2500 < capped.circuit_executions <= capped.shots_drawn <= 5000, capped.capped) == (True, True)


@pytest.mark.parametrize(("sites", "beta"), [(4, 30.0), (14, 1.0), (40, 1.0)])
@pytest.mark.parametrize("call", [qm.qmetts, qm.estimate_cost])
def test_a_hopeless_run_is_refused_before_it_starts(call, sites, beta):
    with pytest.raises(ValueError, match="hopeless: the ancillas all read 0 in"):
        call(qm.z2_chain(sites), beta=beta, mu=2.5, method=METHOD, device="ionq.qpu")


@pytest.mark.parametrize("number", [None, 0])
def test_a_cold_run_spends_its_budget_though_most_states_seldom_succeed(pair, number):
    model = pair if number is None else pair.with_number(number)
    result = qm.qmetts(model, beta=2.0, method=SHORT, budget=4000, circuits="state", seed=0)
    assert result.circuit_executions == pytest.approx(4000, rel=0.1)
    assert_within_errors(result, {"energy": qm.exact(model, beta=2.0)["energy"]})


def test_a_cap_is_not_refused_for_states_that_no_chain_visits(pair):
    result = qm.qmetts(pair, beta=8.0, method=SHORT, samples=50, shot_cap=3000, circuits="state", seed=0)
    assert not result.capped


def test_a_circuit_that_cannot_be_loaded_or_tapered_runs_in_full():
    class Mixing:
        def evolve(self, problem, state):
            return problem.from_circuit(state, [qml.H(0)])

    spins = qm.Model(sum(qml.Z(n) for n in range(30)))
    result = qm.qmetts(spins, beta=0.0, method=Mixing(), samples=2, burn_in=0, seed=0)
    assert result.settings["circuits"] == "full"


def test_a_long_circuit_keeps_its_gates_to_be_mitigated():
    problem, method = qm.ITEProblem(THREE, beta=0.5), qm.DoubleBracketQITE(steps=5)
    plans = (plan_run(problem, read_options(method=method, mitigate=on)) for on in (False, True))
    assert [piloted(plan).route for plan in plans] == ["state", "tapered"]


def test_a_start_that_never_succeeds_is_refused(pair):
    with pytest.raises(ValueError, match="Give a likelier one as initial="):
        qm.qmetts(pair, beta=4.0, mu=-8.0, method=METHOD, initial="z:00")


def test_exact_expectations_are_those_of_the_selected_state(pair):
    result = qm.qmetts(pair, **POINT, method=METHOD, shots=None, seed=0)
    assert_within_errors(result, qm.exact(pair, **POINT))


@pytest.mark.slow
def test_a_users_circuit_may_exceed_any_state_vector():
    class Tilting:
        """Exact for H = Σ Z on one qubit after another, with one ancilla for each."""

        def evolve(self, problem, state):
            turn = 2 * np.arccos(np.exp(-problem.beta))
            gates = [qml.ctrl(qml.RY(turn, f"a{n}"), n, control_values=0) for n in problem.model.wires]
            return problem.from_circuit(state, gates, ancillas=[f"a{n}" for n in problem.model.wires])

    spins = qm.Model(sum(qml.Z(n) for n in range(34)))
    result = qm.qmetts(spins, beta=0.05, method=Tilting(), samples=40, burn_in=2, seed=0)
    assert_within_errors(result, {"energy": -34 * np.tanh(0.05)})
    assert (result.settings["device"], result.mean_infidelity) == ("qmetts.mps", None)


def test_the_double_bracket_samples_what_its_theory_says(pair):
    method = qm.DoubleBracketQITE(steps=2)
    result = qm.qmetts(pair, **POINT, method=method, circuits="tapered", seed=0)
    assert_unbiased(result, pair, method)
    assert (result.success_rate, result.rejections) == (None, {})
