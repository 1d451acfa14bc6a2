"""The finite Markov chain of a small model's samples, and pure kernels for it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from .._arrays import Array, kernel, namespace
from ..ite import Ensemble
from ..models import BasisState, Model, theory_of
from ..states import from_z_basis, within
from ..statistics import sector_transitions, transition_matrix

#: The limit is taken after 2**this steps. Probabilities that are mere rounding, near 1e-32, stay invisible.
_DOUBLINGS = 44
#: A state that never succeeds is one that no chain reaches.
_LEAST_CHANCE = 1e-100


class SampleChain(NamedTuple):
    """The states that can be sampled, with a row for each in every array."""

    states: tuple[BasisState, ...]
    vectors: Array
    transition: Array
    #: The steps of one cycle through the bases.
    period: int
    #: The executions that a kept shot of a setting takes, and the collapses up to the next sample.
    shot_costs: Array
    collapse_costs: Array


def sample_chain(model: Model, ensembles: Sequence[Ensemble], bases: str) -> SampleChain:
    xp, metts = namespace(ensembles), [ensemble.states for ensemble in ensembles]
    attempts = [1 / xp.maximum(ensemble.successes, _LEAST_CHANCE) for ensemble in ensembles]
    if (sector := theory_of(model).sector) is None:
        states, costs = (
            tuple(s for basis in bases for s in model.basis_states(basis)),
            xp.concatenate(attempts),
        )
        return SampleChain(
            states, xp.concatenate(metts), transition_matrix(metts, bases), len(bases), costs, costs
        )
    inside = sector.inside
    vectors, shot_costs = metts[0][inside], attempts[0][inside]
    collapse_costs = shot_costs
    if len(bases) > 1:
        landing_costs = attempts[1] / xp.maximum(within(metts[1], inside)[1], _LEAST_CHANCE)
        amplitudes = from_z_basis(vectors, "x")
        collapse_costs = shot_costs + (amplitudes.conj() * amplitudes).real @ landing_costs
    states = tuple(filter(sector.admits, model.basis_states()))
    return SampleChain(states, vectors, sector_transitions(metts, inside), 1, shot_costs, collapse_costs)


@kernel()
def long_run(transition: Array) -> Array:
    """Row i is the share of time spent in each state, starting from i.

    Unlike a linear solve, squaring also holds for a chain that is reducible, or nearly so.
    """

    @jax.checkpoint
    def double(matrix: Array, _: None) -> tuple[Array, None]:
        square = matrix @ matrix
        return square / square.sum(1, keepdims=True), None

    # Resting half of the time removes the period of the alternating chain.
    return jax.lax.scan(double, (transition + jnp.eye(len(transition))) / 2, length=_DOUBLINGS)[0]


@kernel()
def series_statistics(
    transition: Array, limit: Array, shares: Array, values: Array
) -> tuple[Array, Array, Array]:
    """The mean, variance and τ of each column of values along the chain."""
    means = shares @ values
    deviations = values - means
    variances = shares @ deviations**2
    # The fundamental matrix sums the correlations over all lags.
    summed = jnp.linalg.solve(jnp.eye(len(shares)) - transition + limit, deviations)
    varies = variances > 1e-22 * jnp.max(values**2, axis=0)
    taus = 2 * (shares @ (deviations * summed)) / jnp.where(varies, variances, 1.0) - 1
    return means, jnp.where(varies, variances, 0.0), jnp.where(varies, jnp.maximum(taus, 0.0), 1.0)
