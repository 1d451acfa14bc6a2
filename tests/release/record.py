"""Writes tests/data/release-1, with the package as it was released at commit 16ad888.

Copy this folder into a checkout of that commit, and run `python -m tests.release.record` there. Never record
with later code: the tests would then compare that code with itself. `series-older-jax.json` holds the one
line of `series.json` that comes out otherwise under JAX 0.7.1.
"""

import inspect
import json
import warnings
from concurrent.futures import Executor
from contextlib import suppress
from unittest.mock import patch

import qmetts_pl as qm
from tests.release import cases
from tests.release.released import DATA, FOLDERS, outline


def write(name, entries, release=1):
    """One entry to a line."""
    lines = [f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in entries.items()]
    (FOLDERS[release] / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record_interface(release=1):
    # Its tests read these two files as the module is imported.
    write("names", {}, release)
    write("flags", {}, release)
    from tests.release.test_interface import commands, fields, flags, instances, parameters

    def describe(name, value):
        if not inspect.isclass(value):
            return {"parameters": parameters(value)} if callable(value) else {}
        ours = [base for base in value.__mro__ if base.__module__.startswith("qmetts_pl")]
        members = {member for base in ours for member in vars(base)}
        members |= set(vars(instances()[name])) if name in instances() else set()
        public = sorted(member for member in members if not member.startswith("_"))
        methods = [member for member in public if callable(getattr(value, member, None))]
        return {
            "parameters": [] if value is qm.ITEMethod else parameters(value),
            "bases": [
                base.__name__
                for base in value.__mro__[1:]
                if base.__name__ in (*qm.__all__, "Mapping", "Operation", "UserWarning")
            ],
            "fields": fields(value),
            "methods": {member: parameters(getattr(value, member)) for member in methods},
            "attributes": [member for member in public if member not in methods],
        }

    write("names", {name: describe(name, getattr(qm, name)) for name in qm.__all__}, release)
    write("flags", {command: flags(*command.split()) for command in ("", *commands())}, release)


def stored_shots(file):
    records = [json.loads(line)["data"] for line in file.read_text().rstrip().splitlines()[2:]]
    return sum(circuit["bought"] for record in records for circuit in record["circuits"])


def record_checkpoints():
    from pennylane_qiskit.remote import RemoteDevice

    for name, run in cases.METERED.items():
        yield name, outline(run(device=cases.Meter(), checkpoint=DATA / f"{name}.jsonl"))
        file = DATA / f"{name}-stopped.jsonl"
        with suppress(ConnectionError):
            run(device=cases.Meter(batches=2), checkpoint=file)
        yield file.stem, stored_shots(file)
    for name, run in cases.WITH_DEFAULTS.items():
        yield name, outline(run(seed=1, checkpoint=DATA / f"{name}.jsonl"))

    jobs, execute, file = [], RemoteDevice.execute, DATA / "remote-stopped.jsonl"

    def lose_the_fourth_job(device, circuits, *arguments, **keywords):
        jobs.extend(circuits)
        if len(jobs) == 4:
            raise ConnectionError("job lost")
        return execute(device, circuits, *arguments, **keywords)

    with patch.object(RemoteDevice, "execute", lose_the_fourth_job), suppress(ConnectionError):
        cases.on_remote(checkpoint=file)
    assert '"last":false' in file.read_text().rstrip().splitlines()[-1]
    yield file.stem, stored_shots(file)


class Interrupted(Executor):
    def submit(self, *arguments, **keywords):
        raise KeyboardInterrupt


def record_sweeps():
    for name, sweep in cases.SWEEPS.items():
        file = DATA / f"sweep-{name}.nc"
        with warnings.catch_warnings(action="ignore", category=qm.QMETTSWarning):
            sweep(beta=cases.STORED_BETAS, seed=1, path=file, executor=cases.InTurn(healthy=1))
        if cases.UNFINISHED[name] == "pending":
            with suppress(KeyboardInterrupt):
                sweep(beta=cases.STORED_BETAS, path=file, executor=Interrupted())
        whole = sweep(beta=sorted({*cases.STORED_BETAS, *cases.LATER_BETAS}), seed=1)
        yield file.stem, whole["mean"].values.tolist()


if __name__ == "__main__":
    DATA.mkdir()
    record_interface()
    write(
        "methods",
        {name: cases.identity(name) for name in cases.IDENTITIES} | {"angles": cases.measured_angles()},
    )
    write("series", {name: outline(run()) for name, run in cases.SERIES.items()})
    write("stored", dict([*record_checkpoints(), *record_sweeps()]))
    for lock in DATA.glob("*.lock"):
        lock.unlink()
