# %% [markdown]
# # Swapping to hardware
#
# This needs the `ibm` extra. Qiskit's Aer, with noise, stands in for a machine. For a real one, only the
# line that makes the device changes: see docs/devices.md.

# %%
import tempfile
from pathlib import Path

import pennylane as qml
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qmetts_pl as qm

noise = NoiseModel()
noise.add_all_qubit_quantum_error(depolarizing_error(0.03, 2), ["cx"])
device = qml.device("qiskit.aer", wires=3, noise_model=noise)

chain = qm.z2_chain(2)
options = {"beta": 1.0, "observables": "energy", "samples": 20_000, "device": device, "seed": 0}
exact = qm.exact(chain, beta=1.0)

# %% [markdown]
# First ask what the run would cost. This does not touch the device.

# %%
print(qm.estimate_cost(chain, **options))

# %% [markdown]
# Noise can break Gauss's law. Every collapse shows whether it did, and a broken one is drawn again.
# The observables are still biased, and the error bar does not include that.

# %%
plain = qm.qmetts(chain, **options)
print(plain.summary(exact))

# %% [markdown]
# `postselect=True` measures the Gauss laws along with the observables, and drops the shots that break
# one. When shots cost money, also keep them in a checkpoint, and cap their number.

# %%
with tempfile.TemporaryDirectory() as folder:
    careful = {"postselect": True, "checkpoint": Path(folder) / "run.jsonl", "shot_cap": 120_000}
    selected = qm.qmetts(chain, **options, **careful)
    print(selected.summary(exact))

    # The same call now finds every shot in the file, as it would find some of them after a crash.
    with qml.Tracker(device) as tracker:
        qm.qmetts(chain, **options, **careful)
    print("circuits sent the second time:", tracker.totals.get("executions", 0))
