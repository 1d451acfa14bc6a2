# %% [markdown]
# # Two dimensions: a flux tube melts
#
# `z2_lattice` builds planes and cubes. The smallest plane is one [plaquette](../docs/glossary.md#plaquette),
# with four sites and four links. Any gauge-invariant operator can be an observable, such as the magnetic
# field through a loop, or a *meson*: a fermion that hops along a string of links.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import qmetts_pl as qm

square = qm.z2_lattice((2, 2), hopping=1.0, electric=0.5, magnetic=0.7, mass=0.3)
observables = {
    "energy": square.hamiltonian,
    "wilson_loop": square.wilson_loop((0, 0)),
    "meson": square.meson_string((0, 0), (1, 0)),
}
result = qm.qmetts(square, beta=1.0, mu=0.5, observables=observables, seed=0)
exact = qm.exact(square, beta=1.0, mu=0.5, observables=observables)
print(result.summary(exact))

# %% [markdown]
# ## Two static charges
#
# The Gauss laws make a line of electric flux join two static charges. Each link of flux costs energy,
# so in the cold the line is short and straight, and its energy grows with the distance: the charges are
# *confined*. Heat makes it wander and fills the plane with closed loops, until it cannot be told from them.
#
# We watch this on 8 × 6 sites without matter. That is 82 qubits, of which 35 are logical.

# %%
lattice = qm.z2_lattice((8, 6), matter=False, electric=0.8, charges=[(1, 2), (6, 2)])

# %% [markdown]
# A link holds flux where σX is −1. Without matter every wire is a link, so one list gives the whole profile.
# All its operators share one measurement setting, and further shots cost little beside the evolution.

# %%
flux = {"flux": [(1 - qml.X(wire)) / 2 for wire in lattice.wires]}
results = {
    temperature: qm.qmetts(lattice, beta=1 / temperature, observables=flux, samples=150, shots=10, seed=0)
    for temperature in (0.4, 1.2, 3.0)
}

# %% [markdown]
# `plot_lattice` puts each operator of the profile on its link, and rings the charges. The panels share one
# scale. At infinite temperature, every link would hold flux half of the time.

# %%
_, axes = plt.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
style = {"clim": (0, 1), "label": "chance of flux"}
for ax, (temperature, run) in zip(axes, results.items(), strict=True):
    qm.plot_lattice(run, links="flux", link_style=style, colorbar=ax is axes[-1], ax=ax)
    ax.set_title(f"T = {temperature}")
plt.show()

# %% [markdown]
# ## A cut across the tube
#
# Halfway between the charges, an odd number of the six links along x must hold flux, however hot it is. What
# melts is the tube's place: the excess of its own row over a row far from it. `derive` gives that an error
# bar. The runs are short, and [flagged](../docs/flags.md) for it, so take several times the samples before
# you quote one.

# %%
cut = np.array(lattice.wires.indices([lattice.link((3, y), axis=0) for y in range(6)]))
excess = {}
_, ax = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
for temperature, run in results.items():
    mean, error = run["flux"].mean[cut], run["flux"].error[cut]
    ax.errorbar(range(6), mean, error, fmt="o-", label=f"T = {temperature}")
    found = excess[temperature] = run.derive(lambda means: means["flux"][cut[2]] - means["flux"][cut[5]])
    print(f"T = {temperature}: excess {found}")
ax.set(xlabel="row y", ylabel="chance of flux", ylim=(0, 1))
ax.legend()
plt.show()
