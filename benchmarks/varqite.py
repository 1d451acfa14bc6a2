"""The peer: variational imaginary time in qiskit-algorithms, on the four-site chain."""

import numpy as np
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_algorithms import TimeEvolutionProblem, VarQITE
from qiskit_algorithms.gradients import ReverseEstimatorGradient, ReverseQGT
from qiskit_algorithms.time_evolvers.variational import ImaginaryMcLachlanPrinciple

import qmetts_pl as qm


def varqite_infidelity(label: str, beta: float) -> float:
    """Two layers of XZY and YZX rotations on each bond, ten steps, reverse-mode gradients."""
    model = qm.z2_chain(4)
    wires = list(model.wires)
    terms = [
        ("".join(word.values()), [wires.index(wire) for wire in word], coefficient)
        for word, coefficient in model.hamiltonian.pauli_rep.items()
    ]
    hamiltonian = SparsePauliOp.from_sparse_list(terms, len(wires))
    start = Statevector.from_label(label[::-1])
    ansatz, angles = QuantumCircuit(len(wires)), iter(ParameterVector("t", 12))
    for qubit, symbol in enumerate(label):
        if symbol in "1-":
            ansatz.x(qubit)
        if symbol in "+-":
            ansatz.h(qubit)
    for site in (0, 2, 4) * 2:
        for word in ("XZY", "YZX"):
            ansatz.append(PauliEvolutionGate(SparsePauliOp(word), next(angles)), range(site, site + 3))
    principle = ImaginaryMcLachlanPrinciple(qgt=ReverseQGT(), gradient=ReverseEstimatorGradient())
    solver = VarQITE(ansatz.decompose(["PauliEvolution"]), np.zeros(12), principle, num_timesteps=10)
    reached = Statevector(solver.evolve(TimeEvolutionProblem(hamiltonian, beta / 2)).evolved_state).data
    exact = scipy.linalg.expm(-beta / 2 * hamiltonian.to_matrix()) @ start.data
    return float(1 - abs(np.vdot(exact, reached)) ** 2 / np.vdot(exact, exact).real)
