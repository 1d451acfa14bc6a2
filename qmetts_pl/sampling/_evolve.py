"""The entry points for imaginary time alone. They live here because measured QITE needs a device."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any

from .._arrays import is_traced, scalar
from .._checks import QMETTSWarning, choice
from ..ite import AdaptiveQITE, Ensemble, Evolution, ITEMethod, ITEProblem, evolve_with, read_method
from ..models import Model, State
from ._options import choose_seed, read_device, read_seed
from ._routes import Register, choose_route
from ._supply import Supply
from ._tomography import Tomography, has_classical_state, measured_shots


def measurable_problem(
    model: Model, beta: Any, mu: Any, method: ITEMethod, device: Any = None, seed: Any = None
) -> ITEProblem:
    """The problem, connected to a device if the method measures."""
    problem, seed = ITEProblem(model, beta=beta, mu=mu), read_seed(seed)
    device, options = read_device(device, None)
    if (shots := measured_shots(method)) and not problem._traced:
        register = Register(
            choose_route("auto", problem, method, device is None), problem, method, device, options
        )
        register.require_analytic(shots == math.inf)
        register.backend.check()
        Tomography(problem, Supply(register, register.backend.limits, choose_seed(seed)))
    return problem


def warn_unconverged(method: ITEMethod, infidelity: float | None, stacklevel: int = 3) -> None:
    reached = "an unknown infidelity" if infidelity is None else f"infidelity {infidelity:.2e}"
    if isinstance(method, AdaptiveQITE) and (infidelity or 0) > method.tol:
        advice = (
            "Add rotations"
            if method.rotations is not None
            else "Raise max_rotations or the solver's iterations"
        )
        cause = f"above tol = {method.tol:g}: the fit did not converge. {advice}, or raise tol."
    else:
        cause = "and its solver did not converge. Raise max_iterations, or try optax.lbfgs()."
    warnings.warn(f"The circuit has {reached}, {cause}", QMETTSWarning, stacklevel=stacklevel)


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
        method: The imaginary-time method, `AdaptiveQITE()` by default.
        device: Where `QITE(measured=...)` measures. By default the built-in simulator.
        seed: The seed of those measurements.

    Examples:
        >>> evolution = qm.evolve(qm.z2_chain(4), "1+0+1+0", beta=1.0)
        >>> len(evolution.angles) <= 20, evolution.infidelity <= 1e-4
        (True, True)
    """
    method = read_method(method)
    problem = measurable_problem(model, beta, mu, method, device, seed)
    evolution = evolve_with(method, problem, model.state(state))
    if evolution.converged is False:
        known = has_classical_state(problem, method)
        warn_unconverged(
            method, evolution.infidelity if known and not is_traced(evolution.infidelity) else None
        )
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
        bases: `"z"`, `"x"`, or `"zx"` for the mean of the two, as the chain visits them.

    Examples:
        >>> qm.ensemble_fidelity(qm.z2_chain(4), beta=1.0, mu=2.5) > 1 - 1e-4
        True
    """
    method, bases = read_method(method), choice("bases", bases, ("zx", "z", "x"))
    problem = measurable_problem(model, beta, mu, method)
    return 1 - weighted_infidelity(method, [Ensemble.of(problem, method, basis) for basis in bases])


def weighted_infidelity(method: ITEMethod, ensembles: Sequence[Ensemble]) -> Any:
    """Warns if a state that matters did not converge."""
    infidelity = scalar(sum(e.weights @ e.infidelities for e in ensembles) / len(ensembles))
    if not is_traced(infidelity) and (
        missed := [e.worst_miss for e in ensembles if e.worst_miss is not None]
    ):
        warn_unconverged(method, max(missed), stacklevel=4)
    return infidelity
