"""Where the releases' files are, and how a run is compared with one that they made."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
from pennylane import X, Y, Z

import qmetts_pl as qm

#: Release 1 is commit 16ad888, and release 2 is commit 962a40e.
FOLDERS = {release: Path(__file__).parents[1] / "data" / f"release-{release}" for release in (1, 2)}
DATA = FOLDERS[1]
#: Exact expectations and fitted angles differ in their last digits from one processor to the next.
ROUNDING = 1e-7


def recorded(name, release=1):
    return json.loads((FOLDERS[release] / f"{name}.json").read_text(encoding="utf-8"))


def copy_of(name, release=1):
    return Path(shutil.copy(FOLDERS[release] / name, name))


def in_each_release(name):
    """(release, key) for each entry of a record."""
    return [(release, key) for release in FOLDERS for key in recorded(name, release)]


def ising():
    """Two spins and the link between them, as a generic model with real matrix elements."""
    hamiltonian = -Z("a") @ Z("ab") @ Z("b") - 0.7 * (X("a") + X("b")) - 0.4 * X("ab")
    return qm.Model(hamiltonian, [X("a") @ X("ab")], observables={"flux": X("ab")})


def complex_model():
    return qm.Model(X(0) @ Y(1) + 0.6 * Z(0) - 0.3 * Y(0) + 0.5 * Z(1) @ Z(2), [Z(2)])


def outline(result, samples=None):
    """The first samples of a run as plain data. A digest stands for the states, and sums for each series."""
    states = [(state.basis, [int(bit) for bit in state.bits]) for state in result.states[:samples]]
    # Unequal weights, so that the order of the samples counts.
    weights = np.cos(np.arange(len(states)))
    series = {name: result[name].series[:samples] for name in result}
    return {
        "samples": len(states),
        "states": hashlib.sha256(json.dumps(states).encode()).hexdigest()[:16],
        "series": {name: [float(values.sum()), float(values @ weights)] for name, values in series.items()},
        "counts": {
            name: getattr(result, name)
            for name in ("route", "shots_drawn", "submissions", "circuit_executions", "ite_shots", "capped")
        },
        "choices": {name: result.settings[name] for name in ("method", "bases", "seed")},
    }


def assert_starts_with(result, expected):
    """The run made the same choices as the outlined one, and begins with its samples."""
    found = outline(result, expected["samples"])
    for part in ("choices", "samples", "states"):
        assert found[part] == expected[part], f"{part}: {found[part]} in place of {expected[part]}"
    assert list(found["series"]) == list(expected["series"])
    for name, sums in expected["series"].items():
        np.testing.assert_allclose(found["series"][name], sums, rtol=ROUNDING, atol=ROUNDING, err_msg=name)


def assert_repeats(result, expected):
    assert_starts_with(result, expected)
    assert result.samples == expected["samples"]
    counts = outline(result)["counts"]
    assert counts == expected["counts"], f"{counts} in place of {expected['counts']}"


def assert_repeats_and_extends(run, name, release=1):
    """A finished checkpoint gives its run again without being written to, and then a longer one."""
    released, file = recorded("stored", release)[name], copy_of(f"{name}.jsonl", release)
    assert_repeats(run(checkpoint=file), released)
    assert file.read_bytes() == (FOLDERS[release] / file.name).read_bytes()
    longer = run(checkpoint=file, samples=2 * released["samples"])
    assert_starts_with(longer, released)
    assert longer.samples == 2 * released["samples"]
