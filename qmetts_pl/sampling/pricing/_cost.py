"""The dry run: what a run would take, and its price."""

from __future__ import annotations

from dataclasses import dataclass
from textwrap import fill
from typing import Any

import numpy as np

from ..._checks import real
from ..._display import table
from ...ite import ITEProblem
from ...models import Model
from .._qmetts import read_options
from ..planning import Plan, plan_run
from ..walking import Sampler
from ._rehearsal import Rehearsal

#: The width of a note, in characters.
_LINE = 100


@dataclass(frozen=True, repr=False, kw_only=True)
class Cost:
    """What a run is expected to take, as `estimate_cost` returns it.

    Gates are counted as they would be sent: on one of IBM's machines, after routing. On a simulator, a
    rotation on w qubits counts as 2(w - 1) CNOTs, and loading a state as none.

    Attributes:
        route: What the device would run: `"full"`, `"tapered"` or `"state"`.
        qubits: The width of the circuits.
        settings: The number of measurement settings, M.
        circuits: The number of circuits in all submissions.
        submissions: The number of batches, each of which is one round trip.
        jobs: The jobs, or Braket's tasks, that the service would count and bill.
        shots: The shots to be drawn, on a device without noise.
        circuit_executions: The shots that the estimate would use.
        two_qubit_gates: The most two-qubit gates in one circuit.
        mean_two_qubit_gates: The mean over the shots.
        depth: The most layers of two-qubit gates in one circuit.
        notes: What the dry run could not know, such as the limits of a device that is given by name.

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
    jobs: int = 0
    shots: int
    circuit_executions: int
    two_qubit_gates: int
    mean_two_qubit_gates: float
    depth: int
    notes: tuple[str, ...] = ()

    def price(self, per_job: float = 0, per_circuit: float = 0, per_shot: float = 0) -> float:
        """The run's price at your rates, in their currency. Minimum charges are not included.

        Args:
            per_job: The fee for each job, or each of Braket's tasks.
            per_circuit: The fee for each circuit.
            per_shot: The price of a shot.

        Examples:
            >>> cost = qm.estimate_cost(qm.z2_chain(2), beta=1.0, samples=100)
            >>> cost.price(per_job=0.5, per_shot=0.25) == 0.5 * cost.jobs + 0.25 * cost.shots
            True
        """
        rates = {"per_job": per_job, "per_circuit": per_circuit, "per_shot": per_shot}
        job, circuit, shot = (real(name, rate, minimum=0) for name, rate in rates.items())
        return float(job * self.jobs + circuit * self.circuits + shot * self.shots)

    def __repr__(self) -> str:
        rows = [
            [name, value if isinstance(value, str) else f"{value:,.0f}"]
            for name, value in vars(self).items()
            if name != "notes"
        ]
        return "\n".join(["Expected cost", *table(rows), *(fill(note, _LINE) for note in self.notes)])


def estimate_cost(model: Model, *, beta: float, mu: float = 0.0, **options: Any) -> Cost:
    """What `qmetts` would send to the device, without touching the device or the checkpoint.

    The run is rehearsed on the built-in simulator, so it takes the time of the classical fits. It raises
    where the run would refuse a circuit. A cloud device that is given by name is not made, since that would
    contact its service, and `notes` then says what is unknown.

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
    return cost_of(plan_run(ITEProblem(model, beta=beta, mu=mu), read_options(**options), {"seed": 0}))


def cost_of(plan: Plan) -> Cost:
    if plan.device.name is None:
        plan.open_register()
    rehearsal = Rehearsal(plan)
    sampler = Sampler(plan, rehearsal)
    sampler.run(lambda stage: None)
    gates, depths, shots = np.array(rehearsal.sent or [(0, 0, 1)]).T
    return Cost(
        route=plan.route,
        qubits=rehearsal.register.width,
        settings=len(plan.settings.groups),
        circuits=len(rehearsal.sent),
        submissions=rehearsal.submissions,
        jobs=rehearsal.jobs,
        shots=rehearsal.drawn,
        circuit_executions=sampler.executions,
        two_qubit_gates=int(gates.max()),
        mean_two_qubit_gates=float(np.average(gates, weights=shots)),
        depth=int(depths.max()),
        notes=tuple(sorted(rehearsal.target.unknowns)),
    )
