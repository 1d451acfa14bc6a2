"""Two-qubit gates and depth of the physical X basis, beside stim's synthesis from the same Gauss laws."""

import time
from collections import defaultdict

import stim

import qmetts_pl as qm
from qmetts_pl.stabilizer import synthesize

from .measuring import heading, row, seconds

MODELS = {
    "open chain, L = 4": lambda: qm.z2_chain(4),
    "open chain, L = 100": lambda: qm.z2_chain(100),
    "16×16 torus with matter": lambda: qm.z2_lattice((16, 16), periodic=True),
    "4×4×4 torus with matter": lambda: qm.z2_lattice((4, 4, 4), periodic=True),
    "pure 32×32 torus": lambda: qm.z2_lattice((32, 32), periodic=True, matter=False),
    "pure 8×8×8 torus": lambda: qm.z2_lattice((8, 8, 8), periodic=True, matter=False),
}


def ours(model: qm.Model) -> tuple[int, int, str]:
    laws = model.gauss_laws
    # Building the model has already synthesized its basis.
    synthesize.cache_clear()
    start = time.perf_counter()
    basis = qm.PhysicalXBasis(laws, model.wires)
    return basis.two_qubit_gates, basis.two_qubit_depth, seconds(time.perf_counter() - start)


def stims(model: qm.Model) -> tuple[int, int, str]:
    position, laws = {wire: n for n, wire in enumerate(model.wires)}, []
    for law in model.gauss_laws:
        ((word, sign),) = law.pauli_rep.items()
        laws.append(stim.PauliString(len(position)) * int(sign.real))
        for wire, letter in word.items():
            laws[-1][position[wire]] = letter
    start = time.perf_counter()
    tableau = stim.Tableau.from_stabilizers(laws, allow_redundant=True, allow_underconstrained=True)
    circuit, elapsed = tableau.to_circuit(), time.perf_counter() - start
    # Either direction serves as a basis change, so stim gets the shorter one.
    return *min(size(circuit), size(tableau.inverse().to_circuit())), seconds(elapsed)


def size(circuit: stim.Circuit) -> tuple[int, int]:
    pairs = [group for gate in circuit if gate.name == "CX" for group in gate.target_groups()]
    depth: defaultdict[int, int] = defaultdict(int)
    for a, b in pairs:
        depth[a.value] = depth[b.value] = 1 + max(depth[a.value], depth[b.value])
    return len(pairs), max(depth.values())


if __name__ == "__main__":
    heading("Bases", "model", "qubits", "CNOTs", "depth", "time", "stim: CNOTs", "depth", "time")
    for name, build in MODELS.items():
        model = build()
        row([name, len(model.wires), *ours(model), *stims(model)])
