"""What makes a run with a new state at every step affordable: shared submissions, pools and the burn-in."""

import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import qmetts_pl as qm
from qmetts_pl.devices import Submitter
from qmetts_pl.sampling import plan_run, read_options
from qmetts_pl.sampling.walking._sampler import Sampler
from tests.devices.recorder import Recorder
from tests.oracles import assert_same_run

POINT = {"beta": 1.0, "mu": 2.5}
FEW = {**POINT, "samples": 12, "chains": 4, "burn_in": 2, "seed": 0}


class Rendezvous:
    """Goes on only once two states are being evolved at the same time."""

    def __init__(self):
        self._both, self._met = threading.Barrier(2, timeout=60), threading.Event()

    def evolve(self, problem, state):
        if threading.current_thread() is not threading.main_thread() and not self._met.is_set():
            self._both.wait()
            self._met.set()
        return qm.ExactITE().evolve(problem, state)


def test_the_chains_states_are_evolved_side_by_side():
    model, method = qm.z2_chain(9), Rendezvous()
    with ThreadPoolExecutor(2) as pool:
        result = qm.qmetts(model, **FEW, method=method, executor=pool)
    assert method._met.is_set()
    assert_same_run(result, qm.qmetts(model, **FEW, method=method))


@pytest.mark.slow
@pytest.mark.parametrize("start", ["fork", "spawn", "dask"])
def test_processes_give_the_serial_result(start):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    runs = [(qm.z2_chain(5), None), (qm.z2_chain(14), qm.MatrixProductITE())]

    def check(executor):
        for model, method in runs:
            pooled, serial = (qm.qmetts(model, **FEW, method=method, executor=e) for e in (executor, None))
            assert_same_run(pooled, serial)
            assert (pooled.mean_infidelity, pooled["energy"].bias) == (
                serial.mean_infidelity,
                serial["energy"].bias,
            )

    if start == "dask":
        with (
            LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster,
            Client(cluster) as client,
        ):
            check(client)
    else:
        with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
            check(pool)


def test_a_bad_executor_is_refused(pair):
    with pytest.raises(TypeError, match="executor must be"):
        qm.qmetts(pair, beta=1, executor=4)


@pytest.mark.parametrize(("burn_in_on", "steps"), [("device", 12), ("simulator", 2)])
def test_all_chains_share_each_submission(burn_in_on, steps):
    device, options = Recorder(8), {"circuits": "state", "method": qm.ExactITE(), "burn_in_on": burn_in_on}
    result = qm.qmetts(qm.z2_chain(8), **POINT, samples=40, chains=20, device=device, seed=0, **options)
    # One for each step, and one for the observables' shots that are then still lacking.
    assert result.submissions == len(device.batches) <= steps + 1
    assert result.circuit_executions == 160 + 200 * (burn_in_on == "device")
    assert result.shots_drawn == device.total


def test_a_burn_in_on_the_simulator_starts_the_chains_in_equilibrium(chain):
    options = {"samples": 2000, "chains": 2000, "circuits": "state", "seed": 0}
    options["initial"] = chain.basis_states()[int(np.argmin(qm.basis_probabilities(chain, **POINT)))]
    result = qm.qmetts(
        chain, **POINT, **options, method=qm.ExactITE(), device=Recorder(4), burn_in_on="simulator"
    )
    shares = np.bincount([state.index for state in result.states], minlength=16) / 2000
    expected = qm.basis_probabilities(chain, **POINT)
    assert (abs(shares - expected) < 4 * np.sqrt(expected / 2000) + 1 / 2000).all()


def test_progress_follows_the_fits_which_take_the_time():
    options = read_options(samples=12, chains=4, burn_in=2, seed=0, method=qm.ExactITE())
    plan, stages = plan_run(qm.ITEProblem(qm.z2_chain(9), **POINT), options), []
    Sampler(plan, Submitter(plan.open_register(), plan.limits, plan.seed)).run(stages.append)
    done = [stage.done for stage in stages]
    assert {stage.total for stage in stages} == {20}
    assert done == sorted(done)
    assert set(done) == set(range(21))
