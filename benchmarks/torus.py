"""The default method on a hard case: the pure 3×3 torus, with states drawn from Prob_i."""

import time

import numpy as np

import qmetts_pl as qm

from .measuring import heading, row, seconds

STATES = 12

if __name__ == "__main__":
    model = qm.z2_lattice((3, 3), periodic=True, matter=False, electric=0.4, magnetic=1.0)
    heading(
        "Pure 3×3 torus",
        "tol",
        "basis",
        "rotations: mean",
        "most",
        "weighted infidelity",
        "worst",
        "time per fit",
    )
    for tol in (1e-3, 1e-4):
        for basis in "zx":
            states, weights = model.basis_states(basis), qm.basis_probabilities(model, beta=1.0, basis=basis)
            drawn = np.random.default_rng(0).choice(len(states), STATES, p=weights)
            start = time.perf_counter()
            fits = [qm.evolve(model, states[n], beta=1.0, method=qm.AdaptiveQITE(tol=tol)) for n in drawn]
            each = seconds((time.perf_counter() - start) / STATES)
            lengths, errors = [len(fit.angles) for fit in fits], [fit.infidelity for fit in fits]
            quality = f"{np.mean(errors):.1e}", f"{max(errors):.1e}"
            row([f"{tol:g}", basis.upper(), round(np.mean(lengths)), max(lengths), *quality, each])
