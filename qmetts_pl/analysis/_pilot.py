"""The shot budget of a model that is too large to analyze, from a short run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..models import member_key
from ..sampling import Result
from ..statistics import Estimate, ShotBudget, components


def analyze_pilot(pilot: Result) -> dict[str, ShotBudget]:
    """Estimate σ_μ², σ_shot² and τ_μ of each observable from a run with at least two shots per setting.

    Args:
        pilot: The run. The estimates are as uncertain as its τ.
            A profile's members come as `"name[0]"`, `"name[1]"` and so on. Fluctuations are left out.

    Examples:
        >>> pilot = qm.qmetts(qm.z2_chain(4), beta=1.0, mu=2.5, shots=8, seed=0)
        >>> qm.analyze_pilot(pilot)["energy_density"].optimal_shots
        1.0
    """
    if not isinstance(pilot, Result):
        raise TypeError(f"pilot must be a result of qm.qmetts, but is of type {type(pilot).__name__}.")
    shots, budgets = pilot.settings["shots"], {}
    for name, estimate in _operators(pilot):
        if estimate.var_shot is None or pilot.samples < 2:
            raise ValueError(
                f"The pilot has {pilot.samples} samples with shots={shots}. It takes at least two of each to "
                "tell shot noise from the spread between METTS."
            )
        variance, noise = float(estimate.series.var(ddof=1)), estimate.var_shot / shots
        var_metts = max(variance - noise, 0.0)
        tau_metts = max((estimate.tau * variance - noise) / var_metts, 0.0) if var_metts else 1.0
        budgets[name] = ShotBudget(
            var_metts,
            estimate.var_shot,
            tau_metts,
            len(pilot.settings["measurement_settings"]),
            **_costs(pilot),
        )
    return budgets


def _costs(pilot: Result) -> dict[str, float]:
    settings, attempts = pilot.settings, 1 / (pilot.success_rate or 1)
    collapses = 1.0
    if "sector" in settings["model"] and len(settings["bases"]) > 1:
        burn_in = settings["burn_in"] * len(pilot.chain_lengths) * ("burn_in_on" not in settings)
        collapses = 2 + (pilot.rejections or {}).get("sector", 0) / (pilot.samples + burn_in)
    return {"shot_cost": attempts, "collapse_cost": collapses * attempts}


def _operators(pilot: Result) -> Iterator[tuple[str, Estimate]]:
    """The estimates that are plain means over shots."""
    for name, estimate in pilot.items():
        if np.ndim(estimate.mean):
            yield from ((member_key(name, n), member) for n, member in enumerate(components(estimate)))
        elif not isinstance(pilot.settings["model"]["observables"].get(name), str):
            yield name, estimate
