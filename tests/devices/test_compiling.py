"""Routing and native gates, against matrices from Braket's SDK and PennyLane."""

from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pennylane as qml
import pytest
from braket.circuits import Circuit

from qmetts_pl.devices.compiling._chip import Chip
from qmetts_pl.devices.compiling._native import to_native
from qmetts_pl.devices.compiling._steps import OPERATIONS, Step, bridged, pairs_of

WIDTH = 4


def random_steps(seed):
    rng, steps = np.random.default_rng(seed), []
    for name in rng.choice(list(OPERATIONS), 40):
        qubits = tuple(rng.permutation(WIDTH)[: OPERATIONS[name].num_wires].tolist())
        steps.append(Step(name, qubits, tuple(rng.uniform(-7, 7, OPERATIONS[name].num_params))))
    return steps


def matrix(steps):
    gates = [OPERATIONS[step.name](*step.angles, wires=step.qubits) for step in steps]
    return qml.matrix(qml.tape.QuantumScript(gates), wire_order=range(WIDTH))


@pytest.mark.parametrize("gates", [("gpi", "gpi2", "zz"), ("cz", "prx"), ("rx", "rz", "cz")])
@pytest.mark.parametrize(
    "steps", [*map(random_steps, range(4)), [Step("X", (1,))], [Step("H", (0,)), *[Step("CNOT", (0, 3))] * 3]]
)
def test_native_gates_differ_only_by_phases_at_the_end(gates, steps):
    native, circuit = to_native(steps, WIDTH, gates), Circuit()
    for step in native:
        getattr(circuit, step.name)(*step.qubits, *step.angles)
    assert {step.name for step in native} <= set(gates)
    assert pairs_of(native) == pairs_of(steps)
    run = [
        qml.QubitUnitary(gate.operator.to_matrix(), list(map(int, gate.target)))
        for gate in circuit.instructions
    ]
    product = qml.matrix(qml.tape.QuantumScript(run), wire_order=range(WIDTH)) @ matrix(steps).conj().T
    np.testing.assert_allclose(abs(product), np.eye(2**WIDTH), atol=1e-9)
    assert circuit.qubit_count == WIDTH


@pytest.mark.parametrize("couplings", [nx.path_graph(WIDTH), nx.star_graph(WIDTH - 1)])
def test_bridges_keep_the_circuit_and_use_only_couplers(couplings):
    routed = list(bridged(steps := random_steps(0), couplings))
    assert all(couplings.has_edge(*pair) for pair in pairs_of(routed))
    np.testing.assert_allclose(matrix(routed), matrix(steps), atol=1e-12)


def test_the_line_is_the_best_of_all_and_avoids_what_is_broken():
    rng, grid = np.random.default_rng(0), nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
    readouts = {**dict(enumerate(rng.uniform(0, 0.05, 9))), 4: 1.0}
    gates = {**{pair: rng.uniform(0, 0.02) for pair in grid.edges}, (0, 1): 1.0}

    def fidelity(line):
        couplers = [1 - gates.get((min(pair), max(pair)), 1) for pair in pairwise(line)]
        return np.prod(couplers) ** 3 * np.prod([1 - readouts[qubit] for qubit in line])

    chip = Chip(readouts, gates)
    assert fidelity(chip.best_qubits(4)) == pytest.approx(max(map(fidelity, permutations(range(9), 4))))
    assert chip.best_qubits(9) is None
    with pytest.raises(ValueError, match="not all working and connected"):
        chip.couplings([0, 1])


def test_without_a_line_any_connected_qubits_serve():
    star = Chip(dict.fromkeys(range(4)), dict.fromkeys([(0, 1), (0, 2), (0, 3)]))
    assert sorted(star.best_qubits(4)) == [0, 1, 2, 3]
