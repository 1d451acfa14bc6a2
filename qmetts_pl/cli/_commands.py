"""Each command as one call of the library."""

from __future__ import annotations

import io
import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from .._checks import real, whole
from ..ite import QITE
from ..sampling import estimate_cost, qmetts
from ..studies import (
    allowance,
    plot_file,
    read_purify,
    reference,
    reproduce,
    require_destination,
    require_integrable,
    save,
    sweep,
    thermodynamics,
)
from ._arguments import build_parser
from ._options import Flags, listed, read_model, read_options, take
from ._output import run_as_json, sweep_lines


@contextmanager
def _executor(flags: Flags) -> Iterator[Any]:
    if "scheduler" in flags:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError("--scheduler needs Dask: pip install 'qmetts-pl[dask]'.") from None
        with Client(flags.pop("scheduler"), set_as_default=False) as client:
            yield client
    elif (workers := whole("--workers", flags.pop("workers", 1))) > 1:
        import loky

        pool = loky.ProcessPoolExecutor(workers)
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)
    else:
        yield None


def _run(flags: Flags) -> None:
    as_json, dry, output = flags.pop("json", False), flags.pop("dry_run", False), flags.pop("output", None)
    overwrite, model = flags.pop("overwrite", False), read_model(flags)
    if "temperature" in flags:
        flags["beta"] = 1 / real("temperature", flags.pop("temperature"), minimum=0, exclusive=True)
    parallel, purify = take(flags, "workers", "scheduler"), read_purify(flags.pop("purify", None), model)
    options = read_options(model, flags)
    if dry:
        cost = estimate_cost(model, **options)
        public = {name: value for name, value in asdict(cost).items() if not name.startswith("_")}
        print(json.dumps(public) if as_json else cost)
        return
    if output and require_destination(output, overwrite).resolve() == _resolved(options.get("checkpoint")):
        raise ValueError("--output and --checkpoint must be different files.")
    with _executor(parallel) as executor:
        start = time.monotonic()
        result = qmetts(model, **options, executor=executor)
        seconds = allowance(purify, time.monotonic() - start)
    known: Mapping[str, Any] = {}
    try:
        known = reference(model, seconds, **take(options, "beta", "mu", "observables", "progress"))
    finally:
        # Neither an interrupted purification nor a failed save loses the run.
        print(run_as_json(result, known) if as_json else result.summary(known), flush=True)
        if output:
            save(result, output, overwrite=overwrite)


def _resolved(path: str | None) -> Any:
    return path and require_destination(path, overwrite=True).resolve()


def _sweep(flags: Flags) -> None:
    path, export, overwrite = flags.pop("output", None), flags.pop("csv", None), flags.pop("overwrite", False)
    if export and require_destination(export, overwrite).suffix.lower() != ".csv":
        raise ValueError(f"--csv needs a name that ends in .csv, but is {export}.")
    axes: Flags = {name: listed(flags, name) for name in ("beta", "temperature", "mu") if name in flags}
    model, parallel = read_model(flags), take(flags, "workers", "scheduler")
    integrate = flags.pop("thermodynamics", False)
    options = read_options(model, flags)
    if integrate:
        require_integrable(model, options["observables"], with_number=any(axes.get("mu", ())))
    with _executor(parallel) as executor:
        data = sweep(model, **axes, executor=executor, path=path, **options)
    data = thermodynamics(data) if integrate else data
    print(*sweep_lines(data), sep="\n")
    failed = int((data["status"] == "failed").sum())
    # A table with holes would stand in the way of the rerun that fills them.
    if export and not (failed and path):
        save(data, export, overwrite=overwrite)
    if failed:
        raise RuntimeError(f"{failed} points failed." + " The same command tries them again." * bool(path))


def _plot(flags: Flags) -> None:
    picture = plot_file(
        flags["file"],
        flags.get("output"),
        kind=flags.get("kind"),
        names=listed(flags, "observables"),
        x=flags.get("x"),
        overwrite="overwrite" in flags,
        purify=flags.get("purify"),
    )
    print(f"wrote {picture}")


def _reproduce(flags: Flags) -> None:
    with _executor(flags) as executor:
        for line in reproduce(
            flags.get("output", "paper-figures"),
            figures=listed(flags, "figures") or (),
            method=QITE() if "paper_qite" in flags else None,
            quick="quick" in flags,
            seed=whole("--seed", flags.get("seed", 0), minimum=0),
            executor=executor,
            overwrite="overwrite" in flags,
            progress="quiet" not in flags,
        ):
            print(line, flush=True)


_COMMANDS: dict[str, Callable[[Flags], None]] = {
    "run": _run,
    "sweep": _sweep,
    "plot": _plot,
    "reproduce": _reproduce,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console without Greek letters must not cost a finished run its printout.
        sys.stdout.reconfigure(errors="backslashreplace")
    flags = vars(build_parser().parse_args(argv))
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(
            f"qmetts-pl: warning: {message}", file=sys.stderr
        )
        try:
            _COMMANDS[flags.pop("command")](flags)
        except KeyboardInterrupt:
            print("qmetts-pl: interrupted", file=sys.stderr)
            return 130
        except Exception as error:
            cause = error.args[0] if isinstance(error, KeyError) else str(error) or type(error).__name__
            print(f"qmetts-pl: error: {cause}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
            return 1
    return 0
