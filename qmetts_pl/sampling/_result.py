"""What a run returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, Integers
from .._display import Printout, with_error
from ..models import BasisState, member_key, model_from_record, theory_of, wire_values
from ..statistics import FLAGS, Estimate, Run, components, derive, split_chains, with_device_flag, with_flag

#: Above this mean infidelity, the printout points out a bias that is not known to be small.
NOTABLE_INFIDELITY = 1e-3
#: The printout shows this many entries from each end of a long profile.
_END_ROWS = 4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Mapping[str, Estimate]):
    """A finished run. `result[name]` is the `Estimate` of one observable.

    The estimate of a profile, which is a list of operators, holds arrays with an entry for each operator.

    Attributes:
        estimates: The observables by name.
        states: The basis state of each sample, chain after chain.
        chain_lengths: The number of samples in each chain.
        settings: The model and the options as plain data, with the measurement settings.
        circuit_executions: The shots that the estimate used: the paper's N_tot, the burn-in, and `ite_shots`.
            They include the redraws of failed ancillas and of a fixed number.
        ite_shots: The shots of measured QITE.
        shots_drawn: All shots bought, those left on the stacks and those discarded included.
        submissions: The number of batches.
        unphysical: The collapses that broke a Gauss law and were redrawn. None if the route cannot see any.
        unphysical_rate: Their share of the collapses.
        discarded: The observables' shots that post-selection dropped. None without post-selection.
        discarded_rate: Their share of the observables' shots.
        mean_infidelity: The mean over the samples. None where no classical state was computed.
        worst_infidelity: The largest among the samples.
        converged: False if a sampled state missed its tolerance, or a solver stopped short.
        capped: True if `shot_cap` ended the run early.
        jobs: The jobs that the service counts and bills. None in a file that did not record them.
        rejections: The shots that were drawn again, by the check that rejected them: `"ancilla"`,
            `"gauss_law"`, `"number"` (a Z state showed another) or `"sector"` (an X state collapsed outside
            it). A check that rejected none is left out. None in a file that did not record them.
        success_rate: The share of the shots whose ancillas all read 0. None without ancillas.
        checked_states: The distinct sampled states that the infidelities and the bias were measured on.
        noisy: Whether the shots show that the device has noise. Like `checked_states`, None in an older file.
        unmitigated: With `mitigate`, the run at each noise scale, by scale. The means are then extrapolated
            from these runs, and `states`, `chain_lengths` and each series are theirs, one after another.

    Examples:
        >>> result = qm.qmetts(qm.z2_chain(4), beta=1.0, mu=2.5, burn_in=0, seed=0)
        >>> result.circuit_executions, result.unphysical, result.route
        (4000, 0, 'full')
    """

    estimates: dict[str, Estimate]
    states: tuple[BasisState, ...]
    chain_lengths: tuple[int, ...]
    settings: dict[str, Any]
    circuit_executions: int
    ite_shots: int
    shots_drawn: int
    submissions: int
    unphysical: int | None
    unphysical_rate: float | None
    discarded: int | None
    discarded_rate: float | None
    mean_infidelity: float | None
    worst_infidelity: float | None
    converged: bool
    capped: bool
    jobs: int | None = None
    rejections: dict[str, int] | None = None
    success_rate: float | None = None
    checked_states: int | None = None
    noisy: bool | None = None
    unmitigated: dict[int, Result] | None = None

    def __getitem__(self, name: str) -> Estimate:
        if name not in self.estimates:
            raise KeyError(f"The run has no observable {name!r}. It has {', '.join(self.estimates)}.")
        return self.estimates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)

    @property
    def samples(self) -> int:
        """The number of samples in all chains together."""
        return len(self.states)

    @property
    def seed(self) -> int:
        """The seed that repeats this run."""
        return int(self.settings["seed"])

    @property
    def route(self) -> str:
        """What the device ran: `"full"`, `"tapered"` or `"state"`."""
        return str(self.settings["circuits"])

    def chains(self, name: str) -> list[Floats]:
        """An observable's series, one array for each chain."""
        return split_chains(self[name].series, self.chain_lengths)

    def derive(self, function: Callable[[dict[str, Any]], Any]) -> Estimate:
        """Estimate a function of the means, with an error bar that allows for all their correlations.

        The error is propagated to first order, as is the bias. The flag `"nonlinear"` marks a function that
        bends too much within the error bar for that, such as a ratio whose denominator may be 0. A bias from
        the function's curvature is subtracted, where it exceeds a tenth of the error bar.

        Args:
            function: Takes the means by name, and returns a number or a one-dimensional array. JAX
                differentiates it, so write it with `jax.numpy`.

        Examples:
            >>> result = qm.qmetts(qm.z2_chain(4), beta=1.0, mu=2.5, seed=0)
            >>> ratio = result.derive(lambda means: means["energy_density"] / means["number_density"])
            >>> round(ratio.mean), round(ratio.error, 1)
            (-2, 0.1)
        """
        parts = [(self, 1.0)]
        if self.unmitigated:
            weights = zip(self.settings["mitigate"], self.settings["extrapolation"], strict=True)
            parts = [(self.unmitigated[scale], weight) for scale, weight in weights]
        runs = [Run(part, part.chain_lengths, self.settings["window"], weight) for part, weight in parts]
        found = derive(function, {name: _to_pass_on(value) for name, value in self.items()}, runs)
        return with_device_flag(found, mitigated=bool(self.unmitigated)) if self.noisy else found

    def snapshots(self) -> Integers:
        """The samples that are Z-basis collapses, as ±1 with a row for each shot and a column for each wire.

        They are shots of the thermal state, in the order of the chains and correlated as their steps are.
        The columns follow `model.wires`. Each holds the Pauli that is definite on its wire in the physical Z
        basis: on a chain or lattice that is Z on a site (+1 is occupied) and σX on a link.

        Examples:
            >>> result = qm.qmetts(qm.z2_chain(4), beta=1.0, mu=2.5, seed=0)
            >>> result.snapshots().shape
            (500, 7)
        """
        if self.unmitigated:
            raise ValueError(
                "Single shots cannot be mitigated. Take those of one noise scale: "
                f"result.unmitigated[{min(self.unmitigated)}].snapshots()."
            )
        gauge = theory_of(model_from_record(self.settings["model"])).gauge
        return wire_values(gauge, [state for state in self.states if state.basis == "z"])

    def summary(self, exact: Mapping[str, Any] | None = None) -> str:
        """The printout, with a column of exact values if they are given."""
        return self._printout(exact or {}).text()

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self._printout({}).html()

    def _printout(self, exact: Mapping[str, Any]) -> Printout:
        settings = self.settings
        fixed = settings["model"].get("sector")
        filling = f"μ = {settings['mu']:g}" if fixed is None else f"N = {fixed:g}"
        batches = f"{self.submissions:,} submissions"
        if self.jobs not in (None, self.submissions):
            batches += f" ({self.jobs:,} jobs)"
        title = f"QMETTS at β = {settings['beta']:g}, {filling}: {self.samples:,} samples, seed {self.seed}"
        header, *rows = _rows(self, exact)
        lines = [
            f"{self.circuit_executions:,} circuit executions of {self.shots_drawn:,} shots drawn "
            f"in {batches}, on {settings['device']} ({self.route} circuits)",
        ]
        if "note" in settings:
            lines.append(settings["note"])
        if (default := settings.get("default_bases")) or settings.get("bases") == "z":
            lines.append(
                f"collapse bases: {settings['bases']}" + f", not the default {default}" * bool(default)
            )
        if self.unmitigated:
            lines.append(f"extrapolated to no noise from the scales {', '.join(map(str, self.unmitigated))}")
        if self.unphysical is not None:
            lines.append(f"unphysical collapses: {self.unphysical:,} ({self.unphysical_rate:.1%})")
        if self.success_rate is not None:
            lines.append(f"shots whose ancillas all read 0: {100 * self.success_rate:.3g}%")
        if redrawn := (self.rejections or {}).get("sector"):
            lines.append(f"collapses outside the sector, drawn again: {redrawn:,}")
        if self.discarded is not None:
            lines.append(f"shots discarded by post-selection: {self.discarded:,} ({self.discarded_rate:.1%})")
        if self.mean_infidelity is not None:
            spread = f"mean {self.mean_infidelity:.1e}, worst {self.worst_infidelity:.1e}"
            if self.checked_states and self.checked_states < (distinct := len(set(self.states))):
                spread += f", from {self.checked_states:,} of {distinct:,} states"
            lines.append(f"infidelity: {spread}, by {settings['method'].partition('(')[0]}")
        if covers := next((value.bias_covers for value in self.values() if value.bias_covers), None):
            lines.append(f"the bias is that of imaginary time, and covers the {covers}")
        if _shows_device_bias(self):
            lines.append("the device's bias is not subtracted, and leaves out the noise of the collapses")
        return Printout(title, header, rows, lines, list(_notes(self)))


def _to_pass_on(found: Estimate) -> Estimate:
    """A function has its own device bias. It inherits the flag only where the collapses' noise raised it."""
    explained = found.device_bias is not None and np.any(np.abs(found.device_bias) > found.error)
    return with_flag(found, "device_noise", False) if explained else found


def _rows(result: Result, exact: Mapping[str, Any]) -> list[list[str]]:
    """A column that would be empty is left out."""
    lowest = min(result.unmitigated or [1])
    unmitigated, device = "as run" if lowest == 1 else f"scale {lowest}", _shows_device_bias(result)
    known = getattr(exact, "label", "exact")
    rows = [["observable", "mean ± error", "τ", "bias", "device bias", unmitigated, known, "flags"]]
    for name, found in result.items():
        block = []
        as_run = components(result.unmitigated[lowest][name]) if result.unmitigated else None
        for n, part in enumerate(components(found)):
            block.append(
                [
                    member_key(name, n) if np.ndim(found.mean) else name,
                    with_error(part.mean, part.error),
                    f"{part.tau:.2f}",
                    "" if part.bias is None else f"{part.bias:.1e}" if part.bias else "0",
                    with_error(part.device_bias, part.device_bias_error or 0.0)
                    if device and part.device_bias is not None
                    else "",
                    with_error(as_run[n].mean, as_run[n].error) if as_run else "",
                    f"{np.ravel(exact[name])[n]:.6g}" if name in exact else "",
                    # A profile's entries share their flags.
                    "" if n else " ".join(found.flags),
                ]
            )
        if len(block) > 2 * _END_ROWS + 1:
            block[_END_ROWS:-_END_ROWS] = [["...", *[""] * (len(rows[0]) - 1)]]
        rows += block
    filled = [n for n, column in enumerate(zip(*rows[1:], strict=True)) if any(column)]
    return [[row[n] for n in filled] for row in rows]


def _shows_device_bias(result: Result) -> bool:
    """Without noise, it is mere shot noise."""
    return bool(result.noisy) and any(found.device_bias is not None for found in result.values())


def _notes(result: Result) -> Iterator[str]:
    for flag, meaning in FLAGS.items():
        if names := [name for name, value in result.items() if flag in value.flags]:
            yield f"{', '.join(names)}: {meaning}"
    yield from run_notes(result)


def run_notes(result: Result) -> Iterator[str]:
    if result.capped:
        cap = "a cap on shots or circuits" if "circuit_cap" in result.settings else "the shot cap"
        yield (
            f"{cap} stopped the run at {result.samples:,} of {result.settings['samples']:,} samples; "
            "raise the cap, and a checkpoint goes on from there"
        )
    if not result.converged:
        yield (
            "the imaginary-time method did not converge on some states; read the bias, and raise the "
            "method's limit on rotations, layers or bonds, or its tol"
        )
    biased = any(value.bias is None or "ite_bias" in value.flags for value in result.values())
    if biased and (result.mean_infidelity or 0) > NOTABLE_INFIDELITY:
        yield (
            "the infidelity biases the means, and the error bars do not include that; lower tol, or take "
            "smaller steps"
        )
    if (noisy := result.noisy or result.unphysical) and result.unmitigated:
        yield (
            "the error bars leave out the noise that remains after the extrapolation; quote device_bias "
            "beside them"
        )
    elif noisy:
        yield "the device is noisy, which biases the means beside their error bars; try mitigate=True"
    if noisy and (unknown := [name for name, found in result.items() if found.device_bias is None]):
        yield f"the device's bias is unknown for {', '.join(unknown[:5])}; compare a run on a simulator"
