"""Staircases against shallow circuits on the fake copy of ibm_fez, whose idle qubits decay.

Each figure is the shift of the energy density by the noise of the preparation, in X-basis METTS of a healthy
run. Z-basis states get the same few layers either way. Each history of faults gives an exact expectation, so
there is no shot noise.
"""

from itertools import islice
from typing import Any

import numpy as np
import pennylane as qml
from qiskit.quantum_info import SparsePauliOp
from qiskit_ibm_runtime.fake_provider import FakeFez

import qmetts_pl as qm
from qmetts_pl.circuits import fold
from qmetts_pl.devices import DeviceChoice
from qmetts_pl.devices.vendors._ibm._trajectories import Trajectories
from qmetts_pl.ite import evolve_with, metts_of
from qmetts_pl.models import theory_of
from qmetts_pl.states import expectations

from .measuring import heading, row

POINT = {"beta": 1.0, "mu": 2.5}
STATES, HISTORIES = 4, 40


def energy_terms(chain: qm.Model) -> tuple[np.ndarray, list[Any]]:
    """On the logical qubits, without the constant."""
    theory = theory_of(chain)
    terms = [term for term in theory.select("energy_density")["energy_density"].terms() if term[1].support]
    return np.array([c for c, _ in terms]), theory.gauge.clifford.to_logical([string for _, string in terms])


def noisy_values(program: Any, machine: Trajectories, weights: np.ndarray, strings: list[Any]) -> list[float]:
    simulator, circuits = machine.draw(program, np.random.default_rng(program.size()))
    values = []
    for circuit in islice(circuits, HISTORIES):
        read = {circuit.find_bit(m.clbits[0]).index: m.qubits[0] for m in circuit.get_instructions("measure")}
        circuit.remove_final_measurements()
        for n, string in enumerate(strings):
            qubits, letters = zip(*string.letters(), strict=True)
            operator = SparsePauliOp("".join(letters)[::-1], string.sign)
            circuit.save_expectation_value(operator, [read[q] for q in qubits], label=str(n))
        found = simulator.run(circuit, shots=1).result().data()
        values.append(weights @ [found[str(n)] for n in range(len(strings))])
    return values


def compare(sites: int) -> None:
    chain, fake = qm.z2_chain(sites), FakeFez()
    run = qm.qmetts(chain, **POINT, samples=2 * STATES, method=qm.MatrixProductITE(), seed=0)
    problem, (weights, strings) = qm.ITEProblem(chain, **POINT), energy_terms(chain)
    target = DeviceChoice(qml.device("qiskit.remote", wires=sites, backend=fake)).target(sites)
    target.line, machine = range(sites), Trajectories(fake)
    for shallow in (False, True):
        method, counts, shifts = qm.BrickworkQITE(tol=1e-3, shallow=shallow), [], []
        for state in (state for state in run.states if state.basis == "x"):
            made = metts_of(evolve_with(method, problem, state)).preparation
            circuit = fold(made.circuit("tapered"), 1)
            counts.append(target.count_gates(circuit))
            values = noisy_values(target.compile(circuit).content, machine, weights, strings)
            shifts += list(values - expectations(made.state, strings) @ weights)
        gates, depth = np.mean(counts, axis=0)
        shift = f"{np.mean(shifts):.3f} ± {np.std(shifts) / np.sqrt(len(shifts)):.3f}"
        row([sites, "shallow" if shallow else "staircases", f"{gates:.0f}", f"{depth:.0f}", shift])


if __name__ == "__main__":
    heading("Idling on FakeFez", "L", "circuits", "two-qubit gates", "their depth", "shift")
    for length in (16, 32, 50):
        compare(length)
