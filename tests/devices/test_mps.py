"""`qmetts.mps` against default.qubit."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from scipy.stats import unitary_group

from qmetts_pl.circuits import Load, lower
from qmetts_pl.devices.mps import MatrixProductDevice
from qmetts_pl.states.matrix_product import MatrixProductState

WIRES = ["a", 3, "t", 0, "e", 7, "g"]


def random_circuit(rng, gates=30):
    def on(count):
        return [WIRES[n] for n in rng.choice(len(WIRES), count, replace=False)]

    makers = [
        lambda: qml.Rot(*rng.normal(size=3), on(1)),
        lambda: qml.adjoint(qml.S(on(1))),
        lambda: qml.CNOT(on(2)),
        lambda: qml.CRY(rng.normal(), on(2)),
        lambda: qml.Toffoli(on(3)),
        lambda: qml.MultiControlledX(on(5)),
        lambda: qml.QFT(on(5)),
        lambda: qml.GlobalPhase(rng.normal()),
        lambda: qml.QubitUnitary(unitary_group.rvs(8, random_state=rng), on(3)),
        lambda: qml.PauliRot(rng.normal(), "".join(rng.choice(list("IXYZ"), n := rng.integers(1, 7))), on(n)),
    ]
    return [makers[n]() for n in rng.integers(len(makers), size=gates)]


def run(device, operations, measurements, shots=None):
    return qml.execute([qml.tape.QuantumScript(operations, measurements, shots=shots)], device)[0]


def random_vector(rng, qubits):
    vector = rng.normal(size=2**qubits) + 1j * rng.normal(size=2**qubits)
    return vector / np.linalg.norm(vector)


@pytest.mark.parametrize("seed", range(6))
def test_exact_measurements_of_random_circuits(seed):
    operations = random_circuit(np.random.default_rng(seed))
    energy = 0.3 * qml.X("a") @ qml.Y("g") - qml.Z(0) @ qml.Y(3) + 2 * qml.I("e")
    hermitian = qml.Hermitian(np.arange(16).reshape(4, 4) + np.arange(16).reshape(4, 4).T, ["g", 3])
    wanted = [qml.state(), qml.probs(["g", "a", 0]), qml.probs(), qml.probs(op=qml.X(7) @ qml.Y(3))]
    wanted += [kind(observable) for kind in (qml.expval, qml.var) for observable in (energy, hermitian)]
    found = run(MatrixProductDevice(WIRES), operations, wanted)
    for ours, theirs in zip(found, run(qml.device("default.qubit", WIRES), operations, wanted), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_shots_follow_the_exact_distribution():
    operations, shots, wires = random_circuit(np.random.default_rng(7)), 20_000, ["e", "a", 0, 7]
    energy = qml.X("a") @ qml.Y("g") - 0.5 * qml.Z("a")
    exact = run(qml.device("default.qubit", WIRES), operations, [qml.probs(wires), qml.expval(energy)])
    wanted = [qml.sample(wires=wires), qml.counts(wires=wires), qml.expval(energy)]
    rows, counts, mean = run(MatrixProductDevice(WIRES, seed=1), operations, wanted, shots)
    tolerance = 4.5 * np.sqrt(exact[0] / shots)
    assert (abs(np.bincount(rows @ [8, 4, 2, 1], minlength=16) / shots - exact[0]) <= tolerance).all()
    assert (
        abs(np.array([counts.get(f"{n:04b}", 0) for n in range(16)]) / shots - exact[0]) <= tolerance
    ).all()
    assert abs(mean - exact[1]) < 4 * np.sqrt(1.25 / shots)


@pytest.mark.parametrize("shots", [1, 7, (2, 3)])
def test_results_have_the_form_of_default_qubits(shots):
    operations = [qml.X(2), qml.H(0), qml.RX(np.array([0.0, np.pi]), 1)]
    wanted = [qml.sample(wires=[2, 1]), qml.sample(-2 * qml.X(0) @ qml.Z(2)), qml.var(qml.Z(1)), qml.probs(2)]
    for measurements in (wanted, wanted[:1]):
        ours, theirs = (
            run(device, operations, measurements, shots)
            for device in (MatrixProductDevice(), qml.device("default.qubit"))
        )
        np.testing.assert_equal(ours, theirs)
    counts = [qml.counts(qml.Z(2), all_outcomes=True)]
    assert run(MatrixProductDevice(), operations[:1], counts, 5) == {1.0: 0, -1.0: 5}


@pytest.mark.parametrize("qubits", [1, 2, 5, 7])
def test_loaded_states_take_further_gates(qubits):
    rng = np.random.default_rng(qubits)
    vector, wires = random_vector(rng, qubits), [WIRES[n] for n in rng.permutation(7)[:qubits]]
    dense, gates = qml.StatePrep(vector, wires[::-1]), random_circuit(rng, 10)
    state = MatrixProductState.from_vector(vector, rng.permutation(qubits).tolist())
    (loaded,) = lower([Load(state, tuple(reversed(range(qubits))))], wires)
    expected = run(qml.device("default.qubit", WIRES), [dense, *gates], [qml.state()])
    for opening in ([loaded], [dense], [qml.Identity(WIRES), loaded]):
        found = run(MatrixProductDevice(WIRES), [*opening, *gates], [qml.state()])
        np.testing.assert_allclose(found, expected, atol=1e-9)


def test_mpsprep_means_what_its_decomposition_does():
    rng = np.random.default_rng(0)
    first, *middle, last = MatrixProductState.from_vector(random_vector(rng, 4), (3, 2, 1, 0)).tensors
    load = qml.MPSPrep([first[0], *middle, last[:, :, 0]], wires=[2, 0, 3, 1], work_wires=[4, 5])
    ours, theirs = (
        run(d, [load], [qml.probs(range(6))])
        for d in (MatrixProductDevice(6), qml.device("default.qubit", 6))
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-12)


def test_circuits_that_share_an_opening_keep_their_own_ends():
    opening = random_circuit(rng := np.random.default_rng(3))
    tapes = [
        qml.tape.QuantumScript(opening[:n] + random_circuit(rng, 3), [qml.state()]) for n in (30, 30, 12, 0)
    ]
    ours, theirs = (
        qml.execute(tapes, d) for d in (MatrixProductDevice(WIRES), qml.device("default.qubit", WIRES))
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_distant_pairs_are_brought_together():
    """In the wires' own order, these 40 Bell pairs would need a bond dimension of 2**40."""
    operations = [gate for n in range(40) for gate in (qml.H(n), qml.CNOT([n, 79 - n]))]
    device = MatrixProductDevice(80, max_bond=4, seed=0)
    rows, parity = run(device, operations, [qml.sample(), qml.expval(qml.prod(*map(qml.X, range(80))))], 50)
    assert (rows == rows[:, ::-1]).all()
    assert abs(rows.mean() - 0.5) < 4 * 0.5 / np.sqrt(50 * 40)
    assert parity == 1


def test_gradients_and_measurements_within_a_circuit():
    def circuit(angle):
        qml.RY(angle, 0)
        qml.cond(qml.measure(0), qml.X)(1)
        return qml.expval(qml.Z(1))

    slope = qml.grad(qml.QNode(circuit, MatrixProductDevice(3)))(qml.numpy.array(0.4))
    assert slope == pytest.approx(-np.sin(0.4))


def test_a_seed_fixes_the_shots_and_calls_differ():
    def draw(device):
        return run(device, [qml.H(n) for n in range(70)], [qml.sample()], 2)

    device = MatrixProductDevice(70, seed=5)
    assert (draw(device) == draw(MatrixProductDevice(70, seed=5))).all()
    assert (draw(device) != draw(device)).any()


def test_what_it_cannot_do_is_refused():
    with pytest.raises(ValueError, match="max_bond=2"):
        run(MatrixProductDevice(WIRES, max_bond=2), random_circuit(np.random.default_rng(0)), [qml.probs(0)])
    for operation in (qml.BitFlip(0.1, 0), qml.Projector([0], 0)):
        with pytest.raises(qml.exceptions.DeviceError, match="not supported"):
            run(MatrixProductDevice(), [qml.H(0), operation], [qml.probs(0)])
    with pytest.raises(qml.exceptions.WireError):
        run(MatrixProductDevice(2), [qml.H(5)], [qml.probs(0)])
    with pytest.raises(MemoryError, match="state vector of 70 qubits"):
        run(MatrixProductDevice(70), [], [qml.state()])
    with pytest.raises(ValueError, match="below 1"):
        MatrixProductDevice(cutoff=1)


SQUASH = np.diag([1.0, 0.5])
NOT_UNITARY = {
    "exp": lambda: qml.exp(qml.Z(3), 1.0),
    "wide exp": lambda: qml.exp(qml.prod(*map(qml.Z, range(6))), 1.0),
    "evolve": lambda: qml.evolve(qml.X(0) + qml.Z(1), 1j),
    "matrix": lambda: qml.QubitUnitary(SQUASH, 1),
    "wide matrix": lambda: qml.QubitUnitary(np.kron(SQUASH, np.eye(16)), range(5)),
    "wide diagonal": lambda: qml.DiagonalQubitUnitary(np.linspace(1, 2, 32), range(5)),
    "controlled": lambda: qml.ctrl(qml.QubitUnitary(SQUASH, 0), range(1, 6)),
    "controlled rotation": lambda: qml.ctrl(qml.RY(0.3j, 0), range(1, 6)),
    "wide product": lambda: qml.prod(qml.QubitUnitary(SQUASH, 0), *map(qml.X, range(1, 6))),
    "sum": lambda: qml.X(0) + qml.Z(1),
    "multiple": lambda: 2 * qml.X(0),
    "hermitian": lambda: qml.Hermitian(SQUASH, 2),
    "complex angle": lambda: qml.RX(0.3j, 0),
    "complex string": lambda: qml.PauliRot(np.complex128(0.3j), "XY", [0, 2]),
    "complex phase": lambda: qml.GlobalPhase(0.3j),
    "nan": lambda: qml.PauliRot(np.nan, "XY", [0, 2]),
}


@pytest.mark.parametrize("shots", [None, 10])
@pytest.mark.parametrize("name", NOT_UNITARY)
def test_gates_that_are_not_unitary_are_refused(name, shots):
    cat = [qml.H(0), *(qml.CNOT([n, n + 1]) for n in range(3)), qml.CZ([0, 1])]
    with pytest.raises(qml.exceptions.DeviceError, match="not unitary"):
        run(MatrixProductDevice(6), [*cat, NOT_UNITARY[name]()], [qml.expval(qml.Z(0))], shots)


def test_unitary_gates_in_the_same_forms_run():
    turn = unitary_group.rvs(2, random_state=0)
    gates = [*map(qml.H, range(6)), qml.exp(qml.Z(3), 1j), qml.s_prod(1j, qml.X(0))]
    gates += [qml.ctrl(qml.QubitUnitary(turn, 0), range(1, 6)), (qml.X(0) + qml.Z(0)) / np.sqrt(2)]
    gates += [qml.DiagonalQubitUnitary(np.exp(1j * np.arange(32)), range(5))]
    matrix = qml.matrix(qml.tape.QuantumScript(gates), wire_order=range(6))
    np.testing.assert_allclose(run(MatrixProductDevice(6), gates, [qml.state()]), matrix[:, 0], atol=1e-9)


OBSERVABLES = {
    "identity": qml.I(0),
    "identity of no wire": 3 * qml.I(),
    "one basis": 0.1 * qml.Z(0) + 0.2 * qml.Z(0) @ qml.X(1) + 0.3 * qml.X(1) + 2 * qml.I(2),
    "commuting": qml.X(0) @ qml.X(1) + 2 * qml.Z(0) @ qml.Z(1),
    "not commuting": qml.Hamiltonian([1.0, -0.5, 0.7], [qml.X(0), qml.Z(0) @ qml.Y(2), qml.Z(2)]),
    "cancelling": qml.X(0) - qml.X(0),
    "with a matrix": 2 * (qml.Hermitian(SQUASH, 1) + qml.X(1) @ qml.Z(0)),
    "sparse": qml.SparseHamiltonian((qml.X(0) @ qml.Y(1) + qml.Z(0)).sparse_matrix(), [0, 1]),
    "projector": qml.Projector([1, 0], [2, 0]),
}


@pytest.mark.parametrize("name", OBSERVABLES)
def test_every_statistic_of_an_observable_follows_its_matrix(name):
    observable, shots, vector = OBSERVABLES[name], 4000, random_vector(np.random.default_rng(0), 3)
    matrix = qml.matrix(observable @ qml.I(range(3)), wire_order=range(3))
    levels, vectors = np.linalg.eigh(matrix)
    weights = abs(vectors.conj().T @ vector) ** 2
    mean, variance = weights @ levels, weights @ levels**2 - (weights @ levels) ** 2
    device, load = MatrixProductDevice(3, seed=0), [qml.StatePrep(vector, range(3))]
    moments = [qml.expval(observable), qml.var(observable)]
    assert run(device, load, moments) == pytest.approx((mean, variance), abs=1e-9)

    wanted = [*moments, qml.sample(observable), qml.counts(observable, all_outcomes=True), qml.var(qml.Y(0))]
    average, spread, samples, counts, _ = run(device, load, wanted, shots)
    # Each within 4σ, with the spread of a value bounded by the range of the levels.
    width = np.ptp(levels) + 1e-9
    assert abs(average - mean) < 4 * width / np.sqrt(shots)
    assert abs(spread - variance) < 4 * width**2 / 4 / np.sqrt(shots) + 1e-9
    assert (samples.shape, sum(counts.values())) == ((shots,), shots)
    for level in levels:
        share = weights[abs(levels - level) < 1e-9].sum()
        seen = [count for value, count in counts.items() if abs(value - level) < 1e-9]
        assert seen
        assert sum(seen) == np.sum(abs(samples - level) < 1e-9)
        assert abs(sum(seen) / shots - share) < 4 * np.sqrt(share / shots)


def test_a_sum_over_many_wires_is_sampled_without_its_matrix():
    cat = [qml.H(0), *(qml.CNOT([n, n + 1]) for n in range(69))]
    total = qml.sum(*map(qml.Z, range(70)))
    values, spread = run(MatrixProductDevice(70, seed=0), cat, [qml.sample(total), qml.var(total)], 50)
    assert (set(values), spread) == ({-70, 70}, pytest.approx(values.var()))
    with pytest.raises(MemoryError, match="eigenbasis of an observable on 70 wires"):
        run(MatrixProductDevice(70), cat, [qml.var(total + qml.X(0))], 50)


@pytest.mark.slow
@pytest.mark.parametrize("shots", [None, 20_000])
def test_it_passes_pennylanes_own_device_tests(shots, tmp_path):
    suite = Path(qml.__file__).parent / "devices" / "tests"
    options = ["--device=qmetts.mps", f"--shots={shots}", "-q", "--no-flaky-report", "-pno:cacheprovider"]
    command = [sys.executable, "-m", "pytest", str(suite), *options, "--device-kwargs", "seed=global"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-5000:]
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) > 300


def test_the_entry_point_names_the_device():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    target = project["entry-points"]["pennylane.plugins"]["qmetts.mps"]
    assert EntryPoint("qmetts.mps", target, "pennylane.plugins").load() is MatrixProductDevice
