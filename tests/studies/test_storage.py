import csv
import json
import os
from dataclasses import fields
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
import xarray

import qmetts_pl as qm

DATA = Path(__file__).parents[1] / "data"
NAMES = ["=1+1", 'a/b, "c"\n⟨ψ⟩', "mean"]
EVERY_KIND = ["heat_capacity", {"two": [qml.Z(0), qml.X(0)], "one": [qml.X(0)]}]


@pytest.fixture
def odd_names():
    return qm.Model(qml.X(0) + qml.Z(0), observables=dict.fromkeys(NAMES, qml.Z(0)))


def assert_same_result(loaded, result):
    for name in {field.name for field in fields(result)} - {"estimates", "unmitigated"}:
        assert getattr(loaded, name) == getattr(result, name)
    np.testing.assert_equal([vars(e) for e in loaded.values()], [vars(e) for e in result.values()])
    assert repr(loaded) == repr(result)
    assert list(loaded.unmitigated or ()) == list(result.unmitigated or ())
    for scale, run in (result.unmitigated or {}).items():
        assert_same_result(loaded.unmitigated[scale], run)


@pytest.mark.parametrize(
    "options",
    [
        {"chains": 2, "shots": 3},
        {"circuits": "state", "shots": None},
        {"observables": EVERY_KIND, "shots": 2},
        {"observables": EVERY_KIND, "mitigate": (1, 3, 11), "samples": 200},
    ],
)
def test_a_result_comes_back_whole(odd_names, options):
    result = qm.qmetts(odd_names, beta=1, **{"samples": 31, "seed": 0, **options})
    qm.save(result, "run.nc")
    assert {state.basis for state in result.states} == set("zxy")
    assert_same_result(qm.load("run.nc"), result)


@pytest.mark.parametrize("entry", [qm.qmetts, qm.sweep])
def test_csv_has_a_line_for_each_operator_and_columns_for_each_noise_scale(odd_names, entry):
    data = entry(odd_names, beta=1, samples=100, seed=0, observables=EVERY_KIND, mitigate=True)
    qm.save(data, "table.csv")
    with open("table.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["observable"], row["profile"], row["position"]) for row in rows] == [
        ("heat_capacity", "", "-1"),
        ("two[0]", "two", "0"),
        ("two[1]", "two", "1"),
        ("one[0]", "one", "0"),
    ]
    for row in rows:
        low, high = (float(row[f"mean_at_noise_scale_{scale}"]) for scale in (1, 3))
        assert float(row["mean"]) == pytest.approx(1.5 * low - 0.5 * high)
        assert (abs(float(row["bias"])) < 0.05, row["bias_covers"]) == (True, "states and visits")


def test_a_sweep_comes_back_whole(odd_names):
    data = qm.sweep(odd_names, beta=[0, 1], samples=10)
    qm.save(data, "sweep.nc")
    xarray.testing.assert_identical(qm.load("sweep.nc"), data)
    assert json.loads(data.attrs["versions"])["qmetts-pl"] == qm.__version__
    qm.save(qm.load("sweep.nc").sel(beta=1, observable="mean"), "part.nc")
    assert qm.load("part.nc")["mean"] == data["mean"].sel(beta=1, observable="mean").item()


@pytest.mark.parametrize("entry", [qm.qmetts, qm.sweep])
def test_csv_keeps_text_as_text_and_numbers_exact(odd_names, entry):
    data = entry(odd_names, beta=1, samples=30, seed=0)
    qm.save(data, "table.csv")
    with open("table.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["observable"] for row in rows] == ["energy", "'=1+1", *NAMES[1:]]
    assert (
        float(rows[0]["mean"]) == (data["energy"].mean if entry is qm.qmetts else data["mean"][0].item()) < 0
    )
    assert float(rows[0]["beta"]) == 1


def test_nothing_is_overwritten_unasked_or_by_halves(pair, monkeypatch):
    result = qm.qmetts(pair, beta=1, samples=5)
    Path("run.nc").write_text("precious")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        qm.save(result, "run.nc")

    def full_disk(descriptor):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        with pytest.raises(OSError, match="No space"):
            qm.save(result, "run.nc", overwrite=True)
    assert (os.listdir(), Path("run.nc").read_text()) == (["run.nc"], "precious")
    qm.save(result, "run.nc", overwrite=True)
    assert qm.load("run.nc").states == result.states


def test_other_files_are_refused():
    Path("notes.nc").write_text("hello")
    Path("cut.nc").write_bytes((DATA / "result-1.nc").read_bytes()[:3000])
    xarray.Dataset({"x": 1}).to_netcdf("foreign.nc", engine="h5netcdf")
    qm.load(DATA / "sweep-1.nc").assign_attrs(format_version=99).to_netcdf("newer.nc", engine="h5netcdf")
    for name, message in {
        "notes": "not a netCDF",
        "cut": "damaged",
        "foreign": "did not write",
        "newer": "newer",
    }.items():
        with pytest.raises(ValueError, match=message):
            qm.load(f"{name}.nc")


def test_format_1_opens(pair):
    result, data = qm.load(DATA / "result-1.nc"), qm.load(DATA / "sweep-1.nc")
    assert (result.samples, result.seed, result.circuit_executions) == (40, 1, 170)
    assert (result["energy"].bias, result["energy"].bias_covers, result.jobs) == (None, None, None)
    assert data["bias"].isnull().all()
    assert result["energy"].mean == pytest.approx(result["energy"].series.mean())
    assert data["exact"].sel(observable="energy", beta=1, mu=2.5) == pytest.approx(-0.4749243629)
    Path("sweep.nc").write_bytes((DATA / "sweep-1.nc").read_bytes())
    xarray.testing.assert_equal(qm.sweep(pair, beta=[0.5, 1], mu=[0, 2.5], samples=40, path="sweep.nc"), data)


def test_format_2_opens(pair):
    result, data = qm.load(DATA / "result-2.nc"), qm.load(DATA / "sweep-2.nc")
    assert ({state.basis for state in result.states}, result.shots_drawn) == (set("zxy"), 693)
    np.testing.assert_allclose(result["z"].mean, [0.1, 0.5])
    assert result["z"].series.shape == (40, 2)
    assert result.unmitigated[3]["energy"].mean == pytest.approx(-0.449)
    assert result["energy"].bias == pytest.approx(-8.7e-5, abs=1e-6)
    assert (result["energy"].device_bias, result["z"].noiseless_series, result.noisy) == (None, None, None)
    assert data["device_bias"].isnull().all()
    np.testing.assert_allclose(data["mean"].sel(observable="z[0]", mu=2.5), [-0.1, 0.6])
    Path("sweep.nc").write_bytes((DATA / "sweep-2.nc").read_bytes())
    observables = ["energy", "number_density", "heat_capacity", {"z": [qml.Z("s1"), qml.Z("s2")]}]
    options = {"mu": 2.5, "observables": observables, "samples": 40, "mitigate": True, "path": "sweep.nc"}
    xarray.testing.assert_equal(qm.sweep(pair, beta=[0.25, 0.5, 0.75], **options).drop_sel(beta=0.75), data)


def test_a_response_of_format_1_opens():
    data = qm.load(DATA / "response-1.nc")
    np.testing.assert_allclose(data["mean"].sel(observable="z"), [-0.6, -1.3, -1.7])
    assert data["spectrum"].shape == (1, 13)
    assert data["device_bias"].isnull().all()


def test_format_3_opens(pair):
    result, data = qm.load(DATA / "result-3.nc"), qm.load(DATA / "sweep-3.nc")
    density = result["number_density"]
    assert (result.noisy, result.checked_states, result.rejections) == (True, 8, {"gauss_law": 42})
    assert (density.device_bias, density.flags) == (pytest.approx(-0.215076035), ("device_noise",))
    assert density.mean - density.noiseless_series.mean() == pytest.approx(density.device_bias)
    assert result["z"].noiseless_series.shape == (200, 2)
    np.testing.assert_allclose(data["device_bias"].squeeze(), [0.22041628, -0.13104726])
    Path("sweep.nc").write_bytes((DATA / "sweep-3.nc").read_bytes())
    longer = qm.sweep(pair, beta=[0.5, 1, 2], observables="energy", samples=40, path="sweep.nc")
    xarray.testing.assert_equal(longer.drop_sel(beta=2), data)


def test_a_response_of_format_2_opens():
    data = qm.load(DATA / "response-2.nc").sel(observable="z")
    np.testing.assert_allclose(data["mean"], [-1.2, -1.8, -1.05])
    np.testing.assert_allclose(data["device_bias"], [0.00712387, -0.12781185, 0.05930223], atol=1e-8)
