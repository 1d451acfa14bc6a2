import numpy as np
import pytest

import qmetts_pl as qm
from qmetts_pl.bases import Settings, basis_state_gates, to_operations
from qmetts_pl.circuits import collapse_readout, setting_readout
from qmetts_pl.models import theory_of, to_operator
from tests.oracles import basis_vector, matrix, metts, run_gates


def test_the_chain_has_three_settings_and_the_condensate_one(chain):
    groups = Settings.of(theory_of(chain).select(None)).groups
    assert [{letter for string in group for _, letter in string.letters()} for group in groups] == [
        {"X", "Z"},
        {"Y", "Z"},
        {"X", "Z"},
    ]
    assert len(Settings.of(theory_of(chain).select(["chiral_condensate", "number_density"])).groups) == 1


@pytest.mark.parametrize(
    "model", [qm.z2_chain(4), qm.z2_lattice((2, 2)), qm.z2_lattice((3, 2), matter=False)]
)
@pytest.mark.parametrize("postselect", [False, True])
def test_readouts_give_each_strings_expectation(model, postselect):
    width = len(model.wires)
    vector = metts(model, model.basis_states("x")[1], 0.7)
    rows = (np.arange(2**width)[:, None] >> np.arange(width)[::-1]) & 1
    for group in Settings.of(theory_of(model).select(None)).groups:
        readout = setting_readout(theory_of(model).gauge, group, tapered=False, postselect=postselect)
        turned = vector
        for gate in to_operations(readout.gates, model.wires):
            turned = matrix(model, gate) @ turned
        decoded = readout.decoder.decode(rng=None, rows=rows)
        found = abs(turned) ** 2 @ np.column_stack([1 - 2.0 * decoded.values, decoded.kept])
        wanted = [np.vdot(vector, matrix(model, to_operator(p, model.wires)) @ vector).real for p in group]
        np.testing.assert_allclose(found, [*wanted, 1], atol=1e-12)


def test_a_product_basis_is_prepared_and_read_without_cnots():
    model = qm.z2_lattice((3, 2), matter=False, charges=[(0, 0), (2, 1)])
    assert all(
        len(gate.qubits) == 1 for gate in collapse_readout(theory_of(model).gauge, "z", tapered=False).gates
    )
    for state in model.basis_states("z"):
        gates = to_operations(basis_state_gates(theory_of(model).gauge.clifford, state), model.wires)
        assert all(len(gate.wires) == 1 for gate in gates)
        assert abs(np.vdot(run_gates(model, gates), basis_vector(model, state))) == pytest.approx(1)
