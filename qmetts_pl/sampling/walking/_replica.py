"""The chains of one noise scale, with the shots that they have been given."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._arrays import Floats, Integers
from ...circuits import Readout, Verdict, collapse_readout, number_condition, setting_readout
from ...devices import Request, Shots, Submitter
from ...models import BasisState
from ..planning import Odds, Plan
from ._chains import Chains
from ._evolved import EvolvedStates
from ._series import Series
from ._yields import Yields, updated

#: A state that has yielded nothing after this many shots ends the run.
_HOPELESS_SHOTS = 10**7


class Replica:
    """A run without mitigation is one replica, whose scale is None.

    States are known by their position in `chains.states`. A readout is a setting's number, or None for the
    collapse.
    """

    def __init__(
        self,
        plan: Plan,
        submitter: Submitter,
        states: EvolvedStates,
        starts: Sequence[BasisState],
        samples: int,
        scale: int | None,
    ) -> None:
        gauge, tapered = plan.task.gauge.in_frame(plan.frame), submitter.register.tapered
        self.scale, self.samples, self.drawn = scale, samples, 0
        #: The readout noise to add, once it is calibrated.
        self.flips: Floats | None = None
        self.chains = Chains(starts, plan.device_burn_in, samples, plan.bases, plan.stride)
        self.series = Series(plan.settings, self.chains, plan.shots or 1)
        same_number = number_condition(plan.task.theory, Verdict.NUMBER)
        self.readouts = [
            setting_readout(
                gauge,
                group,
                tapered=tapered,
                postselect=plan.postselect,
                rotations=rotations,
                number=same_number if plan.postselect else None,
            )
            for group, rotations in zip(plan.settings.groups, plan.evolutions, strict=True)
        ]
        landing = same_number if plan.stride == 1 else number_condition(plan.task.theory, Verdict.SECTOR)
        self._collapses = {b: collapse_readout(gauge, b, tapered=tapered, number=landing) for b in plan.bases}
        self._plan, self._submitter, self._states = plan, submitter, states
        self._by_name = {self._name(readout): readout for readout in (None, *range(len(self.readouts)))}
        self._expectations: dict[int, Floats] = {}
        self.yields = Yields(settings_are_checked=plan.postselect)

    @property
    def collapses(self) -> int:
        """The collapses that were kept so far, used or not."""
        return self.yields.kept(None)

    def receive(self, shots: Shots) -> None:
        if shots.readout not in self._by_name:
            return
        state, readout = self.chains.position(shots.state), self._by_name[shots.readout]
        if readout is None:
            self.chains.push(shots.state, shots.outcomes)
        else:
            self.series.push(state, readout, shots.outcomes)
        self.drawn += shots.bought
        self.yields.add(state, readout, shots.outcomes.tally())

    def forget_failures(self) -> None:
        """A resumed run gives the device a new chance."""
        self.yields.forget_errors()

    def advance(self) -> None:
        """Walk as far as the collapses reach, and measure the new samples as far as the shots do."""
        for state in sorted(self.chains.advance()):
            if self._plan.shots is not None:
                self.series.fill(state)
            elif state not in self._expectations:
                self._expectations[state] = self._exact_values(state)

    def finish(self) -> int:
        """Returns the number of complete samples, which only a cap makes fewer than asked."""
        path = self.chains.path
        if self._plan.shots is None and path:
            self.series.values[:, : len(path)] += np.array([self._expectations[state] for state in path]).T
        return min(self._measured(), self.goal())

    def executions(self, samples: int) -> int:
        """The shots that the burn-in and the first samples used, with the redraws that the method needs."""
        return self.chains.burn_in + int(self.chains.redraws[-1] + self._costs(samples).sum())

    @property
    def odds(self) -> Odds:
        """The pilot's, as the shots that were used have corrected them."""
        tally, expected = self.series.tally + self.chains.tally, self._plan.odds
        landed = len(self.chains.passed) + min(self.chains.steps, self.chains.burn_in) // 2
        return Odds(
            updated(expected.success, int(tally.sum() - tally[Verdict.ANCILLA]), int(tally.sum())),
            updated(expected.acceptance, landed, landed + int(tally[Verdict.SECTOR])),
        )

    def goal(self) -> int:
        """The samples to aim for. Redraws count against a budget, so that shows only as they come in."""
        plan, chains = self._plan, self.chains
        if plan.budget is None or not plan.redraws:
            return self.samples
        budget = plan.budget * self.samples / plan.samples
        done = bisect_right(range(1, self._measured() + 1), chains.steps, key=chains.steps_for)
        spent = np.cumsum([0, *self._costs(done)])
        if spent[-1] > budget:
            return max(int(np.searchsorted(spent, budget, "right")) - 1, 1)
        return min(self.samples, max(done + int((budget - spent[-1]) / plan.shots_per_sample(self.odds)), 1))

    def collapse_of(self, state: BasisState) -> Readout:
        return self._collapses[self.chains.next_basis(state)]

    def request(self, state: int, readout: int | None, shots: int) -> Request:
        """A request for this many shots that are kept, enlarged by the share that will be rejected."""
        initial = self.chains.states[state]
        reading = self.collapse_of(initial) if readout is None else self.readouts[readout]
        if self.scale is not None:
            reading = reading.scaled(self.scale, self.flips)
        shots = self.yields.allow_for_errors(shots, readout)
        if self._plan.redraws:
            shots = self._allow_for_redraws(shots, state, readout)
        return Request(initial, self._name(readout), reading, shots, partial(self._states.get, initial))

    def gaps(self, samples: int) -> list[Request]:
        """The observables' shots that the first `samples` samples lack, the earliest first."""
        gaps = sorted(self.series.gaps(samples)) if self._plan.shots else []
        return [self.request(gap.state, gap.setting, gap.shots) for gap in gaps]

    def require_usable_shots(self) -> None:
        most, label = self._plan.max_redraws, self._plan.problem.model.label
        for state in self.chains.waiting() if self._plan.redraws else ():
            if (count := self.yields.failures_without_success(state)) > _HOPELESS_SHOTS:
                raise RuntimeError(
                    f"None of {count:,} shots of the state {label(self.chains.states[state])} passed its "
                    "ancillas and its sector. Give another initial=, or take a lower beta."
                )
        broken = "a Gauss law" + " or the particle number" * (self._plan.task.theory.sector is not None)
        for state, readout, count in self.yields.errors_in_a_row():
            # A state that was drawn for in advance may never be visited.
            needed = readout is not None or (state in self.chains.waiting() and not self.chains.stacks[state])
            if count > most and (needed or count > 2 * most):
                raise RuntimeError(
                    f"{count} shots in a row of the state {label(self.chains.states[state])} broke {broken}, "
                    f"and max_redraws is {most}. The device is too noisy for this circuit: try a larger "
                    "tol."
                )

    def sensitivity_to_flips(self) -> Floats:
        """For each qubit and mean, the sum of the squared derivatives by the qubit's two flip rates.

        For a string P that reads the qubit they are -⟨P⟩ ∓ ⟨P without that qubit⟩. The second term is not
        measured, so it is taken at its largest, with independent signs.
        """
        shape = self._submitter.register.width, len(self._plan.settings.names)
        by_both, by_difference = np.zeros(shape), np.zeros(shape)
        for setting, readout in enumerate(self.readouts):
            reads = np.pad(
                readout.decoder.strings.qubits, ((0, shape[0] - len(readout.decoder.strings.qubits)), (0, 0))
            )
            weights = np.asarray(self._plan.settings.weights[setting])
            by_both += (reads * self.series.string_means(setting)) @ weights
            by_difference += reads @ weights**2
        return 2 * (by_both**2 + by_difference)

    def _measured(self) -> int:
        """The first samples that have all their observables' shots."""
        reached = len(self.chains.path)
        gaps = self.series.gaps(reached) if self._plan.shots else ()
        return min((gap.first_sample for gap in gaps), default=reached)

    def _costs(self, samples: int) -> Integers:
        return self._plan.per_sample + self.chains.redraws[:samples] + self.series.redraws[:samples]

    def _allow_for_redraws(self, shots: int, state: int, readout: int | None) -> int:
        plan, initial, usual = self._plan, self.chains.states[state], self.odds
        if initial.basis in plan.sampled_bases:
            usual = usual._replace(acceptance=1.0)
        known = self._states.get(initial).known_success if plan.traits.ancillas.fresh else None
        own = usual if known is None else usual._replace(success=known)
        needed = state in self.chains.waiting() or (readout is not None and self.chains.samples_at[state])
        return self.yields.allow_for_redraws(shots, state, own, None if needed else usual)

    def _name(self, readout: int | None) -> str:
        name = "collapse" if readout is None else f"setting {readout}"
        return name if self.scale is None else f"{name} x{self.scale}"

    def _exact_values(self, state: int) -> Floats:
        preparation, settings = self._states.get(self.chains.states[state]), self._plan.settings
        total = np.zeros(len(settings.names))
        for readout, weights in zip(self.readouts, settings.weights, strict=True):
            total += self._submitter.expectations(preparation, readout) @ weights
        return total
