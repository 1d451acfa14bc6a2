"""The endless run on a noisy machine, from density matrices and the transition matrix, with no sampling."""

from functools import cache, reduce

import numpy as np

import qmetts_pl as qm
from qmetts_pl.circuits import collapse_readout, lower, setting_readout
from qmetts_pl.ite import metts_of
from qmetts_pl.sampling import plan_run, read_options
from tests.devices.noisy import outcome_probabilities


def noisy_energy(model, beta, mu, method):
    """A function of the gate error, the flips from 0 and 1, and the noise scale, for the tapered route."""
    plan = plan_run(qm.ITEProblem(model, beta=beta, mu=mu), read_options(method=method, observables="energy"))
    gauge, wires = plan.task.gauge, list(range(model.logical_qubits))
    states, size = model.basis_states("z") + model.basis_states("x"), gauge.dimension
    circuits = [
        metts_of(qm.evolve(model, s, beta=beta, mu=mu, method=method)).preparation.circuit("tapered")
        for s in states
    ]
    settings = [setting_readout(gauge, g, tapered=True, postselect=False) for g in plan.settings.groups]
    places = 1 << np.arange(len(wires))[::-1]
    outcomes = (np.arange(size)[:, None] & places > 0).astype(np.uint8)

    @cache
    def energy(gate_error, flips, scale=1):
        confusion = np.linalg.matrix_power([[1 - flips[0], flips[0]], [flips[1], 1 - flips[1]]], scale)
        confusion = reduce(np.kron, [confusion] * len(wires))

        def read(circuit, readout):
            gates = lower(circuit.then(readout.gates).instructions, wires)
            shares = outcome_probabilities(gates, wires, 1 - (1 - gate_error) ** scale) @ confusion
            return shares, readout.decoder.decode(outcomes, None).values

        transition, values = np.eye(2 * size) / 2, np.full(2 * size, plan.settings.constants[0])
        for row, (state, circuit) in enumerate(zip(states, circuits, strict=True)):
            to_x = state.basis == "z"
            shares, bits = read(circuit, collapse_readout(gauge, "x" if to_x else "z", tapered=True))
            transition[row, bits @ places + size * to_x] += shares / 2
            for readout, weights in zip(settings, plan.settings.weights, strict=True):
                shares, bits = read(circuit, readout)
                values[row] += shares @ (1 - 2.0 * bits) @ weights[:, 0]
        return np.linalg.matrix_power(transition, 4096)[0] @ values

    return energy
