from functools import reduce

import numpy as np
import pytest

import qmetts_pl as qm
from tests.oracles import START, basis_vector

SYMBOLS = {"0": [1, 0], "1": [0, 1], "+": [0.5**0.5] * 2, "-": [0.5**0.5, -(0.5**0.5)]}


@pytest.mark.parametrize("label", ["|0-1+0-1>", "|0-1+0-1⟩", " 0 - 1 + 0 - 1 ", "0−1+0−1", "| 0–1+0–1 >"])
def test_labels_as_people_write_them(chain, label):
    assert chain.state(label) == chain.state("0-1+0-1")


@pytest.mark.parametrize(
    "model", [qm.z2_chain(4), qm.z2_lattice((2, 2)), qm.z2_lattice((3, 2), matter=False)]
)
def test_each_z_state_is_the_product_state_of_its_label(model):
    for state in model.basis_states():
        label = model.label(state)
        assert model.state(label) == state
        product = reduce(np.kron, [SYMBOLS[symbol] for symbol in label])
        assert abs(np.vdot(product, basis_vector(model, state))) == pytest.approx(1)


def test_the_default_start_is_the_papers(chain):
    assert qm.qmetts(chain, beta=0, samples=1, burn_in=0).states == (chain.state(START),)


def test_x_states_have_labels_too(chain):
    assert [chain.state(chain.label(state)) for state in chain.basis_states("x")] == chain.basis_states("x")


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ("1+1+1+0", r"unphysical.*gauss_laws\[1\].*value -1"),
        ("1000100", "unphysical.*no definite value"),
        ("1+0+1+", "6 symbols.*7 wires"),
        ("1+0+1+2", "contains '2'"),
        ("1+0+1++", "neither"),
        (qm.BasisState("z", "01"), "2 bits.*4 logical"),
    ],
)
def test_bad_states_are_refused(chain, state, message):
    with pytest.raises(ValueError, match=message):
        qm.qmetts(chain, beta=1, initial=state)
