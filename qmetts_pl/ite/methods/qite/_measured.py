"""`QITE` from Pauli expectations measured on a device, with no classical state."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._arrays import Array, kernel
from ...._memory import require_memory
from ....models import BasisState
from ....stabilizer import Pauli, multiply
from ..._solvers import Solver, solve_linear
from ..._task import Measure, Task
from ._stepping import shrinkage
from ._trotter import TrotterStep

_solve = kernel("solver")(solve_linear)


class _Products(NamedTuple):
    """An array whose entries are `factor * expectations[position]`."""

    position: Array
    factor: Array

    def at(self, expectations: Array) -> Array:
        return self.factor * expectations[self.position]


class _System:
    """Which expectations one term's fit needs, and where each goes."""

    def __init__(self, trotter: TrotterStep, term: int, with_gram: bool) -> None:
        pool, string, identity = trotter.pool(term), trotter.structure.logical[term], Pauli(0, 0)
        require_memory(200 * len(pool) ** 2 * with_gram, "The measured Gram matrix", "Try a smaller domain.")
        positions = {identity: 0}

        def real_parts(left: Sequence[Pauli], right: Sequence[Pauli], turns: int = 0) -> _Products:
            """Re <i**turns a b> for each a and b."""
            products = [multiply(a, b) for a in left for b in right]
            factors = [(1, 0, -1, 0)[(k + turns) % 4] for k, _ in products]
            found = [
                f and positions.setdefault(p, len(positions))
                for f, (_, p) in zip(factors, products, strict=True)
            ]
            shape = (len(left), len(right))
            return _Products(np.array(found, int).reshape(shape), np.array(factors).reshape(shape))

        self.term = real_parts([identity], [string])
        self.slope = real_parts(pool, [string], 1)
        self.gram = real_parts(pool, pool) if with_gram else None
        self.wanted = trotter.lift(term, list(positions)[1:])


def measure_angles(
    task: Task,
    state: BasisState,
    trotter: TrotterStep,
    exponents: Array,
    *,
    measure: Measure,
    shots: float,
    strength: float,
    solver: Solver | None,
    with_gram: bool,
) -> tuple[Array, bool]:
    """The circuit's angles, fit by fit, for `exponents[step, term]`; and whether every solve converged."""
    systems = {term: _System(trotter, term, with_gram) for term in set(trotter.terms)}
    layer, signs = trotter.layer
    strings, signs = layer * len(exponents), np.tile(signs, len(exponents))
    angles, done, converged = np.zeros(len(strings)), 0, True
    for row in exponents:
        for term, size, exponent in zip(trotter.terms, trotter.sizes, row, strict=True):
            if size and exponent:
                system, shrink = systems[term], shrinkage(exponent, np)
                so_far = task.rotations(state, strings[:done], angles[:done])
                values = np.append(1.0, measure(so_far, system.wanted, shots))
                length = math.sqrt(max(1 + shrink**2 - 2 * shrink * system.term.at(values).item(), 1e-26))
                rhs = -shrink / length * system.slope.at(values)[:, 0]
                if system.gram is None:
                    # The full domain's Gram matrix is d/2 times a projector that keeps the right-hand side.
                    halves = rhs / (trotter.structure.gauge.dimension / 2 + strength)
                else:
                    halves, solved = _solve(solver, _positive(system.gram.at(values)), rhs, strength)
                    converged &= bool(solved)
                angles[done : done + size] = 2 * halves * signs[done : done + size]
            done += size
    return angles, converged


def _positive(gram: Array) -> Array:
    """Shot noise makes some eigenvalues negative, where the ridge could cancel them."""
    values, vectors = np.linalg.eigh(gram)
    return (vectors * np.maximum(values, 0)) @ vectors.T
