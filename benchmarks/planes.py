"""Cold chains and planes by the default call: their times, their values, and TeNPy at equal infidelity.

`python -m benchmarks.planes 6x6 tenpy` runs only the rows and parts that it names.
"""

import json
import sys
from functools import partial

import numpy as np

import qmetts_pl as qm
from qmetts_pl.ite import choose_method, metts_of, task_of, traits_of
from qmetts_pl.states import MatrixProductState
from tests.known_values import FREE_CHAINS, LONG_CHAINS, PURE_PLANES, STATIC_FLUXES

from .measuring import heading, in_fresh_process, peak_gib, row, seconds, timed

SAMPLES, BURN_IN = 200, 10


def pure(shape, electric=0.4, **options):
    return partial(qm.z2_lattice, shape, matter=False, electric=electric, **options)


def with_matter(shape, budget):
    solved = partial(qm.z2_lattice, shape, electric=0.0)
    return partial(qm.z2_lattice, shape), 1.0, 1.0, budget, STATIC_FLUXES[shape, 1.0, 1.0], solved


#: The model, β, μ, the most units for a sample, known values, and the model that has them if it is another.
ROWS = {
    "chain": (partial(qm.z2_chain, 50), 1.0, 2.5, 1 / 30, LONG_CHAINS[50], None),
    "cold-chain": (
        partial(qm.z2_chain, 50),
        14.0,
        2.5,
        1,
        FREE_CHAINS[50, 14.0, 2.5],
        partial(qm.z2_chain, 50, g=0.0),
    ),
    "8x2": with_matter((8, 2), 1 / 4),
    "6x6": (pure((6, 6)), 1.0, 0.0, 1 / 4, PURE_PLANES[(6, 6), 0.4, 1.0], None),
    "8x8": (pure((8, 8)), 1.0, 0.0, 1.5, PURE_PLANES[(8, 8), 0.4, 1.0], None),
    "cold-8x8": (pure((8, 8), 0.33), 4.0, 0.0, 1.5, PURE_PLANES[(8, 8), 0.33, 4.0], None),
    "8x3": with_matter((8, 3), 1.5),
    "4x4": with_matter((4, 4), 3),
}
#: Where it stops: each model at β = 1, with its μ.
LIMITS = {
    "pure 10×10": (pure((10, 10)), 0.0),
    "pure 6×12 cylinder": (pure((6, 12), periodic=(True, False)), 0.0),
    "pure 5×5 torus": (pure((5, 5), periodic=True), 0.0),
    "pure 3×3×3": (pure((3, 3, 3)), 0.0),
    "6×4 with matter": (partial(qm.z2_lattice, (6, 4)), 1.0),
}
#: TeNPy's steps and cutoffs, the cheapest first. It takes the first that is as accurate as we are.
TENPY_CHAIN = [(50, 1e-7), (70, 3e-8), (100, 1e-8), (140, 3e-9), (200, 1e-9)]
TENPY_PLANE = [(4, 1e-7), (6, 3e-8), (8, 1e-8), (12, 1e-8), (16, 3e-9), (24, 1e-9)]


def measure(name):
    """A whole run, so that each sample bears its share of the set-up, the checks and the probes."""
    model, beta, mu, _, known, solved = ROWS[name]
    run = partial(qm.qmetts, beta=beta, mu=mu, samples=SAMPLES, burn_in=BURN_IN, seed=0)
    before = unit()
    result, elapsed = timed(lambda: run(model()))
    after = unit()
    compared = run(solved()) if solved else result
    pairs = {n: value if isinstance(value, tuple) else (value, 0) for n, value in known.items()}
    pulls = [abs(compared[n].mean - v) / np.hypot(compared[n].error, e) for n, (v, e) in pairs.items()]
    estimates = [*result.values(), *compared.values()]
    return {
        "sample": elapsed / (SAMPLES + BURN_IN),
        "unit": (before + after) / 2,
        "memory": peak_gib(),
        "infidelity": result.mean_infidelity,
        "bias": max(abs(found.bias) / found.error for found in estimates) / np.sqrt(SAMPLES / 1000),
        "pull": max(pulls),
        "flags": sorted({flag for found in estimates for flag in found.flags}),
    }


def typical_states(model, beta, mu, count):
    return qm.qmetts(model, beta=beta, mu=mu, samples=count, burn_in=6, seed=0).states


def unit():
    """TeNPy's state of ten steps at L = 50, as in `matrix_product`. Load changes it, so each row has one."""
    from tests.tenpy_chain import TenpyChain

    chain = qm.z2_chain(50)
    task, states = task_of(qm.ITEProblem(chain, beta=1.0, mu=2.5)), typical_states(chain, 1.0, 2.5, 2)
    tenpy = TenpyChain(task.structure.logical, task.coefficients, 50)
    return timed(lambda: [tenpy.evolve(state, 0.5, 10) for state in states])[1] / len(states)


def table(names):
    columns = (
        "the unit",
        "a sample",
        "in units",
        "at most",
        "memory",
        "infidelity",
        "bias / error of 1,000",
        "off by",
        "flags",
    )
    heading(f"The default call, {SAMPLES} samples", "row", *columns)
    for name in names:
        found = in_fresh_process("benchmarks.planes", name)
        times = seconds(found["sample"]), f"{found['sample'] / found['unit']:.2g}", f"{ROWS[name][3]:.2g}"
        errors = f"{found['infidelity']:.0e}", f"{found['bias']:.2f}", f"{found['pull']:.1f}σ"
        row(
            [
                name,
                seconds(found["unit"]),
                *times,
                f"{found['memory']:.1f} GiB",
                *errors,
                ", ".join(found["flags"]),
            ]
        )


def as_in_a_run(problem):
    """What evolves one state without its check, once the operators are built."""
    task = task_of(problem)
    traits = traits_of(choose_method(None, task, built_in=True), task)
    propagator = task.matrix_product(traits.matrix_product)
    propagator.prepare(lambda done, total: None)
    return propagator


def against_tenpy(name):
    """On one state of each basis. Both infidelities are measured against a far finer evolution."""
    from tests.tenpy_chain import TenpyChain

    from .tenpy_plane import TenpyPlane, infidelity

    model, beta, mu, *_ = ROWS[name]
    problem, states = qm.ITEProblem(model(), beta=beta, mu=mu), typical_states(model(), beta, mu, 2)
    task, ours, qubits = task_of(problem), as_in_a_run(problem), len(states[0].bits)
    exact = [metts_of(qm.MatrixProductITE(tol=1e-7).evolve(problem, s)).target.check.tensors for s in states]
    # The first pass also builds each sector's projectors.
    for _ in range(2):
        made, elapsed = timed(lambda: [ours.evolve(state, check=False).state.tensors for state in states])
    goal = np.mean(list(map(infidelity, made, exact)))
    frame, order = ours.arrangement
    if frame:
        tenpy, settings = (
            TenpyPlane(ours.arrangement.place(task.structure.logical), task.coefficients, qubits),
            TENPY_PLANE,
        )
        starts = [
            [t.ravel() for t in MatrixProductState.from_basis_state(s, order, frame).tensors] for s in states
        ]
    else:
        tenpy, settings, starts = (
            TenpyChain(task.structure.logical, task.coefficients, qubits),
            TENPY_CHAIN,
            states,
        )
    for steps, cutoff in settings:
        theirs, spent = timed(lambda: [tenpy.evolve(s, beta / 2, steps, cutoff) for s in starts])  # noqa: B023
        errors = (
            map(infidelity, map(tenpy.tensors, theirs), exact)
            if frame
            else map(tenpy.infidelity, theirs, exact)
        )
        if (error := np.mean(list(errors))) <= goal:
            break
    row(
        [
            name,
            seconds(elapsed / 2),
            f"{goal:.0e}",
            seconds(spent / 2),
            f"{error:.0e}",
            steps,
            f"{spent / elapsed:.0f}",
        ]
    )


def limits():
    heading("Larger lattices at β = 1: one state without its check", "model", "predicted", "Z", "X", "bonds")
    for name, (model, mu) in LIMITS.items():
        ours = as_in_a_run(qm.ITEProblem(model(), beta=1.0, mu=mu))
        state, rng, passes = qm.BasisState("z", [0] * model().logical_qubits), np.random.default_rng(0), []
        for basis in "xzx":
            passes.append(timed(partial(ours.evolve, state, check=False)))
            (state,) = passes[-1][0].state.collapses(basis, rng, 1)
        _, (x, x_time), (z, z_time) = passes
        row(
            [
                name,
                seconds(ours.work.seconds),
                seconds(z_time),
                seconds(x_time),
                f"{z.state.bond}, {x.state.bond}",
            ]
        )


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1].startswith("["):
        print(json.dumps(measure(*json.loads(sys.argv[1]))))
        sys.exit()
    wanted = sys.argv[1:] or [*ROWS, "tenpy", "limits"]
    if unknown := set(wanted) - {*ROWS, "tenpy", "limits"}:
        sys.exit(f"There is no row {unknown.pop()!r}. There are {', '.join(ROWS)}, tenpy and limits.")
    if names := [name for name in ROWS if name in wanted]:
        table(names)
    if "tenpy" in wanted:
        columns = "a state", "infidelity", "TeNPy's", "its infidelity", "its steps", "ratio"
        heading("Beside TeNPy, without shots and checks", "row", *columns)
        against_tenpy("6x6")
        against_tenpy("cold-chain")
    if "limits" in wanted:
        limits()
