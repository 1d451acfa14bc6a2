"""How many chains a run has, and where they take their burn-in.

In a large model every step reaches a new state, and so waits in a service's queue. Chains take their steps
side by side, so many short ones wait far less often than one long one.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...devices import override
from ...statistics import MANY_CHAINS
from ._options import RunOptions, Unnamed
from ._plan import Plan
from ._scales import split_samples

#: The most samples of a chosen chain. It is even, so that both bases count alike. All noise scales share it,
#: or the noise of the collapses, which takes some steps to set in, would not extrapolate away.
_CHAIN_LENGTH = 10
#: The circuits of more chains would not fit into one job.
_MOST_CHAINS = 200
#: Every chain brings what is left of its start into the mean, so many need the whole default burn-in.
_LEAST_BURN_IN = 10


def lay_out(plan: Plan, options: RunOptions, recorded: Mapping[str, Any]) -> Plan:
    """The plan with what its options leave open of the chains. A stored run keeps what it began with."""
    place_is_open = isinstance(options.burn_in_on, Unnamed)
    # A list of first states names the chains too.
    is_named = options.chains is not None or plan.chains > 1
    if plan.device.built_in or (is_named and plan.chains != recorded.get("chains")):
        return plan
    stored_place = recorded.get("burn_in_on", "device") if place_is_open else plan.burn_in_on
    if len(chosen := tuple(recorded.get("chosen_chains", ()))) == len(plan.samples_by_scale):
        return _with_chosen(plan, chosen, stored_place)
    if is_named:
        return plan
    if "chains" in recorded:
        return _with_chains(plan, recorded["chains"], stored_place) if plan.device.target(1).queues else plan
    # A small model draws for all its states at once. A method that measures sends jobs of its own for each.
    steps = plan.samples + plan.burn_in * len(plan.samples_by_scale)
    if plan.state_count <= steps or plan.traits.device_shots:
        return plan
    target = plan.device.target(1)
    if not target.queues:
        return plan
    place = "simulator" if place_is_open and plan.traits.classical else plan.burn_in_on
    # Paying for a longer burn-in than was asked, or leaving a given start behind, would come as a surprise.
    if plan.burn_in < _LEAST_BURN_IN and (place == "device" or plan.initial is not None):
        return plan
    samples = _affordable_samples(plan, override(target.limits, plan.limits).min_shots or 1, place)
    samples = min(samples, _MOST_CHAINS * _CHAIN_LENGTH)
    shares = split_samples(samples, plan.scales) if plan.scales else [samples]
    # Where more burn-ins cost no job, shorter chains can be enough for their scatter to give the error bar.
    shorter = min(shares) // (2 * MANY_CHAINS) * 2 if place == "simulator" else 0
    shortest = -(-samples // (2 * _MOST_CHAINS)) * 2
    length = min(max(shorter or _CHAIN_LENGTH, shortest), _CHAIN_LENGTH)
    chosen = tuple(max(-(-share // length), 1) for share in shares)
    if max(chosen) == 1 and (place == plan.burn_in_on or not plan.burn_in):
        return plan
    return _with_chosen(plan, chosen, place)


def describe_layout(plan: Plan) -> str | None:
    """What the run chose by itself, for the printouts."""
    if not plan.chosen_chains:
        return None
    chains, place = sum(plan.chosen_chains), "built-in simulator" if plan.device_burn_in == 0 else "device"
    return (
        f"To save jobs the run takes {chains} chain{'s' * (chains > 1)}, with a burn-in of {plan.burn_in} "
        f"steps on the {place}. Give chains= to choose."
    )


def _affordable_samples(plan: Plan, least_shots: int, place: str) -> int:
    """Under a cap, fewer chains keep their length."""
    circuits, burn_in = 1 + len(plan.settings.groups), plan.burn_in / _CHAIN_LENGTH * (place == "device")
    shots = max(plan.per_sample, circuits * least_shots) + burn_in * least_shots
    bounds = [(plan.shot_cap, shots), (plan.circuit_cap, circuits + burn_in)]
    return min([plan.samples, *(int(cap / each) for cap, each in bounds if cap)])


def _with_chosen(plan: Plan, chosen: tuple[int, ...], place: str) -> Plan:
    burn_in = max(plan.burn_in, _LEAST_BURN_IN) if max(chosen) > 1 else plan.burn_in
    return replace(_with_chains(plan, max(chosen), place), chosen_chains=chosen, burn_in=burn_in)


def _with_chains(plan: Plan, chains: int, place: str) -> Plan:
    initial = plan.initial and (plan.initial * chains)[:chains]
    return replace(plan, chains=chains, initial=initial, burn_in_on=place)
