# %% [markdown]
# # A phase diagram, entropy and a spectrum
#
# `sweep` runs `qmetts` at each point of a grid of temperatures and chemical potentials. With `path`, each
# point is saved as it finishes, and a rerun does only the rest.
#
# The points are independent, so an `executor` can share them out, and the numbers stay the same. Ours is a
# Dask client, which needs the `dask` extra. Its two threads only rehearse a cluster, to which you would
# connect with `Client("tcp://HOST:8786")`.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
from distributed import Client

import qmetts_pl as qm

chain, path = qm.z2_chain(4), Path(tempfile.mkdtemp()) / "phases.nc"
grid = {"temperature": [0.1, 0.4, 0.7, 1.0], "mu": np.linspace(0, 5, 6)}
observables = ["chiral_condensate", "number_density"]
local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
with Client(n_workers=2, threads_per_worker=1, **local) as client:
    phases = qm.sweep(chain, **grid, observables=observables, seed=0, executor=client, path=path)
qm.save(phases, path.with_suffix(".csv"))
print(phases["mean"].sel(observable="number_density").to_pandas().round(2))

# %% [markdown]
# The result is an `xarray.Dataset`. The density counts from half filling, so it runs from 0 to 1 as μ fills
# the chain. At low temperature it rises in steps, one fermion at a time.

# %%
_, axes = plt.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
qm.plot_map(phases, "chiral_condensate", ax=axes[0])
qm.plot_map(phases, "number_density", ax=axes[1])
qm.plot_curve(phases.sel(beta=[10, 1]), "number_density", ax=axes[2])
plt.show()

# %% [markdown]
# ## The equation of state
#
# A run gives averages, but neither the partition function Z nor the entropy is one. They follow from a sweep
# over β: with K = H − μN,
#
# $$
# \ln Z = \ln d - \int_0^\beta \langle K \rangle \, d\beta' ,
# $$
#
# where $d$ is the number of physical states. Our points lie closer at high temperature, where ⟨K⟩ changes
# fastest.

# %%
data = qm.sweep(chain, beta=[0.2, 0.4, 0.7, 1, 1.5, 2], mu=[0, 2.5], seed=0)
state = qm.thermodynamics(data)
print(state[["entropy", "entropy_error", "quadrature_error"]].sel(mu=2.5, drop=True).to_pandas().round(3))

# %% [markdown]
# The entropy starts from ln 16 at β = 0, and the pressure is minus the grand potential for each unit of
# length. Each point of these two curves rests on all the hotter ones, so neighbours stray from the exact
# line together. At μ = 2.5 the density settles at 1/2, where three of the four sites hold a fermion.

# %%
_, axes = plt.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
for ax, name in zip(axes, ["entropy", "grand_potential", "number_density"], strict=True):
    qm.plot_curve(state, name, x="beta", ax=ax)
plt.show()

# %% [markdown]
# ## Real time
#
# Kick the charge on one site, and watch the charge on its neighbour. The retarded response
# G(t) = −i⟨[A(t), B]⟩ is the change of A at the time t, for each unit of a weak kick by B at the time 0.
# After each METTS, the device applies the kick and then [Trotter steps](../docs/glossary.md#trotter-step)
# of at most `dt`. The dry run sends nothing, and shows how long these circuits get.

# %%
experiment = {
    "beta": 1.0,
    "mu": 2.5,
    "kick": qml.Z(chain.site(2)),
    "observables": {"neighbour": qml.Z(chain.site(3))},
    "times": np.arange(0, 2.5, 0.2),
    "dt": 0.1,
    "seed": 0,
}
last = {**experiment, "times": 2.4, "samples": 10}
cost = qm.response(chain, **last, device="ionq.qpu", dry_run=True)
print(cost.two_qubit_gates, "two-qubit gates at the last time")
kicked = qm.response(chain, **experiment)
print(f"largest Trotter error {float(abs(kicked['trotter_error']).max()):.3f}")

# %% [markdown]
# The spectrum has a peak at each frequency at which a fermion can change its level. A peak may have either
# sign, since the kick and the probe sit on different sites, and it is about 2π over the last time wide.
# One chain serves every time, so the errors at different times are correlated. The band allows for that.

# %%
_, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
qm.plot_response(kicked, "neighbour", ax=axes[0])
qm.plot_spectrum(kicked, "neighbour", ax=axes[1])
plt.show()
