# %% [markdown]
# # A first thermal average
#
# We sample the Z2 chain of four sites at inverse temperature β = 1 and chemical potential μ = 2.5.
# It takes seven qubits: four fermion sites, and the three links between them.

# %%
import matplotlib.pyplot as plt

import qmetts_pl as qm

chain = qm.z2_chain(sites=4, a=0.25, g=1.0, mass=0.01)
print(chain.wires)
print(*chain.gauss_laws, sep="\n")

# %% [markdown]
# Each sample evolves a basis state in imaginary time, measures it once per setting, and collapses it
# to the next basis state. The model is small, so we can set the exact values beside the estimates.

# %%
result = qm.qmetts(chain, beta=1.0, mu=2.5, samples=1000, seed=0)
exact = qm.exact(chain, beta=1.0, mu=2.5)
print(result.summary(exact))

# %% [markdown]
# The error bars allow for the correlation τ between successive samples. Read `flags` before you quote
# one: it is empty unless the series is constant, too short, or differs between chains.

# %%
energy = result["energy_density"]
print(f"{energy.mean:.3f} ± {energy.error:.3f}, τ = {energy.tau:.2f}, flags: {energy.flags}")
qm.plot_trace(result, "energy_density")
qm.plot_autocorrelation(result, "energy_density")
plt.show()

# %% [markdown]
# This is the circuit behind one sample.

# %%
evolution = qm.evolve(chain, "1+0+1+0", beta=1.0, mu=2.5)
print(evolution, *evolution.operations, sep="\n")
