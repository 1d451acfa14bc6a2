"""The chains of one noise scale, with the shots that they have been given."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._arrays import Floats
from ...circuits import collapse_readout, setting_readout
from ...devices import Request, Shots, Submitter
from ...models import BasisState
from ..planning import Plan
from ._chains import Chains
from ._evolved import EvolvedStates
from ._series import Series
from ._yields import Yields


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
        self.chains = Chains(starts, plan.device_burn_in, samples, plan.bases)
        self.series = Series(plan.settings, self.chains, plan.shots or 1)
        self.readouts = [
            setting_readout(gauge, group, tapered=tapered, postselect=plan.postselect, rotations=rotations)
            for group, rotations in zip(plan.settings.groups, plan.evolutions, strict=True)
        ]
        self._collapses = {basis: collapse_readout(gauge, basis, tapered=tapered) for basis in plan.bases}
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
        """Returns the number of complete samples, which only the shot cap makes fewer than asked."""
        path = self.chains.path
        if self._plan.shots is None:
            self.series.values[:, : len(path)] += np.array([self._expectations[state] for state in path]).T
            return len(path)
        return min((gap.first_sample for gap in self.series.gaps(len(path))), default=len(path))

    def request(self, state: int, readout: int | None, shots: int) -> Request:
        """A request for this many shots that are kept, enlarged by the share that will be rejected."""
        initial = self.chains.states[state]
        reading = (
            self._collapses[self.chains.next_basis(initial)] if readout is None else self.readouts[readout]
        )
        if self.scale is not None:
            reading = reading.scaled(self.scale, self.flips)
        shots = self.yields.allow_for_errors(shots, readout)
        return Request(initial, self._name(readout), reading, shots, partial(self._states.get, initial))

    def gaps(self, samples: int) -> list[Request]:
        """The observables' shots that the first `samples` samples lack, the earliest first."""
        gaps = sorted(self.series.gaps(samples)) if self._plan.shots else []
        return [self.request(gap.state, gap.setting, gap.shots) for gap in gaps]

    def require_physical_shots(self) -> None:
        most = self._plan.max_redraws
        for state, readout, count in self.yields.errors_in_a_row():
            # A state that was drawn for in advance may never be visited.
            needed = readout is not None or (state in self.chains.waiting() and not self.chains.stacks[state])
            if count > most and (needed or count > 2 * most):
                label = self._plan.problem.model.label(self.chains.states[state])
                raise RuntimeError(
                    f"{count} shots in a row of the state {label} broke a Gauss law, and max_redraws is "
                    f"{most}. The device is too noisy for this circuit: try a larger tol."
                )

    def sensitivity_to_flips(self) -> Floats:
        """For each qubit and mean, the sum of the squared derivatives by the qubit's two flip rates.

        For a string P that reads the qubit they are -⟨P⟩ ∓ ⟨P without that qubit⟩. The second term is not
        measured, so it is taken at its largest, with independent signs.
        """
        shape = self._submitter.register.width, len(self._plan.settings.names)
        by_both, by_difference = np.zeros(shape), np.zeros(shape)
        for setting, readout in enumerate(self.readouts):
            reads = readout.decoder.strings.qubits
            weights = np.asarray(self._plan.settings.weights[setting])
            by_both += (reads * self.series.string_means(setting)) @ weights
            by_difference += reads @ weights**2
        return 2 * (by_both**2 + by_difference)

    def _name(self, readout: int | None) -> str:
        name = "collapse" if readout is None else f"setting {readout}"
        return name if self.scale is None else f"{name} x{self.scale}"

    def _exact_values(self, state: int) -> Floats:
        preparation, settings = self._states.get(self.chains.states[state]), self._plan.settings
        total = np.zeros(len(settings.names))
        for readout, weights in zip(self.readouts, settings.weights, strict=True):
            total += self._submitter.expectations(preparation, readout) @ weights
        return total
