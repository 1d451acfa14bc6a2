"""What a user's method and noise model did, which tells two apart where their descriptions agree."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..._fingerprint import is_fully_described
from ...circuits import Circuit, Rotations, Unitary, WrittenCircuit, route_width
from ...ite import ITEProblem, evolve_with, made_up_measurer, metts_of, task_of
from ...models import BasisState, typical_states
from ...stabilizer import Gate, Pauli
from ...states import expectations
from ..planning import Plan

#: Plain data, which docs/formats.md describes.
Witness: TypeAlias = Mapping[str, Any]

#: The numbers that are kept of each state.
_SUMS = 4
#: Above the rounding by which a fit differs between two processors, and below any error bar.
_TOLERANCE = 1e-6


def witness_of(plan: Plan, stored: Witness | None, points: Iterable[tuple[float, float]] = ()) -> Witness:
    """Empty for our own methods on a device without added noise.

    The method acts at the β and μ of a `stored` witness. Otherwise it acts at the plan's or, where it fails
    there, at the first of a sweep's other `points` that it can do.
    """
    witness: dict[str, Any] = {}
    if stored and "method" in stored:
        witness = _of_the_method(plan, stored["beta"], stored["mu"])
    elif not is_fully_described(plan.method):
        for beta, mu in [(plan.problem.beta, plan.problem.mu), *points]:
            # The run itself reports the failure, if it meets it.
            with suppress(Exception):
                witness = _of_the_method(plan, beta, mu)
                break
    if noise := plan.device.noise_witness(route_width(plan.task.gauge, plan.route)):
        witness["device"] = noise
    return witness


def contradiction(stored: Witness | None, found: Witness) -> str | None:
    """The setting that acts otherwise than it did. A file that holds no witness contradicts nothing."""
    before, now = (np.array((witness or {}).get("method", [])) for witness in (stored, found))
    if before.size and (before.shape != now.shape or not np.allclose(before, now, rtol=0, atol=_TOLERANCE)):
        return "method, which has the same description but makes other states"
    if stored and "device" in stored and stored["device"] != found.get("device"):
        return "device, which has the same description but adds other noise"
    return None


def _of_the_method(plan: Plan, beta: float, mu: float) -> dict[str, Any]:
    problem = ITEProblem(plan.problem.model, beta=beta, mu=mu)
    # A copy acts where one can be made, so that the method's own counters and caches see only the run.
    with suppress(Exception):
        plan = replace(plan, method=deepcopy(plan.method))
    return {"beta": beta, "mu": mu, "method": [_sums(plan, problem, state) for state in _fixed_states(plan)]}


def _fixed_states(plan: Plan) -> list[BasisState]:
    """At a fixed number the Z states are of the sector, since a method may refuse any other."""
    states = {basis: typical_states(basis, plan.task.gauge.logical_qubits) for basis in plan.bases}
    if (sector := plan.task.theory.sector) is not None:
        states["z"] = [sector.draw(np.random.default_rng(n)) for n in range(len(states["z"]))]
    return [state for basis in plan.bases for state in states[basis]]


def _sums(plan: Plan, problem: ITEProblem, state: BasisState) -> list[float]:
    """The circuit's length, and weighted sums of its state's expectations or, without a state, its gates."""
    measure = made_up_measurer() if plan.traits.device_shots else None
    preparation = metts_of(evolve_with(plan.method, problem, state, measure)).preparation
    if isinstance(preparation, WrittenCircuit) and not preparation.is_simulated:
        values = np.fromiter(_numbers_of(preparation.circuit("full")), float)
    elif plan.traits.classical:
        letters = [Pauli.from_letters([(q, letter)]) for q in range(len(state.bits)) for letter in "XYZ"]
        values = expectations(preparation.state, [*letters, *task_of(problem).structure.logical])
    else:
        values = np.asarray(preparation.angles)
    weights = np.cos(np.outer(np.arange(1, _SUMS + 1), np.arange(len(values))))
    return [preparation.count, *(weights @ values).tolist()]


def _numbers_of(circuit: Circuit) -> Iterator[float]:
    """A number for what each gate is and where it acts, and then its parameters."""

    def label(*parts: Any) -> float:
        return zlib.crc32(json.dumps(parts).encode()) / 2**32

    for part in circuit.instructions:
        if isinstance(part, Rotations):
            for string, angle in part.turns():
                yield from (label(*string.letters()), angle)
        elif isinstance(part, Unitary):
            yield from (label(part.qubits), *np.ravel(part.matrix.real), *np.ravel(part.matrix.imag))
        elif isinstance(part, Gate):
            yield label(part.name, part.qubits)
