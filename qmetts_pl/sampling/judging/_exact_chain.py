"""The chain of exact METTS that a run is judged against: its states, their weights and its transitions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Amplitudes, Floats, Integers
from ...ite import exact_metts
from ...models import BasisState
from ...states import LogicalState, collapses, thermal
from ...statistics import sector_transitions, transition_matrix
from ..planning import Plan

#: Nothing orders while β times the couplings on each qubit is below this, even in a mean field.
_DISORDERED = 1.0
#: The traps of a built-in lattice close from β times its largest coupling of about 4 on.
_COLD_LATTICE = 2.0
#: A start at random falls into the lowest sector about every other time.
_ROUNDS_OF_STARTS = 3
_MOST_REDRAWS = 200


@dataclass(frozen=True, eq=False)
class ExactChain:
    plan: Plan

    # A small model's chain, as a whole.

    @cached_property
    def states(self) -> Amplitudes:
        """The exact METTS of the states that can be sampled as rows, basis after basis."""
        return np.concatenate([self._ensemble(b).states[self._sampled] for b in self.plan.sampled_bases])

    @property
    def weights(self) -> Floats:
        """Each row's share of an endless run."""
        bases = self.plan.sampled_bases
        return np.concatenate([self._ensemble(b).weights[self._sampled] for b in bases]) / len(bases)

    def row(self, state: BasisState) -> int | None:
        """An initial state may belong to none of the bases."""
        number = self.plan.sampled_bases.find(state.basis)
        return (
            None if number < 0 else number * len(self._sampled) + int(self._sampled.searchsorted(state.index))
        )

    def transitions(
        self, states: Amplitudes, passed: Mapping[BasisState, Amplitudes] | None = None
    ) -> Floats:
        """Of the chain that has these METTS in its rows, and those of the `passed` states between them."""
        plan = self.plan
        if (sector := plan.task.theory.sector) is None:
            return np.asarray(transition_matrix(np.split(states, len(plan.bases)), plan.bases))
        metts = [self._ensemble(basis).states.astype(complex) for basis in plan.bases]
        metts[0][self._sampled] = states
        for state, vector in (passed or {}).items():
            metts[1][state.index] = vector
        return np.asarray(sector_transitions(metts, sector.inside))

    def _ensemble(self, basis: str) -> Any:
        return self.plan.task.for_basis(basis).dense.ensemble(basis)

    @cached_property
    def _sampled(self) -> Integers:
        sector = self.plan.task.theory.sector
        return np.arange(self.plan.task.gauge.dimension) if sector is None else np.flatnonzero(sector.inside)

    # A large model's chain, one step at a time.

    @property
    def may_stick(self) -> bool:
        task, beta = self.plan.task, float(self.plan.task.beta)
        if len(self.plan.bases) == 1:
            return True
        if task.theory.mixes_in_two_bases:
            if task.theory.mixes_when_cold:
                return False
            couplings = [abs(c) for c, string in task.theory.energy.terms() if string.support]
            return beta * max(couplings, default=0) >= _COLD_LATTICE
        terms = list(zip(task.coefficients, task.structure.logical, strict=True))
        return beta * thermal.strength(terms, task.gauge.logical_qubits) > _DISORDERED

    def walk(self, state: BasisState, rng: np.random.Generator) -> Iterator[tuple[BasisState, LogicalState]]:
        """The states from this one on, each with its METTS. In a sector, only those that are sampled."""
        bases, sector = self.plan.bases, self.plan.task.theory.sector
        while True:
            metts = exact_metts(self.plan.task, self.plan.traits, state)
            if sector is None or state.basis == "z":
                yield state, metts
            basis = bases[(bases.find(state.basis) + 1) % len(bases)]
            if sector is None or basis != "z":
                (state,) = collapses(metts, basis, rng, 1)
            else:
                # A probe that cannot land starts afresh.
                landed = filter(sector.admits, collapses(metts, basis, rng, _MOST_REDRAWS))
                state = next(landed, None) or sector.draw(rng)

    def far_from(self, seen: list[BasisState], rng: np.random.Generator) -> Iterator[BasisState]:
        """Starts that may lead elsewhere than these states do, the likeliest first.

        In a long system, a random start ends in many domains. So the mirror images of the states come first,
        which a broken symmetry takes to its other side, and the uniform states are tried too.
        """
        qubits, bases = self.plan.task.gauge.logical_qubits, self.plan.bases
        mirrored = [BasisState(state.basis, [1 - bit for bit in state.bits]) for state in seen]
        if (sector := self.plan.task.theory.sector) is not None:
            yield from filter(sector.admits, mirrored)
            yield from (sector.draw(rng) for _ in range(3 * _ROUNDS_OF_STARTS))
            return
        # A state of the Y basis has a share in each sector that traps the other two.
        others = bases if self.plan.task.theory.mixes_in_two_bases else "yzx" if "y" in bases else "yzyx"
        yield from mirrored
        for number in range(_ROUNDS_OF_STARTS):
            yield from (BasisState(basis, rng.integers(2, size=qubits).tolist()) for basis in others)
            if number < 2:
                yield from (BasisState(basis, [number] * qubits) for basis in dict.fromkeys(others[::-1]))

    def next_to(self, state: BasisState, rng: np.random.Generator) -> BasisState:
        """A state with one excitation more or less or, in a sector, with one particle moved."""
        sector = self.plan.task.theory.sector
        for _ in range(_MOST_REDRAWS):
            flipped = [rng.integers(len(state.bits))]
            flipped += [] if sector is None else [rng.integers(len(state.bits))]
            near = BasisState(state.basis, [int(bit != (n in flipped)) for n, bit in enumerate(state.bits)])
            if sector is None or sector.admits(near):
                return near
        return state
