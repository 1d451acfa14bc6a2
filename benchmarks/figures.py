"""Redraw the pictures of the README and of docs/ite.md: `make bench BENCH=figures`."""

import warnings
from pathlib import Path

import numpy as np
import pennylane as qml
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import qmetts_pl as qm

from .noise import BRICKWORK, aer_device

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
POINT = {"beta": 1.0, "mu": 2.5}
BLUE, ORANGE, GREEN, GREY = "#1f6fb4", "#d95f02", "#1b9e77", "#666666"


def noisy_machine(ax: Axes) -> None:
    chain, mus = qm.z2_chain(4), np.arange(0, 3.1, 0.5)
    options = {"beta": 1.0, "observables": "energy_density", "method": BRICKWORK, "mitigate": True}
    runs = [
        qm.qmetts(chain, mu=mu, samples=60_000, seed=seed, **options, **aer_device(0.01, 0.01, 0.01, 4))
        for seed, mu in enumerate(mus)
    ]
    fine = np.linspace(0, mus[-1], 60)
    ax.plot(
        fine, [qm.exact(chain, beta=1.0, mu=mu)["energy_density"] for mu in fine], "k", lw=1, label="exact"
    )
    for label, parts, style in (
        ("as run", [run.unmitigated[1] for run in runs], ("s", ORANGE)),
        ("mitigated", runs, ("o", BLUE)),
    ):
        means, errors = zip(
            *((p["energy_density"].mean, p["energy_density"].error) for p in parts), strict=True
        )
        ax.errorbar(mus, means, errors, fmt=style[0], color=style[1], markersize=4, capsize=2, label=label)
    ax.set(xlabel=r"$\mu$", ylabel="energy density", title="Simulated 1% noise, 4 sites")
    ax.legend(frameon=False)


def flux_tube(ax: Axes) -> None:
    lattice = qm.z2_lattice((8, 6), matter=False, electric=0.8, charges=[(1, 2), (6, 2)])
    flux = {"flux": [(1 - qml.X(wire)) / 2 for wire in lattice.wires]}
    run = qm.qmetts(lattice, beta=2.5, observables=flux, samples=60, shots=20, seed=0)
    qm.plot_lattice(run, links="flux", link_style={"clim": (0, 1), "label": "chance of flux"}, ax=ax)
    ax.set_title("A flux tube, 82 qubits")


def schwinger(ax: Axes) -> None:
    """At a = 0.5 the mean of ±Z is ⟨ψ̄ψ⟩. The ends disturb it, so only the middle counts."""
    model, middle = qm.schwinger_chain(40, a=0.5), range(15, 27)
    signs = [(-1) ** n / len(middle) for n in middle]
    wanted = {"condensate": qml.dot(signs, [qml.Z(model.site(n)) for n in middle])}
    betas = np.array([0.8, 1.0, 1.3, 1.6, 2.0, 2.5, 3.2, 4.0, 6.0, 9.0])
    found = qm.purification(model, beta=betas, observables=wanted, tol=0.01)
    # The continuum's curve is that of Sachs and Wipf.
    boson, fine, rapidities = 1 / np.sqrt(np.pi), np.linspace(0.02, 1.3, 100), np.linspace(0, 8, 801)
    boltzmann = np.exp(-boson * np.cosh(rapidities) / fine[:, None])
    melting = np.trapezoid(boltzmann / (1 - boltzmann), rapidities)
    ax.plot(fine, -boson / (2 * np.pi) * np.exp(np.euler_gamma - 2 * melting), "k", lw=1, label="continuum")
    values = [each["condensate"] for each in found]
    ax.plot(1 / betas, values, "o", color=GREEN, markersize=4, label="purification")
    ax.set(xlabel="T / g", ylabel="condensate / g", title="The Schwinger model, 40 sites")
    ax.legend(frameon=False)


def methods(ax: Axes, sites: int) -> None:
    """Means over the states of a chain, so that each counts as often as it is visited."""
    chain = qm.z2_chain(sites)
    states = qm.qmetts(chain, **POINT, samples=12, seed=0, method=qm.ExactITE()).states
    tols = (1e-2, 1e-3, 1e-4)
    curves = [
        ("BrickworkQITE, tapered", BLUE, "tapered", [qm.BrickworkQITE(tol=tol / sites) for tol in tols]),
        ("AdaptiveQITE, tapered", GREEN, "tapered", [qm.AdaptiveQITE(tol=tol) for tol in tols]),
        ("AdaptiveQITE, full", ORANGE, "full", [qm.AdaptiveQITE(tol=tol) for tol in tols]),
        ("QITE(domain=5), full", GREY, "full", [qm.QITE(steps=n, domain=5) for n in (1, 4, 16)]),
    ]
    if sites == 4:
        curves.append(("QITE, full", "black", "full", [qm.QITE(steps=n) for n in (1, 4, 16)]))
    for label, colour, route, each in curves:
        evolutions = [
            [qm.evolve(chain, state, **POINT, method=method) for state in states] for method in each
        ]
        gates = [np.mean([evolution.two_qubit_gates(route) for evolution in row]) for row in evolutions]
        errors = [np.mean([evolution.infidelity for evolution in row]) for row in evolutions]
        ax.loglog(gates, errors, "o-", color=colour, markersize=4, lw=1.2, label=label)
    ax.set(xlabel="two-qubit gates", ylabel="infidelity", title=f"{sites} sites")


def draw_methods() -> None:
    figure = Figure(figsize=(9.6, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    methods(left, 4)
    methods(right, 8)
    figure.legend(*left.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(PICTURES / "methods.png", dpi=120)


def draw_overview() -> None:
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    axes = figure.subplots(1, 3, gridspec_kw={"wspace": 0.08})
    for draw, ax in zip((flux_tube, schwinger, noisy_machine), axes, strict=True):
        draw(ax)
    figure.savefig(PICTURES / "overview.png", dpi=130)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DeprecationWarning)
    draw_methods()
    draw_overview()
