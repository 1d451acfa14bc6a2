"""The calls that are new in release 2. `record_2.py` stores its answers, and the tests repeat the calls."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pennylane as qml

import qmetts_pl as qm
from tests.release.cases import Meter, on_pair
from tests.release.released import complex_model

PROFILE = {"z": [qml.Z("s1"), qml.Z("s2")]}
IDENTITIES = {
    "brickwork": qm.BrickworkQITE(),
    "brickwork, loose": qm.BrickworkQITE(tol=1e-3, max_layers=12),
    "matrix product": qm.MatrixProductITE(),
    "matrix product, rough": qm.MatrixProductITE(cutoff=1e-7, max_bond=32),
}


def identity(name):
    return on_pair(method=IDENTITIES[name], samples=1, burn_in=0).settings["method"]


@dataclass(frozen=True, slots=True)
class Taylor:
    """The release described this method without its `order`."""

    order: int

    def evolve(self, problem, state):
        total = term = problem.vector(state)
        for power in range(1, self.order + 1):
            term = -problem.beta / 2 / power * problem.apply(term)
            total = total + term
        return problem.from_vector(state, total)


SERIES = {
    "brickwork": partial(on_pair, method=qm.BrickworkQITE()),
    "brickwork, full": partial(on_pair, method=qm.BrickworkQITE(), circuits="full"),
    "three bases": lambda: qm.qmetts(complex_model(), beta=1.0, samples=40, seed=6),
    "mitigated": partial(on_pair, mitigate=True),
    "fluctuations": partial(on_pair, observables=["heat_capacity", "number_susceptibility"]),
    "burn-in on the simulator": partial(on_pair, chains=4, burn_in_on="simulator"),
    "a user's device": partial(on_pair, device="default.qubit", samples=200),
    "matrix product": lambda: qm.qmetts(
        qm.z2_chain(18), beta=0.5, mu=2.5, samples=6, burn_in=0, seed=7, method=qm.MatrixProductITE()
    ),
}


def with_noise():
    noise = qml.NoiseModel({qml.noise.op_eq(qml.PauliRot): qml.noise.partial_wires(qml.BitFlip, 0.02)})
    return qml.add_noise(qml.device("default.mixed", wires=3), noise)


def on_noisy_aer():
    from qiskit_aer.noise import NoiseModel, pauli_error

    noise = NoiseModel()
    # These add up without rounding. Python 3.12 changed how sums round, and with it most models' last digits.
    noise.add_all_qubit_quantum_error(pauli_error([("XX", 1 / 32), ("II", 31 / 32)]), "cx")
    return qml.device("qiskit.aer", wires=3, noise_model=noise)


def large(model, samples=2, device=None, **more):
    device = device and qml.device(device, wires=model.logical_qubits)
    return qm.qmetts(model, beta=0.2, burn_in=0, observables="energy", samples=samples, device=device, **more)


def small(device=lambda: None, samples=20, **more):
    options = {"beta": 1.0, "mu": 2.5, "samples": samples, "observables": "number_density"}
    return qm.qmetts(qm.z2_chain(2), device=device(), **options, **more)


#: Each has a finished checkpoint, from which it reads its seed and every choice that it leaves open.
FINISHED = {
    "long-chain": partial(large, qm.z2_chain(18)),
    "pure-ladder": partial(large, qm.z2_lattice((3, 8), matter=False)),
    "long-chain-on-a-device": partial(large, qm.z2_chain(13), device="qmetts.mps"),
    "own-method": partial(small, method=Taylor(20)),
    "added-noise": partial(small, with_noise),
    "noisy-aer": partial(small, on_noisy_aer),
}
#: Runs on a `Meter`, each with a checkpoint that a lost job stopped.
STOPPED = {
    "mitigated": partial(on_pair, samples=120, mitigate=True, method=qm.BrickworkQITE()),
    "postselected": partial(on_pair, samples=120, postselect=True),
}


def on_ibm(**more):
    """Its second job was still queued when the release was interrupted."""
    return qm.qmetts(qm.z2_chain(2), beta=1.0, samples=6, burn_in=0, observables="number_density", **more)


def response(**more):
    z = qml.Z("s1")
    return qm.response(
        qm.z2_chain(2), beta=1.0, kick=z, times=[0.2, 0.4, 0.6], observables={"z": z}, samples=30, **more
    )


def sweep(**more):
    observables = ["energy", "number_density", PROFILE]
    return qm.sweep(qm.z2_chain(2), mu=2.5, samples=30, observables=observables, mitigate=True, **more)


def result():
    return on_pair(observables=["energy", "heat_capacity", PROFILE], mitigate=True, device=Meter())


def numbers(stored):
    """Every mean and error of a result or a dataset, by name."""
    if isinstance(stored, qm.Result):
        return {name: np.array([e.mean, e.error, e.tau]).tolist() for name, e in stored.items()}
    return {name: v.values.tolist() for name, v in stored.data_vars.items() if v.dtype.kind in "fi"}
