# %% [markdown]
# # A first thermal average
#
# We compute the energy and the density of a small gauge theory, and then look at how the sampler got them.
# The [primer](../docs/primer.md) explains the ideas, and the [glossary](../docs/glossary.md) the words.
#
# The model is a chain of four sites. It takes seven qubits, or *wires*: `s1` to `s4` for the fermions, and
# `x1` to `x3` for the links between them. Each [Gauss law](../docs/glossary.md#gausss-law) ties a site to its
# links.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import qmetts_pl as qm

chain = qm.z2_chain(sites=4, a=0.25, g=1.0, mass=0.01)
print(chain.wires)
print(*chain.gauss_laws, sep="\n")

# %% [markdown]
# `qmetts` samples at the inverse temperature `beta` and the chemical potential `mu`. The seed makes the run
# repeatable. In a notebook, the result shows as a table.

# %%
result = qm.qmetts(chain, beta=1.0, mu=2.5, samples=1000, seed=0)
result

# %% [markdown]
# Each row has a mean with its error bar. τ is the number of samples that are worth one independent sample,
# and the error bar allows for it. `bias` is the shift that comes from imperfect circuits, which here is
# negligible.
#
# Where a run doubts a number, it adds a *flag*. There is none here; [each has its remedy](../docs/flags.md).
# This model is small enough to check by diagonalization.

# %%
exact = qm.exact(chain, beta=1.0, mu=2.5)
for name, estimate in result.items():
    print(f"{name}: {estimate}, exact {exact[name]:.3f}")

# %% [markdown]
# An error bar is one standard deviation. So a third of all means lie outside theirs, and once in a while one
# lies three bars off, as the condensate does with this seed.
#
# Single samples scatter widely, since each rests on a few shots. Only their mean settles. The right panel
# shows how soon a sample forgets the earlier ones.

# %%
_, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
qm.plot_trace(result, "energy_density", ax=axes[0])
qm.plot_autocorrelation(result, "energy_density", ax=axes[1])
plt.show()

# %% [markdown]
# ## One step
#
# A step starts from a basis state. The label `"1+0+1+0"` has a character for each wire: a site is empty (1)
# or occupied (0), and a link has no flux (+) or flux (−). `evolve` finds the rotations that turn this state
# into its [METTS](../docs/glossary.md#metts). The infidelity says how far they miss it.

# %%
evolution = qm.evolve(chain, "1+0+1+0", beta=1.0, mu=2.5)
print(evolution, *evolution.operations, sep="\n")

# %% [markdown]
# That circuit runs four times. Three runs read the terms of H, in three groups that are called *settings*.
# The fourth is the *collapse*: it measures all qubits, and its outcome starts the next step.
#
# ## Why the collapse needs special bases
#
# Ordinary METTS collapses every qubit in Z, and the next time in X. Let us try both on our state, beside the
# package's *physical* bases. Each Gauss law must stay at 1.

# %%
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
# A Gauss law has Z on a site and X on its links, so either plain measurement scrambles it. The physical bases
# first move each law onto a qubit of its own, its *syndrome*, and differ only on the logical qubits that
# remain.

# %%
basis = bases["physical X"]
print(qml.drawer.tape_text(qml.tape.QuantumScript(basis.decomposition()), wire_order=chain.wires))
print("syndrome:", basis.syndrome_wires, "logical:", basis.logical_wires)

# %% [markdown]
# The physical Z basis alone keeps Gauss's law too. But its states have a definite particle number, which
# imaginary time conserves. So that Markov chain never leaves the number that it starts with, and its density
# is wrong. The plots show how often each state came up, against how often it should.

# %%
_, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, choice in zip(axes, ("zx", "z"), strict=True):
    run = qm.qmetts(chain, beta=1.0, mu=2.5, bases=choice, method=qm.ExactITE(), seed=0)
    qm.plot_visits(run, ax=ax).set_title(f"bases={choice!r}")
    print(f"{choice:>2}: number density {run['number_density']}")
print(f"exact: {exact['number_density']:.3f}")
plt.show()
