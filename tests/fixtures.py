"""Set-up that the tests and the docstrings' examples share."""

import os
import sys

import hypothesis
import pytest

os.environ.update(
    MPLBACKEND="Agg",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="dummy",
    AWS_SECRET_ACCESS_KEY="dummy",
    AWS_DEFAULT_REGION="us-east-1",
    NO_PROXY="127.0.0.1",
    no_proxy="127.0.0.1",
)
hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch, doctest_namespace):
    import jax
    import numpy
    import pennylane

    import qmetts_pl

    doctest_namespace.update(qm=qmetts_pl, qml=pennylane, jax=jax, np=numpy)
    monkeypatch.chdir(tmp_path)
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def chain():
    import qmetts_pl

    return qmetts_pl.z2_chain(4)


@pytest.fixture
def pair():
    import qmetts_pl

    return qmetts_pl.z2_chain(2)
