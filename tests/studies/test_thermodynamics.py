import csv

import numpy as np
import pennylane as qml
import pytest
import xarray

import qmetts_pl as qm
from tests.studies.dense import potentials

BETAS = [0.25, 0.5, 0.75, 1.0, 1.5, 2.0]
NAMES = ["log_partition", "entropy", "grand_potential"]
FAST = {"method": qm.ExactITE(), "circuits": "state", "seed": 0}


@pytest.fixture(scope="module")
def data():
    return qm.sweep(qm.z2_chain(2), beta=[1, 0, 0.25, 0.75, 0.5], mu=[0, 2], samples=300, **FAST)


def without_noise(model, betas, mu, **options):
    data = qm.sweep(model, beta=betas, mu=mu, samples=2, burn_in=0, **options, **FAST)
    return data.assign(mean=data["exact"], error=0 * data["error"], flags=data["flags"].str[:0])


def assert_agrees(found, model, sigmas=4):
    for mu in found["mu"].values:
        column = found.sel(mu=mu).isel(beta=found["beta"].values > 0)
        for name, values in potentials(model, column["beta"].values, mu).items():
            allowed = sigmas * column[f"{name}_error"] + abs(column[f"{name}_bias"])
            assert (abs(column[name] - values) <= allowed).all(), name


@pytest.mark.slow
@pytest.mark.parametrize("model", [qm.z2_chain(4), qm.z2_lattice((2, 2))], ids=["chain", "2x2"])
def test_it_agrees_with_dense_diagonalization(model):
    found = qm.thermodynamics(qm.sweep(model, beta=BETAS, mu=[0, 2.5], seed=0))
    assert_agrees(found, model)
    assert found["entropy_error"].max() < 0.25


def test_any_order_of_points_and_the_trace_at_zero(pair, data):
    found = qm.thermodynamics(data)
    assert_agrees(found, pair)
    hot = found.sel(beta=0, mu=2)
    assert [hot[name] for name in (*NAMES, "entropy_error")] == [np.log(4), np.log(4), -np.inf, 0]
    xarray.testing.assert_equal(qm.thermodynamics(data.drop_sel(beta=0)), found.drop_sel(beta=0))
    xarray.testing.assert_equal(qm.thermodynamics(data.sel(mu=2)), found.sel(mu=2))


def test_densities_serve_as_well(data):
    densities = qm.thermodynamics(data.sel(observable=["number_density", "energy_density"]))
    xarray.testing.assert_allclose(densities[NAMES], qm.thermodynamics(data)[NAMES])


def test_it_says_what_to_measure(data):
    with pytest.raises(ValueError, match=r"mean of N.*model\.number"):
        qm.thermodynamics(data.sel(observable="energy"))
    with pytest.raises(ValueError, match="mean of H"):
        qm.thermodynamics(data.sel(observable=["chiral_condensate", "number_density"]))
    assert qm.thermodynamics(data.sel(observable="energy", mu=0))["entropy"].dims == ("beta",)
    with pytest.raises(TypeError, match=r"qm\.sweep"):
        qm.thermodynamics({"mean": 1})


def test_terms_that_are_constant_on_the_physical_space_count():
    law = -qml.Z(0) @ qml.Z(1)
    model = qm.Model(qml.X(0) @ qml.X(1) + 0.7 * qml.Z(0) @ qml.Z(1) + qml.Z(0) + 0.5 * qml.Z(1) + 3, [law])
    found = qm.thermodynamics(without_noise(model, [0.2, 0.4, 0.6], 0))
    assert_agrees(found, model, sigmas=2)
    assert found["log_partition_error"].max() < 1e-3


@pytest.mark.filterwarnings("ignore:The grid of β is too coarse")
@pytest.mark.parametrize(
    ("betas", "largest"),
    [([0.25, 0.5, 0.75, 1], 0.02), ([0.25, 0.5, 1, 2, 4], 0.1), ([0.4, 1, 14], 2), ([1], 1), ([4, 8], 5)],
)
def test_the_error_covers_the_quadrature(chain, betas, largest):
    found = qm.thermodynamics(without_noise(chain, betas, [0, 2.5]))
    assert_agrees(found, chain, sigmas=2)
    assert found["log_partition_error"].max() < largest


def test_a_coarse_grid_says_so(pair):
    with pytest.warns(qm.QMETTSWarning, match="too coarse .* 1 points, the first at β = 8"):
        found = qm.thermodynamics(qm.sweep(pair, beta=[0.3, 0.6, 8], samples=100, **FAST))
    assert found["coarse"].values.ravel().tolist() == [0, 0, 1]


def test_a_sharp_transition_between_two_points_says_so():
    model = qm.Model(-6 * qml.prod(*((qml.I(n) + qml.Z(n)) / 2 for n in range(6))))
    data = without_noise(model, [0.4, 1.2, 3], 0, observables={"energy": model.hamiltonian})
    with pytest.warns(qm.QMETTSWarning, match="too coarse"):
        found = qm.thermodynamics(data).sel(beta=1.2, mu=0)
    assert found["coarse"]
    assert abs(found["entropy"] - 0.369) < 1.01 * found["entropy_error"]


def test_a_failed_point_says_so_and_spoils_no_other(pair, data):
    holed = data.assign(mean=data["mean"].where((data["beta"] != 0.5) | (data["mu"] != 2)))
    with pytest.warns(qm.QMETTSWarning, match="1 points failed.*β = 0.5, μ = 2"):
        found = qm.thermodynamics(holed)
    assert found["entropy"].isnull().sum() == 1
    assert_agrees(found.drop_sel(beta=0.5), pair)


def test_the_error_of_k_allows_for_the_correlation_of_h_and_n():
    """With H = N and μ = 0.9, nine tenths of the noise cancel."""
    z = qml.Z(0) + qml.Z(1)
    data = qm.sweep(qm.Model(z, number=z), beta=[0.5, 1], mu=0.9, **FAST)
    np.testing.assert_allclose(data["energy_number_correlation"], 1)
    unknown = data.assign(energy_number_correlation=np.nan * data["seed"])
    errors = [qm.thermodynamics(each)["log_partition_error"] for each in (data, unknown)]
    np.testing.assert_allclose(errors[1] / errors[0], 19, rtol=0.02)


def test_the_error_bars_cover(chain):
    data, rng, pulls = without_noise(chain, BETAS, 0), np.random.default_rng(0), []
    data, known = data.sel(observable="energy", mu=0), potentials(chain, BETAS, 0)
    for _ in range(100):
        noisy = data.assign(mean=data["exact"] + rng.normal(0, 0.1, len(BETAS)), error=data["error"] + 0.1)
        found = qm.thermodynamics(noisy)
        pulls.append([((found[n] - known[n]) / found[f"{n}_error"]).values[-1] for n in NAMES])
    # The spread of 100 pulls is known to 0.07.
    np.testing.assert_allclose(np.std(pulls, axis=0), 1, atol=4 * 0.07)


def test_it_is_stored_and_exported(data):
    found = qm.thermodynamics(data)
    qm.save(found, "state.nc")
    xarray.testing.assert_identical(qm.load("state.nc"), found)
    qm.save(found, "state.csv")
    with open("state.csv", encoding="utf-8") as file:
        assert float(next(csv.DictReader(file))["entropy"]) == found["entropy"][0, 0]
