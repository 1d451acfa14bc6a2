"""Random Pauli models, and the models that trap a chain."""

from typing import NamedTuple

import numpy as np
import pennylane as qml
import scipy.special
import stim

import qmetts_pl as qm


class Case(NamedTuple):
    model: qm.Model
    #: The largest coupling is 1.
    beta: float


def _operator(string):
    word = qml.pauli.PauliWord({wire: "_XYZ"[string[wire]] for wire in string.pauli_indices()})
    return string.sign.real * word.operation()


def _random_string(rng, qubits):
    while not (letters := rng.integers(4, size=qubits) * (rng.random(qubits) < 0.8)).any():
        pass
    return stim.PauliString(letters.tolist())


def _random_clifford(rng, qubits):
    circuit = stim.Circuit()
    for _ in range(3 * qubits):
        first, second = rng.choice(qubits, 2, replace=False).tolist()
        circuit.append(str(rng.choice(["I", "H", "S", "X"])), [first])
        circuit.append("CX", [first, second])
    circuit.append("I", range(qubits))
    return stim.Tableau.from_circuit(circuit)


def _symmetries(rng, qubits):
    """Half of the time the two parities that trap a chain; else a few strings of any kind."""
    if rng.random() < 0.5:
        return [stim.PauliString(letter * qubits) for letter in "ZX"]
    return [_random_string(rng, qubits) for _ in range(rng.integers(1, qubits + 1))]


def _terms(rng, qubits, symmetric):
    symmetries, strings = _symmetries(rng, qubits) if symmetric else [], []
    count = rng.integers(qubits, 3 * qubits + 1)
    for _ in range(1000):
        string = _random_string(rng, qubits)
        if len(strings) < count and string not in strings and all(map(string.commutes, symmetries)):
            strings.append(string)
    if not strings:
        return _terms(rng, qubits, symmetric)
    terms = list(zip(rng.normal(size=len(strings)), strings, strict=True))
    if rng.random() < 0.25:
        # Commuting terms make a cold series nearly constant, but for the noise of the weak ones.
        terms = [term for n, term in enumerate(terms) if all(map(term[1].commutes, strings[:n]))]
    largest = max(abs(coupling) for coupling, _ in terms)
    terms = [(coupling / largest, string) for coupling, string in terms]
    if symmetric and rng.random() < 0.5:
        terms += [(10 ** rng.uniform(-4, -1.5), _random_string(rng, qubits)) for _ in range(2)]
    return terms


def random_case(seed):
    """Odd seeds have exact or weakly broken symmetries, and every other pair of seeds has Gauss laws."""
    rng = np.random.default_rng([11, seed])
    qubits, laws = int(rng.integers(2, 6)), int(rng.integers(1, 3)) * (seed // 2 % 2)
    terms, padding = _terms(rng, qubits, symmetric=seed % 2), stim.PauliString(laws)
    encode = _random_clifford(rng, qubits + laws) if laws else stim.Tableau(qubits)
    probes = {"term": terms[0][1], "string": _random_string(rng, qubits)}
    model = qm.Model(
        qml.sum(*(coupling * _operator(encode(string + padding)) for coupling, string in terms)),
        gauss_laws=[_operator(encode.z_output(qubits + law)) for law in range(laws)],
        observables={name: _operator(encode(string + padding)) for name, string in probes.items()},
        wires=range(qubits + laws),
    )
    beta = rng.uniform(0.1, 2) if rng.random() < 0.3 else rng.uniform(2, 20)
    return Case(model, beta)


def _bond(first, second, x=qml.X, y=qml.Y, z=qml.Z):
    return 0.5 * x(first) @ x(second) + y(first) @ y(second) + 0.5 * z(first) @ z(second)


def _fields(first, count):
    """Free spins, which only make a model large."""
    return [0.5 * (qml.X(n) + qml.Z(n)) for n in range(first, first + count)]


def two_qubits(spectators=0):
    return qm.Model(sum(_fields(2, spectators), _bond(0, 1)))


def ring(sites, field=0.0):
    """It conserves ΠZ and ΠX, unless there is a field."""
    bonds = [_bond(n, (n + 1) % sites) for n in range(sites)]
    return qm.Model(qml.sum(*bonds, *([field * qml.X(0), field * qml.Z(1)] if field else [])))


def encoded_pair():
    """The two qubits as the logical ones of four, each beside a copy that a Gauss law ties to it."""
    bond = _bond(0, 2, x=lambda n: qml.X(n) @ qml.X(n + 1), y=lambda n: qml.Y(n) @ qml.X(n + 1))
    return qm.Model(bond, gauss_laws=[qml.Z(0) @ qml.Z(1), qml.Z(2) @ qml.Z(3)])


def kitaev_chain(pairing):
    up, down = qml.FermiC, qml.FermiA
    terms = [-1 * up(n) * down(n + 1) + pairing * down(n) * down(n + 1) for n in range(5)]
    half = sum(terms[1:], terms[0])
    return qm.Model(qml.jordan_wigner(half + half.adjoint()), observables={"zz": qml.Z(0) @ qml.Z(1)})


def three_basis_trap(spectators):
    """Each basis fixes one of three conserved signs, and the other two follow it. All -1 is the lowest."""
    z, x, y = qml.Z(0) @ qml.Z(1), qml.X(2) @ qml.X(3), qml.Y(4) @ qml.Y(5)
    return qm.Model(qml.sum(-(z @ x + x @ y + y @ z), 0.2 * (z + x + y), *_fields(6, spectators)))


def spin(wire, axis):
    return qml.dot(np.array(axis) / np.linalg.norm(axis), [qml.X(wire), qml.Y(wire), qml.Z(wire)])


def tilted_ising(sites, axis=(1, 1, 1), coupling=1.0, field=0.0, spectators=0):
    """H = -coupling Σ s s - field Σ s, for spins s along an axis that none of the bases can flip."""
    terms = [-coupling * spin(n, axis) @ spin(n + 1, axis) for n in range(sites - 1)]
    terms += [-field * spin(n, axis) for n in range(sites) if field] + _fields(sites, spectators)
    everywhere = range(sites + spectators)
    observables = {"z": qml.dot([1 / len(everywhere)] * len(everywhere), [*map(qml.Z, everywhere)])}
    observables["staggered"] = qml.dot([(-1) ** n / sites for n in range(sites)], [*map(qml.Z, range(sites))])
    return qm.Model(qml.sum(*terms), observables=observables)


def heisenberg(sites):
    """Its triplet hides from all three bases alike."""
    bonds = [0.5 * pauli(n) @ pauli(n + 1) for n in range(sites - 1) for pauli in (qml.X, qml.Y, qml.Z)]
    return qm.Model(qml.sum(*bonds), observables={"zz": qml.Z(0) @ qml.Z(1)})


class LargeCase(NamedTuple):
    model: qm.Model
    beta: float
    options: dict
    #: The thermal averages, from a sum over classical spins or a dense matrix.
    right: dict


def _tilted_spins(rng, qubits, beta):
    """A classical chain with further couplings and a weak field. Each spin has its own tilted axis."""
    axes = (np.array([1, rng.choice([0, 1]), 1]) + 0.15 * rng.normal(size=(qubits, 3))) * rng.choice(
        [1, -1], (qubits, 1)
    )
    bonds = {(n, n + 1): -rng.uniform(0.7, 1) for n in range(qubits - 1)}
    bonds |= {(n, n + 2): rng.uniform(-0.3, 0.1) for n in range(0, qubits - 2, 3)}
    field = rng.choice([0, 1, -1]) * 10 ** rng.uniform(-4, -1.5)
    spins = [spin(n, axis) for n, axis in enumerate(axes)]
    terms = [c * spins[a] @ spins[b] for (a, b), c in bonds.items()] + [field * s for s in spins if field]
    signs = 1 - 2 * (np.arange(2**qubits)[:, None] >> np.arange(qubits) & 1)
    energies = sum(c * signs[:, a] * signs[:, b] for (a, b), c in bonds.items()) + field * signs.sum(1)
    weights = scipy.special.softmax(-beta * energies)
    right = {"energy": weights @ energies, "z": weights @ signs[:, 0] * axes[0, 2] / np.linalg.norm(axes[0])}
    return qm.Model(qml.sum(*terms), observables={"z": qml.Z(0)}), right


def _nearly_symmetric(rng, qubits, beta):
    """An XYZ, XXZ or Heisenberg chain. Half of the time, two weak fields break its symmetries."""
    couplings = rng.uniform(0.4, 1, 3)[[[0, 1, 2], [0, 0, 2], [0, 0, 0]][rng.integers(3)]]
    paulis = list(zip(couplings, (qml.X, qml.Y, qml.Z), strict=True))
    terms = [c * pauli(n) @ pauli(n + 1) for n in range(qubits - 1) for c, pauli in paulis]
    if rng.random() < 0.5:
        terms += [10 ** rng.uniform(-4, -1.5) * pauli(n) for n, pauli in enumerate((qml.X, qml.Z))]
    model = qm.Model(qml.sum(*terms), observables={"zz": qml.Z(0) @ qml.Z(1)})
    levels, vectors = np.linalg.eigh(model.hamiltonian.sparse_matrix(wire_order=range(qubits)).toarray().real)
    weights, zz = scipy.special.softmax(-beta * levels), np.repeat([1, -1, -1, 1], 2 ** (qubits - 2))
    return model, {"energy": weights @ levels, "zz": zz @ vectors**2 @ weights}


def large_case(seed):
    """9 to 14 qubits. Even seeds have tilted axes, and every fourth pair of seeds is warm."""
    rng = np.random.default_rng([12, seed])
    beta = rng.uniform(0.2, 0.6) if seed // 2 % 4 == 3 else rng.uniform(2, 10)
    build, qubits = (_nearly_symmetric, 9 + seed // 2 % 2) if seed % 2 else (_tilted_spins, 9 + seed // 2 % 6)
    model, right = build(rng, qubits, beta)
    options = {"shots": [1, None][rng.integers(2)], "bases": ["zx", "zxy"][rng.integers(2)]}
    return LargeCase(model, beta, options, right)
