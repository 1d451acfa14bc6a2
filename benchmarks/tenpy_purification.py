"""TeNPy's two ways to purify, on our logical qubits. Each gives ⟨K⟩ less its constant, to second order."""

import logging

import numpy as np
from tenpy.algorithms.purification import PurificationApplyMPO, PurificationTEBD
from tenpy.networks.mpo import MPOGraph
from tenpy.networks.purification_mps import PurificationMPS
from tenpy.networks.site import SpinHalfSite
from tenpy.networks.terms import TermList

from tests.tenpy_chain import TenpyChain

logging.getLogger("tenpy").setLevel(logging.ERROR)


def _truncation(cutoff: float) -> dict:
    return {"trunc_params": {"trunc_cut": cutoff**0.5, "chi_max": 256, "svd_min": 1e-14}}


def by_tebd(strings, coefficients, qubits: int, beta: float, steps: int, cutoff: float) -> float:
    """With the qubits in pairs, so that every term joins neighbours."""
    chain = TenpyChain(strings, coefficients, qubits)
    state = PurificationMPS.from_infiniteT(chain.sites, unit_cell_width=len(chain.sites))
    options = {"dt": beta / 2 / steps, **_truncation(cutoff)}
    PurificationTEBD(state, chain.model, options).run_imaginary(beta / 2)
    return float(np.sum(chain.model.bond_energies(state)))


def by_operators(strings, coefficients, qubits: int, beta: float, steps: int, cutoff: float) -> float:
    """With TeNPy's approximate exponential W II, at two complex times for each step."""
    sites = [SpinHalfSite(conserve=None)] * qubits
    terms = [[(f"Sigma{letter.lower()}", qubit) for qubit, letter in string.letters()] for string in strings]
    strengths = [c * string.sign for c, string in zip(coefficients, strings, strict=True)]
    graph = MPOGraph.from_term_list(TermList(terms, strengths), sites, "finite", unit_cell_width=qubits)
    generator = graph.build_MPO()
    halves = [generator.make_U(-beta / 2 / steps * (1 + sign * 1j) / 2, "II") for sign in (1, -1)]
    state = PurificationMPS.from_infiniteT(sites, unit_cell_width=qubits)
    engine = PurificationApplyMPO(state, halves[0], _truncation(cutoff))
    for operator in halves * steps:
        engine.init_env(operator)
        engine.run()
    return float(np.real(generator.expectation_value(state)))
