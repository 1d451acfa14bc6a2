"""What a method's first circuits show: their ancillas, and the share of their shots that will count."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...circuits import Ancillas, Preparation, WrittenCircuit, route_width
from ...ite import Evolution, Method, choose_route, evolve_with, metts_of, share_in_sector
from ...models import BasisState, typical_states
from ...states import collapses
from ._plan import Odds, Plan

#: A run that is expected to take more shots is refused. At a thousand a second, they take over a day.
_HOPELESS_SHOTS = 1e8
#: Under a budget, the samples are bounded by this multiple of those that it is expected to pay for.
_BUDGET_MARGIN = 4
#: A trial walk takes these steps to reach likely states, and these among them.
_STEPS_THERE, _STEPS_AMONG = 3, 4
#: It is believed where its odds beat those of the states at random by this factor.
_FAR_BETTER = 3
_MOST_REDRAWS = 200


def piloted(plan: Plan) -> Plan:
    """The plan with what only an evolution can tell. It refuses a run whose shots would nearly all fail."""
    if plan.traits.device_shots:
        return _affordable(replace(plan, odds=Odds(acceptance=_acceptance(plan, []))))
    first: dict[BasisState, Evolution] = {}

    def made(state: BasisState) -> Preparation:
        if state not in first:
            first[state] = evolve_with(plan.method, plan.problem, state)
        return metts_of(first[state]).preparation

    typical = typical_states(plan.bases[-1], plan.task.gauge.logical_qubits)
    if not isinstance(plan.method, Method) and isinstance(start := made(plan.starts()[0]), WrittenCircuit):
        # A chain in the Z basis alone stays near its start.
        others = [made(state) for state in typical if state.basis != "z"]
        plan = _for_circuits(plan, start, [each for each in others if isinstance(each, WrittenCircuit)])
        if start.has_ancillas:
            plan = _with_a_likely_start(plan, start, typical[0])
    if plan.stride > 1:
        # A run that leaves the check to a later time would not get its own states from `evolve`.
        states = [] if plan.traits.evolve_in_run or not plan.traits.classical else map(made, typical)
        plan = replace(plan, odds=plan.odds._replace(acceptance=_acceptance(plan, list(states))))
    if plan.odds.success < 1 and plan.traits.classical and len(plan.bases) > 1 and _odds_decide(plan):
        likely = _odds_along_a_walk(plan, typical[0], made)
        if _FAR_BETTER * plan.shots_per_sample(likely) < plan.shots_per_sample(plan.odds):
            plan = replace(plan, odds=likely)
    return _affordable(replace(plan, evolved=first))


def _odds_decide(plan: Plan) -> bool:
    """Whether they may end the run or refuse it. Otherwise they only size its first requests."""
    shots = (plan.samples + plan.total_device_burn_in) * plan.shots_per_sample(plan.odds)
    return bool(plan.budget or plan.shot_cap) or shots > _HOPELESS_SHOTS


def _odds_along_a_walk(plan: Plan, state: BasisState, made: Callable[[BasisState], Preparation]) -> Odds:
    """In the cold, states at random may miss the few that succeed, which are those that a chain visits."""
    rng, sector, walked = np.random.default_rng(0), plan.task.theory.sector, []
    for _ in range(_STEPS_THERE + _STEPS_AMONG):
        basis = plan.bases[(plan.bases.index(state.basis) + 1) % len(plan.bases)]
        drawn = collapses(made(state).state, basis, rng, 1 if sector is None else _MOST_REDRAWS)
        state = drawn[0] if sector is None else next(filter(sector.admits, drawn), None) or sector.draw(rng)
        walked.append(made(state))
    likely = walked[_STEPS_THERE:]
    success = statistics.harmonic_mean([float(each.success_probability) for each in likely])
    return Odds(success, _acceptance(plan, [each for each in likely if each.initial.basis != "z"]))


def _for_circuits(plan: Plan, start: WrittenCircuit, typical: list[WrittenCircuit]) -> Plan:
    gauge, circuits = plan.task.gauge, [start, *typical]
    classical = all(circuit.is_simulated for circuit in circuits)
    traits = replace(
        plan.traits,
        classical=classical,
        work_bytes=plan.traits.work_bytes * classical,
        rotations=max(circuit.count for circuit in circuits),
    )
    route = plan.route
    if plan.asked_route == "auto" and not plan.postselect:
        route, may_load = choose_route("auto", gauge, traits, plan.device), classical and not plan.scales
        if route == "state" and not may_load:
            route = "tapered"
        if route == "tapered" and not all(circuit.tapers for circuit in circuits):
            route = "state" if may_load else "full"
    gates = "full" if route == "state" else route
    made, own = [circuit.circuit(gates) for circuit in circuits], route_width(gauge, gates)
    ancillas = Ancillas(max(c.width for c in made) - own, max(c.width + c.resets for c in made) - own)
    traits = replace(traits, ancillas=ancillas)
    chances = [chance for circuit in typical or [start] if (chance := circuit.estimate_success()) is not None]
    return replace(plan, traits=traits, route=route, odds=Odds(float(np.mean(chances or [1.0]))))


def _with_a_likely_start(plan: Plan, start: WrittenCircuit, typical: BasisState) -> Plan:
    """A state succeeds as often as it is likely. A Z state may be very rare, and an X state seldom is."""
    if plan.initial is None and typical.basis == "x" and plan.stride == 1:
        return replace(plan, start_basis="x")
    if (chance := start.estimate_success()) is not None and chance * _HOPELESS_SHOTS < plan.per_sample:
        label = plan.problem.model.label(start.initial)
        raise ValueError(
            f"From the first state, {label}, the ancillas all read 0 in only {chance:.0e} of the shots. "
            "Give a likelier one as initial=, or take a lower beta."
        )
    return plan


def _acceptance(plan: Plan, typical: list[Preparation]) -> float:
    if plan.stride == 1:
        return 1.0
    if typical:
        return float(np.mean([share_in_sector(plan.task, each.state) for each in typical]))
    tuning = plan.task.tuning
    return 1.0 if tuning.projects and plan.traits.evolve_in_run else tuning.acceptance


def _affordable(plan: Plan) -> Plan:
    if not plan.redraws:
        return plan
    each, burn_in = plan.shots_per_sample(plan.odds), plan.total_device_burn_in
    if plan.budget is not None and plan.budget >= each * sum(plan.chains_by_scale.values()):
        plan = replace(plan, samples=min(plan.samples, math.ceil(_BUDGET_MARGIN * plan.budget / each)))
    elif plan.budget is not None:
        raise ValueError(f"budget = {plan.budget} is too small: {_cause(plan)} {each:,.0f} executions.")
    warm_up = burn_in * plan.odds.collapse_shots(plan.stride)
    total = min(warm_up + (plan.budget or plan.samples * each), plan.shot_cap or math.inf)
    if total > _HOPELESS_SHOTS:
        remedy = "fewer sites or a lower beta" if plan.odds.success < 1 else "AdaptiveQITE or a lower beta"
        raise ValueError(
            f"The run is hopeless: {_cause(plan)} {each:.0e} shots, and the run {total:.0e}. Take {remedy}, "
            "or fewer samples."
        )
    if warm_up + each > (plan.shot_cap or math.inf):
        raise ValueError(
            f"shot_cap = {plan.shot_cap} is too small: {_cause(plan)} {each:,.0f} shots, after "
            f"{warm_up:,.0f} for the burn-in."
        )
    return plan


def _cause(plan: Plan) -> str:
    causes = {
        f"the ancillas all read 0 in {plan.odds.success:.1g} of the shots": plan.odds.success < 1,
        f"{plan.odds.acceptance:.1g} of the collapses land in the sector": plan.stride > 1,
    }
    return " and ".join(cause for cause, holds in causes.items() if holds) + ", so one sample takes about"
