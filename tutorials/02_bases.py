# %% [markdown]
# # The bases, and why plain Z and X fail
#
# Ordinary METTS alternates measurements of every qubit in Z and in X. Let us try that on a physical
# state, and see what it does to Gauss's law.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import qmetts_pl as qm

chain = qm.z2_chain(4)
evolution = qm.evolve(chain, "1+0+1+0", beta=1.0, mu=2.5)
state = evolution.qnode("default.qubit")(evolution.angles)
laws = [qml.matrix(law, wire_order=chain.wires) for law in chain.gauss_laws]


def laws_after_collapse(change_of_basis):
    """Each Gauss law's expectation, averaged over the outcomes of the measurement."""
    outcomes = qml.matrix(change_of_basis, wire_order=chain.wires).conj()
    probabilities = abs(outcomes.conj() @ state) ** 2
    return np.array([probabilities @ np.diag(outcomes.conj() @ law @ outcomes.T).real for law in laws])


bases = {
    "plain Z": qml.Identity(chain.wires),
    "plain X": qml.prod(*(qml.H(wire) for wire in chain.wires)),
    "physical Z": qm.PhysicalZBasis(chain.gauss_laws, chain.wires),
    "physical X": qm.PhysicalXBasis(chain.gauss_laws, chain.wires),
}
gauss = {name: laws_after_collapse(basis) for name, basis in bases.items()}
for name, values in gauss.items():
    print(f"{name:>10}: {values.round(6)}")

# %% [markdown]
# A Gauss law has Z on a site and X on its links, so either plain measurement scrambles it. The physical
# bases first move each law onto a syndrome qubit, and differ only on the logical qubits that remain.

# %%
basis = bases["physical X"]
print(qml.drawer.tape_text(qml.tape.QuantumScript(basis.decomposition()), wire_order=chain.wires))
print("syndrome:", basis.syndrome_wires, "logical:", basis.logical_wires)

# %% [markdown]
# The physical Z basis alone keeps Gauss's law too. But its states have a definite particle number, which
# imaginary time conserves, so that chain never leaves the sector where it starts.

# %%
figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, choice in zip(axes, ("zx", "z"), strict=True):
    result = qm.qmetts(chain, beta=1.0, mu=2.5, bases=choice, method=qm.ExactITE(), seed=0)
    qm.plot_visits(result, ax=ax).set_title(f"bases={choice!r}")
    print(f"{choice:>2}: number density {result['number_density'].mean:.3f}")
print(f"exact: {qm.exact(chain, beta=1.0, mu=2.5)['number_density']:.3f}")
plt.show()
