"""The entry points for imaginary time alone."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

from .._arrays import is_traced, scalar
from .._checks import QMETTSWarning, choice
from .._seeds import choose_seed, read_seed
from ..devices import DeviceChoice, Submitter
from ..models import Model, State
from ._defaults import CYCLES, choose_method, choose_route, open_register, read_method
from ._ensemble import Ensemble
from ._evolution import Evolution
from ._method import ITEMethod, Traits, evolve_with, traits_of
from ._problem import ITEProblem
from ._task import Measure, Task, task_of
from ._tomography import Tomography


def open_measurer(task: Task, traits: Traits, device: Any = None, seed: int | None = None) -> Measure | None:
    """What a method that measures gets outside a run. Any other method needs none."""
    seed, chosen = read_seed(seed), DeviceChoice.read(device, None)
    if not traits.device_shots or task.traced:
        return None
    register = open_register(task.gauge, choose_route("auto", task.gauge, traits, chosen), traits, chosen)
    register.backend.check()
    return Tomography(task.gauge, Submitter(register, register.backend.limits, choose_seed(seed))).measure


def warn_unconverged(traits: Traits, infidelity: float | None, stacklevel: int = 3) -> None:
    reached = "an unknown infidelity" if infidelity is None else f"infidelity {infidelity:.2e}"
    cause = "and its solver did not converge. Raise max_iterations, or try optax.lbfgs()."
    if traits.loads_state or (infidelity or 0) > traits.tolerance:
        cause = traits.advice
    made = "state" if traits.loads_state else "circuit"
    message = f"The {made} has {reached}, {cause}"
    if traits.matrix_product and infidelity == 1:
        message = (
            f"The {made} is not verified, so its infidelity is given as 1. States of far lower energy exist, "
            "and at this beta what a truncation discards of them can outgrow the rest. Lower beta, start "
            "from another state, or use ExactITE where a vector fits."
        )
    warnings.warn(message, QMETTSWarning, stacklevel=stacklevel)


def evolve(
    model: Model,
    state: State,
    *,
    beta: Any,
    mu: Any = 0.0,
    method: ITEMethod | None = None,
    device: Any = None,
    seed: int | None = None,
) -> Evolution:
    """Evolve one basis state by exp(-β(H - μN)/2), to its METTS.

    Args:
        model: The model.
        state: A `BasisState`, or a label such as `"1+0+1+0"`.
        beta: The inverse temperature β.
        mu: The chemical potential μ.
        method: The imaginary-time method. By default `AdaptiveQITE()`, but `BrickworkQITE(tol=1e-3)` for a
            chain, ring or ladder of more than 12 logical qubits. A lattice that is too wide for a
            circuit gets the method of `qmetts`, which loads its state.
        device: Where `QITE(measured=...)` measures. By default the built-in simulator.
        seed: The seed of those measurements.

    Examples:
        >>> evolution = qm.evolve(qm.z2_chain(4), "1+0+1+0", beta=1.0)
        >>> len(evolution.angles) <= 20, evolution.infidelity <= 1e-4
        (True, True)
    """
    problem = ITEProblem(model, beta=beta, mu=mu)
    task = task_of(problem)
    if (sector := task.theory.sector) is not None and not sector.admits(model.state(state)):
        sector.require_inside(task.gauge, "The state", model.state(state))
    method = choose_method(method, task, built_in=False, may_load=device is None)
    traits = traits_of(method, task)
    evolution = evolve_with(method, problem, model.state(state), open_measurer(task, traits, device, seed))
    if evolution.converged is False:
        known = traits.classical and not is_traced(evolution.infidelity)
        warn_unconverged(traits, evolution.infidelity if known else None)
    return evolution


def ite_fidelity(
    model: Model, state: State, *, beta: Any, mu: Any = 0.0, method: ITEMethod | None = None
) -> Any:
    """|<exact METTS|evolved state>|² of one basis state. Differentiable.

    Args:
        model: The model.
        state: A `BasisState`, or a label such as `"1+0+1+0"`.
        beta: The inverse temperature β.
        mu: The chemical potential μ.
        method: The imaginary-time method. For gradients, `QITE` or a frozen `AdaptiveQITE`.

    Examples:
        >>> def fidelity(beta):
        ...     return qm.ite_fidelity(qm.z2_chain(2), "1+0", beta=beta, method=qm.QITE(steps=2))
        >>> bool(jax.grad(fidelity)(1.0) < 0)
        True
    """
    return 1 - evolve(model, state, beta=beta, mu=mu, method=method).infidelity


def ensemble_fidelity(
    model: Model, *, beta: Any, mu: Any = 0.0, method: ITEMethod | None = None, bases: str = "zx"
) -> Any:
    """The fidelity of every METTS, weighted by its exact probability Prob_i. Differentiable.

    Args:
        model: A model small enough to evolve each of its basis states.
        beta: The inverse temperature β.
        mu: The chemical potential μ.
        method: The imaginary-time method. For gradients, `QITE` or a frozen `AdaptiveQITE`.
        bases: `"z"`, `"x"` or `"y"`; or `"zx"` or `"zxy"` for their mean, as the chain visits them.

    Examples:
        >>> qm.ensemble_fidelity(qm.z2_chain(4), beta=1.0, mu=2.5) > 1 - 1e-4
        True
    """
    method, bases = read_method(method), choice("bases", bases, (*CYCLES, "x", "y"))
    problem = ITEProblem(model, beta=beta, mu=mu)
    traits = traits_of(method, task_of(problem))
    measure = open_measurer(task_of(problem), traits)
    return 1 - weighted_infidelity(traits, [Ensemble.of(problem, method, basis, measure) for basis in bases])


def weighted_infidelity(traits: Traits, ensembles: Sequence[Ensemble]) -> Any:
    """Warns if a state that matters did not converge."""
    infidelity = scalar(sum(e.weights @ e.infidelities for e in ensembles) / len(ensembles))
    if not is_traced(infidelity) and (
        missed := [e.worst_miss for e in ensembles if e.worst_miss is not None]
    ):
        warn_unconverged(traits, max(missed), stacklevel=4)
    return infidelity
