"""`MatrixProductITE`, the default for large models, and the simulator that runs them."""

import cloudpickle
import jax
import numpy as np
import pennylane as qml
import pytest
import scipy.special

import qmetts_pl as qm
from qmetts_pl.devices.mps import MatrixProductDevice
from qmetts_pl.ite import metts_of, task_of
from qmetts_pl.states import collapses, expectations
from tests import oracles

METHOD = qm.MatrixProductITE()
SMALL = {
    "chain": lambda: qm.z2_chain(4),
    "ring": lambda: qm.z2_chain(4, periodic=True),
    "plaquette": lambda: qm.z2_lattice((2, 2), mass=0.3),
    "pure ladder": lambda: qm.z2_lattice((3, 2), matter=False, charges=[(0, 0), (2, 1)]),
    "complex": oracles.complex_model,
    "no logical qubit": lambda: qm.Model(qml.Z(0), [-qml.Z(0)]),
}
NARROW = {
    "chain": lambda: qm.z2_chain(10),
    "ring": lambda: qm.z2_chain(10, periodic=True),
    "ladder": lambda: qm.z2_lattice((4, 2)),
    "upright ladder": lambda: qm.z2_lattice((2, 3)),
    "pure ladder": lambda: qm.z2_lattice((2, 11), matter=False),
}


def random_state(model, basis, seed=0):
    return qm.BasisState(basis, np.random.default_rng(seed).integers(2, size=model.logical_qubits))


def true_infidelity(evolution, problem):
    return 1 - abs(np.vdot(problem.target(evolution.initial), evolution.vector)) ** 2


def free_fermions(sites, beta, mu):
    staggered = 0.01 * (-1.0) ** np.arange(1, sites + 1)
    levels = np.linalg.eigvalsh(np.diag(staggered) - 2.0 * (np.eye(sites, k=1) + np.eye(sites, k=-1)))
    filled = scipy.special.expit(-beta * (levels - mu))
    return {"energy_density": 2 * levels @ filled / sites, "number_density": 2 * filled.mean() - 1}


@pytest.mark.parametrize("name", SMALL)
def test_its_gates_make_the_state_of_expm_and_keep_the_gauss_laws(name):
    model = SMALL[name]()
    mu = 0.0 if model.number is None else 1.5
    for basis in "zx":
        evolution = qm.evolve(model, random_state(model, basis), beta=1.3, mu=mu, method=METHOD)
        made = oracles.run_gates(model, evolution.operations)
        assert 1 - abs(np.vdot(oracles.metts(model, evolution.initial, 1.3, mu), made)) ** 2 < 1e-7
        np.testing.assert_allclose(oracles.projector(model) @ made, made, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "beta", "cutoff"),
    [("chain", 1.0, 1e-10), ("chain", 3.0, 1e-6), ("chain", 0.01, 1e-10), ("pure ladder", 2.0, 1e-10)]
    + [pytest.param(name, beta, 1e-10, marks=pytest.mark.slow) for name in NARROW for beta in (1.5, 12.0)],
)
def test_the_reported_infidelity_is_true_within_a_factor_of_two(name, beta, cutoff):
    model = NARROW[name]()
    problem = qm.ITEProblem(model, beta=beta, mu=0.0 if model.number is None else 2.5)
    for basis in "zxy":
        evolution = qm.MatrixProductITE(cutoff=cutoff).evolve(problem, random_state(model, basis))
        assert evolution.converged
        assert 0.5 < evolution.infidelity / true_infidelity(evolution, problem) < 2


@pytest.mark.parametrize(("mass", "mu"), [(0.01, 2.5), (0.0, 0.0)])
def test_a_cold_state_stays_in_its_sector(mass, mu):
    """One particle, where the ground state has four or more. At mu = mass = 0, K has no term of N."""
    chain = qm.z2_chain(8, mass=mass)
    problem = qm.ITEProblem(chain, beta=30.0, mu=mu)
    evolution = METHOD.evolve(problem, chain.state("1+0+1+1-1-1+1+1"))
    assert true_infidelity(evolution, problem) < 1e-5


def test_a_barely_broken_symmetry_is_not_enforced():
    hopping = sum(qml.X(n) @ qml.X(n + 1) + qml.Y(n) @ qml.Y(n + 1) for n in range(3))
    model = qm.Model(0.5 * hopping + sum(qml.Z(n) for n in range(4)) + 1e-8 * qml.X(0))
    problem = qm.ITEProblem(model, beta=60.0)
    evolution = METHOD.evolve(problem, "0010")
    assert true_infidelity(evolution, problem) <= 2 * evolution.infidelity + 1e-9


def test_reaching_max_bond_warns_with_the_true_infidelity():
    chain, method = qm.z2_chain(10), qm.MatrixProductITE(max_bond=3)
    with pytest.warns(qm.QMETTSWarning, match="max_bond = 3"):
        evolution = qm.evolve(chain, random_state(chain, "x"), beta=1.0, method=method)
    assert evolution.infidelity == pytest.approx(
        true_infidelity(evolution, qm.ITEProblem(chain, beta=1.0)), rel=0.2
    )
    with pytest.warns(qm.QMETTSWarning, match="max_bond = 3"):
        assert not qm.qmetts(chain, beta=1.0, samples=4, burn_in=0, method=method, seed=0).converged


def test_infinite_temperature_changes_nothing():
    chain = qm.z2_chain(3)
    evolution = qm.evolve(chain, "x:011", beta=0.0, method=METHOD)
    np.testing.assert_allclose(evolution.vector, qm.ITEProblem(chain, beta=0.0).vector("x:011"))


@pytest.mark.slow
def test_comparisons_and_collapses_are_those_of_the_vector():
    ring = qm.z2_chain(6, periodic=True)
    problem = qm.ITEProblem(ring, beta=1.0, mu=1.0)
    strings = task_of(problem).structure.logical[::2]
    for basis in "zxy":
        state = random_state(ring, basis)
        both = (metts_of(method.evolve(problem, state)) for method in (METHOD, qm.ExactITE()))
        ours, dense = ([expectations(s, strings) for s in (m.preparation.state, m.exact_state)] for m in both)
        np.testing.assert_allclose(ours, dense, atol=1e-4)
        for method in (METHOD, qm.ExactITE()):
            unchanged = metts_of(method.evolve(qm.ITEProblem(ring, beta=0.0), state)).preparation.state
            assert collapses(unchanged, basis, np.random.default_rng(0), 2) == [state] * 2


def test_a_detached_state_leaves_the_operators_behind():
    chain = qm.z2_chain(14)
    preparation = metts_of(qm.evolve(chain, random_state(chain, "x"), beta=1.0, method=METHOD)).preparation
    data = cloudpickle.dumps(preparation.detached("state"))
    assert len(data) < 50_000
    (load,) = cloudpickle.loads(data).circuit("state").instructions
    assert abs(load.state.overlap(preparation.state)) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("basis", "zx")
def test_a_long_chain_agrees_with_tenpy(basis):
    from tests.tenpy_chain import TenpyChain

    chain = qm.z2_chain(30)
    problem, state = qm.ITEProblem(chain, beta=1.0, mu=2.5), random_state(chain, basis)
    task = task_of(problem)
    tenpy = TenpyChain(task.structure.logical, task.coefficients, 30)
    ours = metts_of(METHOD.evolve(problem, state)).preparation.state
    assert tenpy.infidelity(tenpy.evolve(state, 0.5, steps=50, cutoff=1e-13), ours.tensors) < 1e-5


@pytest.mark.slow
def test_a_chain_of_more_than_64_sites_samples_free_fermions():
    result = qm.qmetts(qm.z2_chain(66, g=0.0), beta=1.0, mu=2.5, samples=120, seed=0)
    assert result.settings["method"].startswith("MatrixProductITE")
    assert result.settings["device"] == "qmetts.mps"
    oracles.assert_within_errors(result, free_fermions(66, 1.0, 2.5))


@pytest.mark.parametrize(
    ("method", "circuits"),
    [(METHOD, "state"), (METHOD, "full"), (qm.AdaptiveQITE(), "full"), (qm.ExactITE(), "tapered")],
)
def test_every_route_reads_the_same_values_on_both_simulators(method, circuits):
    """With one seed the chains differ, so each run measures only its first state."""
    ring = qm.z2_chain(4, periodic=True)
    options = {
        "samples": 1,
        "burn_in": 0,
        "shots": None,
        "initial": "x:0110",
        "circuits": circuits,
        "seed": 0,
    }
    ours, theirs = (
        qm.qmetts(ring, beta=1.0, mu=1.0, method=method, device=device, **options)
        for device in (MatrixProductDevice(), "default.qubit")
    )
    for name in ring.observables:
        assert ours[name].mean == pytest.approx(theirs[name].mean, abs=1e-6)


def test_shots_on_the_full_route_of_a_long_chain_keep_the_gauss_laws():
    options = {"samples": 4, "burn_in": 0, "circuits": "full", "postselect": True, "seed": 0}
    result = qm.qmetts(qm.z2_chain(20), beta=0.5, **options)
    assert (result.settings["device"], result.unphysical, result.discarded) == ("qmetts.mps", 0, 0)


def test_a_qnode_on_the_device_measures_a_long_chain():
    chain = qm.z2_chain(24)
    evolution = qm.evolve(chain, qm.BasisState("z", "0" * 24), beta=0.5, method=METHOD)
    number, law = evolution.qnode(MatrixProductDevice(), [chain.number, chain.gauss_laws[7]])(
        evolution.angles
    )
    assert (number, law) == pytest.approx((0, 1), abs=1e-6)


def test_a_model_that_is_too_large_gets_one_piece_of_advice():
    with pytest.raises(MemoryError, match=r"GiB\. Try a smaller model\.$"):
        qm.qmetts(qm.z2_lattice((6, 6)), beta=1.0, method=qm.AdaptiveQITE())
    with pytest.raises(MemoryError, match=r"GiB\. Use BrickworkQITE, or on a simulator MatrixProductITE\.$"):
        qm.qmetts(qm.z2_chain(70), beta=1.0, method=qm.ExactITE())
    with pytest.raises(MemoryError, match=r"GiB\. Use the device qmetts\.mps\.$"):
        qm.qmetts(qm.z2_chain(70), beta=1.0, method=METHOD, device="default.qubit")


def test_bad_arguments_are_refused():
    for options, cause in [
        ({"cutoff": -1}, "cutoff"),
        ({"cutoff": 1}, "below 1"),
        ({"max_bond": 0}, "max_bond"),
        ({"tol": 0}, "from 1e-12 to below 1"),
        ({"tol": 1}, "from 1e-12 to below 1"),
        ({"tol": 1e-4, "cutoff": 1e-8}, "give only one"),
    ]:
        with pytest.raises(ValueError, match=cause):
            qm.MatrixProductITE(**options)
    with pytest.raises(ValueError, match="lower it"):
        qm.evolve(qm.z2_chain(2), "1+0", beta=1e9, method=METHOD)
    with pytest.raises(TypeError, match="cannot trace"):
        jax.grad(lambda beta: qm.ite_fidelity(qm.z2_chain(2), "1+0", beta=beta, method=METHOD))(1.0)
