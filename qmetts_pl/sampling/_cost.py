"""The dry run: a rehearsal on the built-in simulator, which counts what the real device would be sent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from .._arrays import Array
from .._display import table
from ..bases import Readout, setting_readout
from ..models import Model
from ..stabilizer import Gate, Pauli, bits
from ._devices import limits_of
from ._options import Options
from ._qmetts import read_options
from ._routes import Metts, Register, choose_route, clifford_and_strings
from ._sampler import Sampler
from ._supply import Supply
from ._tomography import has_classical_state


@dataclass(frozen=True, repr=False, kw_only=True)
class Cost:
    """What a run is expected to take, as `estimate_cost` returns it.

    Gates are counted before the device's own compiler, with 2(w - 1) CNOTs for a rotation on w qubits.
    Loading a state is not counted.

    Attributes:
        route: What the device would run: `"full"`, `"tapered"` or `"state"`.
        qubits: The width of the circuits.
        settings: The number of measurement settings, M.
        circuits: The number of circuits in all submissions.
        submissions: The number of batches.
        shots: The shots to be drawn, on a device without noise.
        circuit_executions: The shots that the estimate would use.
        two_qubit_gates: The most CNOTs in one circuit.
        mean_two_qubit_gates: The mean over the shots.
        depth: The most layers of CNOTs in one circuit.

    Examples:
        >>> cost = qm.estimate_cost(qm.z2_chain(4), beta=1.0, mu=2.5, device="ionq.qpu")
        >>> cost.circuit_executions, cost.submissions <= 15, cost.two_qubit_gates <= 80
        (4010, True, True)
    """

    route: str
    qubits: int
    settings: int
    circuits: int
    submissions: int
    shots: int
    circuit_executions: int
    two_qubit_gates: int
    mean_two_qubit_gates: float
    depth: int

    def __repr__(self) -> str:
        rows = [
            [name, value if isinstance(value, str) else f"{value:,.0f}"] for name, value in vars(self).items()
        ]
        return "\n".join(["Expected cost", *table(rows)])


def _schedule(clock: list[int], pairs: Sequence[tuple[int, ...]]) -> None:
    for a, b in pairs:
        clock[a] = clock[b] = max(clock[a], clock[b]) + 1


def _cnots(gates: Sequence[Gate]) -> list[tuple[int, ...]]:
    return [gate.qubits for gate in gates if len(gate.qubits) == 2]


@lru_cache(maxsize=8)
def _after_rotations(
    start: tuple[tuple[int, ...], ...], strings: tuple[Pauli, ...], steps: int, width: int
) -> tuple[int, tuple[int, ...]]:
    """The CNOTs so far, and each qubit's depth. Each rotation is a ladder of CNOTs up and down."""
    clock, layer = [0] * width, list[tuple[int, ...]]()
    for string in strings:
        ladder = list(pairwise(bits(string.support)))
        layer += ladder[::-1] + ladder
    _schedule(clock, start)
    for _ in range(steps):
        _schedule(clock, layer)
    return len(start) + steps * len(layer), tuple(clock)


class _Rehearsal(Supply):
    """Counts the gates of the real route, and draws the shots from loaded states."""

    def __init__(self, options: Options, seed: int) -> None:
        problem, method, self._gauge = options.problem, options.method, options.model._gauge
        limits = options.limits._over(limits_of(options.device or ""))
        super().__init__(
            Register(options.route, problem, method, "null.qubit", {}), limits, seed, options.shot_cap
        )
        # Measured QITE may be far beyond any simulator. Its gates do not depend on what is measured.
        self._simulator = None
        if has_classical_state(problem, method):
            route = choose_route("state", problem, method, built_in=True)
            self._simulator = Supply(Register(route, problem, method, None, {}), limits, seed)
        #: (CNOTs, depth, shots) of each circuit.
        self.sent: list[tuple[int, int, int]] = []

    def expectations(self, metts: Metts, readout: Readout) -> Array:
        return (
            self._simulator.expectations(metts, self._twin(readout))
            if self._simulator
            else np.zeros(readout.width)
        )

    def _run(self, circuits: Sequence[tuple[Metts, Readout, int]], rng: np.random.Generator) -> list[Array]:
        for metts, readout, shots in circuits:
            start, strings = clifford_and_strings(metts.evolution, self.register.route)
            gates, depths = _after_rotations(
                tuple(_cnots(start)), tuple(strings), metts.evolution.steps, self.register.width
            )
            clock, last = list(depths), _cnots(readout.gates)
            _schedule(clock, last)
            self.sent.append((gates + len(last), max(clock), shots))
        if self._simulator:
            return self._simulator._run(
                [(metts, self._twin(readout), n) for metts, readout, n in circuits], rng
            )
        return [
            np.pad(rng.integers(2, size=(n, r.width), dtype=np.uint8), ((0, 0), (0, 1)))
            for _, r, n in circuits
        ]

    def _twin(self, readout: Readout) -> Readout:
        """The same strings, read on the simulator's register."""
        if self.register.tapered or not self._gauge.logical_qubits:
            return readout
        return setting_readout(self._gauge, readout.strings, tapered=True, postselect=False)


def estimate_cost(model: Model, *, beta: float, mu: float = 0.0, **options: Any) -> Cost:
    """What `qmetts` would send to the device, without touching the device or the checkpoint.

    The run is rehearsed on the built-in simulator, so it takes the time of the classical fits. For a device
    given by name, pass the limits that only its service knows as `limits=`.

    Args:
        model: The model.
        beta: The inverse temperature β.
        mu: The chemical potential μ.
        **options: The other arguments of `qmetts`.

    Examples:
        >>> cost = qm.estimate_cost(qm.z2_chain(4), beta=1.0, burn_in=0, observables="chiral_condensate")
        >>> cost.circuit_executions
        2000
    """
    run = read_options(model, beta=beta, mu=mu, **options)
    if not isinstance(run.device, str | None):
        Register(run.route, run.problem, run.method, run.device, {}).require_analytic(run.analytic)
    supply = _Rehearsal(run, run.seed or 0)
    sampler = Sampler(run, supply, run.seed or 0, remote=run.device is not None)
    samples = sampler.run(lambda done: None)
    gates, depths, shots = np.array(supply.sent or [(0, 0, 1)]).T
    return Cost(
        route=run.route,
        qubits=supply.register.width,
        settings=len(run.settings.groups),
        circuits=len(supply.sent),
        submissions=supply.submissions,
        shots=supply.drawn,
        circuit_executions=sampler.walk.burn_in + samples * run.per_sample + sampler.tomography.shots,
        two_qubit_gates=int(gates.max()),
        mean_two_qubit_gates=float(np.average(gates, weights=shots)),
        depth=int(depths.max()),
    )
