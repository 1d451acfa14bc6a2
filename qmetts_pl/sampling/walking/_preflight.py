"""Finding what a device would refuse later, before the first job is paid for."""

from __future__ import annotations

from collections.abc import Callable

from ...circuits import Preparation
from ...devices import Submitter
from ...ite import evolve_with, made_up_measurer, metts_of
from ...models import BasisState, state_at
from ..planning import Plan
from ._evolved import EvolvedStates
from ._replica import Replica


def preflight(
    plan: Plan,
    submitter: Submitter,
    replica: Replica,
    evolved: EvolvedStates,
    report: Callable[[int, int], None],
    *,
    few_states: bool,
) -> None:
    """Compile states with each of their readouts, at the noise scale of the replica, and send nothing.

    A run with few states evolves them all anyway, so all are checked. Otherwise one state of each basis is.
    """
    if submitter.submissions or not (submitter.bounds_gates or replica.scale):
        return
    gauge, register = plan.task.gauge.in_frame(plan.frame), submitter.register
    first = {basis: state_at(basis, 0, gauge.logical_qubits) for basis in plan.bases}
    first.update((state.basis, state) for state in plan.starts())
    states = replica.chains.states if few_states and submitter.bounds_gates else list(first.values())
    evolved.evolve_ahead(states, report)
    for state in states:
        preparation = _unmeasured(plan, state) if plan.traits.device_shots else evolved.get(state)
        readouts = [replica.collapse_of(state), *replica.readouts]
        scaled = [readout.scaled(replica.scale) for readout in readouts] if replica.scale else readouts
        submitter.check(register.circuit(preparation, readout) for readout in scaled)


def _unmeasured(plan: Plan, state: BasisState) -> Preparation:
    return metts_of(evolve_with(plan.method, plan.problem, state, made_up_measurer())).preparation
