import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qmetts_pl as qm
from qmetts_pl.devices._submitter import shares_of
from qmetts_pl.devices.compiling._target import JobShape, Program
from qmetts_pl.devices.jobs._packing import most_shots, pack

WANTED = st.lists(st.integers(1, 500), min_size=1, max_size=20)


def program(request):
    """Requests 0 and 7, 1 and 8, and so on have the same circuit."""
    return Program(None, 10 + request % 7, (), (), request % 7)


def shots_of(job):
    return [sum(share.shots for share in circuit) for circuit in job]


@given(WANTED, st.integers(1, 50), st.integers(0, 99), st.booleans())
def test_packing_covers_every_request(wanted, least, span, equal):
    limits = qm.DeviceLimits(min_shots=least, max_shots=least + span, equal_shots=equal)
    (job,) = pack(wanted, limits, math.inf, JobShape.WHOLE_BATCH, program)
    assert all(least <= shots <= least + span for shots in shots_of(job))
    assert sum(shots_of(job)) <= most_shots(wanted, limits)
    for request, need in enumerate(wanted):
        assert sum(share.shots for share in shares_of([job]) if share.request == request) >= need


@given(WANTED, st.sampled_from(JobShape), st.integers(1, 20), st.integers(20, 3000), st.integers(16, 200))
def test_every_shape_keeps_within_the_limits(wanted, shape, least, free, gates):
    limits = qm.DeviceLimits(
        min_shots=least, max_shots=300, max_circuits=6, max_batch_gates=gates, equal_shots=True
    )
    jobs = pack(wanted, limits, free, shape, program)
    shots, shares = [n for job in jobs for n in shots_of(job)], shares_of(jobs)
    assert 0 < len(shots) <= 6
    assert least <= min(shots) <= max(shots) <= 300
    assert sum(shots) <= free
    assert sum(program(circuit[0].request).gates for job in jobs for circuit in job) <= gates
    assert all(len(set(shots_of(job))) == 1 for job in jobs)
    assert sorted(share.position for share in shares) == list(range(len(shares)))


@given(WANTED)
def test_distinct_circuits_are_sent_once_and_serve_all_their_requests(wanted):
    jobs = pack(wanted, qm.DeviceLimits(equal_shots=True), math.inf, JobShape.DISTINCT_CIRCUITS, program)
    circuits = [{share.request % 7 for share in circuit} for job in jobs for circuit in job]
    assert sorted(circuits, key=min) == [{n} for n in range(min(len(wanted), 7))]
    assert Counter({share.request: share.shots for share in shares_of(jobs)}) >= Counter(
        dict(enumerate(wanted))
    )


@pytest.mark.parametrize(("needy", "levels"), [(300, [300]), (3000, [3000, 10])])
def test_another_job_must_save_many_shots(needy, levels):
    jobs = pack([needy, *[10] * 5], qm.DeviceLimits(), math.inf, JobShape.DISTINCT_CIRCUITS, program)
    assert [shots_of(job)[0] for job in jobs] == levels


def test_few_circuits_per_batch_get_many_shots_each():
    limits = qm.DeviceLimits(max_circuits=10, equal_shots=True)
    (job,) = pack([200] * 10 + [1] * 50, limits, math.inf, JobShape.WHOLE_BATCH, program)
    assert shots_of(job) == [200] * 10
