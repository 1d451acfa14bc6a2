"""The shot budget of arXiv:2603.10932: how to split a fixed number of circuit executions."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .._arrays import Array, is_traced, namespace


def _read(**values: Any) -> list[Array]:
    for name, value in values.items():
        positive = name in ("shots", "budget", "settings")
        if not is_traced(value) and not np.all(
            np.greater(value, 0) if positive else np.greater_equal(value, 0)
        ):
            raise ValueError(f"{name} must be {'positive' if positive else 'non-negative'}, but is {value}.")
    return [namespace(value).asarray(value, dtype=float) for value in values.values()]


def _plain(value: Array) -> Any:
    return value if is_traced(value) or np.ndim(value) else float(value)


def shot_tau(shots: Any, *, var_metts: Any, var_shot: Any, tau_metts: Any) -> Any:
    """τ of a series with `shots` per setting: 1 + (τ_μ - 1) σ_μ² / (σ_μ² + σ_shot² / shots).

    Args:
        shots: The shots per setting, N_shot.
        var_metts: σ_μ², the variance of the expectation value from one METTS to the next.
        var_shot: σ_shot², the mean variance of one shot within a METTS, summed over the settings.
        tau_metts: τ_μ, which is τ without shot noise.

    Examples:
        >>> qm.shot_tau(1, var_metts=1.0, var_shot=3.0, tau_metts=5.0)
        2.0
    """
    shots, between, within, tau = _read(
        shots=shots, var_metts=var_metts, var_shot=var_shot, tau_metts=tau_metts
    )
    total = between + within / shots
    return _plain(1 + (tau - 1) * between / namespace(total).where(total > 0, total, 1.0))


def shot_variance(
    shots: Any, *, budget: Any, settings: Any, var_metts: Any, var_shot: Any, tau_metts: Any
) -> Any:
    """The variance of the mean at a fixed budget: (M shots + 1)(σ_μ² τ_μ + σ_shot² / shots) / N_tot.

    Args:
        shots: The shots per setting, N_shot.
        budget: The number of circuit executions, N_tot.
        settings: The number of measurement settings, M.
        var_metts: σ_μ².
        var_shot: σ_shot².
        tau_metts: τ_μ.

    Examples:
        >>> qm.shot_variance(1, budget=4000, settings=3, var_metts=1.0, var_shot=3.0, tau_metts=5.0)
        0.008
    """
    shots, budget, settings, between, within, tau = _read(
        shots=shots,
        budget=budget,
        settings=settings,
        var_metts=var_metts,
        var_shot=var_shot,
        tau_metts=tau_metts,
    )
    return _plain((settings * shots + 1) * (between * tau + within / shots) / budget)


def optimal_shots(*, settings: Any, var_metts: Any, var_shot: Any, tau_metts: Any) -> Any:
    """The shots per setting that minimize `shot_variance`: max(1, √(σ_shot² / (M σ_μ² τ_μ))), not rounded.

    It is infinite if every METTS has the same expectation value and only shot noise is left.

    Args:
        settings: The number of measurement settings, M.
        var_metts: σ_μ².
        var_shot: σ_shot².
        tau_metts: τ_μ.

    Examples:
        >>> qm.optimal_shots(settings=3, var_metts=0.125, var_shot=3.0, tau_metts=2.0)
        2.0
    """
    settings, between, within, tau = _read(
        settings=settings, var_metts=var_metts, var_shot=var_shot, tau_metts=tau_metts
    )
    xp = namespace(settings, between, within, tau)
    slow = settings * xp.where(between > 0, between * tau, 0.0)
    best = xp.sqrt(xp.maximum(within / xp.where(slow > 0, slow, 1.0), 1.0))
    return _plain(xp.where(slow > 0, best, xp.where(within > 0, math.inf, 1.0)))


def gibbs_variance(*, budget: Any, settings: Any, var_gibbs: Any) -> Any:
    """The variance of the mean if the Gibbs state could be measured directly: M σ_Gibbs² / N_tot.

    Args:
        budget: The number of circuit executions, N_tot.
        settings: The number of measurement settings, M.
        var_gibbs: σ_Gibbs², the variance of one shot in the Gibbs state, summed over the settings.

    Examples:
        >>> qm.gibbs_variance(budget=4000, settings=3, var_gibbs=2.0)
        0.0015
    """
    budget, settings, variance = _read(budget=budget, settings=settings, var_gibbs=var_gibbs)
    return _plain(settings * variance / budget)


@dataclass(frozen=True, eq=False)
class ShotBudget:
    """The numbers that fix one observable's statistical error, as `analyze_pilot` returns them.

    Attributes:
        var_metts: σ_μ², the variance of the expectation value from one METTS to the next.
        var_shot: σ_shot², the mean variance of one shot within a METTS, summed over the settings.
        tau_metts: τ_μ, which is τ without shot noise.
        settings: M, the number of measurement settings of all the observables together.
        shot_cost: The executions that one kept shot of a setting takes. It exceeds 1 with ancillas.
        collapse_cost: Those of one sample's collapses. It exceeds 1 with ancillas, or at a fixed number.

    Examples:
        >>> budget = qm.ShotBudget(var_metts=1.0, var_shot=3.0, tau_metts=5.0, settings=3)
        >>> budget.tau(1), budget.variance(4000), budget.optimal_shots
        (2.0, 0.008, 1.0)
    """

    var_metts: Any
    var_shot: Any
    tau_metts: Any
    settings: int
    _: KW_ONLY
    shot_cost: Any = 1.0
    collapse_cost: Any = 1.0

    def tau(self, shots: Any = 1) -> Any:
        """τ with this many shots per setting. None means no shot noise."""
        return self.tau_metts if shots is None else shot_tau(shots, **self._noise)

    def variance(self, budget: Any, shots: Any = 1) -> Any:
        """The variance of the mean after `budget` circuit executions. None means no shot noise."""
        if shots is None:
            return self.var_metts * self.tau_metts * self.collapse_cost / budget
        return self.collapse_cost * shot_variance(
            shots, budget=budget, settings=self._settings, **self._noise
        )

    @property
    def optimal_shots(self) -> Any:
        """The shots per setting with the least variance at a fixed budget, not rounded."""
        return optimal_shots(settings=self._settings, **self._noise)

    @property
    def _settings(self) -> Any:
        """What a shot of every setting costs, in units of the collapses."""
        return max(self.settings, 1) * self.shot_cost / self.collapse_cost

    @property
    def _noise(self) -> dict[str, Any]:
        return {"var_metts": self.var_metts, "var_shot": self.var_shot, "tau_metts": self.tau_metts}
