"""Long chains on the fake copy of ibm_fez, with the defaults: the rehearsal before a large paid run."""

import json
import sys
import time
from typing import Any

import pennylane as qml
from qiskit_ibm_runtime.fake_provider import FakeFez

import qmetts_pl as qm

from .measuring import heading, in_fresh_process, peak_gib, row

#: The energy density by TeNPy's purification, at 50 sites.
RIGHT = -1.17233


def rehearse(sites: int, samples: int, **options: Any) -> qm.Result:
    device = qml.device("qiskit.remote", wires=sites, backend=FakeFez())
    return qm.qmetts(
        qm.z2_chain(sites), beta=1.0, mu=2.5, samples=samples, device=device, mitigate=True, seed=0, **options
    )


def figures(sites: int, result: qm.Result) -> list[Any]:
    found, as_run = result["energy_density"], result.unmitigated[1]["energy_density"]
    share, error = found.device_bias / as_run.device_bias, found.device_bias_error / as_run.device_bias
    return [
        sites,
        result.samples,
        f"{time.process_time() / 60:.1f} min",
        f"{peak_gib():.1f}",
        result.jobs,
        *(f"{each.mean:.3f} ± {each.error:.3f}" for each in (as_run, found)),
        f"{found.bias:.3f}",
        f"{(found.mean - found.bias - RIGHT) / found.error:+.1f}σ" if sites == 50 else "",
        *(f"{each.device_bias:.3f} ± {each.device_bias_error:.3f}" for each in (as_run, found)),
        f"{1 - abs(share):.0%} ± {abs(error):.0%}",
        " ".join(found.flags),
    ]


if __name__ == "__main__" and len(sys.argv) > 1:
    length, count = json.loads(sys.argv[1])
    print(json.dumps(figures(length, rehearse(length, count))))
elif __name__ == "__main__":
    heading(
        "The energy density of mitigated runs on FakeFez",
        "L",
        "samples",
        "processor time (at most 30 min)",
        "GiB",
        "jobs (at most 12)",
        "as run",
        "mitigated",
        "the fit's bias",
        "off by (at most 2σ)",
        "device_bias as run",
        "mitigated",
        "removed (at least 80%)",
        "flags",
    )
    for size in ((50, 1000), (100, 8)):
        row(in_fresh_process("benchmarks.rehearsal", *size))
