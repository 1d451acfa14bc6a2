import math

import jax
import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from tests.oracles import matrix

NAMES = ("energy", "chiral_condensate", "electric_field")


@pytest.mark.parametrize(
    ("sites", "mass", "theta", "expected"),
    [
        (8, 0.0, 0.0, (-3.858646, -0.088698, -0.181913)),
        (12, 0.0, 0.0, (-5.891652, -0.085798, -0.130358)),
        (12, 0.25, math.pi / 2, (-6.275932, -0.228631, 0.075844)),
    ],
)
def test_known_values(sites, mass, theta, expected):
    found = qm.exact(qm.schwinger_chain(sites, mass=mass, theta=theta), beta=2.0)
    assert [found[name] for name in NAMES] == pytest.approx(expected, abs=1e-6)
    assert found["energy_density"] == pytest.approx(2 * found["energy"] / sites)
    assert found["number_density"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("sites", [2, 6])
def test_the_hamiltonian_from_gauss_law_and_fermions(sites):
    a, g, mass, theta = 0.7, 1.3, -0.4, 2.2
    model = qm.schwinger_chain(sites, a=a, g=g, mass=mass, theta=theta)
    z = {n: matrix(model, qml.Z(model.site(n))) for n in range(1, sites + 1)}
    field, unit = theta / (2 * math.pi) * np.eye(2**sites), np.eye(2**sites)
    expected = (mass - g**2 * a / 8) / 2 * sum((-1) ** n * z[n] for n in z)
    for n in range(1, sites):
        field = field + (z[n] + (-1) ** n * unit) / 2
        np.testing.assert_allclose(matrix(model, model.electric_field(n)), field, atol=1e-12)
        expected = (
            expected + g**2 * a / 2 * field @ field - matrix(model, model.meson_string(n, n + 1)) / (2 * a)
        )
    np.testing.assert_allclose(matrix(model, model.hamiltonian), expected, atol=1e-12)


def test_without_the_field_it_is_the_free_chain():
    models = qm.schwinger_chain(6, a=0.3, g=0, mass=0.2), qm.z2_chain(6, a=0.3, g=0, mass=0.2).with_number(0)
    own, free = (
        qm.exact(
            m, beta=1.5, observables=["energy", {"mesons": [m.meson_string(2, n) for n in (1, 4, 5, 6)]}]
        )
        for m in models
    )
    assert own["energy"] == pytest.approx(free["energy"])
    np.testing.assert_allclose(own["mesons"], free["mesons"], atol=1e-12)


def test_jax_traces_every_coupling():
    def field(couplings):
        model = qm.schwinger_chain(4, **dict(zip(("a", "g", "mass", "theta"), couplings, strict=True)))
        return qm.exact(model, beta=2.0, observables="electric_field")["electric_field"]

    point = np.array([0.5, 1.2, 0.3, 1.0])
    differences = [(field(point + shift) - field(point - shift)) / 2e-5 for shift in 1e-5 * np.eye(4)]
    np.testing.assert_allclose(jax.jit(jax.grad(field))(point), differences, atol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qm.schwinger_chain(7), "must be even"),
        (lambda: qm.schwinger_chain(4, a=0), "a must be positive"),
        (lambda: qm.schwinger_chain(4, theta=math.nan), "theta must be finite"),
        (lambda: qm.schwinger_chain(4).site(0), "from 1 to 4"),
        (lambda: qm.schwinger_chain(4).site(1.5), "from 1 to 4"),
        (lambda: qm.schwinger_chain(4).electric_field(4), "the chain ends"),
        (lambda: qm.schwinger_chain(4).meson_string(2, 2), "two different ends"),
        (lambda: qm.exact(qm.schwinger_chain(4), beta=1.0, mu=0.5), "mu must be 0"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_an_oversized_chain_is_refused_at_once():
    with pytest.raises(MemoryError, match="shorter"):
        qm.schwinger_chain(10**6)
