"""The energy's bias under Aer's two-qubit depolarizing noise, and the gates that cause it."""

import pennylane as qml
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qmetts_pl as qm

from .measuring import heading, row

CHAIN, POINT = qm.z2_chain(4), {"beta": 1.0, "mu": 2.5}
SAMPLES = 1_000_000


def noisy_run(rate: float, postselect: bool) -> qm.Result:
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(rate, 2), ["cx"])
    device = qml.device("qiskit.aer", wires=7, noise_model=noise, method="density_matrix")
    # A density matrix is sampled with one seed per circuit, so long circuits share no random numbers.
    options = {"device": device, "limits": qm.DeviceLimits(max_shots=10**6, max_batch_shots=10**7)}
    return qm.qmetts(
        CHAIN, **POINT, **options, observables="energy", samples=SAMPLES, seed=0, postselect=postselect
    )


if __name__ == "__main__":
    cost = qm.estimate_cost(CHAIN, **POINT)
    heading("Two-qubit gates per circuit at L = 4", "mean", "most (at most 80)", "depth")
    row([round(cost.mean_two_qubit_gates), cost.two_qubit_gates, cost.depth])
    exact = qm.exact(CHAIN, **POINT)["energy"]
    heading(
        "Noise", "rate", "bias", "post-selected", "ratio (aim: 0.5)", "collapses redrawn", "shots discarded"
    )
    for rate in (0.001, 0.003, 0.01):
        plain, selected = noisy_run(rate, False), noisy_run(rate, True)
        biases = [run["energy"].mean - exact for run in (plain, selected)]
        cells = [
            f"{bias:.3f} ± {run['energy'].error:.3f}"
            for bias, run in zip(biases, (plain, selected), strict=True)
        ]
        rates = f"{selected.unphysical_rate:.1%}", f"{selected.discarded_rate:.1%}"
        row([f"{rate:.1%}", *cells, f"{biases[1] / biases[0]:.2f}", *rates])
