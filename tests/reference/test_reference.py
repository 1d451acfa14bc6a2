"""The scripts give the stored values, and agree with each other where two of them apply."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from tests import known_values
from tests.reference import diagonalization, free_fermions, purification, tables, worldlines
from tests.reference.lattices import Lattice, chain


def test_they_import_nothing_of_the_package():
    for script in set(Path(__file__).parent.glob("*.py")) - {Path(__file__)}:
        imports = re.findall(r"^\s*(?:from|import) (\S+)", script.read_text(encoding="utf-8"), re.MULTILINE)
        assert not [name for name in imports if re.match(r"qmetts_pl|pennylane|tests(?!\.reference)", name)]


def test_they_cover_every_stored_entry():
    for table, (_, keys) in tables.TABLES.items():
        assert list(getattr(known_values, table)) == keys


@pytest.mark.slow
@pytest.mark.parametrize(("table", "digits"), [("ROWS", 10), ("FREE_CHAINS", 10), ("STATIC_FLUXES", 6)])
def test_the_exact_values_come_out_again(table, digits):
    compute, _ = tables.TABLES[table]
    for key, stored in getattr(known_values, table).items():
        assert compute(key) == pytest.approx(stored, abs=1.5 * 10**-digits), key


@pytest.mark.slow
@pytest.mark.parametrize("key", known_values.PURE_PLANES)
def test_a_brief_monte_carlo_agrees_within_four_sigma(key):
    for name, (mean, error) in tables.pure_plane(key, sweeps=500).items():
        stored, stored_error = known_values.PURE_PLANES[key][name]
        assert abs(mean - stored) < 4 * math.hypot(error, stored_error), name


@pytest.mark.slow
def test_the_purification_agrees_with_diagonalization():
    found, exact = (script.thermal(chain(6), 1.0, 2.5) for script in (purification, diagonalization))
    for name in tables.NAMES[1:]:
        assert found[name] == pytest.approx(exact[name], abs=1e-4)


@pytest.mark.parametrize("charges", [(), ((1, 1),)])
def test_free_fermions_agree_with_diagonalization(charges):
    lattice = Lattice((3, 2), electric=0.0, magnetic=0.3, mass=0.4, charges=charges)
    found, exact = (script.thermal(lattice, 2.0, 0.7) for script in (free_fermions, diagonalization))
    assert [found[name] for name in tables.NAMES] == pytest.approx([exact[name] for name in tables.NAMES])


def test_worldlines_agree_with_diagonalization_between_static_charges():
    lattice = Lattice((4, 3), matter=False, electric=0.6, charges=((0, 1), (3, 2)))
    found, exact = worldlines.thermal(lattice, 1.5), diagonalization.thermal(lattice, 1.5)
    for name in ("energy", "fields"):
        mean, error = found[name]
        assert np.all(abs(mean - exact[name]) < 4 * error)
