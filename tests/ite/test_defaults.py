"""What runs when a call leaves the method open."""

from itertools import combinations

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl._fingerprint import fingerprint
from qmetts_pl.ite import choose_method, task_of, traits_of

LOADED, FITTED, ADAPTIVE = qm.MatrixProductITE, qm.BrickworkQITE, qm.AdaptiveQITE


def pure(shape, **options):
    return qm.z2_lattice(shape, matter=False, **options)


def glass(spins, couplings=None):
    pairs = list(combinations(range(spins), 2))
    couplings = np.random.default_rng(0).normal(size=len(pairs)) if couplings is None else couplings(pairs)
    terms = [float(c) * qml.Z(a) @ qml.Z(b) for c, (a, b) in zip(couplings, pairs, strict=True)]
    return qm.Model(qml.sum(*terms, *map(qml.X, range(spins))))


def task(model, beta=1.0):
    return task_of(qm.ITEProblem(model, beta=beta))


@pytest.mark.parametrize(
    ("model", "built_in", "on_a_device"),
    [
        (lambda: qm.z2_chain(12), ADAPTIVE, ADAPTIVE),
        (lambda: qm.z2_chain(13), LOADED, FITTED),
        (lambda: qm.z2_chain(40, periodic=True), LOADED, FITTED),
        (lambda: qm.z2_lattice((12, 2)), LOADED, FITTED),
        (lambda: qm.z2_lattice((2, 12)), LOADED, FITTED),
        (lambda: pure((2, 30)), LOADED, FITTED),
        (lambda: pure((6, 6)), LOADED, None),
        (lambda: pure((5, 5), periodic=True), LOADED, None),
        (lambda: qm.z2_lattice((6, 3)), LOADED, None),
        (lambda: qm.z2_lattice((4, 4)), LOADED, None),
        (lambda: glass(14), qm.ExactITE, ADAPTIVE),
    ],
)
def test_the_default_suits_the_model(model, built_in, on_a_device):
    posed = task(model())
    assert type(choose_method(None, posed, built_in=True)) is built_in
    assert type(choose_method(None, posed, built_in=False, may_load=True)) is (on_a_device or built_in)
    if on_a_device is None:
        with pytest.raises(
            ValueError, match=r"Fitting circuits .* about \d.* for each state.*leave out device"
        ):
            choose_method(None, posed, built_in=False)


@pytest.mark.parametrize(
    "recorded",
    [ADAPTIVE(), qm.ExactITE(), LOADED(), FITTED(tol=1e-3), LOADED(tol=3.7e-5, max_bond=512)],
    ids=fingerprint,
)
def test_a_stored_run_keeps_the_default_that_it_began_with(recorded):
    kept = choose_method(None, task(qm.z2_chain(20)), built_in=True, recorded=fingerprint(recorded))
    assert fingerprint(kept) == fingerprint(recorded)


def test_less_noise_asks_for_more_accuracy():
    def tol(beta, shots):
        return choose_method(None, task(qm.z2_chain(20), beta), built_in=True, shots=shots).tol

    assert tol(1.0, 1) == tol(14.0, 1) > tol(1.0, None) > tol(14.0, 20) > tol(14.0, None)


@pytest.mark.parametrize(
    "model", [lambda: qm.z2_lattice((8, 8)), lambda: pure((18, 18)), lambda: pure((5, 5, 5))]
)
def test_hopeless_work_is_refused_with_its_time_and_a_way_out(model, tmp_path):
    file = tmp_path / "run.jsonl"
    with pytest.raises(
        ValueError, match=r"about [\d,e+]+ (minutes|hours|days|years) for each state.*narrower"
    ) as refusal:
        qm.qmetts(model(), beta=1.0, checkpoint=file)
    assert isinstance(refusal.value, MemoryError)
    assert not file.exists()


def test_a_named_tol_is_refused_only_beyond_an_hour():
    wide = task(qm.z2_lattice((7, 7)))
    assert traits_of(LOADED(tol=1e-3, max_bond=32), wide).loads_state
    with pytest.raises(ValueError, match=r"for each state\. Raise tol, lower max_bond"):
        traits_of(LOADED(tol=1e-6, max_bond=4096), wide)


def test_long_terms_count_by_their_rank():
    """A field that Gauss's law has eliminated couples all pairs, but only one operator crosses each bond."""
    posed = task(glass(40, lambda pairs: [(40 - b) / 100 for _, b in pairs]))
    method = choose_method(None, posed, built_in=True)
    assert posed.matrix_product(traits_of(method, posed).matrix_product).work.seconds < 1
    with pytest.raises(ValueError, match="for each state"):
        choose_method(None, task(glass(40)), built_in=True)


def test_a_sweep_chooses_once_for_all_its_points():
    options = {"samples": 4, "burn_in": 0, "shots": None, "seed": 0, "observables": "number_density"}
    dataset = qm.sweep(qm.z2_chain(13), beta=[0.1, 2.0], **options)
    coldest = qm.qmetts(qm.z2_chain(13), beta=2.0, **options).settings["method"]
    assert coldest in str(dataset.attrs)
    assert (dataset["status"] == "done").all()


def test_full_circuits_run_on_a_strip_and_are_refused_on_a_plane():
    options = {"beta": 0.5, "samples": 2, "burn_in": 0, "postselect": True, "seed": 0}
    assert qm.qmetts(pure((3, 8)), **options).discarded == 0
    with pytest.raises(ValueError, match="Leave out circuits='full' and postselect"):
        qm.qmetts(pure((6, 6)), **options)
