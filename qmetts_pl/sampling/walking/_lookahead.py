"""How many shots to draw ahead of the chains. This never decides which shots are used."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
import scipy.special

from ..._arrays import Floats
from ...devices import Request, Submitter, most_shots
from ..planning import Plan
from ._replica import Replica

#: The requests that should carry a replica's chains about this many steps further.
Lookahead: TypeAlias = Callable[[Replica, int], list[Request]]

#: On the built-in simulator round trips are cheap and fits are not, so it evolves every state only for a run
#: that has this many steps for each.
_STEPS_PER_STATE = 4
#: Drawing for every state must fit twice under a cap, at this many shots for each circuit at the least.
_SHOTS_PER_CIRCUIT = 4
#: Where shots are redrawn, a rare state takes about this many times the usual number for each one kept.
_RARE_STATES_COST = 4
#: With fewer shots under the cap than this many steps of every chain take, none are drawn ahead.
_NEAR_THE_CAP = 4
#: A forecast from few shots is poor, so it reaches only this many times further than they do. The first one
#: covers the given share of the run.
_FORECAST_REACH, _FIRST_SHARE = 6, 1 / 8
#: The collapses drawn on top of a forecast, in units of the square root of a state's visits.
_FORECAST_MARGIN = 1.5
#: The same on top of the exact weights, where one empty stack of many costs a round trip. Once that has
#: happened few steps are left, and a wider margin is cheap.
_FIRST_MARGIN, _LATER_MARGIN, _SPARE_COLLAPSES = 3.2, 4.5, 2
#: The observables' shots stay this far below the expected visits, since the last submission completes them.
_SHORTFALL = 0.5
#: Noise spreads the collapses. This share is expected to land anywhere, for each unit of the noise scale.
_SCATTERED = 0.1
#: Where a circuit costs more than its shots, it is bought for this many times the expected visits, plus this
#: many of their square roots. A machine's noise and the chain's memory both widen the spread.
_SPARE_SHARE, _SPARE_MARGIN = 1.25, 5.5


def has_few_states(plan: Plan, submitter: Submitter, steps: int, capacity: int) -> bool:
    """Drawing for every state at once then saves round trips."""
    states = plan.state_count
    steps_needed = states * (_STEPS_PER_STATE if plan.device.built_in else 1)
    if plan.traits.device_shots or states > capacity or steps_needed > steps:
        return False
    least = max(submitter.limits.min_shots or 1, plan.shots or 1, _SHOTS_PER_CIRCUIT)
    if plan.redraws:
        least = math.ceil(least * _RARE_STATES_COST * plan.shots_per_sample(plan.odds) / plan.per_sample)
    circuits = states * (1 + len(plan.settings.groups)) * max(len(plan.scales), 1)
    return 2 * circuits * least <= (plan.shot_cap or math.inf)


def choose_lookahead(plan: Plan, submitter: Submitter, few_states: bool) -> Lookahead:
    spares = _buys_spare_shots(plan, submitter)
    if not few_states or (spares and len(plan.bases) == 1):
        return thrifty_lookahead(plan, submitter)
    if spares:
        return partial(_once_each, plan, _exact_shares(plan))
    roomy = (plan.shot_cap or math.inf) >= 2 * plan.samples * plan.per_sample
    # A chain in one basis may never leave its sector, whatever the weights.
    if not plan.draws_by_weights or len(plan.bases) == 1 or not roomy:
        return _by_forecast
    # Where each circuit is a paid job, it is cheaper to send those of the observables once, at the end.
    return partial(_by_weights, plan, _exact_shares(plan), not submitter.register.backend.job_per_circuit)


def thrifty_lookahead(plan: Plan, submitter: Submitter) -> Lookahead:
    """It buys no circuit of a state that the chains have not reached."""
    share = 1 / plan.state_count if _buys_spare_shots(plan, submitter) else 0
    return partial(_for_the_states_at_hand, plan, submitter, share)


def _buys_spare_shots(plan: Plan, submitter: Submitter) -> bool:
    """Whether circuits are billed, and a cap on the shots leaves room for spare ones."""
    steps = plan.samples + plan.total_device_burn_in
    states = min(plan.state_count * len(plan.samples_by_scale), steps)
    shots = states * (_with_spares(steps / states) + 1) * plan.per_sample + 2 * plan.calibration_shots
    return submitter.target.bills_circuits and most_shots([shots], submitter.limits) <= (
        plan.shot_cap or math.inf
    )


def _with_spares(visits: float) -> int:
    return round(_SPARE_SHARE * visits + _SPARE_MARGIN * math.sqrt(visits))


def _for_the_states_at_hand(
    plan: Plan, submitter: Submitter, share: float, replica: Replica, steps: int
) -> list[Request]:
    """Everything that each chain's present state needs, and more the more often it has come up.

    A state that has not come up before is taken to get this `share` of the steps.
    """
    chains, requests = replica.chains, []
    burn_in = max(chains.burn_in - chains.steps, 0)
    for state, waiting in Counter(chains.waiting()).items():
        if len(chains.stacks[state]) >= waiting:
            continue
        so_far = chains.visits[state]
        visits = waiting + min(so_far, so_far * steps // max(chains.steps, 1), steps)
        visits = max(visits, min(waiting + _with_spares(share * steps), steps))
        if submitter.free < _NEAR_THE_CAP * (burn_in + waiting * plan.shots_per_sample(replica.odds)):
            visits = waiting
        requests.append(replica.request(state, None, visits - len(chains.stacks[state])))
        if plan.shots and not burn_in:
            requests += _observables(replica, state, visits)
    return requests


def _once_each(plan: Plan, shares: Floats, replica: Replica, steps: int) -> list[Request]:
    """All circuits of each likely state, with shots for the whole run. Later, only what a chain lacks."""
    chains, waiting = replica.chains, Counter(replica.chains.waiting())
    shares = _scattered(shares[_basis_order(plan, replica)], replica)
    wanted = [state for state in waiting if len(chains.stacks[state]) < waiting[state]]
    if replica.collapses:
        shares = np.maximum(shares, chains.forecast())
    else:
        wanted += [
            state for state in np.argsort(-shares, kind="stable").tolist() if steps * shares[state] >= 1
        ]
    requests = []
    for state in dict.fromkeys(wanted):
        visits = min(waiting[state] + _with_spares(steps * shares[state]), steps)
        requests.append(replica.request(state, None, visits - len(chains.stacks[state])))
        requests += _observables(replica, state, visits) if plan.shots else []
    return requests


def _scattered(shares: Floats, replica: Replica) -> Floats:
    return shares + _SCATTERED * (replica.scale or 1) * np.maximum(shares.mean() - shares, 0)


def _by_forecast(replica: Replica, steps: int) -> list[Request]:
    """Collapses for every state, in the shares that the collapses so far predict."""
    chains = replica.chains
    reach = min(steps, max(_FORECAST_REACH * replica.collapses, int(_FIRST_SHARE * chains.total)))
    expected = reach * chains.forecast()
    return _collapses(replica, expected + _FORECAST_MARGIN * np.sqrt(expected) * bool(chains.steps), 1)


def _by_weights(
    plan: Plan, shares: Floats, with_observables: bool, replica: Replica, steps: int
) -> list[Request]:
    """Nearly the whole run at once, from the exact weights. Later rounds also heed what the device did."""
    chains, shares = replica.chains, shares[_basis_order(plan, replica)]
    if chains.has_left_every_state():
        expected = steps * np.maximum(shares, chains.forecast())
        return _collapses(replica, expected + _LATER_MARGIN * np.sqrt(expected), _SPARE_COLLAPSES)
    expected = steps * _scattered(shares, replica)
    requests = _collapses(replica, expected + _FIRST_MARGIN * np.sqrt(expected), _SPARE_COLLAPSES)
    if plan.shots and with_observables:
        samples = min(steps, chains.stride * (replica.samples - len(chains.path))) * shares
        for state, visits in enumerate(samples - _SHORTFALL * np.sqrt(samples)):
            requests += _observables(replica, state, int(visits))
    return requests


def _collapses(replica: Replica, visits: Floats, spare: int) -> list[Request]:
    """Fill each state's stack: first those that a chain waits at, and then the likeliest."""
    chains, waiting = replica.chains, Counter(replica.chains.waiting())
    wanted = np.ceil(visits).astype(int) + spare
    ranked = dict.fromkeys([*waiting, *np.argsort(-wanted, kind="stable").tolist()])
    lacking = {state: max(int(wanted[state]), waiting[state]) - len(chains.stacks[state]) for state in ranked}
    return [replica.request(state, None, shots) for state, shots in lacking.items() if shots > 0]


def _observables(replica: Replica, state: int, more_visits: int) -> list[Request]:
    if replica.chains.stride > 1 and replica.chains.states[state].basis != "z":
        return []
    visits = len(replica.chains.samples_at[state]) + more_visits
    lacking = [replica.series.lacking(state, setting, visits) for setting in range(len(replica.readouts))]
    return [replica.request(state, setting, shots) for setting, shots in enumerate(lacking) if shots]


def _exact_shares(plan: Plan) -> Floats:
    """Each state's share of an endless run without noise, basis after basis, and last a 0 for other bases."""
    dense, model = plan.task.dense, plan.problem.model
    logs = [[dense.log_weight(state) for state in model.basis_states(basis)] for basis in plan.bases]
    return np.append(scipy.special.softmax(logs, axis=1) / len(plan.bases), 0.0)


def _basis_order(plan: Plan, replica: Replica) -> list[int]:
    """The place in `_exact_shares` of each of the replica's states."""
    size = plan.task.gauge.dimension
    return [
        plan.bases.index(s.basis) * size + s.index if s.basis in plan.bases else -1
        for s in replica.chains.states
    ]
