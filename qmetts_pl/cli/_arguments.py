"""The command line's flags, and how people type their values."""

from __future__ import annotations

import argparse
import json
import math
import re
from typing import Any, NoReturn

from .._version import __version__
from ..studies import FIGURES, PLOT_KINDS
from ._options import METHODS

_MAX_GRID = 10**5
_TYPOGRAPHY = str.maketrans("−–×", "--x")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working as soon as a later flag shared it.
        super().__init__(allow_abbrev=False, **options)
        # So that -1e-3, -1:1:0.5 and -pi are values, not flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|pi|π)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\nSee {self.prog} --help.\n")


def number(text: str) -> float:
    return float(text.translate(_TYPOGRAPHY))


def fraction(text: str) -> float:
    """A number, or one such as -1/2."""
    top, slash, bottom = text.partition("/")
    if slash and not number(bottom):
        raise ValueError(text)
    return number(top) / number(bottom) if slash else number(top)


def angle(text: str) -> float:
    """In radians, or as in pi, -π/2 and 0.5*pi."""
    if turn := re.fullmatch(
        r"([+-]?)(.*?)\*?(?:pi|π)(/.+)?", "".join(text.replace("−", "-").lower().split())
    ):
        return math.pi * fraction(f"{turn[1]}{turn[2] or 1}{turn[3] or ''}")
    return number(text)


def integer(text: str) -> int:
    if re.fullmatch(r"\s*[+-]?[\d_]+\s*", text):
        return int(text)
    if not number(text).is_integer():
        raise ValueError(text)
    return int(number(text))


def shots(text: str) -> int | None:
    return None if text.strip().lower() in ("none", "exact", "inf") else integer(text)


def grid(text: str) -> list[float]:
    """Numbers and ranges START:STOP:STEP, which include their end, with commas or spaces between."""
    values = []
    for part in re.split(r"[,\s]+", re.sub(r"\s*:\s*", ":", text.strip(" []()"))):
        if ":" not in part:
            values += [number(part)] if part else []
            continue
        start, stop, step = map(number, part.split(":"))
        if not step or not 0 <= (steps := (stop - start) / step) < _MAX_GRID:
            raise argparse.ArgumentTypeError(
                f"{part} must lead from START to STOP in under {_MAX_GRID:,} steps"
            )
        values += [float(f"{round(start + n * step, 14):.12g}") for n in range(math.floor(steps + 1e-9) + 1)]
    return values


def coordinates(text: str) -> tuple[int, ...]:
    """Whole numbers, as in 3x2, 3,2 or (3, 2)."""
    return tuple(map(int, re.split(r"\s*[x,\s]\s*", text.translate(_TYPOGRAPHY).lower().strip(" []()"))))


def sites(text: str) -> list[tuple[int, ...]]:
    return [coordinates(part) for part in text.split(":")]


def axes(text: str) -> set[int]:
    return {"xyz012".index(letter) % 3 for letter in re.sub(r"[,\s]", "", text.lower())}


def names(text: str) -> list[str]:
    return text.replace(",", " ").split()


def scales(text: str) -> list[int]:
    return [integer(part) for part in names(text.strip(" []()"))]


def option(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not name or not equals:
        raise argparse.ArgumentTypeError("write it as NAME=VALUE")
    # People write Python's spelling as often as JSON's.
    respelled = re.sub(
        r"\b(True|False|None)\b", lambda m: m[0].lower().replace("none", "null"), value.replace("'", '"')
    )
    for form in (value, respelled):
        try:
            return name, json.loads(form)
        except ValueError:
            continue
    if value.startswith(("{", "[")):
        raise argparse.ArgumentTypeError(f"the value of {name} is not valid JSON")
    return name, value


def _add_model(parser: argparse.ArgumentParser) -> None:
    default = "The paper's chain, unless --lattice or --schwinger is given."
    add = parser.add_argument_group("the model", default).add_argument
    add("--sites", type=integer, help="the chain's number of sites (4)")
    add("--a", type=number, help="the chain's lattice spacing (0.25, Schwinger: 0.5)")
    add("--g", type=number, help="the chain's gauge coupling (1)")
    add("--mass", type=number, help="the fermion mass (chain: 0.01, others: 0)")
    add("--number", type=fraction, metavar="N", help="fix the particle number, which is 0 at half filling")
    add("--schwinger", action="store_true", help="the Schwinger model, a U(1) chain of zero charge")
    add("--theta", type=angle, help="the Schwinger model's angle, such as 1.2 or pi/2 (0)")
    add("--lattice", type=coordinates, metavar="SHAPE", help="a lattice, such as 3x2 or 2x2x2")
    add("--periodic", type=axes, nargs="?", const=True, metavar="AXES", help="close all axes, or some: x,y")
    add("--no-matter", dest="matter", action="store_false", help="a pure gauge lattice")
    for name in ("hopping", "electric", "magnetic"):
        add(f"--{name}", type=number, help=f"the lattice's {name} coupling (1)")
    add(
        "--charge",
        dest="charges",
        type=coordinates,
        action="append",
        metavar="SITE",
        help="a static charge: 0,0",
    )
    add(
        "--wilson-loop",
        type=sites,
        action="append",
        metavar="CORNER[:SIZE[:AXES]]",
        help="also measure: 0,0:2,1",
    )
    add("--meson", type=sites, action="append", metavar="START[:VIA]:END", help="also measure: 0,0:1,1")
    add(
        "--profile",
        type=names,
        nargs="+",
        action="extend",
        metavar="KIND",
        help="also measure: site (Z on each), link (its field), meson (from a chain's first site)",
    )
    add(
        "--observables",
        type=names,
        nargs="+",
        metavar="NAME",
        help="measure only these: the model's own, heat_capacity, number_susceptibility",
    )


def _add_method(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("imaginary time").add_argument
    add("--method", type=str.lower, choices=tuple(METHODS), help="(by the model's size and the device)")
    add("--tol", type=number, help="adaptive: the infidelity to reach; brickwork (1e-4), mps: that per qubit")
    add("--max-rotations", type=integer, metavar="N", help="adaptive: the longest circuit (512)")
    add("--max-layers", type=integer, metavar="N", help="brickwork: the deepest circuit")
    add("--layers", type=integer, metavar="N", help="brickwork: exactly this many layers")
    add("--cutoff", type=number, help="mps: the weight that each truncation may discard (1e-10)")
    add("--max-bond", type=integer, metavar="N", help="mps: the largest bond dimension")
    add("--dbeta", type=number, help="qite: the step in beta (0.01)")
    add("--steps", type=integer, metavar="N", help="qite: the number of steps, in place of --dbeta")
    add("--order", type=integer, metavar="N", help="qite: the Trotter order, 1 or 2 (2)")
    add("--domain", type=integer, metavar="N", help="qite: the qubits of each fit (all)")
    add("--regularization", type=number, metavar="RIDGE", help="qite: the ridge of each fit")
    add("--measured", type=integer, metavar="SHOTS", help="qite: fit from this many shots per setting")


def _add_sampling(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sampling").add_argument
    add("--samples", type=integer, metavar="N", help="METTS to measure, in all chains together (1000)")
    add("--shots", type=shots, metavar="N", help="per setting, or 'none' for exact expectations (1)")
    add("--budget", type=integer, metavar="N", help="circuit executions, in place of --samples")
    add("--burn-in", type=integer, metavar="N", help="steps before each chain measures (10)")
    add("--burn-in-on", choices=("device", "simulator"), help="(device, unless --chains is chosen too)")
    add("--chains", type=integer, metavar="N", help="(1, or many for a large model on a service)")
    add("--initial", metavar="LABEL", help="the first state, such as 1+0+1+0")
    add("--bases", choices=("zx", "zxy", "z"), help="the bases to collapse in, in turn (zx)")
    add("--window", type=integer, metavar="N", help="the last lag in the sum for tau (automatic)")
    add("--seed", type=integer, metavar="N", help="(drawn, and printed)")
    add = parser.add_argument_group("the device").add_argument
    add("--device", metavar="NAME", help="a PennyLane device (lightning.qubit)")
    add("--device-option", type=option, action="append", metavar="NAME=VALUE", help="VALUE is text or JSON")
    add("--circuits", choices=("auto", "full", "tapered", "state"), help="what the device runs (auto)")
    add("--postselect", action="store_true", help="discard shots that break a Gauss law")
    add(
        "--mitigate",
        type=scales,
        nargs="*",
        metavar="SCALES",
        help="extrapolate to no noise from these odd noise scales (1,3)",
    )
    add("--checkpoint", metavar="PATH", help="store each batch here, and resume from it (a sweep: a folder)")
    add("--shot-cap", type=integer, metavar="N", help="never draw more shots than this (a sweep: per point)")
    add("--circuit-cap", type=integer, metavar="N", help="never send more circuits than this (likewise)")
    add("--max-redraws", type=integer, metavar="N", help="unphysical shots in a row before giving up (100)")
    for name, meaning in [
        ("min-shots", "shots per circuit"),
        ("max-shots", "shots per circuit"),
        ("max-circuits", "batch size"),
        ("max-gates", "gates per circuit"),
        ("max-batch-gates", "gates per batch"),
    ]:
        add(f"--{name}", type=integer, metavar="N", help=f"the device's limit on {meaning}")


def _add_workers(parser: argparse.ArgumentParser, work: str = "run the points") -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", type=integer, metavar="N", help=f"{work} in this many processes")
    add("--scheduler", metavar="ADDRESS", help=f"{work} on this Dask scheduler")


def build_parser() -> argparse.ArgumentParser:
    """Flags that are not given are absent from the result, so that the library's defaults apply."""
    parser = _Parser(prog="qmetts-pl", description="Gauge-invariant QMETTS for Z2 lattice gauge theories.")
    parser.add_argument("--version", action="version", version=f"qmetts-pl {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=purpose, argument_default=argparse.SUPPRESS
        )

    run = command("run", "Sample thermal averages at one point.")
    either = run.add_mutually_exclusive_group(required=True).add_argument
    either("--beta", type=number, help="the inverse temperature")
    either("--temperature", type=number, help="the temperature, in place of --beta")
    run.add_argument("--mu", type=number, help="the chemical potential (0)")
    run.add_argument("--dry-run", action="store_true", help="print the cost, without touching the device")
    run.add_argument("--json", action="store_true", help="print one JSON object")
    run.add_argument(
        "-o", "--output", metavar="FILE", help="save the run as netCDF, or its estimates as *.csv"
    )
    _add_workers(run, "evolve the states of several --chains")

    sweep = command(
        "sweep", "Sample a grid. A GRID is numbers, and ranges START:STOP:STEP that include their end."
    )
    either = sweep.add_mutually_exclusive_group(required=True).add_argument
    for add, name in ((either, "beta"), (either, "temperature"), (sweep.add_argument, "mu")):
        add(f"--{name}", type=grid, nargs="+", action="extend", metavar="GRID")
    sweep.add_argument(
        "-o", "--output", metavar="FILE", help="keep each point in this netCDF file, and resume from it"
    )
    sweep.add_argument("--csv", metavar="FILE", help="also export a table")
    sweep.add_argument(
        "--thermodynamics",
        action="store_true",
        help="also print and export ln Z, entropy and grand potential",
    )
    _add_workers(sweep)
    for each in (run, sweep):
        _add_model(each)
        _add_method(each)
        _add_sampling(each)

    plot = command("plot", "Draw a stored run, sweep or response.")
    plot.add_argument("file", metavar="FILE")
    plot.add_argument("--kind", choices=PLOT_KINDS, help="by default, an overview")
    plot.add_argument("--observables", type=names, nargs="+", metavar="NAME", help="(all)")
    plot.add_argument("--x", choices=("beta", "temperature", "mu"), help="the axis of a curve")
    plot.add_argument("-o", "--output", metavar="PICTURE", help="*.png, *.pdf or *.svg (FILE with .png)")

    reproduce = command("reproduce", "Recompute the numerical figures of arXiv:2603.10932.")
    reproduce.add_argument(
        "--figures", type=names, nargs="+", metavar="NAME", help=f"some of {', '.join(FIGURES)}"
    )
    reproduce.add_argument(
        "--paper-qite", action="store_true", help="use the paper's QITE, not the default method"
    )
    reproduce.add_argument("--quick", action="store_true", help="only a few points of each figure")
    reproduce.add_argument("--seed", type=integer, metavar="N", help="(0)")
    reproduce.add_argument("-o", "--output", metavar="FOLDER", help="(paper-figures)")
    _add_workers(reproduce)

    for each in (run, sweep, plot):
        each.add_argument(
            "--purify",
            action=argparse.BooleanOptionalAction,
            help="above 12 logical qubits, show purification for exact values (if it is faster than the run)",
        )
    for each in (run, sweep, plot, reproduce):
        each.add_argument("--overwrite", action="store_true", help="replace files that exist")
    for each in (run, sweep, reproduce):
        each.add_argument("-q", "--quiet", action="store_true", help="show no progress bar")
    return parser
