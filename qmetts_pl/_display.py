"""Progress bars, values with their errors, and tables as text and as HTML."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from typing import NamedTuple, TypeAlias

#: An error whose last digit lies further from the decimal point gets an exponent.
_MOST_PLACES = 7
_ROUNDING_PLACES = 14


class Stage(NamedTuple):
    """How far one part of the work has come."""

    label: str
    done: int
    total: int


Report: TypeAlias = Callable[[Stage], None]


@contextmanager
def progress_bars(shown: bool) -> Iterator[Report]:
    """Yields a function that moves the bar of a stage, on standard error.

    The time to go follows from the pace since a stage's first report, so restored work does not count.
    """
    if not shown:
        yield lambda stage: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TaskID

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console, tasks = Console(stderr=True), dict[str, TaskID]()
    with Progress(*columns, console=console, redirect_stdout=False, speed_estimate_period=math.inf) as bars:

        def report(stage: Stage) -> None:
            if stage.label not in tasks:
                tasks[stage.label] = bars.add_task(stage.label, total=stage.total, completed=stage.done)
            bars.update(tasks[stage.label], completed=stage.done, total=stage.total)

        yield report


@contextmanager
def progress_bar(shown: bool, label: str, total: int) -> Iterator[Callable[[int], None]]:
    """One bar. Yields a function that takes the amount done."""
    with progress_bars(shown) as report:
        report(Stage(label, 0, total))
        yield lambda done: report(Stage(label, done, total))


def with_error(mean: float, error: float) -> str:
    """Two digits of the error, and the mean to the same place.

    >>> with_error(-1.67494, 0.0961), with_error(12345.6, 678), with_error(0.5, 0)
    ('-1.675 ± 0.096', '12350 ± 680', '0.5 ± 0')
    """
    if not (math.isfinite(mean) and 0 < error < math.inf):
        # What is left of terms that cancel is rounding.
        return f"{round(float(mean), _ROUNDING_PLACES):z.6g} ± {error:.2g}"
    places = 1 - int(f"{error:.1e}".partition("e")[2])
    mean, error = round(float(mean), places), round(float(error), places)
    if abs(places) <= _MOST_PLACES:
        return f"{mean:z.{max(places, 0)}f} ± {error:.{max(places, 0)}f}"
    # The shortest form that gives the rounded mean back.
    return f"{mean:z} ± {error:.1e}"


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Plain lines: the first column aligned left, the others right, and the ± of a column in one place."""
    first, *others = zip(*rows, strict=True)
    columns = [[cell.ljust(max(map(len, first))) for cell in first]]
    for column in others:
        tail = max(len(cell.partition(" ± ")[2]) for cell in column)
        cells = [cell + " " * (tail - len(cell.partition(" ± ")[2])) * (" ± " in cell) for cell in column]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) for cell in cells])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


@dataclass(frozen=True)
class Printout:
    """A titled table with remarks under it, for a terminal and for a notebook alike."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def text(self) -> str:
        rows = [self.header, *self.rows] if self.header else self.rows
        warnings = [f"warning: {warning}" for warning in self.warnings]
        return "\n".join([self.title, *(table(rows) if any(rows) else ()), *self.notes, *warnings])

    def html(self) -> str:
        head = f"<thead>{_html_row(self.header, 'th')}</thead>" if self.header else ""
        body = "".join(_html_row(row, "td") for row in self.rows)
        remarks = [escape(note) for note in self.notes]
        remarks += [f"<strong>Warning:</strong> {escape(warning)}" for warning in self.warnings]
        # The classes keep a notebook from typesetting what lies between two dollar signs in a name.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(self.title)}</strong></p>'
            f"<table>{head}<tbody>{body}</tbody></table><p>{'<br>'.join(remarks)}</p></div>"
        )


def _html_row(cells: Sequence[str], tag: str) -> str:
    sides = ["left", *["right"] * (len(cells) - 1)]
    parts = (
        f'<{tag} style="text-align: {side}; white-space: nowrap">{escape(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=False)
    )
    return f"<tr>{''.join(parts)}</tr>"
