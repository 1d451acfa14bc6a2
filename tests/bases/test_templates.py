import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from tests.oracles import matrix, stim_string, stim_tableau


def synthesized(model):
    return [kind(model.gauss_laws, model.wires) for kind in (qm.PhysicalZBasis, qm.PhysicalXBasis)]


def handmade(model):
    return qm.ChainZBasis(model.wires), qm.ChainXBasis(model.wires)


def physical_columns(model, template):
    columns = matrix(model, template).conj().T
    physical = np.ones(len(columns), bool)
    for law in model.gauss_laws:
        images = matrix(model, law) @ columns
        values = np.sum(columns.conj() * images, axis=0).real
        np.testing.assert_allclose(images, columns * values, atol=1e-12)
        physical &= values > 0
    return columns[:, physical]


@pytest.mark.parametrize("sites", [2, 3, 4, 5])
@pytest.mark.parametrize("bases", [synthesized, handmade])
def test_the_bases_are_physical_and_unbiased(sites, bases):
    model = qm.z2_chain(sites)
    z, x = (physical_columns(model, template) for template in bases(model))
    np.testing.assert_allclose(
        abs(z.conj().T @ x) ** 2, np.full((2**sites, 2**sites), 2.0**-sites), atol=1e-12
    )


def test_the_synthesized_x_basis_is_the_papers(chain):
    ours, papers = (physical_columns(chain, bases(chain)[1]) for bases in (synthesized, handmade))
    np.testing.assert_allclose(abs(ours.conj().T @ papers).max(axis=0), 1)
    tableau = stim_tableau(synthesized(chain)[1])
    strings = [qml.X(f"s{n}") @ qml.Z(f"x{n}") @ qml.X(f"s{n + 1}") for n in (1, 2, 3)] + [qml.X("s4")]
    assert not any(tableau(stim_string(string, chain.wires)).pauli_indices("XY") for string in strings)


@pytest.mark.parametrize("bases", [synthesized, handmade])
def test_they_are_valid_templates(pair, bases):
    for template in bases(pair):
        qml.ops.functions.assert_valid(template, skip_capture=True, skip_differentiation=True)
        moved = template.map_wires(dict(zip(pair.wires, (2, 0, 1), strict=True)))
        np.testing.assert_allclose(qml.matrix(moved, wire_order=(2, 0, 1)), matrix(pair, template))


def test_a_metts_reads_zero_on_the_syndrome_wires(chain):
    evolution, basis = qm.evolve(chain, "0-1+0-1", beta=1), synthesized(chain)[1]

    @qml.set_shots(shots=200)
    @qml.qnode(qml.device("lightning.qubit", wires=chain.wires, seed=0))
    def collapse():
        for gate in evolution.operations:
            qml.apply(gate)
        qm.PhysicalXBasis(chain.gauss_laws, chain.wires)
        return qml.sample(wires=basis.syndrome_wires), qml.sample(wires=basis.logical_wires)

    syndrome, logical = collapse()
    assert not syndrome.any()
    assert logical.any()
