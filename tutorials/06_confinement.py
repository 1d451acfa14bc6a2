# %% [markdown]
# # Confinement at finite temperature
#
# On a chain, the electric term costs energy for each link of flux between two charges, and so binds them into
# a meson. Kebrič, Halimeh, Schollwöck and Grusdt (arXiv:2308.08592) show three signs of this that survive at
# finite temperature. We look for each on 32 sites, which are 63 qubits.
#
# In their model every fermion is a charge, so the flux changes at each occupied site. `z2_chain` staggers its
# Gauss laws instead, and we undo that by changing the sign of every other one.
#
# To compare like with like, both gases get exactly 8 fermions. [`with_number`](../docs/number.md) fixes N,
# which counts from half filling.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import qmetts_pl as qm

SITES, FERMIONS, BETA = 32, 8, 10.0
chain = qm.z2_chain(SITES, origin=0)


def gas(electric):
    """Hopping 1, and the energy 2 × electric for each link of flux."""
    staggered = qm.z2_chain(SITES, a=0.5, g=np.sqrt(2 * electric), mass=0.0)
    laws = [(-1) ** n * law for n, law in enumerate(staggered.gauss_laws)]
    model = qm.Model(staggered.hamiltonian, laws, number=staggered.number, wires=staggered.wires)
    return model.with_number(FERMIONS - SITES / 2)


# %% [markdown]
# A list of operators under one name is a profile. Ours are the density of each site, and the meson correlator
# ⟨χ†(n) σZ ... σZ χ(n + d) + h.c.⟩ at each distance d, averaged over a few places n in the bulk.
#
# Evolving a state costs more than measuring it here, so each gets many shots. The runs are short, and their
# flags say so: take several times the samples before you quote an error bar.

# %%
distances = np.arange(1, 8)
starts = [8, 16, 24]
profiles = {
    "density": [(1 + qml.Z(chain.site(n))) / 2 for n in range(SITES)],
    "meson": [sum(chain.meson_string(n, n + d) for n in starts) / len(starts) for d in distances],
}
options = {"method": qm.MatrixProductITE(tol=1e-4), "samples": 48, "burn_in": 5, "shots": 100, "seed": 0}
results = {
    label: qm.qmetts(gas(electric), beta=BETA, observables=profiles, **options)
    for label, electric in {"free": 0.0, "confined": 0.5}.items()
}
for label, result in results.items():
    print(f"{label}: filling {result['density'].mean.mean():.3f}", *result["density"].flags)

# %% [markdown]
# Without the electric term the fermions are free, which gives exact values to compare with. The
# weight of n fermions is the coefficient of zⁿ in the product of 1 + z exp(-βε) over the levels ε.

# %%
energies, modes = np.linalg.eigh(-np.eye(SITES, k=1) - np.eye(SITES, k=-1))
weights = np.exp(-BETA * energies)
others = np.array([np.poly(-np.delete(weights, level))[FERMIONS - 1] for level in range(SITES)])
pairs = modes * (weights * others / np.poly(-weights)[FERMIONS]) @ modes.T
exact = {
    "density": np.diag(pairs),
    "meson": np.array([np.mean([2 * pairs[n, n + d] for n in starts]) for d in distances]),
}


def plot_profile(name, positions, xlabel, ylabel, legend):
    _, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    for label, result in results.items():
        mean, error = result[name].mean[: len(positions)], result[name].error[: len(positions)]
        ax.errorbar(positions, mean, error, fmt="o" if label == "free" else "o:", label=label)
    ax.plot(positions, exact[name][: len(positions)], color="C0", label="free, exact")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.legend(loc=legend)
    return ax


# %% [markdown]
# ## The meson correlator
#
# It moves one fermion by d sites. A free fermion's correlator oscillates and fades slowly. A confined one has
# to drag its flux along, so its correlator has died out by seven sites.

# %%
ax = plot_profile("meson", distances, "distance d", "meson correlator", "upper right")
ax.axhline(0, color="0.7", lw=0.8, zorder=0)
plt.show()

# %% [markdown]
# ## Friedel oscillations
#
# Near a wall the density ripples, with one crest for each object that moves freely. At a quarter filling that
# is one crest every four sites for free fermions, and one every eight for mesons of two. Temperature washes
# out all but the first ripple, whose crest and trough lie about twice as far from the wall under confinement.
# We show the left half, since the last site has no Gauss law.

# %%
ax = plot_profile("density", np.arange(SITES // 2), "site", "density", "lower right")
ax.set_xticks(range(0, SITES // 2, 2))
plt.show()

# %% [markdown]
# ## String lengths
#
# The Markov chain's Z-basis collapses are snapshots of the thermal state, and cost nothing more. In each, the
# flux changes at every fermion, so stretches with flux (strings) and without it take turns. For free fermions
# the two kinds are alike. Under confinement the strings are short, and the gaps between mesons long.

# %%
links = chain.wires.indices([chain.link(n) for n in range(SITES - 1)])
lengths = {}
_, axes = plt.subplots(1, 2, figsize=(8, 3.4), sharey=True, layout="constrained")
for ax, (label, result) in zip(axes, results.items(), strict=True):
    strings, gaps = [], []
    for flux in result.snapshots()[:, links]:
        # There is no flux to the left of the chain, so the first stretch is a string.
        stretches = np.diff(np.flatnonzero(np.diff(flux, prepend=1)))
        strings += list(stretches[0::2])
        gaps += list(stretches[1::2])
    lengths[label] = np.mean(strings), np.mean(gaps)
    print(f"{label}: mean string {np.mean(strings):.1f}, mean gap {np.mean(gaps):.1f}")
    bins = np.arange(0.5, max(gaps + strings) + 1)
    ax.hist([strings, gaps], bins, density=True, color=["C3", "0.6"], label=["strings", "gaps"])
    ax.set(title=label, xlabel="length in links", xlim=(0, 14.5))
axes[0].set_ylabel("share")
axes[0].legend()
plt.show()
