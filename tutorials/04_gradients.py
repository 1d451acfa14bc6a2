# %% [markdown]
# # Gradients of ITE fidelity, with optax
#
# The angles of `QITE` come from least-squares solves that JAX can differentiate. A model built inside
# the function makes its couplings parameters too.

# %%
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import optax

import qmetts_pl as qm

chain, start = qm.z2_chain(4), "1+0+1+0"


def fidelity(beta, mass):
    return qm.ite_fidelity(qm.z2_chain(4, mass=mass), start, beta=beta, method=qm.QITE(steps=4))


print("by β and by the mass:", *jax.grad(fidelity, (0, 1))(2.0, 0.01))

# %% [markdown]
# With only four steps, how should they be spaced? A softmax keeps their sizes positive.


# %%
@jax.jit
@jax.value_and_grad
def infidelity(logits):
    return 1 - qm.ite_fidelity(chain, start, beta=2.0, method=qm.QITE(schedule=jax.nn.softmax(logits)))


optimizer, logits, history = optax.adam(0.1), jnp.zeros(4), []
memory = optimizer.init(logits)
for _ in range(60):
    value, slope = infidelity(logits)
    updates, memory = optimizer.update(slope, memory)
    logits = optax.apply_updates(logits, updates)
    history.append(float(value))
print(f"infidelity {history[0]:.2e} → {history[-1]:.2e}, with steps {(2 * jax.nn.softmax(logits)).round(2)}")

qm.plot_infidelity(chain, start, beta=2.0, label="equal steps").plot(0.5, history[-1], "*", label="optimized")
plt.legend()
plt.show()

# %% [markdown]
# The default method picks its rotations discretely. Freeze that choice, and its angles are smooth.
# The gradient can then go on through a QNode.

# %%
frozen = qm.AdaptiveQITE(rotations=qm.evolve(chain, start, beta=1.0).rotations)


def energy(beta):
    evolution = qm.evolve(chain, start, beta=beta, method=frozen)
    return evolution.qnode("lightning.qubit", chain.hamiltonian, diff_method="adjoint")(evolution.angles)


print("d⟨H⟩/dβ of this METTS:", jax.grad(energy)(1.0))
