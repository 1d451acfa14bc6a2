"""Thermal averages without sampling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg
import scipy.sparse.csgraph
import scipy.special

from .._arrays import Array, Floats, Integers, is_traced, kernel, namespace, scalar
from .._checks import choice, real
from .._memory import require_memory
from ..ite import ITEProblem, task_of
from ..models import BASES, HEAT_CAPACITY, Model, Observables, Quantities, theory_of
from ..stabilizer import Pauli
from ..states import Action, Operator

#: Smaller sectors are diagonalized together, which saves calls.
_SMALLEST_BLOCK = 64
#: The eigensolver's error is a few roundings of ‖K‖, and grows about like the root of the matrix's size.
_LEVEL_ROUNDING = 8 * np.finfo(float).eps
#: exp(-x) is 0 in double precision from about here on.
_FROZEN = 800.0
#: ⟨N²⟩ - ⟨N⟩² keeps no digit below this share of ⟨N²⟩.
_VARIANCE_ROUNDING = 1e-13
#: Under JAX, rounding shifts the weights by β‖K‖ × 1e-16, and at this β‖K‖ that leaves seven digits.
_TRACED_REACH = 1e9
#: With more heat capacity than this, some level is neither frozen out nor degenerate with the lowest.
_FROZEN_HEAT_CAPACITY = 1e-6
_ADVICE = "Try a smaller model, or sample it with qm.qmetts."


def physical_operator(model: Model, strings: Sequence[Pauli], coefficients: Array) -> Operator:
    gauge = theory_of(model).gauge
    return Operator.of(Action.of(gauge.clifford.to_logical(strings)), coefficients, gauge.dimension)


@kernel()
def moments(operator: Operator, states: Array) -> tuple[Array, Array]:
    """The mean and the variance of an operator in each row."""
    images = states @ operator.dense().T
    means = (states.conj() * images).real.sum(1)
    deviations = images - means[:, None] * states
    return means, (deviations.conj() * deviations).real.sum(1)


def exact(model: Model, *, beta: Any, mu: Any = 0.0, observables: Observables = None) -> dict[str, Any]:
    """Exact thermal averages on the physical space, by name. Differentiable, also on degenerate spectra.

    Args:
        model: The model.
        beta: The inverse temperature β. `math.inf` gives the average over the ground states, among which
            every level counts that only rounding sets apart from the lowest.
        mu: The chemical potential μ.
        observables: As for `qmetts`. A list of operators gives an array.

    Examples:
        >>> round(qm.exact(qm.z2_chain(4), beta=1.0, mu=2.5)["energy_density"], 6)
        -0.830317
        >>> qm.exact(qm.Model(qml.Z(0) @ qml.Z(1)), beta=float("inf"))
        {'energy': -1.0}
    """
    if is_traced(beta) or np.ndim(beta) or beta != math.inf:
        beta = real("beta", beta, minimum=0)
    problem = ITEProblem(model, beta=0.0, mu=mu)
    task = task_of(problem)
    quantities = Quantities.read(task.theory, observables, beta, problem.mu)
    operators = quantities.operators
    bands = sum(len({string.x for string in terms.strings}) + 1 for terms in operators.values())
    require_memory(task.dense.memory(8 * bands), _work(model), _ADVICE)
    if is_traced(beta, task.coefficients, [terms.coefficients for terms in operators.values()]):
        found = _by_propagation(problem, quantities)
    else:
        found = _by_diagonalization(problem, quantities)
    values = {**found.means}
    for name, keys in quantities.profiles.items():
        values[name] = namespace(found.means).stack([found.means[key] for key in keys])
    for name, fluctuation in quantities.fluctuations.items():
        if quantities.asked[name] == HEAT_CAPACITY:
            values[name] = found.heat_capacity
        else:
            values[name] = _susceptibility(
                beta, found.means[fluctuation.operator], found.means[fluctuation.square]
            )
    return {
        name: values[name] if np.ndim(values[name]) else scalar(values[name]) for name in quantities.asked
    }


class _Averages(NamedTuple):
    """The heat capacity comes apart, since ⟨K²⟩ - ⟨K⟩² would lose it to rounding at low temperature."""

    means: dict[str, Any]
    heat_capacity: Any


def _work(model: Model) -> str:
    return f"The exact ensemble of {model.logical_qubits} logical qubits"


def _susceptibility(beta: Any, mean: Any, square: Any) -> Any:
    """A variance that is mere rounding is 0, which no β magnifies."""
    xp, variance = namespace(beta, mean, square), square - mean**2
    rounding = variance <= _VARIANCE_ROUNDING * square
    return xp.where(rounding, 0.0, beta) * xp.where(rounding, 0.0, variance)


def _by_diagonalization(problem: ITEProblem, quantities: Quantities) -> _Averages:
    matrix, beta = task_of(problem).dense.sparse, quantities.beta
    blocks = _blocks(matrix)
    if (sector := quantities.theory.sector) is not None:
        blocks = [block[sector.inside[block]] for block in blocks if sector.inside[block].any()]
    largest = max(map(len, blocks))
    require_memory(5 * matrix.dtype.itemsize * largest**2, _work(problem.model), _ADVICE)
    resolution = _LEVEL_ROUNDING * math.sqrt(largest) * abs(matrix).sum(1).max()

    def exponents(gaps: Floats) -> Floats:
        """β times each gap that is more than rounding."""
        return np.minimum(np.where(gaps > resolution, beta, 0.0), _FROZEN / np.maximum(gaps, 1e-300)) * gaps

    sparse = {
        key: physical_operator(problem.model, terms.strings, terms.coefficients).sparse()
        for key, terms in quantities.operators.items()
    }
    for name, keys in quantities.fluctuations.items():
        if quantities.asked[name] != HEAT_CAPACITY:
            sparse[keys.square] = sparse[keys.operator] @ sparse[keys.operator]
    spectra, sums = [], []
    for block in blocks:
        energies, vectors = scipy.linalg.eigh(
            matrix[block][:, block].toarray(), overwrite_a=True, driver="evd"
        )
        weights = np.exp(-exponents(energies - energies[0]))
        density = (vectors * weights) @ vectors.conj().T
        entries = [operator[block][:, block].tocoo() for operator in sparse.values()]
        spectra.append(energies)
        sums.append([weights.sum(), *((part.data @ density[part.col, part.row]).real for part in entries)])
    grounds = np.array([energies[0] for energies in spectra])
    partition, *totals = np.exp(-exponents(grounds - grounds.min())) @ np.array(sums)
    levels = exponents(np.concatenate(spectra) - grounds.min())
    chances = scipy.special.softmax(-levels)
    means = {key: total / partition for key, total in zip(sparse, totals, strict=True)}
    return _Averages(means, chances @ (levels - chances @ levels) ** 2)


def _by_propagation(problem: ITEProblem, quantities: Quantities) -> _Averages:
    """Stops cooling before rounding splits degenerate levels. A gap that this leaves warm gives NaN."""
    size = jax.lax.stop_gradient(jnp.abs(task_of(problem).coefficients).sum())
    coldest = _TRACED_REACH / jnp.where(size > 0, size, 1.0)
    beta = jnp.where(quantities.beta > coldest, coldest, quantities.beta)
    dense = task_of(ITEProblem(problem.model, beta=beta, mu=problem.mu)).dense
    dense.require_matrices(_work(problem.model), _ADVICE)
    states, weights = dense.ensemble("z").states, dense.ensemble("z").weights
    energies, spreads = moments(dense.generator, states)
    heat_capacity = beta**2 * weights @ (spreads + (energies - weights @ energies) ** 2)
    stopped = quantities.beta > coldest
    sound = jnp.where(stopped & (heat_capacity > _FROZEN_HEAT_CAPACITY), jnp.nan, 1.0)
    means, square_of = {}, {base: key for key, base in quantities.squares.items()}
    for key, terms in quantities.operators.items():
        values, spreads = moments(physical_operator(problem.model, terms.strings, terms.coefficients), states)
        means[key] = sound * weights @ values
        if key in square_of:
            means[square_of[key]] = sound * weights @ (spreads + values**2)
    return _Averages(means, sound * jnp.where(stopped, 0.0, heat_capacity))


def _blocks(matrix: scipy.sparse.csr_array) -> list[Integers]:
    """Sets of basis states that the matrix does not connect with each other, such as number sectors."""
    _, labels = scipy.sparse.csgraph.connected_components(matrix != 0, directed=False)
    cuts = [0]
    for end in np.cumsum(np.bincount(labels))[:-1]:
        if end - cuts[-1] >= _SMALLEST_BLOCK:
            cuts.append(end)
    return np.split(np.argsort(labels, kind="stable"), cuts[1:])


def basis_probabilities(model: Model, *, beta: Any, mu: Any = 0.0, basis: str = "z") -> Array:
    """Prob_i = <i|exp(-β(H - μN))|i> / Z, in the order of `model.basis_states(basis)`. Differentiable.

    Args:
        model: The model.
        beta: The inverse temperature β.
        mu: The chemical potential μ.
        basis: `"z"`, `"x"` or `"y"`.

    Examples:
        >>> qm.basis_probabilities(qm.z2_chain(2), beta=0.0)
        array([0.25, 0.25, 0.25, 0.25])
    """
    dense, basis = task_of(ITEProblem(model, beta=beta, mu=mu)).dense, choice("basis", basis, BASES)
    dense.require_matrices(f"Prob_i of {model.logical_qubits} logical qubits", "Try a smaller model.")
    return dense.ensemble(basis).weights
