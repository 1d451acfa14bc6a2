"""What each rule for drawing shots ahead earns: the same runs with it and without it."""

from contextlib import nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np
from pennylane_lightning.lightning_qubit import LightningQubit

import qmetts_pl as qm
from qmetts_pl.devices import Backend
from qmetts_pl.sampling.walking import _chains, _lookahead, _sampler

from .measuring import heading, row

SEEDS = range(6)
LOADED = {"beta": 1.0, "mu": 2.5, "method": qm.ExactITE(), "circuits": "state"}


class Flipping(LightningQubit):
    """Flips a share of the measured bits."""

    def __init__(self, flips: float) -> None:
        super().__init__(wires=4)
        self.flips = flips

    def execute(self, circuits: Any, execution_config: Any = None) -> Any:
        results = super().execute(circuits, execution_config)
        return tuple(rows ^ (self._rng.random(np.shape(rows)) < self.flips) for rows in results)


def constant(name: str, value: Any) -> Any:
    return patch.object(_lookahead, name, value)


def by_forecast(plan: Any, shares: Any, with_observables: bool, replica: Any, steps: int) -> Any:
    return _lookahead._by_forecast(replica, steps)


QUIET, NOISY = {"device": Flipping(0.0)}, {"device": Flipping(0.03), "beta": 4.0}
#: Each rule, how it is switched off, and the run that it is meant for.
RULES = [
    ("exact weights, not a forecast", constant("_by_weights", by_forecast), QUIET),
    ("a forecast, not the states at hand", patch.object(_sampler, "has_few_states", lambda *_: False), {}),
    ("the forecast's margin", constant("_FORECAST_MARGIN", 0), {}),
    ("the weights' margin", constant("_FIRST_MARGIN", 0), QUIET),
    ("two spare collapses", constant("_SPARE_COLLAPSES", 0), NOISY),
    ("fewer observables than expected", constant("_SHORTFALL", 0), QUIET),
    ("room for scattered collapses", constant("_SCATTERED", 0), NOISY),
    (
        "heeding the device",
        patch.object(_chains.Chains, "has_left_every_state", lambda _: False),
        {**NOISY, "device": Flipping(0.15), "samples": 10_000},
    ),
    ("more for a state that recurs", constant("_NEAR_THE_CAP", 1e12), {"samples": 100, "shot_cap": 10**9}),
    ("none ahead near the cap", constant("_NEAR_THE_CAP", 0), {"shot_cap": 300}),
    (
        "observables last, where a circuit is a job",
        patch.object(Backend, "job_per_circuit", False),
        {"device": "braket.aws.qubit", "method": qm.AdaptiveQITE(), "circuits": "tapered", "beta": 0.2},
    ),
    (
        "each billed circuit once",
        constant("_buys_spare_shots", lambda *_: False),
        {"device": "ionq.qpu", "method": qm.AdaptiveQITE(), "circuits": "tapered", "beta": 0.2},
    ),
]


def averages(options: dict[str, Any]) -> list[float]:
    """Submissions, shots bought for each one used, and a dry run's circuits."""
    found = []
    for seed in SEEDS:
        arguments = {**LOADED, **options, "seed": seed}
        if isinstance(options.get("device"), str):
            cost = qm.estimate_cost(qm.z2_chain(3), **arguments)
            found.append([cost.submissions, cost.shots / cost.circuit_executions, cost.circuits])
        else:
            result = qm.qmetts(qm.z2_chain(4), **arguments)
            found.append([result.submissions, result.shots_drawn / result.circuit_executions])
    return np.mean(found, axis=0).tolist()


if __name__ == "__main__":
    heading("With a rule, and without", "rule", "submissions", "shots bought / used", "circuits")
    for rule, switched_off, run in RULES:
        both = []
        for context in (nullcontext(), switched_off):
            with context:
                both.append(averages(run))
        cells = [f"{on:.3g}, {off:.3g}" for on, off in zip(*both, strict=True)]
        row([rule, *cells, *[""] * (3 - len(cells))])
