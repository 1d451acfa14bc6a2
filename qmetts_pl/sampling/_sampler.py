"""One run: walk as far as the stacks reach, decide what to buy next, and repeat."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._arrays import Array
from ..bases import collapse_readout, setting_readout
from ._checkpoint import Shots
from ._limits import price
from ._options import Options
from ._routes import SHORT_CIRCUIT, planned_rotations
from ._states import EvolvedStates
from ._supply import Order, OutOfShots, Supply
from ._tally import Tally
from ._tomography import Tomography
from ._walk import Walk

COLLAPSE = "collapse"
_SETTING = "setting "
#: The gates of one batch are in memory all at once.
_BATCH_ROTATIONS = 100 * SHORT_CIRCUIT


class Sampler:
    """Buys shots ahead, which keeps the chain's law: each is used once, in the order drawn."""

    def __init__(self, options: Options, supply: Supply, seed: int, *, remote: bool) -> None:
        self.options, self.supply = options, supply
        model, register = options.model, supply.register
        self.walk = Walk(options.starts(seed), options.burn_in, options.samples, options.bases == "zx")
        self.tally = Tally(options.settings, self.walk, options.shots or 1)
        self.states = EvolvedStates(options.problem, options.method, register)
        self.tomography = Tomography(options.problem, supply)
        self._collapses = {
            b: collapse_readout(model._gauge, b, tapered=register.tapered) for b in options.bases
        }
        self._readouts = [
            setting_readout(model._gauge, group, tapered=register.tapered, postselect=options.postselect)
            for group in options.settings.groups
        ]
        self._exact: dict[int, Array] = {}
        self._returned: Counter[tuple[str, bool]] = Counter()
        self._fruitless: Counter[tuple[int, str]] = Counter()
        self._stocks_all = self._can_stock_all(remote)
        if self._stocks_all:
            for basis in options.bases:
                for state in model.basis_states(basis):
                    self.walk.position(state)
        self._bound_batches()
        supply.listeners.append(self._receive)

    def run(self, report: Callable[[int], None]) -> int:
        """Returns the number of complete samples, which only the shot cap makes fewer than asked."""
        self.supply.restore()
        self._fruitless.clear()
        while True:
            for state in sorted(self.walk.advance()):
                self._settle(state)
            report(self.walk.steps + self.tally.used)
            if not (self._buy_steps() or self._submit(self._debts())):
                break
            self._require_physical_shots()
        if self.options.shots is None:
            self.tally.series[:, : len(self.walk.path)] += np.array(
                [self._exact[s] for s in self.walk.path]
            ).T
            return len(self.walk.path)
        return min((debt[0] for debt in self.tally.debts(len(self.walk.path))), default=len(self.walk.path))

    def _submit(self, orders: list[Order]) -> bool:
        try:
            if orders:
                self.supply.submit(orders)
        except OutOfShots:
            return False
        return bool(orders)

    def _buy_steps(self) -> bool:
        """Under a cap, the observables of the samples so far come first."""
        steps = self.walk.total - self.walk.steps
        if steps and self.supply.free < math.inf:
            self.supply.reserved = self._price(len(self.walk.path))
            steps = min(steps, self._affordable_steps())
        bought = steps > 0 and self._submit(self._steps_ahead(steps))
        self.supply.reserved = 0
        return bought

    def _can_stock_all(self, remote: bool) -> bool:
        """With few states, stocking them all saves round trips. A simulator's are cheap, and fits are not."""
        options = self.options
        states = len(options.bases) * options.problem._dimension
        if (
            options.measured
            or states > self.states.capacity
            or states * (1 if remote else 4) > self.walk.total
        ):
            return False
        least = max(self.supply.limits.min_shots or 1, options.shots or 1, 4)
        return 2 * states * least * (1 + len(self._readouts)) <= (options.shot_cap or math.inf)

    def _bound_batches(self) -> None:
        register, limits = self.supply.register, self.supply.limits
        most = self.states.capacity * (1 + len(self._readouts))
        if register.route != "state" and not register.reuses_states:
            rotations = planned_rotations(self.options.problem, self.options.method)
            most = min(most, max(_BATCH_ROTATIONS // max(rotations, 1), 1))
        self.supply.limits = replace(limits, max_circuits=min(most, limits.max_circuits or most))

    def _receive(self, shots: Shots) -> None:
        if shots.readout == COLLAPSE:
            self.walk.push(shots.state, shots.rows)
        elif shots.readout.startswith(_SETTING):
            self.tally.push(
                self.walk.position(shots.state), int(shots.readout.removeprefix(_SETTING)), shots.rows
            )
        else:
            return
        broken, key = int(shots.rows[:, -1].sum()), (self.walk.position(shots.state), shots.readout)
        self._returned.update(
            {(shots.readout, False): broken, (shots.readout, True): len(shots.rows) - broken}
        )
        if broken == len(shots.rows):
            self._fruitless[key] += broken
        else:
            del self._fruitless[key]

    def _require_physical_shots(self) -> None:
        for (state, name), count in self._fruitless.items():
            # A state that was stocked in advance may never be visited.
            needed = name != COLLAPSE or (state in self.walk.waiting() and not self.walk.stacks[state])
            if count > self.options.max_redraws and (needed or count > 2 * self.options.max_redraws):
                label = self.options.model.label(self.walk.states[state])
                raise RuntimeError(
                    f"{count} shots in a row of the state {label} broke a Gauss law, and max_redraws is "
                    f"{self.options.max_redraws}. The device is too noisy for this circuit: try a larger tol."
                )

    def _settle(self, state: int) -> None:
        if self.options.shots is not None:
            self.tally.settle(state)
        elif state not in self._exact:
            metts, settings = self.states.get(self.walk.states[state]), self.options.settings
            parts = zip(self._readouts, settings.weights, strict=True)
            self._exact[state] = sum(
                (self.supply.expectations(metts, r) @ w for r, w in parts), 0 * settings.constants
            )

    def _order(self, position: int, setting: int | None, shots: int) -> Order:
        """An order for this many physical shots, enlarged by the share that has been unphysical."""
        state = self.walk.states[position]
        name = COLLAPSE if setting is None else f"{_SETTING}{setting}"
        readout = self._collapses[self.walk.next_basis(state)] if setting is None else self._readouts[setting]
        known = name if self._returned[name, True] or not self.options.postselect else COLLAPSE
        if broken := self._returned[known, False]:
            kept = max(1 - broken / (broken + self._returned[known, True]), 0.1)
            shots = math.ceil((shots + math.sqrt(shots * (1 - kept))) / kept)
        return Order(state, name, readout, shots, partial(self.states.get, state))

    def _steps_ahead(self, steps: int) -> list[Order]:
        """Orders that should carry the walk about this many steps further."""
        walk, waiting = self.walk, Counter(self.walk.waiting())
        if not self._stocks_all:
            return [order for state, chains in waiting.items() for order in self._visit(state, chains, steps)]
        # A forecast from few shots is poor, so it reaches only a few times further than they do.
        reach = min(steps, max(6 * self._returned[COLLAPSE, True], walk.total // 8))
        expected = reach * walk.forecast()
        wanted = np.ceil(expected + 1.5 * np.sqrt(expected) * bool(walk.steps)).astype(int) + 1
        lacking = {
            s: max(int(wanted[s]), waiting[s]) - len(walk.stacks[s])
            for s in np.argsort(-wanted, kind="stable")
        }
        ranked = dict.fromkeys([*waiting, *map(int, lacking)])
        return [self._order(state, None, lacking[state]) for state in ranked if lacking[state] > 0]

    def _visit(self, state: int, chains: int, steps: int) -> list[Order]:
        """Everything that a state needs while it is at hand, and more the more often it has come up."""
        walk = self.walk
        if len(walk.stacks[state]) >= chains:
            return []
        visits = chains + min(walk.visits[state], walk.visits[state] * steps // max(walk.steps, 1), steps)
        if self.supply.free < 4 * (max(walk.burn_in - walk.steps, 0) + chains * self.options.per_sample):
            visits = chains
        orders = [self._order(state, None, visits - len(walk.stacks[state]))]
        if self.options.shots and walk.steps >= walk.burn_in:
            for setting in range(len(self._readouts)):
                if lacking := self.tally.lacking(state, setting, len(walk.samples_at[state]) + visits):
                    orders.append(self._order(state, setting, lacking))
        return orders

    def _owed(self, samples: int) -> list[Order]:
        debts = sorted(self.tally.debts(samples)) if self.options.shots else []
        return [self._order(state, setting, shots) for _, state, setting, shots in debts]

    def _price(self, samples: int) -> int:
        return price([order.shots for order in self._owed(samples)], self.supply.limits)

    def _affordable_steps(self) -> int:
        burn_in, each = max(self.walk.burn_in - self.walk.steps, 0), self.options.per_sample
        spare = self.supply.free - burn_in
        # Half a shot per sample allows for collapses that are drawn and never used.
        samples = max(int(spare / (each + 0.5)), spare >= each)
        # A few more samples are not worth further round trips, unless they complete the run.
        worthwhile = 50 * samples > len(self.walk.path) or samples >= self.walk.total - self.walk.steps
        return burn_in + samples * worthwhile

    def _debts(self) -> list[Order]:
        """The observables' shots for as many samples as the cap allows."""
        samples = len(self.walk.path)
        if self.supply.free < math.inf:
            samples = bisect_right(range(1, samples + 1), self.supply.free, key=self._price)
        return self._owed(samples)
