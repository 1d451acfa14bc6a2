"""What a run would give, from the chain's exact transition matrix."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from .._arrays import Array, is_traced, namespace, scalar
from .._checks import QMETTSWarning
from .._display import Printout
from ..bases import Settings
from ..ite import (
    Ensemble,
    ITEMethod,
    ITEProblem,
    choose_bases,
    open_measurer,
    read_method,
    task_of,
    traits_of,
    weighted_infidelity,
)
from ..models import BasisState, Model, Observables, Quantities, State, theory_of
from ..statistics import ShotBudget, gibbs_variance, relaxation_time
from ._exact import moments, physical_operator
from ._markov import long_run, sample_chain, series_statistics

#: A run of the default 1,000 samples spans only ten relaxation times of this many steps.
_LONG_RELAXATION = 100


@dataclass(frozen=True, eq=False)
class ObservableAnalysis(ShotBudget):
    """One observable of an `Analysis`. It has everything that a `ShotBudget` has, and:

    Attributes:
        mean: What an endless run converges to.
        exact: The thermal average.
        var_gibbs: σ_Gibbs², the variance of one shot in the Gibbs state, summed over the settings.

    Examples:
        >>> energy = qm.analyze(qm.z2_chain(4), beta=1.0, mu=2.5, method=qm.ExactITE())["energy_density"]
        >>> round(energy.tau(1), 3), round(energy.variance(4000) / energy.gibbs_variance(4000), 1)
        (1.417, 2.2)
    """

    mean: Any
    exact: Any
    var_gibbs: Any

    @property
    def bias(self) -> Any:
        """The error that no number of samples removes: `mean - exact`."""
        return self.mean - self.exact

    def gibbs_variance(self, budget: Any) -> Any:
        """The variance of the mean if `budget` executions measured the Gibbs state directly."""
        return gibbs_variance(budget=budget, settings=max(self.settings, 1), var_gibbs=self.var_gibbs)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Mapping[str, ObservableAnalysis]):
    """The exact theory of one chain. `analysis[name]` is an `ObservableAnalysis`.

    Attributes:
        observables: The observables by name.
        states: The basis states: those of each basis in turn, Z first. At a fixed number, the Z states of
            the sector, and a step then leads from one sample to the next.
        transition: `transition[i, j]` is the probability that state i's METTS collapses to state j.
        stationary: The share of an endless run that each state gets.
        ergodic: Whether that share is the same from every initial state. A run comes near it only if it is
            much longer than `relaxation_time`.
        infidelity: The method's infidelity, weighted by Prob_i.
        relaxation_time: The steps that the chain takes to forget its initial state: those of one cycle
            through the bases, over the cycle's spectral gap. It is infinite if the chain never does.

    Examples:
        >>> chain = qm.z2_chain(4)
        >>> [qm.analyze(chain, beta=1.0, bases=b, method=qm.ExactITE()).ergodic for b in ("zx", "z")]
        [True, False]
    """

    observables: dict[str, ObservableAnalysis]
    states: tuple[BasisState, ...]
    transition: Array
    stationary: Array
    ergodic: Any
    infidelity: Any
    relaxation_time: Any = None

    def __getitem__(self, name: str) -> ObservableAnalysis:
        if name not in self.observables:
            raise KeyError(f"The analysis has no observable {name!r}. It has {', '.join(self.observables)}.")
        return self.observables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.observables)

    def __len__(self) -> int:
        return len(self.observables)

    def __repr__(self) -> str:
        printout = self._printout()
        return printout.text() if printout else "<Analysis, traced by JAX>"

    def _repr_html_(self) -> str | None:
        printout = self._printout()
        return printout.html() if printout else None

    def _printout(self) -> Printout | None:
        if is_traced([vars(value) for value in self.values()]):
            return None
        header = ["observable", "exact", "bias", "σ_μ²", "σ_shot²", "τ_μ", "τ(1)", "best shots"]
        rows = []
        for name, o in self.items():
            even = o.variance(1) / o.bias**2 if abs(o.bias) > 1e-12 else math.inf
            numbers = (o.var_metts, o.var_shot, o.tau_metts, o.tau(1), o.optimal_shots)
            rows.append(
                [name, f"{o.exact:.6g}", f"{o.bias:.1e}", *(f"{n:.4g}" for n in numbers), f"{even:.0e}"]
            )
        trapped = not self.ergodic or (self.relaxation_time or 0) > _LONG_RELAXATION
        return Printout(
            f"Weighted infidelity {self.infidelity:.1e}; the chain is {_verdict(self)}",
            [*header, "bias = error at"],
            rows,
            ["The last column counts single-shot circuit executions. Beyond it, the bias dominates."],
            ["a run may stay near its start; collapse in more bases, or use many chains and a long burn_in"]
            * trapped,
        )


def _verdict(analysis: Analysis) -> str:
    time = analysis.relaxation_time
    if not analysis.ergodic:
        return "NOT ergodic: the means depend on the initial state"
    if time is None:
        return "ergodic"
    if time > _LONG_RELAXATION:
        return f"SLOW, with a relaxation time of {time:.3g} steps: the table holds only for far longer runs"
    return f"ergodic, with a relaxation time of {time:.3g} steps"


def _warn_if_slow(analysis: Analysis, bases: str) -> None:
    time = analysis.relaxation_time
    # Whoever asks for a single basis expects it to keep its sector.
    if is_traced(time) or time <= _LONG_RELAXATION or (bases == "z" and not analysis.ergodic):
        return
    length = f"{time:.3g} steps" if math.isfinite(time) else "infinite"
    advice = "Use many chains, and a longer burn-in." if bases == "zxy" else "Try bases='zxy'."
    warnings.warn(
        f"The chain's relaxation time is {length}. A run that is not much longer can stay near its initial "
        f"state, and give wrong means. {advice}",
        QMETTSWarning,
        stacklevel=3,
    )


def _mean_cost(shares: Array, costs: Array) -> Array:
    """Exactly 1 where no shot is redrawn."""
    return 1 + shares @ (costs - 1)


def analyze(
    model: Model,
    *,
    beta: Any,
    mu: Any = 0.0,
    observables: Observables = None,
    method: ITEMethod | None = None,
    bases: str | None = None,
    initial: State | None = None,
    seed: int | None = None,
) -> Analysis:
    """The bias, variances and τ that `qmetts` would have, with no sampling. Differentiable with `QITE`.

    It warns if the chain's relaxation time is over 100 steps.

    Args:
        model: A model small enough to evolve each of its basis states.
        beta: The inverse temperature β.
        mu: The chemical potential μ.
        observables: Names of the model's observables (by default all), or new operators by name. The
            members of a list of operators come as `"name[0]"`, `"name[1]"` and so on.
        method: The imaginary-time method, `AdaptiveQITE()` by default.
        bases: The physical bases that the chain collapses in, in turn: `"zx"`, `"zxy"` or `"z"`. By default
            `"zx"` for the chain and the lattices, and `"zxy"` for a `Model` of your own.
        initial: The first basis state, which matters only if the chain is not ergodic.
        seed: The seed of measured QITE's shots.

    Examples:
        >>> analysis = qm.analyze(qm.z2_chain(4), beta=1.0, mu=2.5, method=qm.QITE(dbeta=0.1))
        >>> round(abs(analysis["energy_density"].bias), 3)
        0.004
    """
    method, problem = read_method(method), ITEProblem(model, beta=beta, mu=mu)
    task = task_of(problem)
    traits, dense = traits_of(method, task), task.dense
    measure = open_measurer(task, traits, seed=seed)
    bases = choose_bases(bases, theory_of(model), traits)
    quantities = Quantities.read(theory_of(model), observables, problem.beta, problem.mu)
    if quantities.fluctuations:
        raise ValueError(
            f"analyze covers the means of operators, and not {' or '.join(quantities.fluctuations)}. "
            "qm.exact gives the value, and qm.qmetts its error bar and bias."
        )
    settings = Settings.of(quantities.operators, None if traits.line is None else theory_of(model).gauge)
    start = None if initial is None else model.state(initial)
    if start and task.theory.sector is not None:
        task.theory.sector.require_inside(task.gauge, "The first state", start)
    if start and start.basis not in bases:
        raise ValueError(f"With bases={bases!r}, initial must be a state of those bases, but is {initial!r}.")
    ensembles = [Ensemble.of(problem, method, basis, measure) for basis in bases]
    xp = namespace(ensembles, settings.weights, settings.constants)
    chain = sample_chain(model, ensembles, bases)
    states, transition, limit = chain.vectors, chain.transition, long_run(chain.transition)
    shares = limit[chain.states.index(start) if start else 0]
    gibbs_states, gibbs_weights = dense.ensemble("z").states, dense.ensemble("z").weights
    found = {}
    for column, name in enumerate(settings.names):
        values, thermal, var_shot, var_gibbs = xp.zeros(len(states)), 0.0, 0.0, 0.0
        for group, weights in zip(settings.groups, settings.weights, strict=True):
            part = physical_operator(model, group, weights[:, column])
            (means, variances), (exact_means, exact_variances) = (
                moments(part, states),
                moments(part, gibbs_states),
            )
            centre = gibbs_weights @ exact_means
            values, thermal, var_shot = values + means, thermal + centre, var_shot + shares @ variances
            var_gibbs = var_gibbs + gibbs_weights @ (exact_variances + (exact_means - centre) ** 2)
        mean, var_metts, tau = (
            part[0] for part in series_statistics(transition, limit, shares, values[:, None])
        )
        found[name] = ObservableAnalysis(
            var_metts=scalar(var_metts),
            var_shot=scalar(var_shot),
            tau_metts=scalar(tau),
            settings=len(settings.groups),
            mean=scalar(mean + settings.constants[column]),
            exact=scalar(thermal + settings.constants[column]),
            var_gibbs=scalar(var_gibbs),
            shot_cost=scalar(_mean_cost(shares, chain.shot_costs)),
            collapse_cost=scalar(_mean_cost(shares, chain.collapse_costs)),
        )
    analysis = Analysis(
        observables=found,
        states=chain.states,
        transition=transition,
        stationary=shares,
        ergodic=scalar(abs(limit - shares).sum(1).max() < 1e-6),
        infidelity=weighted_infidelity(traits, ensembles),
        relaxation_time=scalar(relaxation_time(transition, chain.period)),
    )
    _warn_if_slow(analysis, bases)
    return analysis
