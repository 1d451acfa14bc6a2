"""The two methods that fit nothing, against dense matrices."""

import ast
import inspect
import runpy
import shutil

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg

import qmetts_pl as qm
from tests.oracles import START, assert_derivative, basis_vector, complex_model, generator, metts

POINT = {"beta": 1.0, "mu": 2.5}
METHODS = [qm.ProbabilisticITE, qm.DoubleBracketQITE]


def test_at_the_papers_point_enough_shots_succeed_and_the_bias_is_small(chain):
    method = qm.ProbabilisticITE()
    analysis = qm.analyze(chain, **POINT, method=method)
    chances = [
        qm.evolve(chain, state, **POINT, method=method).success_probability for state in analysis.states
    ]
    assert 1 / (analysis.stationary @ (1 / np.array(chances))) >= 0.03
    assert abs(analysis["energy"].mean + 1.6606331768) <= 0.03


def test_one_bond_is_applied_exactly(pair):
    levels, vectors = np.linalg.eigh(generator(pair, POINT["mu"]))
    evolution = qm.evolve(pair, "x:01", **POINT, method=qm.ProbabilisticITE(steps=1))
    chance = abs(vectors.conj().T @ basis_vector(pair, "x:01")) ** 2 @ np.exp(levels[0] - levels)
    assert evolution.infidelity < 1e-15
    assert evolution.success_probability == pytest.approx(chance, rel=1e-7)


@pytest.mark.parametrize(
    "model",
    [
        qm.z2_chain(4, g=0, mass=0),
        qm.z2_chain(4, periodic=True),
        qm.z2_lattice((2, 2)),
        qm.z2_lattice((3, 3), matter=False),
        complex_model(),
    ],
)
def test_post_selection_converges_as_a_second_order_product(model):
    state = model.basis_states("y")[1]
    coarse, fine = (qm.evolve(model, state, beta=0.8, method=qm.ProbabilisticITE(steps=n)) for n in (3, 6))
    assert 12 < coarse.infidelity / fine.infidelity < 20
    assert fine.infidelity < 1e-5


@pytest.mark.parametrize("state", [START, "x:0110", "y:1000"])
def test_the_double_bracket_is_the_published_recursion(chain, state):
    schedule, matrix = np.array([3.0, 2.0, 1.0]), generator(chain, POINT["mu"])
    vector = basis_vector(chain, state)
    for root in np.sqrt(schedule / schedule.sum() * 0.2):
        turn = scipy.linalg.expm(1j * root * matrix)
        phase = scipy.linalg.expm(1j * root * np.outer(vector, vector.conj()))
        vector = turn @ phase @ turn.conj().T @ vector
    method = qm.DoubleBracketQITE(schedule=schedule)
    evolution = qm.evolve(chain, state, beta=0.4, mu=POINT["mu"], method=method)
    made = np.array([basis_vector(chain, each) for each in chain.basis_states()]).T @ evolution.vector
    # What is left is the Trotter error of the evolutions in real time.
    assert abs(np.vdot(vector, made)) ** 2 > 1 - 5e-4
    expected = 1 - abs(np.vdot(metts(chain, state, 0.4, POINT["mu"]), vector)) ** 2
    assert evolution.infidelity == pytest.approx(expected, rel=0.1)
    assert evolution.success_probability == 1


def test_each_double_bracket_step_triples_the_gates(chain):
    gates = [
        qm.evolve(chain, START, **POINT, method=qm.DoubleBracketQITE(steps=k)).two_qubit_gates()
        for k in (1, 2, 3)
    ]
    assert gates == [gates[0] * (3**k - 1) // 2 for k in (1, 2, 3)]
    with pytest.raises(ValueError, match="Use fewer steps"):
        qm.evolve(chain, START, **POINT, method=qm.DoubleBracketQITE(steps=30))


@pytest.mark.slow
@pytest.mark.parametrize("kind", METHODS)
@pytest.mark.parametrize("mass", [0.3, 0.0])
def test_gradients_by_every_parameter_match_finite_differences(kind, mass):
    def figures(x):
        beta, mu, g, m, *schedule = x
        method = kind(schedule=jnp.array(schedule))
        evolution = qm.evolve(qm.z2_chain(3, g=g, mass=m), "x:010", beta=beta, mu=mu, method=method)
        # With no mass two levels tie for the lowest, and the success has a kink there.
        return jnp.array([evolution.infidelity, evolution.success_probability * bool(mass)])

    point = np.array([1.0, mass, 0.9, mass, 1.0, 2.0])
    for column, direction in zip(jax.jacrev(figures)(point).T, np.eye(len(point)), strict=True):
        assert_derivative(column, lambda t, direction=direction: figures(point + t * direction), 0.0)


@pytest.mark.parametrize("kind", METHODS)
def test_a_method_works_unchanged_outside_the_package(kind, pair):
    nodes = list(ast.walk(ast.parse(inspect.getsource(inspect.getmodule(kind)))))
    sources = [node.module or "." for node in nodes if isinstance(node, ast.ImportFrom) and node.level]
    assert sources == []
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    assert {a.attr for a in attributes if getattr(a.value, "id", "") == "qm"} <= set(qm.__all__)
    assert [a.attr for a in attributes if a.attr.startswith("_") and not a.attr.endswith("__")] == []
    copy = runpy.run_path(shutil.copy(inspect.getfile(kind), "mine.py"), run_name="__main__")[kind.__name__]
    ours, theirs = (qm.evolve(pair, "x:01", **POINT, method=each(steps=2)) for each in (kind, copy))
    np.testing.assert_array_equal(ours.vector, theirs.vector)


@pytest.mark.parametrize("kind", METHODS)
@pytest.mark.parametrize("bad", [{"steps": 0}, {"schedule": [1, -1]}, {"steps": 2, "schedule": [1]}])
def test_bad_steps_are_refused(kind, bad):
    with pytest.raises(ValueError, match=r"steps|schedule"):
        kind(**bad)
