"""The chain of exact METTS that a run is judged against: its states, their weights and its transitions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import Amplitudes, Floats
from ...ite import exact_metts
from ...models import BasisState
from ...stabilizer import bits
from ...states import LogicalState, collapse
from ...statistics import transition_matrix
from ..planning import Plan

#: Nothing orders while β times the couplings on each qubit is below this, even in a mean field.
_DISORDERED = 1.0
#: The traps of a built-in lattice close from β times its largest coupling of about 4 on.
_COLD_LATTICE = 2.0
#: A start at random falls into the lowest sector about every other time.
_ROUNDS_OF_STARTS = 3


@dataclass(frozen=True, eq=False)
class ExactChain:
    plan: Plan

    # A small model's chain, as a whole.

    @cached_property
    def states(self) -> Amplitudes:
        """The exact METTS as rows, basis after basis."""
        task = self.plan.task
        return np.concatenate([task.for_basis(b).dense.ensemble(b).states for b in self.plan.bases])

    @property
    def weights(self) -> Floats:
        """Each row's share of an endless run."""
        task, bases = self.plan.task, self.plan.bases
        return np.concatenate([task.for_basis(b).dense.ensemble(b).weights for b in bases]) / len(bases)

    def row(self, state: BasisState) -> int | None:
        """An initial state may belong to none of the bases."""
        number = self.plan.bases.find(state.basis)
        return None if number < 0 else number * self.plan.task.gauge.dimension + state.index

    def transitions(self, states: Amplitudes) -> Floats:
        """Of the chain that has these METTS in its rows."""
        return np.asarray(transition_matrix(np.split(states, len(self.plan.bases)), self.plan.bases))

    # A large model's chain, one step at a time.

    @property
    def may_stick(self) -> bool:
        task, beta = self.plan.task, float(self.plan.task.beta)
        if len(self.plan.bases) == 1:
            return True
        if task.theory.mixes_in_two_bases:
            couplings = [abs(c) for c, string in task.theory.energy.terms() if string.support]
            return not task.theory.mixes_when_cold and beta * max(couplings, default=0) >= _COLD_LATTICE
        strengths = np.zeros(task.gauge.logical_qubits)
        for coefficient, string in zip(task.coefficients, task.structure.logical, strict=True):
            strengths[list(bits(string.support))] += abs(coefficient)
        return bool(beta * strengths.max(initial=0) > _DISORDERED)

    def walk(self, state: BasisState, rng: np.random.Generator) -> Iterator[tuple[BasisState, LogicalState]]:
        """The states from this one on, each with its METTS."""
        bases = self.plan.bases
        while True:
            metts = exact_metts(self.plan.task, self.plan.traits, state)
            yield state, metts
            state = collapse(metts, bases[(bases.find(state.basis) + 1) % len(bases)], rng)

    def far_from(self, seen: list[BasisState], rng: np.random.Generator) -> Iterator[BasisState]:
        """Starts that may lead elsewhere than these states do, the likeliest first.

        In a long system, a random start ends in many domains. So the mirror images of the states come first,
        which a broken symmetry takes to its other side, and the uniform states are tried too.
        """
        qubits, bases = self.plan.task.gauge.logical_qubits, self.plan.bases
        # A state of the Y basis has a share in each sector that traps the other two.
        others = bases if self.plan.task.theory.mixes_in_two_bases else "yzx" if "y" in bases else "yzyx"
        yield from (BasisState(state.basis, [1 - bit for bit in state.bits]) for state in seen)
        for number in range(_ROUNDS_OF_STARTS):
            yield from (BasisState(basis, rng.integers(2, size=qubits).tolist()) for basis in others)
            if number < 2:
                yield from (BasisState(basis, [number] * qubits) for basis in dict.fromkeys(others[::-1]))

    def next_to(self, state: BasisState, rng: np.random.Generator) -> BasisState:
        """A state with one excitation more or less."""
        flipped = rng.integers(len(state.bits))
        return BasisState(state.basis, [int(bit != (n == flipped)) for n, bit in enumerate(state.bits)])
