import math

import pytest

import qmetts_pl as qm
from qmetts_pl.bases import Settings
from qmetts_pl.models import theory_of
from tests.oracles import assert_within_errors


@pytest.mark.slow
def test_circuits_of_eight_sites_on_a_device():
    run = qm.qmetts(qm.schwinger_chain(8), beta=2.0, samples=60, shots=20, device="lightning.qubit", seed=0)
    assert run.route == "full"
    assert_within_errors(
        run, {"energy": -3.858646, "chiral_condensate": -0.088698, "electric_field": -0.181913}
    )


@pytest.mark.slow
def test_matrix_products_of_twelve_sites():
    model, method = qm.schwinger_chain(12, mass=0.25, theta=math.pi / 2), qm.MatrixProductITE(tol=1e-4)
    run = qm.qmetts(model, beta=2.0, samples=40, shots=None, method=method, seed=0)
    assert_within_errors(
        run, {"energy": -6.275932, "chiral_condensate": -0.228631, "electric_field": 0.075844}
    )


@pytest.mark.slow
def test_the_default_call_reaches_forty_sites():
    run = qm.qmetts(qm.schwinger_chain(40), beta=2.0, samples=40, seed=0)
    assert run.settings["method"].startswith("MatrixProductITE")
    # From an independent purification.
    assert_within_errors(run, {"chiral_condensate": -0.0685})


def test_three_settings_read_every_observable():
    model = qm.schwinger_chain(40)
    assert len(Settings.of(theory_of(model).observables).groups) == 3
