"""Runs each tutorial and the manual's examples, and checks the point that each tutorial makes."""

import re
from pathlib import Path

import numpy as np
import pytest

from docs.site import notebooks
from qmetts_pl.statistics import FLAGS
from tests.oracles import assert_within_errors
from tests.reference import worldlines
from tests.reference.lattices import Lattice
from tests.studies.dense import potentials

ROOT = Path(__file__).parents[1]


def agrees(found):
    assert_within_errors(found["result"], found["exact"])


def keeps_gauss(found):
    np.testing.assert_allclose(
        list(found["gauss"].values()), np.repeat([0, 0, 1, 1], 3).reshape(4, 3), atol=1e-9
    )


def one_shot_wins(found):
    assert found["runs"][1]["energy"].error < found["runs"][33]["energy"].error


def improves(found):
    assert all(history[-1] < history[0] for history in found["histories"])


def mitigation_helps(found):
    as_run, mitigated = found["result"].unmitigated[1]["energy"], found["result"]["energy"]
    assert as_run.mean - found["exact"]["energy"] > 4 * as_run.error
    assert abs(mitigated.mean - found["exact"]["energy"]) < 4 * mitigated.error
    assert not found["tracker"].totals


def reaches_a_hundred_sites(found):
    # From TeNPy's purification.
    assert_within_errors(found["runs"][20], {"energy_density": -1.12123, "number_density": 0.45857})
    assert_within_errors(found["runs"][100], {"energy_density": -1.18937, "number_density": 0.44917})


def fits_a_hundred_sites(found):
    assert {circuit.initial.basis for circuit in found["circuits"]} == {"x", "z"}
    assert all(circuit.infidelity <= 0.1 for circuit in found["circuits"])
    assert found["on_device"].submissions <= 3


def confines(found):
    free, confined = found["results"].values()
    assert [result["density"].mean.mean() for result in (free, confined)] == pytest.approx(
        [0.25] * 2, abs=1e-3
    )
    for name, exact in found["exact"].items():
        assert np.all(abs(free[name].mean - exact) < 4 * free[name].error)
    assert abs(confined["meson"].mean[-1]) < abs(found["exact"]["meson"][-1]) / 2
    assert np.argmax(free["density"].mean[:8]) < np.argmax(confined["density"].mean[:8])
    (free_string, free_gap), (string, gap) = found["lengths"].values()
    assert abs(free_string - free_gap) < 1
    assert string < gap / 2


def matches_diagonalization(found):
    state, kicked = found["state"].sel(mu=2.5), found["kicked"]
    entropy = potentials(found["chain"], state["beta"].values, 2.5)["entropy"]
    assert (abs(state["entropy"] - entropy) <= 4 * state["entropy_error"]).all()
    assert (abs(kicked["mean"] - kicked["exact"]) <= 4 * kicked["error"] + abs(kicked["trotter_error"])).all()


def melts(found):
    lattice = Lattice((8, 6), matter=False, electric=0.8, charges=((1, 2), (6, 2)))
    for temperature, result in found["results"].items():
        fields, errors = worldlines.thermal(lattice, 1 / temperature)["fields"]
        missed = abs(1 - 2 * result["flux"].mean - fields)
        # 4.5σ, since there are 246 values.
        assert np.all(missed < 4.5 * np.hypot(2 * result["flux"].error, errors))
    cold, warm, hot = (excess.mean for excess in found["excess"].values())
    assert cold > 0.6 > warm > 0.25 > hot


def recovers_the_couplings(found):
    sampled, mus = found["sampled"], found["sampled"]["mu"].values
    curves = [np.interp(mus, found["mus"], curve) for curve in found["curves"]]
    assert np.all(abs(sampled["mean"].values - curves) < 4 * sampled["error"].values)
    slope = np.interp(mus, found["mus"], found["slopes"][-1])
    assert np.all(abs(found["slope"] - slope) < 4 * found["slope_error"])
    assert np.all(abs(found["couplings"] - np.array([0.5, 1.0])) < 4 * np.array(found["spreads"]))


def shows_where_each_method_loses(found):
    infidelity, gates, shots, _ = (
        {name: rows[-1, n] for name, rows in found["figures"].items()} for n in range(4)
    )
    assert min(gates, key=gates.get) == "BrickworkQITE"
    assert max(shots, key=shots.get) == "ProbabilisticITE"
    assert max(infidelity, key=infidelity.get) == "DoubleBracketQITE"


def follows_the_continuum(found):
    curve = np.array([found["continuum"](beta) for beta in found["betas"]])
    np.testing.assert_allclose(found["melting"], curve, atol=5e-3)
    turning = found["continuum"](found["beta"]) * np.cos(found["thetas"])
    np.testing.assert_allclose(found["turning"], turning, atol=5e-3)
    assert_within_errors(found["result"], {"condensate": found["turning"][0]})


def follows_its_theory(found):
    assert_within_errors(found["result"], {name: value.mean for name, value in found["analyses"][4].items()})


def is_complete(found):
    assert (found["phases"]["status"] == "done").all()


CHECKS = {
    "01_first_average": [agrees, keeps_gauss],
    "02_phase_diagram": [is_complete, matches_diagonalization],
    "03_long_chains": [reaches_a_hundred_sites, recovers_the_couplings],
    "04_hardware": [mitigation_helps, one_shot_wins, fits_a_hundred_sites],
    "05_flux_tube": [agrees, melts],
    "06_confinement": [confines],
    "07_schwinger": [follows_the_continuum],
    "08_methods": [improves, shows_where_each_method_loses, agrees],
    "09_your_own": [follows_its_theory],
}


def check(name, found):
    for each in CHECKS[name]:
        each(found)


@pytest.mark.parametrize("path", notebooks.TUTORIALS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_tutorial(path):
    """The checks run in the notebook's kernel. Its output is kept for `make docs`."""
    assert CHECKS[path.stem]
    notebooks.run(path, afterwards=f"from tests.test_tutorials import check; check({path.stem!r}, globals())")


def test_the_gallery_runs_a_tutorial_again_only_if_its_code_has_changed(tmp_path, monkeypatch):
    runs, path = [], tmp_path / "toy.py"

    def run(tutorial):
        runs.append(tutorial)
        shown = {"output_type": "stream", "name": "stdout", "text": str(len(runs))}
        notebooks.store(tutorial, [[shown]])

    monkeypatch.setattr(notebooks, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(notebooks, "run", run)
    for prose, code, shown in (("Old", "a = 1", "1"), ("New", "a = 1", "1"), ("New", "a = 2", "2")):
        path.write_text(f"# %% [markdown]\n# {prose}\n\n# %%\n{code}\n")
        text, cell = notebooks.with_output(path).cells
        assert (text.source, cell.outputs[0].text) == (prose, shown)


def examples(page):
    """Each block with the output that the page shows. Those marked `py` need a live service or a cluster."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", text, re.DOTALL | re.MULTILINE)


def wording(output):
    """Another processor rounds otherwise, and so may draw other shots and flag other series."""
    lines = [line for line in output.splitlines() if not line.startswith("warning:")]
    words = re.sub(r"[-+]?\d[\d,.]*(e[-+]\d+)?", " # ", "\n".join(lines)).split()
    return [word for word in words if word.strip("(),") not in ("flags", *FLAGS)]


PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)])
@pytest.mark.slow
def test_the_manuals_examples(page, capsys):
    names = {}
    for code, shown in examples(page):
        exec(compile(code, page, "exec"), names)
        assert wording(capsys.readouterr().out) == wording(shown)
    assert "qm" in names
