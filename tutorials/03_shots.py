# %% [markdown]
# # One shot or many?
#
# A device charges by the circuit execution. More shots per sample make each sample sharper, but leave
# fewer samples. `analyze` works out the trade from the chain's exact transition matrix, with no sampling.

# %%
import matplotlib.pyplot as plt
import numpy as np

import qmetts_pl as qm

chain, point, budget = qm.z2_chain(4), {"beta": 1.0, "mu": 2.5}, 4000
analysis = qm.analyze(chain, **point)
print(analysis)

# %% [markdown]
# One shot is never worse than the optimum by more than a factor 1 + 1/M in variance, for M settings.

# %%
energy, shots = analysis["energy_density"], np.geomspace(1, 100)
plt.figure(layout="constrained")
plt.loglog(shots, np.sqrt(energy.variance(budget, shots)), label="predicted")
plt.axhline(np.sqrt(energy.gibbs_variance(budget)), linestyle=":", label="measuring the Gibbs state itself")
runs = {n: qm.qmetts(chain, **point, budget=budget, shots=n, seed=n) for n in (1, 3, 8, 33)}
plt.plot(list(runs), [run["energy_density"].error for run in runs.values()], "o", label="sampled")
plt.xlabel("shots per setting")
plt.ylabel("error of the energy density")
plt.legend()
plt.show()

# %% [markdown]
# If the model is too large for `analyze`, a pilot run with a few shots per setting gives the same
# numbers, apart from the bias.

# %%
pilot = qm.analyze_pilot(qm.qmetts(chain, **point, samples=2000, shots=4, seed=0))["energy_density"]
print(pilot)
print(f"best shots: {pilot.optimal_shots:.1f}")
print(f"an error of 0.01 takes {pilot.variance(1) / 0.01**2:,.0f} executions")
