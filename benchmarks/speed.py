"""Our time against a peer's or a plain simulation's, in one run. Warm calls remember no METTS."""

import statistics
import subprocess
import sys
import tracemalloc
from functools import partial

import jax
import numpy as np
import pennylane as qml

import qmetts_pl as qm

from .measuring import cold_and_warm, heading, once, row, seconds
from .varqite import varqite_infidelity

CHAIN, START = qm.z2_chain(4), "1+0+1+0"


def report(work: str, ours: tuple[float, float], against: str, theirs: float, target: str) -> None:
    row([work, *map(seconds, ours), against, seconds(theirs), f"{theirs / ours[1]:.0f}×", target])
    # The next row's first call compiles for itself.
    jax.clear_caches()


def lightning_once(model: qm.Model, evolution: qm.Evolution) -> float:
    """The bare device, which is PennyLane's fastest way to run a circuit."""
    device = qml.device("lightning.qubit", wires=model.wires)
    tape = qml.tape.QuantumScript(evolution.operations, [qml.sample(wires=model.wires)], shots=1)
    return min(cold_and_warm(partial(device.execute, tape), 1))


def against_varqite() -> None:
    evolve = partial(qm.evolve, CHAIN, START, beta=1.0, method=qm.AdaptiveQITE(tol=1e-6))
    ours, reached = cold_and_warm(evolve, 21), []
    theirs = cold_and_warm(lambda: reached.append(varqite_infidelity(START, 1.0)), 2)[1]
    work = f"one METTS, infidelity {evolve().infidelity:.0e}"
    report(work, ours, f"VarQITE, infidelity {reached[0]:.0e}", theirs, "100×")


def paper_angles() -> None:
    evolve = partial(qm.evolve, CHAIN, START, beta=1.0, mu=2.5, method=qm.QITE())
    ours = cold_and_warm(lambda: evolve().angles)
    report(
        "the 312,000 angles of the paper's QITE",
        ours,
        "Lightning, once",
        lightning_once(CHAIN, evolve()),
        "20×",
    )


def thousand_samples() -> None:
    run = partial(qm.qmetts, CHAIN, beta=1.0, mu=2.5, burn_in=0, seed=0)
    ours, visited = cold_and_warm(run), run().states
    circuits = {state: qm.evolve(CHAIN, state, beta=1.0, mu=2.5).operations for state in set(visited)}
    links, sites = CHAIN.wires[1::2], CHAIN.wires[::2]
    on_links = [qml.H(wire) for wire in links]
    to_x = qm.PhysicalXBasis(CHAIN.gauss_laws, CHAIN.wires).decomposition()
    settings = [
        [gate for wire in sites for gate in axis(wire).diagonalizing_gates()] for axis in (qml.X, qml.Y)
    ]

    @qml.set_shots(shots=1)
    @qml.qnode(qml.device("lightning.qubit", wires=CHAIN.wires), diff_method=None)
    def one_shot(state: qm.BasisState, readout: int) -> qml.measurements.SampleMP:
        for gate in (
            circuits[state] + [*settings, on_links, to_x if state.basis == "z" else on_links][readout]
        ):
            qml.apply(gate)
        return qml.sample(wires=CHAIN.wires)

    theirs = once(lambda: [one_shot(state, readout) for state in visited for readout in range(4)])
    report("1,000 samples, fits included", ours, "4,000 QNode calls", theirs, "10×")


def fit_at_twelve_sites() -> None:
    model, method = qm.z2_chain(12), qm.AdaptiveQITE(tol=1e-3)
    # States as the chain meets them, after its burn-in.
    states = qm.qmetts(model, beta=1.0, mu=2.5, samples=6, seed=0, method=qm.ExactITE()).states
    evolves = [partial(qm.evolve, model, state, beta=1.0, mu=2.5, method=method) for state in states]
    times = [cold_and_warm(evolve, 2) for evolve in evolves]
    theirs = statistics.mean(lightning_once(model, evolve()) for evolve in evolves)
    ours = times[0][0], statistics.mean(warm for _, warm in times)
    report("one fit at L = 12, tol 1e-3", ours, "Lightning, once on 23 qubits", theirs, "5×")


def cold_start() -> None:
    def fastest(*arguments: str) -> float:
        launch = partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)
        return min(once(launch) for _ in range(3))

    ours = fastest("-m", "qmetts_pl", "run", "--beta", "1", "--mu", "2.5", "--seed", "0")
    theirs = fastest("-c", "import pennylane, jax")
    row(
        [
            "`make run`, cold",
            seconds(ours),
            "importing PennyLane and JAX",
            seconds(theirs),
            f"{ours / theirs:.1f}×",
            "4×",
        ]
    )


def more_samples() -> None:
    times, peaks = {}, {}
    for samples in (1000, 10_000, 100_000, 1_000_000):
        run = partial(qm.qmetts, CHAIN, beta=1.0, mu=2.5, samples=samples, seed=0)
        times[samples] = cold_and_warm(run, 1)[1]
        tracemalloc.start()
        run()
        peaks[samples] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        if (fewer := samples // 10) in times:
            ratio, growth = times[samples] / times[fewer], (peaks[samples] - peaks[fewer]) / (samples - fewer)
            work = f"{samples:,} samples, {np.round(growth):.0f} bytes more for each"
            row(
                [
                    work,
                    seconds(times[samples]),
                    f"{fewer:,} samples",
                    seconds(times[fewer]),
                    f"{ratio:.1f}×",
                    "11×",
                ]
            )


if __name__ == "__main__":
    heading("Speed", "work", "cold", "warm", "against", "its time", "faster by", "at least")
    against_varqite()
    paper_angles()
    thousand_samples()
    fit_at_twelve_sites()
    heading("Overheads", "work", "time", "against", "its time", "ratio", "at most")
    cold_start()
    more_samples()
