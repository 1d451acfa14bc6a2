# %% [markdown]
# # The Schwinger model
#
# [This](../docs/models.md#the-schwinger-model) is electrodynamics in one dimension. Gauss's law fixes the
# field on an open chain, so only the fermions need qubits, and their charge is zero. Without a mass, the
# continuum's [condensate](../docs/glossary.md#chiral-condensate) ⟨ψ̄ψ⟩ is known at every temperature, from
# Sachs and Wipf. We set 40 sites beside it, in units of g = 1.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
import scipy.integrate

import qmetts_pl as qm

sites, a = 40, 0.5


def continuum(beta):
    boson = 1 / np.sqrt(np.pi)
    rapidities = np.linspace(0, 8, 801)
    boltzmann = np.exp(-beta * boson * np.cosh(rapidities))
    melting = scipy.integrate.trapezoid(boltzmann / (1 - boltzmann), rapidities)
    return -boson / (2 * np.pi) * np.exp(np.euler_gamma - 2 * melting)


# %% [markdown]
# The model's `chiral_condensate` is 2a ⟨ψ̄ψ⟩, as a mean over all sites. The ends of the chain disturb it, so
# we keep to the twelve sites in the middle. One purification passes through every temperature.

# %%
model, middle = qm.schwinger_chain(sites, a=a), range(15, 27)
signs = [(-1) ** n / (2 * a * len(middle)) for n in middle]
wanted = {"condensate": qml.dot(signs, [qml.Z(model.site(n)) for n in middle])}


def condensate(model, beta):
    return qm.purification(model, beta=beta, observables=wanted, tol=0.01)


betas = np.array([0.8, 1.0, 1.3, 1.6, 2.0, 2.5, 3.2, 4.0, 6.0, 9.0])
melting = np.array([found["condensate"] for found in condensate(model, betas)])
for beta, value in zip(betas, melting, strict=True):
    print(f"T = {1 / beta:.2f}: {value:.4f} on the lattice, {continuum(beta):.4f} in the continuum")

# %% [markdown]
# The angle θ is a background field θ/2π. Massless fermions screen it at the ends of the chain. What remains
# in the middle is a chiral rotation, which multiplies the continuum's condensate by cos θ.

# %%
beta, thetas = 2.0, np.linspace(0, 2 * np.pi, 7)
turning = np.array([condensate(qm.schwinger_chain(sites, a=a, theta=t), beta)["condensate"] for t in thetas])

# %% [markdown]
# `qmetts` takes the same model, and keeps its samples at zero charge.

# %%
result = qm.qmetts(model, beta=beta, observables=wanted, samples=80, shots=None, seed=0)
print(result)

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
temperatures, angles = np.linspace(0.02, 1.3, 100), np.linspace(0, 2, 100)
left.plot(temperatures, [continuum(1 / t) for t in temperatures], "k", label="continuum (Sachs and Wipf)")
left.plot(1 / betas, melting, "o", label="purification")
right.plot(angles, continuum(beta) * np.cos(np.pi * angles), "k")
right.plot(thetas / np.pi, turning, "o")
sampled = result["condensate"]
left.errorbar(1 / beta, sampled.mean, sampled.error, fmt="s", fillstyle="none", capsize=3, label="QMETTS")
left.set(xlabel="T / g", ylabel=r"$\langle\bar\psi\psi\rangle$ / g", title="θ = 0")
right.set(xlabel="θ / π", title=f"T = {1 / beta:g} g")
left.legend(frameon=False)
figure.suptitle(f"The massless Schwinger model on {sites} sites, at a g = {a}")
plt.show()

# %% [markdown]
# The condensate fades with T, but there is no transition. The lattice differs from the continuum mostly by
# its spacing, so the next step is a smaller `a` on a longer chain.
