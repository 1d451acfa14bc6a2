# %% [markdown]
# # Long chains, and the true curve
#
# A state vector of 100 sites would have 2¹⁰⁰ entries. But a METTS at moderate temperature has little
# entanglement, so a [matrix-product state](../docs/glossary.md#matrix-product-state) holds it.
#
# The call is the same at every length, and [chooses its method](../docs/defaults.md). A long chain averages
# over itself, and so needs few samples.

# %%
import jax
import matplotlib.pyplot as plt
import numpy as np
import optax
import pennylane as qml

import qmetts_pl as qm

lengths = {4: 1000, 20: 200, 100: 60}
runs = {L: qm.qmetts(qm.z2_chain(L), beta=1.0, mu=2.5, samples=n, seed=0) for L, n in lengths.items()}
for length, run in runs.items():
    print(f"{length:3} sites: {run['energy_density']} by {run.settings['method'].partition('(')[0]}")

# %% [markdown]
# The longest run is [flagged](../docs/flags.md#too_short), since 60 samples give only a rough error bar.
#
# ## The true curve at 60 sites
#
# `exact` ends near 14 sites. [`purification`](../docs/purification.md) holds all of exp(−β(H − μN)/2) as a
# matrix product, and gives the same averages for a chain of any length. A list of β costs one cooling, and
# each value has its error.

# %%
sites, mass, betas = 60, 0.5, [0.25, 0.5, 1.0]
chain = qm.z2_chain(sites, mass=mass)
for beta, found in zip(betas, qm.purification(chain, beta=betas, mu=2.5, tol=0.1), strict=True):
    value, error = found["chiral_condensate"], found.errors["chiral_condensate"]
    print(f"β = {beta}: condensate {value:.5f} ± {error:.0e}, ln Z = {found.log_partition:.2f}")

# %% [markdown]
# The chiral susceptibility is the slope of the [condensate](../docs/glossary.md#chiral-condensate) by the
# mass. No variance gives it, since the condensate does not commute with H. JAX does, if the model is built
# inside the function. The loose `tol` stops at the first pair of runs, whose errors are far below what a
# figure shows.


# %%
def condensates(mass, mu):
    model = qm.z2_chain(sites, mass=mass)
    results = qm.purification(model, beta=betas, mu=mu, observables="chiral_condensate", tol=0.01)
    values = jax.numpy.array([found["chiral_condensate"] for found in results])
    return values, values


mus = np.linspace(0, 6, 8)
slopes, curves = np.moveaxis([jax.jacrev(condensates, has_aux=True)(mass, mu) for mu in mus], 0, -1)

# %% [markdown]
# Now sample the same chain. A sampled slope needs runs at two masses, and has the noise of their difference.

# %%
options = {"mu": [1.0, 4.0], "samples": 24, "shots": None, "burn_in": 4, "purify": False}


def sample(mass, beta, seed):
    data = qm.sweep(qm.z2_chain(sites, mass=mass), beta=beta, **options, seed=seed)
    return data.sel(observable="chiral_condensate")


sampled, lighter, heavier = sample(mass, betas, 0), sample(mass - 0.4, 1.0, 1), sample(mass + 0.4, 1.0, 2)
slope = (heavier["mean"] - lighter["mean"]).values[0] / 0.8
slope_error = np.hypot(heavier["error"], lighter["error"]).values[0] / 0.8

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for n, beta in enumerate(betas):
    left.plot(mus, curves[n], color=f"C{n}", label=f"T = {1 / beta:g}")
    left.errorbar(sampled["mu"], sampled["mean"][n], sampled["error"][n], fmt="o", color=f"C{n}")
    right.plot(mus, -slopes[n], color=f"C{n}")
right.errorbar(sampled["mu"], -slope, slope_error, fmt="o", color="C2")
left.set(xlabel="μ", ylabel="chiral condensate")
right.set(xlabel="μ", ylabel="−∂ condensate / ∂ mass")
left.legend(frameon=False)
figure.suptitle("60 sites: lines from purification, points from QMETTS")
plt.show()

# %% [markdown]
# Both fade as μ fills the chain, and sooner when it is cold: a full chain has no staggered density.
#
# ## From averages back to couplings
#
# Suppose that these two averages came from a machine whose mass and g we do not know.

# %%
field = qml.dot([1 / (sites - 1)] * (sites - 1), [qml.X(chain.link(n)) for n in range(1, sites)])
point = {"beta": 1.0, "mu": 2.0, "observables": ["chiral_condensate", {"electric_field": field}]}
run = qm.qmetts(chain, **point, samples=60, shots=None, seed=0)
measured = np.array([estimate.mean for estimate in run.values()])

# %% [markdown]
# Descend on the distance between them and the model's averages. One gradient costs about three values,
# however many couplings there are.


# %%
def averages(couplings):
    found = qm.purification(qm.z2_chain(sites, mass=couplings[0], g=couplings[1]), **point, tol=0.01)
    return jax.numpy.array(list(found.values()))


def loss(couplings):
    return ((averages(couplings) - measured) ** 2).sum()


couplings, optimizer = np.array([0.1, 0.7]), optax.sgd(6.0, momentum=0.15)
state = optimizer.init(couplings)
for step in range(9):
    distance, gradient = jax.value_and_grad(loss)(couplings)
    print(f"step {step}: mass {couplings[0]:.3f}, g {couplings[1]:.3f}, loss {distance:.1e}")
    update, state = optimizer.update(gradient, state)
    couplings = optax.apply_updates(couplings, update)

# %% [markdown]
# The Jacobian turns the error bars of the averages into those of the couplings. `derive` allows for the
# correlation between the two averages. The true values are 0.5 and 1.

# %%
inverse = np.linalg.inv(jax.jacrev(averages)(couplings))
spreads = [
    run.derive(
        lambda means, row=row: row[0] * means["chiral_condensate"] + row[1] * means["electric_field"]
    ).error
    for row in inverse
]
print(f"mass {couplings[0]:.3f} ± {spreads[0]:.3f}, g {couplings[1]:.3f} ± {spreads[1]:.3f}")
