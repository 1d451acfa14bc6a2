"""The dry run: what a run would take, and its price."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from textwrap import fill
from typing import Any

import numpy as np

from ..._checks import real
from ..._display import Printout
from ...ite import ITEProblem
from ...models import Model
from .._qmetts import read_options
from ..planning import Plan, describe_layout, piloted, plan_run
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
        notes: What the run would choose by itself, what may cost more than it seems, and what the dry run
            could not know, such as the limits of a device that is given by name.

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
    #: The shots of each circuit, job by job.
    _shots_by_job: tuple[tuple[int, ...], ...] = field(default=(), compare=False)

    def price(
        self,
        per_job: float = 0,
        per_circuit: float = 0,
        per_shot: float = 0,
        minimum_per_job: float = 0,
        minimum_per_circuit: float = 0,
    ) -> float:
        """The run's price at your rates, in their currency.

        Args:
            per_job: The fee for each job, or each of Braket's tasks.
            per_circuit: The fee for each circuit.
            per_shot: The price of a shot.
            minimum_per_job: The least that a job costs, with its fee and its circuits.
            minimum_per_circuit: The least that a circuit costs, with its fee and its shots.

        Examples:
            >>> cost = qm.estimate_cost(qm.z2_chain(2), beta=1.0, samples=100)
            >>> cost.price(per_job=0.5, per_shot=0.25) == 0.5 * cost.jobs + 0.25 * cost.shots
            True
            >>> cost.price(per_shot=0.001, minimum_per_circuit=25) == 25 * cost.circuits
            True
        """
        rates = {"per_job": per_job, "per_circuit": per_circuit, "per_shot": per_shot}
        rates |= {"minimum_per_job": minimum_per_job, "minimum_per_circuit": minimum_per_circuit}
        job, circuit, shot, least_job, least_circuit = (real(n, rate, minimum=0) for n, rate in rates.items())
        total = job * self.jobs + circuit * self.circuits + shot * self.shots
        for shots in self._bills() if least_job or least_circuit else ():
            plain = circuit + shot * np.array(shots)
            total += max(job + np.maximum(plain, least_circuit).sum(), least_job) - (job + plain.sum())
        return float(total)

    def _bills(self) -> Sequence[Sequence[float]]:
        """A cost that was made or changed by hand has its shots spread evenly."""
        known = self._shots_by_job
        if (len(known), sum(map(len, known)), sum(map(sum, known))) == (self.jobs, self.circuits, self.shots):
            return known
        even = np.full(self.circuits, self.shots / max(self.circuits, 1))
        return [part.tolist() for part in np.array_split(even, max(self.jobs, 1))]

    def __repr__(self) -> str:
        return self._printout([fill(note, _LINE) for note in self.notes]).text()

    def _repr_html_(self) -> str:
        return self._printout(self.notes).html()

    def _printout(self, notes: Sequence[str]) -> Printout:
        rows = [
            [name, value if isinstance(value, str) else f"{value:,.0f}"]
            for name, value in vars(self).items()
            if name not in ("notes", "_shots_by_job")
        ]
        return Printout("Expected cost", (), rows, notes)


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
    plan = piloted(plan)
    if plan.device.name is None:
        plan.open_register()
    rehearsal = Rehearsal(plan)
    sampler = Sampler(plan, rehearsal)
    sampler.run(lambda stage: None)
    gates, depths, shots = np.array([circuit for job in rehearsal.sent for circuit in job] or [(0, 0, 1)]).T
    return Cost(
        route=plan.route,
        qubits=rehearsal.register.width,
        settings=len(plan.settings.groups),
        circuits=rehearsal.circuits,
        submissions=rehearsal.submissions,
        jobs=rehearsal.jobs,
        shots=rehearsal.drawn,
        circuit_executions=sampler.executions,
        two_qubit_gates=int(gates.max()),
        mean_two_qubit_gates=float(np.average(gates, weights=shots)),
        depth=int(depths.max()),
        notes=tuple(_notes(sampler, rehearsal)),
        _shots_by_job=tuple(tuple(count for *_, count in job) for job in rehearsal.sent),
    )


def _notes(sampler: Sampler, rehearsal: Rehearsal) -> Iterator[str]:
    plan = sampler.plan
    if layout := describe_layout(plan):
        yield layout
    if (samples := sum(sampler.complete)) < (goal := sum(replica.goal() for replica in sampler.replicas)):
        yield f"A cap would stop the run at {samples:,} of {goal:,} samples. Raise it for the rest."
    if plan.redraws:
        each = plan.shots_per_sample(sampler.replicas[0].odds)
        yield f"The shots include the redraws: a sample keeps {plan.per_sample:,} of about {each:,.0f}."
    if rehearsal.target.bills_circuits:
        yield (
            f"The vendor's minimum charge may apply to each of the {rehearsal.circuits:,} circuits, and not "
            "just to each job. Give it to price as minimum_per_circuit, and bound the run with circuit_cap."
        )
    yield from sorted(rehearsal.target.unknowns)
