# %% [markdown]
# # Your own model, and your own method
#
# A `Model` is any sum of [Pauli strings](../docs/glossary.md#pauli-string), with any commuting Pauli strings
# as its Gauss laws. Here three Ising spins are coupled through two Z2 links.

# %%
import matplotlib.pyplot as plt
import numpy as np
from pennylane import X, Z

import qmetts_pl as qm

coupling = -Z("a") @ Z("ab") @ Z("b") - Z("b") @ Z("bc") @ Z("c")
fields = -0.7 * (X("a") + X("b") + X("c")) - 0.4 * (X("ab") + X("bc"))
laws = [X("a") @ X("ab"), X("ab") @ X("b") @ X("bc"), X("bc") @ X("c")]
model = qm.Model(coupling + fields, laws, observables={"flux": (X("ab") + X("bc")) / 2})

exact = qm.exact(model, beta=1.0)
print(qm.qmetts(model, beta=1.0, seed=0).summary(exact))

# %% [markdown]
# A term that breaks a Gauss law is refused by name.

# %%
try:
    qm.Model(coupling + Z("a"), laws)
except ValueError as error:
    print(error)

# %% [markdown]
# ## A method
#
# An imaginary-time method is an object with `evolve(problem, state)`. It returns rotations and their
# angles. This one keeps appending the single rotation that gains the most fidelity.


# %%
class Greedy:
    def __init__(self, length):
        self.length = length

    def evolve(self, problem, state):
        target, pool, rotations, angles = problem.target(state), problem.pool(), [], []

        def overlap(string, angle):
            return np.vdot(
                target, problem.from_rotations(state, [*rotations, string], [*angles, angle]).vector
            ).real

        for _ in range(self.length):
            # The overlap is a cos(θ/2) + b sin(θ/2), so two angles give its maximum.
            a, gains = overlap(pool[0], 0.0), [overlap(string, np.pi) for string in pool]
            best = int(np.argmax(np.abs(gains)))
            rotations.append(pool[best])
            angles.append(2 * np.arctan2(gains[best], a))
        return problem.from_rotations(state, rotations, angles)


# %% [markdown]
# Everything else now works with it. `analyze` shows how long its circuits must be.

# %%
analyses = {length: qm.analyze(model, beta=1.0, method=Greedy(length)) for length in (1, 2, 4)}
_, ax = plt.subplots(figsize=(5.5, 3.4), layout="constrained")
ax.semilogy(list(analyses), [each.infidelity for each in analyses.values()], "o-", label="infidelity")
ax.semilogy(
    list(analyses), [abs(each["energy"].bias) for each in analyses.values()], "s-", label="energy's bias"
)
ax.set(xlabel="rotations", xticks=list(analyses))
ax.legend()
plt.show()

# %%
result = qm.qmetts(model, beta=1.0, method=Greedy(4), seed=0)
print(result.summary(exact))

# %% [markdown]
# The run is flagged, and rightly: four rotations chosen in this way are too crude. The package measures the
# bias of your method as it does that of its own.
