"""Grow a circuit, a few rotations at a time, until it makes a target state."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from .._arrays import Array
from ..models import Action, act, hadamard
from ..stabilizer import Pauli
from ._fitting import Fit, refit
from ._pools import product_pool
from ._rotations import capacity, pad, residual
from ._solvers import Solver
from ._structure import Structure

#: The pools in order of width: products of this many terms, and last (None) any string at all.
_WIDTHS = (3, 4, 6, None)
#: A round has stalled when each new rotation removes less than this share of the error.
_STALL = 0.025
#: Each round may lengthen the circuit by this share, so that long circuits take few rounds.
_GROWTH = 0.2
_CANDIDATES = 100
_CANDIDATES_PER_MASK = 6
_OPEN_MASKS = 128
_CHUNK = 1 << 21


def grow(
    structure: Structure, vector: Array, target: Array, tol: float, limit: int, solver: Solver
) -> tuple[list[Pauli], Fit]:
    """Logical strings and their fit, which meets `tol` unless `limit` rotations do not suffice."""
    strings: list[Pauli] = []
    missing = residual(vector, target)
    fit = Fit(np.zeros(0), vector, np.vdot(missing, missing).real, vector[None][:0], np.zeros((0, 0)), True)
    width, qubits = 0, structure.gauge.logical_qubits
    # Small circuits grow one rotation at a time, which keeps them shortest.
    least = 1 + qubits // 2 * (qubits > 4)
    while fit.infidelity > tol and len(strings) < limit:
        room = min(limit - len(strings), least + int(len(strings) * _GROWTH))
        new = _choose(structure, _WIDTHS[width], fit, len(strings), target, room, tol)
        trial = fit
        if new:
            size = capacity(len(strings) + len(new))
            generators = Action.of(strings + new, -1j)
            generators = generators._replace(phase=generators.phase.astype(structure.dtype))
            generators = Action(*(pad(field, size) for field in generators))
            trial = refit(
                generators, pad(fit.angles, size), len(strings) + len(new), vector, target, tol, solver=solver
            )
        stalled = fit.infidelity - trial.infidelity <= _STALL * len(new) * min(
            fit.infidelity, 1 - fit.infidelity
        )
        if stalled and trial.infidelity > tol and _WIDTHS[width] is not None:
            width += 1
        elif new:
            strings, fit = strings + new, trial
        else:
            break
    return strings, fit


def _choose(
    structure: Structure, factors: int | None, fit: Fit, count: int, target: Array, room: int, tol: float
) -> list[Pauli]:
    """The strings whose tangents best explain the residual, once the present ones are projected out."""
    state, missing = fit.state, residual(fit.state, target)
    present, damping = fit.tangents[:count], 7.5e-4 * np.sqrt(fit.infidelity) + 1e-10
    factor = np.linalg.cholesky(fit.gram[:count, :count] + damping * np.eye(count))
    explained = scipy.linalg.cho_solve((factor, True), (present.conj() @ missing).real, check_finite=False)
    missing = missing - explained @ present
    candidates = _shortlist(structure, factors, state, missing, _CANDIDATES + 3 * room)
    if not candidates:
        return []
    rows = act(Action.of(candidates, -0.5j), state)
    if not structure.real:
        rows = rows - np.outer(rows @ state.conj(), state)
    shared = scipy.linalg.solve_triangular(
        factor, (present.conj() @ rows.T).real, lower=True, check_finite=False
    )
    gram = (rows.conj() @ rows.T).real - shared.T @ shared
    slope = (rows.conj() @ missing).real
    # Light strings are preferred, as they take fewer CNOTs.
    worth = 1 / np.array([string.weight for string in structure.lift(candidates)])
    chosen: list[Pauli] = []
    left = np.vdot(missing, missing).real
    while len(chosen) < room and (not chosen or left > 0.8 * tol):
        gain = slope**2 / (np.maximum(gram.diagonal(), 0) + damping)
        best = int(np.argmax(_untied(gain * worth)))
        if gain[best] * worth[best] <= 1e-9 * left * min(1.0, 1e6 * (1 - fit.infidelity)):
            break
        chosen.append(candidates[best])
        left -= gain[best]
        along = gram[best] / (gram[best, best] + damping)
        slope, gram = slope - along * slope[best], gram - np.outer(along, gram[best])
        worth[best] = 0
    return chosen


def _untied(scores: Array) -> Array:
    """Symmetry makes exact ties, which rounding must not break differently on each machine."""
    return scores * (1 - 1e-6 * np.arange(scores.shape[-1]) / scores.shape[-1])


def _shortlist(
    structure: Structure, factors: int | None, state: Array, missing: Array, size: int
) -> list[Pauli]:
    """The strings with the steepest slope, a few for each X mask so that they differ in what they do."""
    index = np.arange(len(state), dtype=np.int32)
    if factors is None:
        promise = hadamard(hadamard(abs(state) ** 2) * hadamard(abs(missing) ** 2))
        masks = np.sort(np.argsort(-_untied(promise))[:_OPEN_MASKS]).astype(np.int32)
    else:
        pool = product_pool(structure, factors)
        masks = pool.masks
    found = []
    per_chunk = max(1, _CHUNK // len(state))
    for first in range(0, len(masks), per_chunk):
        chunk = masks[first : first + per_chunk]
        # One transform gives <missing| X^x Z^z |state> for every z at once.
        overlaps = hadamard(missing.conj() * state[index ^ chunk[:, None]])
        if factors is None:
            row, z = np.repeat(np.arange(len(chunk)), len(state)), np.tile(index, len(chunk))
        else:
            span = slice(*np.searchsorted(pool.row, [first, first + per_chunk]))
            row, z = pool.row[span] - first, pool.z[span]
        odd = np.bitwise_count(chunk[row] & z) & 1
        values = overlaps[row, z]
        slope = abs(np.where(odd, values.real, values.imag))
        best = np.argpartition(-_untied(slope), min(40 * size, len(slope) - 1))[: 40 * size]
        found.append((slope[best], chunk[row[best]], z[best]))
    if not found:
        return []
    slope, x, z = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((z, x))
    order = order[np.argsort(-_untied(slope[order]))]
    order = order[slope[order] > 1e-6 * slope.max()]
    by_mask = np.argsort(x[order], kind="stable")
    rank = np.empty(len(order), int)
    rank[by_mask] = np.arange(len(order)) - np.searchsorted(x[order][by_mask], x[order][by_mask])
    order = order[np.argsort(rank // _CANDIDATES_PER_MASK, kind="stable")[:size]]
    return [Pauli(int(a), int(b)) for a, b in zip(x[order], z[order], strict=True)]
