"""What a terminal and a notebook show."""

import math
from dataclasses import replace
from xml.etree import ElementTree

import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl._display import table, with_error


@pytest.mark.parametrize(
    ("mean", "error", "shown"),
    [
        (-1.67494, 0.0961, "-1.675 ± 0.096"),
        (-1.67494, 0.0996, "-1.67 ± 0.10"),
        (-0.0001, 0.02, "0.000 ± 0.020"),
        (25.04, 3.14, "25.0 ± 3.1"),
        (1234.5, 56.7, "1234 ± 57"),
        (-2.000000000123456, 3.3e-11, "-2.000000000123 ± 3.3e-11"),
        (1.23456e20, 4.5e17, "1.2346e+20 ± 4.5e+17"),
        (0.123456789, 0.0, "0.123457 ± 0"),
        (-1.4e-18, 0.0, "0 ± 0"),
        (math.nan, math.nan, "nan ± nan"),
        (1.5, math.inf, "1.5 ± inf"),
    ],
)
def test_a_mean_has_the_digits_that_its_error_supports(mean, error, shown):
    assert with_error(mean, error) == shown


def test_the_errors_of_a_column_line_up():
    lines = table([["name", "mean ± error"], ["a", "-1.675 ± 0.096"], ["b", "12.0 ± 1.5"], ["...", ""]])
    assert len({line.index("±") for line in lines[:3]}) == 1


def parsed(shown):
    """The cells and the whole text. Anything that is not well formed raises."""
    tree = ElementTree.fromstring(shown._repr_html_().replace("<br>", " "))
    return [[cell.text or "" for cell in row] for row in tree.iter("tr")], "".join(tree.itertext())


def test_a_result_is_a_table_with_its_flags_and_its_names_as_text(pair):
    name = "<b>n</b> & $x$"
    asked = ["energy", {name: qml.Identity("s1"), "z": [qml.Z("s1"), qml.Z("s2")]}]
    result = qm.qmetts(pair, beta=1.0, observables=asked, method=qm.ExactITE(), samples=200, seed=0)
    (header, *rows), text = parsed(result)
    cells, energy = {row[0]: dict(zip(header, row, strict=True)) for row in rows}, result["energy"]
    assert list(cells) == ["energy", name, "z[0]", "z[1]"]
    assert cells["energy"]["mean ± error"] == with_error(energy.mean, energy.error)
    assert cells[name]["flags"] == "constant"
    assert f"Warning: {name}: the series is constant" in text
    assert str(result[name]) == "1 ± 0 (constant)"
    assert repr(energy).startswith(f"Estimate({with_error(energy.mean, energy.error)}, tau=")
    assert str(result["z"]).count("±") == 2


def test_a_cost_is_a_table_with_its_notes(pair):
    cost = replace(qm.estimate_cost(pair, beta=1.0, samples=20), notes=("a < b",))
    rows, text = parsed(cost)
    assert dict(rows)["shots"] == f"{cost.shots:,}"
    assert "a < b" in text


@pytest.mark.parametrize("bases", ["zx", "z"])
def test_an_analysis_is_a_table_with_its_verdict(pair, bases):
    analysis = qm.analyze(pair, beta=1.0, bases=bases, method=qm.ExactITE())
    (header, *rows), text = parsed(analysis)
    assert [row[0] for row in rows] == list(analysis)
    assert float(rows[0][header.index("exact")]) == pytest.approx(analysis["energy"].exact, rel=1e-5)
    assert ("NOT ergodic" in text) == ("Warning" in text) == (bases == "z")
