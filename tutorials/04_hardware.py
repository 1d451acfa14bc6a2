# %% [markdown]
# # A right answer from a noisy machine
#
# A real machine makes errors, and charges for every shot. Qiskit's Aer stands in for one here, with an error
# of 1% on each two-qubit gate and a readout that flips 1% of the bits. It needs the `ibm` extra. For
# [a real machine](../docs/devices.md), only the line that makes the device changes.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import qmetts_pl as qm

noise = NoiseModel()
noise.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), ["cx", "cz"])
noise.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.01, 0.99]]))
device = qml.device("qiskit.aer", wires=4, noise_model=noise, method="density_matrix")

chain, point = qm.z2_chain(4), {"beta": 1.0, "mu": 2.5}
exact = qm.exact(chain, **point)

# %% [markdown]
# ## Short circuits, and mitigation
#
# The best defence against noise is a short circuit. `BrickworkQITE` fits gates between neighbours on the four
# logical qubits that the Gauss laws leave of the chain's seven. Running only those is the *tapered*
# [route](../docs/glossary.md#route), on which no error can break a law.

# %%
method = qm.BrickworkQITE(tol=2.5e-5)
for each, route in ((qm.AdaptiveQITE(), "full"), (method, "tapered")):
    gates = qm.evolve(chain, "x:0000", **point, method=each).two_qubit_gates(route)
    print(f"{type(each).__name__}: {gates} two-qubit gates")

# %% [markdown]
# `mitigate=True` runs a second chain with three times the noise, and extrapolates the two means to none. That
# doubles the error bar, so it pays once the bias exceeds the error bar. First ask what the run would cost.
# This sends nothing. The rates here are made up: put in those of your own contract.

# %%
options = {**point, "method": method, "observables": "energy", "samples": 60_000, "mitigate": True, "seed": 0}
cost = qm.estimate_cost(chain, **options, device=device)
print(cost)
print(f"price: {cost.price(per_job=0.3, per_shot=0.001):.2f}")

# %% [markdown]
# When shots cost money, keep them in a checkpoint, and cap their number. After a crash or an outage, the same
# call fetches the job that was under way and goes on.

# %%
with tempfile.TemporaryDirectory() as folder:
    careful = {"device": device, "checkpoint": Path(folder) / "run.jsonl", "shot_cap": 3 * cost.shots}
    result = qm.qmetts(chain, **options, **careful)
    print(result.summary(exact))

    with qml.Tracker(device) as tracker:
        again = qm.qmetts(chain, **options, **careful)
    print("circuits sent the second time:", tracker.totals.get("executions", 0))

# %% [markdown]
# `result.unmitigated` holds each scale's own result. Scale 1 is what the machine gives as it is: many error
# bars off, and flagged for it. `device_bias` measures that shift without knowing the exact answer.

# %%
for scale, run in result.unmitigated.items():
    print(f"scale {scale}: {run['energy']}, device bias {run['energy'].device_bias:.2f}")
qm.plot_extrapolation(result, "energy")
plt.show()

# %% [markdown]
# ## One shot or many?
#
# At a fixed budget, more shots for each sample make it sharper, but leave fewer samples. `analyze` works out
# the trade with no sampling. It splits the variance into that between the METTS, σ_μ², and that of a shot
# within one, σ_shot².

# %%
analysis = qm.analyze(chain, **point)
print(analysis)

# %% [markdown]
# With M [settings](../docs/glossary.md#setting), one shot is never worse than the optimum by more than a
# factor 1 + 1/M in variance. That is why it is the default.

# %%
energy, shots, budget = analysis["energy_density"], np.geomspace(1, 100), 4000
runs = {n: qm.qmetts(chain, **point, budget=budget, shots=n, seed=n) for n in (1, 3, 8, 33)}
_, ax = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
ax.loglog(shots, np.sqrt(energy.variance(budget, shots)), label="predicted")
ax.axhline(np.sqrt(energy.gibbs_variance(budget)), linestyle=":", label="measuring the thermal state itself")
ax.plot(list(runs), [run["energy_density"].error for run in runs.values()], "o", label="sampled")
ax.set(xlabel="shots per setting", ylabel="error of the energy density")
ax.legend()
plt.show()

# %% [markdown]
# If the model is too large for `analyze`, a pilot run with a few shots per setting gives the same numbers,
# apart from the bias.

# %%
pilot = qm.analyze_pilot(qm.qmetts(chain, **point, samples=2000, shots=4, seed=0))["energy_density"]
print(f"best shots: {pilot.optimal_shots:.1f}")
print(f"an error of 0.01 takes {pilot.variance(1) / 0.01**2:,.0f} shots")

# %% [markdown]
# ## A long chain on a device
#
# A machine cannot load a matrix-product state, so `BrickworkQITE` fits a circuit to it. Its `tol` is the
# infidelity for each logical qubit. The fit is classical: the machine earns its place with what follows the
# METTS, such as evolution in real time.

# %%
long_chain, loose = qm.z2_chain(100), qm.BrickworkQITE(tol=1e-3)
states = qm.qmetts(long_chain, **point, samples=2, seed=0).states
circuits = [qm.evolve(long_chain, state, **point, method=loose) for state in states]
for circuit in circuits:
    gates, infidelity = circuit.two_qubit_gates(), circuit.infidelity
    print(f"{circuit.initial.basis.upper()} basis: {gates} two-qubit gates, infidelity {infidelity:.3f}")

# %% [markdown]
# Each step of a long chain waits in the machine's queue, since its next state is always a new one. So many
# Markov chains share each submission, and take their burn-in on the simulator. On a service the run
# [arranges that itself](../docs/devices.md#large-models). Here we ask for it, on the simulator `qmetts.mps`.

# %%
few_trips = {"samples": 16, "chains": 8, "burn_in_on": "simulator"}
on_device = qm.qmetts(qm.z2_chain(20), **point, **few_trips, device="qmetts.mps", seed=0)
print(f"energy density {on_device['energy_density']}, in {on_device.submissions} submissions")
