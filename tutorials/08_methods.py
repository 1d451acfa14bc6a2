# %% [markdown]
# # Methods for imaginary time, tuned and compared
#
# A [method](../docs/ite.md) turns imaginary time into a circuit. Its
# [infidelity](../docs/glossary.md#infidelity) says how far that circuit misses the exact METTS, and JAX can
# differentiate it. A model that is built inside the function makes its couplings parameters too.

# %%
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax

import qmetts_pl as qm

chain, point, states = qm.z2_chain(4), {"beta": 1.0, "mu": 2.5}, ["1+0+1+0", "x:0110"]


def fidelity(beta, mass):
    return qm.ite_fidelity(qm.z2_chain(4, mass=mass), states[0], beta=beta, method=qm.QITE(steps=4))


print("by β and by the mass:", *jax.grad(fidelity, (0, 1))(2.0, 0.01))

# %% [markdown]
# The default method picks its rotations one by one, which is not smooth. Freeze that choice, and the gradient
# can go on through the circuit itself.

# %%
frozen = qm.AdaptiveQITE(rotations=qm.evolve(chain, states[0], beta=1.0).rotations)


def energy(beta):
    evolution = qm.evolve(chain, states[0], beta=beta, method=frozen)
    return evolution.qnode("lightning.qubit", chain.hamiltonian, diff_method="adjoint")(evolution.angles)


print("d⟨H⟩/dβ of this METTS:", jax.grad(energy)(1.0))

# %% [markdown]
# ## Tuning the steps
#
# The default methods work out each state classically, and fit a circuit to it. Two methods leave the work to
# the device instead. `ProbabilisticITE` turns an [ancilla](../docs/glossary.md#ancilla), and keeps the shots
# in which it reads 0. `DoubleBracketQITE` keeps every shot, but its circuit triples with each step.
#
# Both take a `schedule` of step sizes, as `QITE` does. We tune them with optax, for two typical states of the
# paper's chain. A softmax keeps the sizes positive.


# %%
def tune(kind, steps):
    def loss(logits):
        method = kind(schedule=jax.nn.softmax(logits))
        return sum(qm.evolve(chain, state, **point, method=method).infidelity for state in states) / 2

    descend = jax.jit(jax.value_and_grad(lambda logits: jnp.log(loss(logits))))
    optimizer, logits, history = optax.adam(0.05), jnp.zeros(steps), []
    memory = optimizer.init(logits)
    for _ in range(60):
        value, slope = descend(logits)
        updates, memory = optimizer.update(slope, memory)
        logits = optax.apply_updates(logits, updates)
        history.append(np.exp(value))
    schedule = np.array(jax.nn.softmax(logits))
    print(f"{kind.__name__}: infidelity {history[0]:.3g} → {history[-1]:.3g}, steps {schedule.round(2)}")
    return kind(schedule=schedule), history


tuned, histories = zip(tune(qm.ProbabilisticITE, 2), tune(qm.DoubleBracketQITE, 3), strict=True)

# %% [markdown]
# Equal steps were nearly the best already: one more step gains far more than any schedule.
#
# ## All methods side by side
#
# `analyze` gives each method's infidelity over the whole ensemble, and the shots that it needs for an error
# bar of 0.1 in the energy, with those that fail counted in. The gates are those of the tapered
# [route](../docs/glossary.md#route).

# %%
families = {
    "BrickworkQITE": [qm.BrickworkQITE(tol=tol) for tol in (1e-2, 1e-4)],
    "AdaptiveQITE": [qm.AdaptiveQITE(tol=tol) for tol in (1e-2, 1e-4)],
    "QITE": [qm.QITE(steps=steps) for steps in (1, 4)],
    "ProbabilisticITE": [qm.ProbabilisticITE(steps=1), tuned[0], qm.ProbabilisticITE(steps=4)],
    "DoubleBracketQITE": [qm.DoubleBracketQITE(steps=1), tuned[1], qm.DoubleBracketQITE(steps=5)],
}


def measure(method):
    analysis = qm.analyze(chain, **point, observables="energy", method=method)
    gates = np.mean([qm.evolve(chain, state, **point, method=method).two_qubit_gates() for state in states])
    return analysis.infidelity, gates, analysis["energy"].variance(1) / 0.1**2, analysis["energy"].bias


figures = {name: np.array([measure(method) for method in methods]) for name, methods in families.items()}
_, (by_gates, by_shots) = plt.subplots(1, 2, figsize=(8.5, 3.8), sharey=True, layout="constrained")
for name, (infidelity, gates, shots, bias) in ((name, rows.T) for name, rows in figures.items()):
    by_gates.loglog(gates, infidelity, "o-", label=name)
    by_shots.loglog(shots, infidelity, "o-")
    print(f"{name:18} {gates[-1]:7,.0f} gates {shots[-1]:7,.0f} shots, bias of the energy {bias[-1]:+.3f}")
by_gates.set(xlabel="two-qubit gates", ylabel="infidelity")
by_shots.set(xlabel="shots for an error bar of 0.1 in the energy", xlim=(1e3, 2e5))
by_shots.legend(*by_gates.get_legend_handles_labels(), fontsize="small")
plt.show()

# %% [markdown]
# ## Where each loses
#
# - **`BrickworkQITE` and `AdaptiveQITE`** win on gates and on shots. But they need each state classically, so
#   they cannot go where a classical simulation cannot.
# - **`QITE`** can take its fits from measurements, which costs more shots than are counted here. Its circuits
#   are the longest for a good state.
# - **`ProbabilisticITE`** needs no classical state, and its error falls quickly with the gates. It loses on
#   shots: 9 in 10 fail at four sites, and each further site or colder step multiplies the cost.
# - **`DoubleBracketQITE`** needs no classical state either, and wastes no shot. It loses on accuracy: after
#   thousands of gates its bias is still larger than the error bar.
#
# A run counts the failed shots, and `estimate_cost` tells them in advance.

# %%
exact = qm.exact(chain, **point)
result = qm.qmetts(chain, **point, method=qm.ProbabilisticITE(), samples=400, seed=0)
print(result.summary(exact))
