import numpy as np
import pennylane as qml
import pytest
from matplotlib.collections import LineCollection

import qmetts_pl as qm


def link_values(ax):
    """By the middle of each line."""
    (drawn,) = [c for c in ax.collections if isinstance(c, LineCollection) and c.get_array() is not None]
    pairs = zip(drawn.get_segments(), drawn.get_array().filled(np.nan), strict=True)
    return {tuple(line.mean(0).round(6)): value for line, value in pairs if np.isfinite(value)}


def site_values(ax):
    (drawn,) = [c for c in ax.collections if not isinstance(c, LineCollection) and c.get_array() is not None]
    pairs = zip(drawn.get_offsets().tolist(), drawn.get_array().filled(np.nan), strict=True)
    return {tuple(point): value for point, value in pairs if np.isfinite(value)}


def charges(ax):
    rings = [c for c in ax.collections if c.get_label() == "static charge"]
    return [tuple(point) for ring in rings for point in ring.get_offsets().tolist()]


@pytest.fixture(scope="module")
def result():
    lattice = qm.z2_lattice((2, 2), charges=[(1, 0)])
    profiles = {
        "density": [(1 + qml.Z(lattice.site(site))) / 2 for site in [(1, 1), (0, 0), (1, 0)]],
        "hop $": [lattice.meson_string((1, 0), (1, 1)), lattice.meson_string((0, 0), (1, 0))],
        "loop": lattice.wilson_loop((0, 0)),
    }
    return qm.qmetts(lattice, beta=1, observables=profiles, method=qm.ExactITE(), samples=50, seed=0)


def test_each_operator_of_a_stored_profile_goes_to_its_own_wire(result):
    qm.save(result, "run.nc")
    ax = qm.plot_lattice(qm.load("run.nc"), sites="density", links="hop $")
    assert site_values(ax) == dict(zip([(1, 1), (0, 0), (1, 0)], result["density"].mean, strict=True))
    assert link_values(ax) == dict(zip([(1, 0.5), (0.5, 0)], result["hop $"].mean, strict=True))
    assert charges(ax) == [(1, 0)]
    assert [bar.get_ylabel() for bar in ax.figure.axes[1:]] == [r"hop \$", "density"]
    ax.figure.savefig("lattice.png")


@pytest.mark.parametrize("matter", [False, True])
@pytest.mark.parametrize("periodic", [False, (True, False), True])
def test_arrays_on_a_plane_a_cylinder_and_a_torus(periodic, matter):
    lattice = qm.z2_lattice((4, 2), periodic=periodic, matter=matter, charges=[(0, 0), (2, 1)])
    wires = [wire for wire in lattice.wires if not wire.startswith("s")]
    ax = qm.plot_lattice(lattice, sites=np.arange(8).reshape(4, 2), links=range(len(wires)))
    assert site_values(ax) == {(x, y): 2 * x + y for x in range(4) for y in range(2)}
    assert charges(ax) == [(0, 0), (2, 1)]
    links = link_values(ax)
    assert (links[2.5, 1], links[3, 0.5]) == (wires.index("x2,1"), wires.index("y3,0"))
    assert len(links) == len(wires) + {False: 0, (True, False): 2, True: 6}[periodic]
    if periodic:
        assert links[3.25, 1] == links[-0.25, 1] == wires.index("x3,1")


@pytest.mark.parametrize(
    ("model", "sites", "lines"),
    [
        (qm.z2_chain(4), 4, 3),
        (qm.z2_chain(4, periodic=True), 4, 5),
        (qm.z2_lattice(4, matter=False), 4, 3),
        (qm.z2_lattice(4, matter=False, periodic=True), 4, 5),
        (qm.z2_lattice((1, 3), matter=False), 3, 2),
        (qm.z2_lattice((2, 2, 2), matter=False), 8, 12),
    ],
)
def test_lines_rings_and_cubes(model, sites, lines):
    links = {wire: 1.0 for wire in model.wires if not wire.startswith("s")}
    ax = qm.plot_lattice(model, sites=np.ones(sites), links=links, colorbar=False)
    assert (len(site_values(ax)), len(link_values(ax)), charges(ax)) == (sites, lines, [])
    assert ax.figure.axes == [ax]


def test_white_is_zero_unless_the_style_says_otherwise(result):
    def limits(values, **style):
        ax = qm.plot_lattice(
            qm.z2_lattice((2, 2)), sites=values, links=values, site_style=style, link_style=style
        )
        return {c.get_clim() for c in ax.collections if c.get_array() is not None}

    assert limits([0.5, 0.6, 0.5, np.nan]) == {(0, 0.6)}
    assert limits([-0.1, 0.6, 0.5, 0]) == {(-0.6, 0.6)}
    assert limits([1, 2, 3, 4], clim=(2, 5), cmap="viridis") == {(2, 5)}
    doubled = result.derive(lambda means: means["density"][np.array([0, 0, 1, 2])] * 2)
    assert limits(doubled) == {(0, doubled.mean.max())}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"links": "loop"}, "no profile 'loop'. The profiles are: density"),
        ({"links": "density"}, r"shape \(3,\), but the lattice's links need \(4,\)"),
        ({"sites": np.ones((1, 4))}, r"need \(2, 2\)"),
        ({"sites": {"x0,0": 1}}, "'x0,0', which is the wire of none of the sites"),
        ({"links": [1j] * 4}, "real numbers"),
        ({"data": qm.z2_chain(2), "sites": "density"}, "pass the run"),
        ({"data": qm.Model(qml.Z(0))}, "wires of qm.z2_lattice"),
        ({"data": [1, 2]}, "needs a run or a lattice"),
    ],
)
def test_bad_input_is_refused(result, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        qm.plot_lattice(**{"data": result, **options})
