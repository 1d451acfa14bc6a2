"""The figures of one run, each drawn on one matplotlib axes."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._arrays import Floats
from ..._checks import choice
from ...analysis import basis_probabilities
from ...models import BASES, model_from_record
from ...sampling import Result
from ...statistics import Estimate, autocorrelation, split_chains
from .._datasets import row_estimates
from ._references import run_reference
from ._style import EXACT_QUBITS, POINTS, as_text, axes_for, point_title, require_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_STATES = 32
#: A longer label would leave no room for its bar.
_LONGEST_LABEL = 20


def _require_result(result: Any) -> None:
    if not isinstance(result, Result):
        raise TypeError(f"This plot needs one run of qm.qmetts, but got a {type(result).__name__}.")


def _single(result: Result, name: str) -> Estimate:
    """An observable, or one operator of a profile."""
    estimates = {row.label: value for row, value in row_estimates(result)}
    if name not in result and name not in estimates:
        return result[name]
    require_name(name, list(estimates), "run")
    return estimates[name]


def _as_run(result: Result) -> Result:
    """The chains of different noise scales have different means, so only those of the lowest are drawn."""
    _require_result(result)
    return next(iter(result.unmitigated.values())) if result.unmitigated else result


def _chains(result: Result, name: str) -> list[Floats]:
    return split_chains(_single(result, name).series, result.chain_lengths)


def visit_table(result: Result, basis: str) -> tuple[list[str], Floats, Floats | None]:
    """The labels of the basis states, their shares of the visits, and Prob_i where it is affordable."""
    model, visits = (
        model_from_record(result.settings["model"]),
        Counter(s for s in result.states if s.basis == basis),
    )
    if not visits:
        raise ValueError(f"The run visited no state of the {basis.upper()} basis.")
    states, exact_shares = list(visits), None
    if model.logical_qubits <= EXACT_QUBITS:
        states = model.basis_states(basis)
        exact_shares = basis_probabilities(
            model, beta=result.settings["beta"], mu=result.settings["mu"], basis=basis
        )
    shares = np.array([visits[state] for state in states]) / visits.total()
    labels = [model.label(state) for state in states]
    return labels, shares, None if exact_shares is None else np.asarray(exact_shares)


def plot_visits(result: Result, *, basis: str = "z", ax: Axes | None = None) -> Axes:
    """How often each basis state was visited, against Prob_i. Beyond 32 states, the likeliest 32.

    Args:
        result: A run.
        basis: `"z"`, `"x"` or `"y"`.
        ax: The axes to draw on. By default those of a new figure.

    Examples:
        >>> qm.plot_visits(qm.qmetts(qm.z2_chain(2), beta=1.0)).get_ylabel()
        'probability'
    """
    result = _as_run(result)
    labels, shares, expected = visit_table(result, choice("basis", basis, BASES))
    order = np.arange(len(labels))
    if len(labels) > _SHOWN_STATES or expected is None:
        order = np.argsort(-(shares if expected is None else expected), kind="stable")[:_SHOWN_STATES]
    ax, places = axes_for(ax), np.arange(len(order))
    if expected is not None:
        ax.bar(places, expected[order], 0.85, color="#a6cee3", label=r"exact $\mathrm{Prob}_i$")
    ax.bar(places, shares[order], 0.45, color="#1b7837", label="visited")
    ticks = [labels[n][:_LONGEST_LABEL] + "…" * (len(labels[n]) > _LONGEST_LABEL) for n in order]
    if result.unphysical_rate is not None:
        ax.bar(len(ticks), result.unphysical_rate, 0.45, color="#d6604d")
        ticks.append("unphysical")
    ax.set_xticks(range(len(ticks)), ticks, rotation=90, family="monospace", size="small")
    ax.set(ylabel="probability", title=point_title(result.settings))
    ax.margins(x=0.01, y=0.3)
    ax.legend(frameon=False, ncols=2, loc="upper center")
    return ax


def plot_trace(result: Result, name: str, *, ax: Axes | None = None) -> Axes:
    """Each chain's series, and its running mean.

    Args:
        result: A run.
        name: The observable, or `"NAME[n]"` for one operator of a profile.
        ax: The axes to draw on. By default those of a new figure.

    Examples:
        >>> qm.plot_trace(qm.qmetts(qm.z2_chain(2), beta=1.0), "energy").get_xlabel()
        'sample'
    """
    result = _as_run(result)
    chains, ax = _chains(result, name), axes_for(ax)
    for number, series in enumerate(chains):
        steps, colour = np.arange(1, len(series) + 1), f"C{number % 10}"
        ax.plot(steps, series, ".", color=colour, markersize=2, alpha=0.3, rasterized=True)
        ax.plot(steps, np.cumsum(series) / steps, color=colour, label=None if number else "running mean")
    ax.axhline(_single(result, name).mean, color="black", linewidth=0.8, linestyle="--", label="mean")
    ax.set(xlabel="sample", ylabel=as_text(name), title=point_title(result.settings))
    ax.margins(y=0.15)
    ax.legend(frameon=False, ncols=2, loc="upper right")
    return ax


def plot_autocorrelation(result: Result, name: str, *, ax: Axes | None = None) -> Axes:
    """ρ(t), with the window of the sum for τ, and the band in which 95% of pure noise lies.

    Args:
        result: A run.
        name: The observable, or `"NAME[n]"` for one operator of a profile.
        ax: The axes to draw on. By default those of a new figure.

    Examples:
        >>> qm.plot_autocorrelation(qm.qmetts(qm.z2_chain(2), beta=1.0), "energy").get_xlabel()
        'lag $t$'
    """
    result = _as_run(result)
    estimate, ax = _single(result, name), axes_for(ax)
    rho, noise = (
        autocorrelation(_chains(result, name))[: max(21, 3 * estimate.window)],
        1.96 / np.sqrt(result.samples),
    )
    ax.axhspan(-noise, noise, color="0.9", label="noise")
    ax.plot(rho, "o-", markersize=3.5, linewidth=1, label=rf"$\tau = {estimate.tau:.2f}$")
    ax.axvline(estimate.window + 0.5, color="black", linewidth=0.8, linestyle="--", label="end of the window")
    ax.set(xlabel="lag $t$", ylabel=rf"$\rho(t)$ of {as_text(name)}", title=point_title(result.settings))
    ax.locator_params(axis="x", integer=True)
    ax.legend(frameon=False)
    return ax


def plot_extrapolation(
    result: Result, name: str, *, ax: Axes | None = None, purify: bool | None = None
) -> Axes:
    """The mean at each noise scale, the polynomial through them, and its value without noise.

    With three scales or more, it also shows the straight line that fits best.

    Args:
        result: A run with `mitigate`.
        name: The observable, or `"NAME[n]"` for one operator of a profile.
        ax: The axes to draw on. By default those of a new figure.
        purify: Whether a model too large for `exact` gets its line from `purification`. By default it does
            where that is stored or quick.

    Examples:
        >>> result = qm.qmetts(qm.z2_chain(2), beta=1.0, mitigate=True)
        >>> qm.plot_extrapolation(result, "energy").get_xlabel()
        'noise scale'
    """
    _require_result(result)
    if not result.unmitigated:
        raise ValueError("The run has only one noise scale. Run it with mitigate=True.")
    final, runs = _single(result, name), [_single(run, name) for run in result.unmitigated.values()]
    scales, means, errors = list(result.unmitigated), [e.mean for e in runs], [e.error for e in runs]
    ax, along = axes_for(ax), np.linspace(0, max(scales), 100)
    ax.errorbar(scales, means, errors, color="C0", label="measured", **POINTS)
    ax.errorbar([0], [final.mean], [final.error], color="C3", label="extrapolated", **{**POINTS, "fmt": "s"})
    ax.plot(along, np.polyval(np.polyfit(scales, means, len(scales) - 1), along), color="C0", linewidth=1)
    if len(scales) > 2:
        line = np.polyfit(scales, means, 1, w=np.sqrt([len(e.series) for e in runs]))
        ax.plot(along, np.polyval(line, along), ":", color="C0", linewidth=1, label="straight fit")
    source, (known,) = run_reference(result, [name], purify)
    if np.isfinite(known):
        ax.axhline(known, color="black", linewidth=0.8, linestyle="--", label=source)
    ax.set(
        xlabel="noise scale", ylabel=as_text(name), title=point_title(result.settings), xticks=[0, *scales]
    )
    ax.legend(frameon=False, fontsize="small")
    return ax
