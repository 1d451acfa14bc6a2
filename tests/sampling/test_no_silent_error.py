"""A run that is far from the exact value has the flag that explains why, and other runs seldom have one."""

from itertools import product

import numpy as np
import pytest

import qmetts_pl as qm
from tests.sampling.hard_models import large_case, random_case

pytestmark = pytest.mark.slow
MODELS, LARGE_MODELS, WARM = 200, 20, 2.0
#: A chain that takes more steps to forget its start is slow.
SLOW = 20


def explanations(found, right):
    """For each flag, whether what it stands for can account for this miss."""
    unbiased, samples = abs(found.mean - found.bias - right), len(found.series)
    # A state that never came up has a weight below 10 / samples. It differs by about 2, with couplings of 1.
    by_rare_states = unbiased <= 5 * found.error + 20 / samples
    return {
        "ite_bias": unbiased <= 5 * found.error + 0.2 * abs(found.bias),
        "constant": by_rare_states,
        "rare_values": by_rare_states,
        "too_short": by_rare_states or found.tau > samples / 10,
    }


def assert_right_or_explained(found, right, slow, label):
    causes = {**explanations(found, right), "stuck": slow}
    hit = abs(found.mean - right) <= 5 * found.error + 1e-12
    assert hit or any(causes.get(flag) for flag in found.flags), (label, right, found)


@pytest.mark.filterwarnings("ignore:The chain.s relaxation time:qmetts_pl.QMETTSWarning")
@pytest.mark.parametrize("qubits", [2, 3, 4, 5])
def test_each_miss_has_its_flag_and_false_alarms_are_few(qubits):
    """The exact transition matrix tells which chains are slow, and what each error bar should be."""
    cases = {
        seed: case for seed in range(MODELS) if (case := random_case(seed)).model.logical_qubits == qubits
    }
    needless, flagged = [], []
    for seed, (model, beta) in cases.items():
        result, theory = (
            qm.qmetts(model, beta=beta, seed=seed),
            qm.analyze(model, beta=beta, method=qm.ExactITE()),
        )
        for name, found in result.items():
            assert_right_or_explained(found, theory[name].exact, theory.relaxation_time > SLOW, (seed, name))
            assert theory.relaxation_time > SLOW or not {"stuck", "too_short"} & {*found.flags}, (seed, name)
            error = np.sqrt(theory[name].variance(budget=result.circuit_executions, shots=1))
            sound = found.error > 0.8 * error > 0 and abs(found.mean - theory[name].exact) < 3 * found.error
            needless.append(sound and bool(found.flags))
        flagged.append(any(found.flags for found in result.values()))
    assert np.mean(needless) <= 0.08
    assert np.mean(flagged) <= 0.5
    assert sum(np.array(flagged) & [case.beta < WARM for case in cases.values()]) <= 1


def test_so_it_is_beyond_eight_qubits():
    """Here a chain is known to be trapped if its spin never turns, where both directions have weight."""
    misses, alarms, warm_flags = 0, 0, 0
    for seed in range(LARGE_MODELS):
        model, beta, options, right = large_case(seed)
        method = qm.ExactITE() if model.logical_qubits < 12 else qm.MatrixProductITE()
        result = qm.qmetts(
            model, beta=beta, samples=150, method=method, circuits="state", seed=seed, **options
        )
        trapped = "z" in right and np.mean(np.sign(result["z"].noiseless_series - right["z"])) ** 2 > 0.8
        for name, found in result.items():
            assert_right_or_explained(found, right[name], trapped, (seed, name))
            off = abs(found.mean - right[name]) / found.error
            misses += off > 5
            alarms += off < 2 and "stuck" in found.flags
            warm_flags += beta < WARM and bool(found.flags)
    assert misses >= 3, "the models are no longer hard"
    assert alarms <= 2
    assert warm_flags <= 1


PAPERS_GRIDS = {
    "energy": list(product([n / 10 for n in range(1, 11)] + list(range(2, 15, 2)), [0.0])),
    "curves": list(product([0.4, 1, 14], [n / 4 for n in range(21)])),
    "map": list(product([10] + [4 / n for n in range(1, 11)], [n / 2 for n in range(11)])),
}


@pytest.mark.parametrize("grid", PAPERS_GRIDS)
def test_the_papers_grid_has_a_flag_only_on_a_nearly_constant_series(chain, grid):
    for seed, (beta, mu) in enumerate(PAPERS_GRIDS[grid]):
        for name, found in qm.qmetts(chain, beta=beta, mu=mu, seed=seed).items():
            unusual = np.mean(abs(found.series - np.median(found.series)) > 1e-9)
            assert unusual <= 0.02 or not found.flags, (beta, mu, name, unusual, found)
