"""The Markov chain: each step pops the next collapse from the stack of the state that it is in."""

from __future__ import annotations

from array import array
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from ..._arrays import Floats
from ...circuits import Outcomes, Verdict
from ...models import BasisState

#: The forecast looks this many half steps ahead, which is about as far as few shots can be trusted.
_FORECAST_STEPS = 6


class Chains:
    """The chains take their steps in turn, so the path depends on the stacks and not on when they filled.

    States are known by their position in `states`. Samples are counted in the order of the steps.
    """

    def __init__(self, initial: Sequence[BasisState], burn_in: int, samples: int, bases: str) -> None:
        self.states: list[BasisState] = []
        #: The states that each one collapsed to. Rejected shots stand there as their negated verdicts.
        self.stacks: list[deque[int]] = []
        self.visits: list[int] = []
        #: The samples at which each state was visited.
        self.samples_at: list[array[int]] = []
        self.path = array("i")
        self.steps = 0
        #: The verdicts of the collapses that were taken off the stacks.
        self.tally = [0] * len(Verdict)
        self.count = len(initial)
        self.burn_in = burn_in * self.count
        self.total = self.burn_in + samples
        self._bases = bases
        self._positions: dict[BasisState, int] = {}
        self._transitions: Counter[tuple[int, int]] = Counter()
        self._current = [self.position(state) for state in initial]

    def position(self, state: BasisState) -> int:
        if state not in self._positions:
            self._positions[state] = len(self.states)
            self.states.append(state)
            self.stacks.append(deque())
            self.visits.append(0)
            self.samples_at.append(array("i"))
        return self._positions[state]

    def next_basis(self, state: BasisState) -> str:
        """The bases take turns. An initial state of some other basis collapses into the first."""
        return self._bases[(self._bases.find(state.basis) + 1) % len(self._bases)]

    def push(self, state: BasisState, collapses: Outcomes) -> None:
        source, basis = self.position(state), self.next_basis(state)
        rows, targets = collapses.values[collapses.kept], -collapses.verdicts.astype(int)
        # The spare bit gives a byte to a model without logical qubits.
        packed = np.packbits(np.pad(rows, ((0, 0), (0, 1))), axis=1)
        _, first, which, counts = np.unique(
            packed.view(f"V{packed.shape[1]}")[:, 0],
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        distinct = [self.position(BasisState(basis, row)) for row in rows[first].tolist()]
        targets[collapses.kept] = np.array(distinct, int)[which]
        self.stacks[source].extend(targets.tolist())
        for target, count in zip(distinct, counts.tolist(), strict=True):
            self._transitions[source, target] += count

    def advance(self) -> set[int]:
        """Step until the end, or an empty stack. Returns the states that gave new samples."""
        current, sampled = self._current, set()
        while self.steps < self.total:
            chain = self.steps % len(current)
            here = current[chain]
            if not self.stacks[here]:
                break
            if (there := self.stacks[here].popleft()) < 0:
                self.tally[-there] += 1
                continue
            self.tally[Verdict.KEPT] += 1
            if self.steps >= self.burn_in:
                self.samples_at[here].append(len(self.path))
                self.path.append(here)
                sampled.add(here)
            self.visits[here] += 1
            current[chain] = there
            self.steps += 1
        return sampled

    def waiting(self) -> list[int]:
        """The state of each chain that has a step left, the one that is next first."""
        upcoming = range(self.steps, min(self.total, self.steps + len(self._current)))
        return [self._current[step % len(self._current)] for step in upcoming]

    def has_left_every_state(self) -> bool:
        """Whether each state has had a physical collapse drawn."""
        return len({source for source, _ in self._transitions}) == len(self.states)

    def forecast(self) -> Floats:
        """The share of the coming steps that each state will get, judged by every collapse drawn so far."""
        size = len(self.states)
        if not self._transitions:
            return np.full(size, 1 / size)
        source, target = np.array(list(self._transitions)).T
        counts = np.array(list(self._transitions.values()), float)
        matrix = scipy.sparse.csr_array(
            (counts / np.bincount(source, counts)[source], (target, source)), (size, size)
        )
        shares = np.array(self.visits, float) + np.bincount(self._current, minlength=size)
        for _ in range(_FORECAST_STEPS):
            # Half a step at a time, since a chain that alternates bases is periodic.
            shares = shares + matrix @ shares
        return shares / shares.sum()
