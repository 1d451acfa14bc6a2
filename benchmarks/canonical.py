"""A fixed number: the time of a sample beside a grand-canonical one, and τ beside Z collapses alone."""

import warnings

import qmetts_pl as qm

from .measuring import heading, row, seconds, timed

SAMPLES = 200


def per_sample(model, **options):
    result, elapsed = timed(lambda: qm.qmetts(model, beta=1.0, samples=SAMPLES, seed=0, **options))
    return elapsed / SAMPLES, result.rejections.get("sector", 0) / SAMPLES


if __name__ == "__main__":
    chain = qm.z2_chain(50)
    # The first run imports and compiles what the others reuse.
    qm.qmetts(chain, beta=1.0, samples=2, burn_in=0, seed=0)
    heading("A sample of 50 sites at β = 1", "ensemble", "processor time", "ratio", "redraws")
    # At this μ the mean of N is 11.3.
    runs = {"μ = 2.5": per_sample(chain, mu=2.5), "N = 11": per_sample(chain.with_number(11))}
    for name, (each, redraws) in runs.items():
        row([name, seconds(each), f"{each / runs['μ = 2.5'][0]:.1f}", f"{redraws:.1f}"])
    heading("τ of the energy, at 12 sites, N = 0 and β = 0.25", "bases", "τ in samples")
    options = {"beta": 0.25, "method": qm.ExactITE(), "observables": "energy", "shots": None, "seed": 0}
    with warnings.catch_warnings(action="ignore", category=qm.QMETTSWarning):
        for bases in ("zx", "z"):
            result = qm.qmetts(qm.z2_chain(12).with_number(0), **options, samples=2000, bases=bases)
            row([bases, f"{result['energy'].tau:.2f}"])
