"""`purification` against the length, its gradient against its value, and TeNPy's at equal accuracy.

Times are processor times on one thread. An error is that of ⟨H - μN⟩ for each site. The true value is from
free fermions, so g = 0; TeNPy gets the chain on our logical qubits, as any other g would need.
"""

import sys
from functools import partial
from typing import Any

import jax
import numpy as np
from threadpoolctl import threadpool_limits

import qmetts_pl as qm
from qmetts_pl.ite import task_of
from tests.free_fermions import thermal_values

from .measuring import heading, row, seconds, timed
from .tenpy_purification import by_operators, by_tebd

MU = 2.5
#: For each length and β: TeNPy's algorithm, its steps and its cutoff. It also runs with twice the steps, and
#: extrapolates. TEBD is its faster way here. Cold, it would need hours for 50 sites.
RIVALS = {
    (50, 1.0): [(by_operators, 10, 1e-10), (by_tebd, 5, 1e-10), (by_tebd, 10, 1e-12)],
    (12, 4.0): [(by_tebd, 20, 1e-10)],
    (12, 14.0): [(by_tebd, 35, 1e-8)],
    (50, 4.0): [],
    (50, 14.0): [],
}


def lengths() -> None:
    def condensate(sites: int, point: Any) -> Any:
        beta, mu, mass, g = point
        return qm.purification(qm.z2_chain(sites, mass=mass, g=g), beta=beta, mu=mu)["chiral_condensate"]

    point = np.array([1.0, MU, 0.01, 1.0])
    heading("The paper's chain at β = 1", "L", "value", "for each site", "gradient, cold", "gradient, warm")
    for sites in (25, 50, 100, 200):
        value = timed(partial(condensate, sites, point))[1]
        gradient = partial(jax.grad(partial(condensate, sites)), point)
        ratios = [f"{timed(gradient)[1] / value:.1f}×" if sites == 50 else "" for _ in range(2)]
        row([sites, seconds(value), seconds(value / sites), *ratios])


def against_tenpy(sites: int, beta: float) -> None:
    chain, free = qm.z2_chain(sites, g=0.0), thermal_values(sites, beta, MU)
    truth = float(free["energy"] - MU * free["z"].sum() / 2)
    generator = {"K": chain.hamiltonian - MU * chain.number}
    found, ours = timed(partial(qm.purification, chain, beta=beta, mu=MU, observables=generator))
    error = f"{abs(found['K'] - truth) / sites:.1e} (reported {found.errors['K'] / sites:.0e})"
    row([sites, beta, "`purification`", error, seconds(ours), ""])
    task = task_of(qm.ITEProblem(chain, beta=beta, mu=MU))
    for algorithm, steps, cutoff in RIVALS[sites, beta]:
        run = partial(algorithm, task.structure.logical, task.coefficients, sites, beta, cutoff=cutoff)
        (rough, first), (fine, second) = (timed(partial(run, steps=n)) for n in (steps, 2 * steps))
        name = f"TeNPy {algorithm.__name__}, {steps} and {2 * steps} steps, cutoff {cutoff:g}"
        error, theirs = f"{abs((4 * fine - rough) / 3 - truth) / sites:.1e}", first + second
        row([sites, beta, name, error, seconds(theirs), f"{theirs / ours:.0f}×"])


if __name__ == "__main__":
    chosen = [case for case in RIVALS if not sys.argv[1:] or "{},{:g}".format(*case) in sys.argv[1:]]
    with threadpool_limits(1):
        if not sys.argv[1:] or "lengths" in sys.argv:
            lengths()
        heading("Against TeNPy", "L", "β", "by", "error", "time", "ours is faster by")
        for case in chosen:
            against_tenpy(*case)
