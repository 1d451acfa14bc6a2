# %% [markdown]
# # A lattice in two dimensions
#
# One plaquette with staggered fermions takes four sites and four links.

# %%
import matplotlib.pyplot as plt

import qmetts_pl as qm

lattice = qm.z2_lattice((2, 2), hopping=1.0, electric=0.5, magnetic=0.7, mass=0.3)
print(lattice, lattice.site((1, 0)), lattice.link((1, 0), axis=1))

observables = {
    "energy": lattice.hamiltonian,
    "wilson_loop": lattice.wilson_loop((0, 0)),
    "meson": lattice.meson_string((0, 0), (1, 0)),
}
result = qm.qmetts(lattice, beta=1.0, mu=0.5, observables=observables, seed=0)
exact = qm.exact(lattice, beta=1.0, mu=0.5, observables=observables)
print(result.summary(exact))

# %% [markdown]
# Without matter, two static charges are joined by a line of flux, which costs energy as the lattice cools.

# %%
ax = None
for label, charges in (("no charges", []), ("two charges", [(0, 0), (2, 1)])):
    pure = qm.z2_lattice((3, 2), matter=False, electric=1.0, magnetic=0.5, charges=charges)
    data = qm.sweep(pure, beta=[0.1, 0.3, 0.6, 1.0, 2.0], observables="energy", seed=0)
    ax = qm.plot_curve(data, "energy", label=label, ax=ax)
plt.show()

# %% [markdown]
# Building a model and its bases needs no state vector, so it works far beyond what can be simulated.

# %%
torus = qm.z2_lattice((32, 32), periodic=True, matter=False)
basis = qm.PhysicalXBasis(torus.gauss_laws, torus.wires)
print(f"{len(torus.wires)} qubits: {basis.two_qubit_gates} CNOTs in depth {basis.two_qubit_depth}")
