"""The Markov chain: each step pops the next collapse from the stack of the state that it is in."""

from __future__ import annotations

from array import array
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from ..._arrays import Floats
from ...circuits import EXPECTED, Outcomes, Verdict
from ...models import BasisState

#: The forecast looks this many half steps ahead, which is about as far as few shots can be trusted.
_FORECAST_STEPS = 6


class Chains:
    """The chains take their steps in turn, so the path depends on the stacks and not on when they filled.

    States are known by their position in `states`. Samples are counted in the order of the steps. With a
    `stride` of 2, each chain takes a second step after each sample, from a state that is not sampled.
    """

    def __init__(
        self, initial: Sequence[BasisState], burn_in: int, samples: int, bases: str, stride: int = 1
    ) -> None:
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
        self.stride, self.burn_in = stride, stride * burn_in * self.count
        self.total = self.burn_in + stride * samples
        #: The states that were passed between the samples.
        self.passed = array("i")
        #: The expected rejections among each sample's collapses, and last among those of the burn-in.
        self.redraws = np.zeros(samples + 1, int)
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
            chain, between, sample = self._place(self.steps)
            here = current[chain]
            if not self.stacks[here]:
                break
            if (there := self.stacks[here].popleft()) < 0:
                self.tally[-there] += 1
                self.redraws[max(sample, -1)] += -there in EXPECTED
                continue
            self.tally[Verdict.KEPT] += 1
            if sample >= 0 and between:
                self.passed.append(here)
            elif sample >= 0:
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
        return [self._current[chain] for chain in dict.fromkeys(self._place(step)[0] for step in upcoming)]

    def steps_until(self, samples: int) -> int:
        """Those still to take."""
        return max(self.steps_for(samples) - self.steps, 0)

    def steps_for(self, samples: int) -> int:
        """The steps after which the first samples have all their collapses."""
        if not samples or self.stride == 1:
            return self.burn_in + samples
        first = (samples - 1) // self.count * self.count
        start = self.burn_in + self.stride * first
        return start + min(self.count, (self.total - start) // self.stride) + samples - first

    def _place(self, step: int) -> tuple[int, int, int]:
        """A step's chain, whether it lies between two samples, and its sample: below 0 in the burn-in."""
        start = step - step % (self.stride * self.count)
        # In the last round, only some chains may have a sample left.
        between, chain = divmod(step - start, min(self.count, (self.total - start) // self.stride))
        return chain, between, (start - self.burn_in) // self.stride + chain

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
