"""METTS of a pure plane's dual Ising model by TeNPy, on the same line as ours."""

import warnings

import numpy as np
from tenpy.algorithms.mpo_evolution import ExpMPOEvolution
from tenpy.models.lattice import Chain
from tenpy.models.model import MPOModel
from tenpy.networks.mpo import MPOGraph
from tenpy.networks.mps import MPS
from tenpy.networks.site import SpinHalfSite
from tenpy.networks.terms import TermList


class TenpyPlane:
    """Its second-order step is a pair of the operators W_II, applied by zip-up, which is its fastest way."""

    def __init__(self, placed, coefficients, qubits):
        self.sites = [SpinHalfSite(conserve="None")] * qubits
        terms = [[(f"Sigma{letter.lower()}", site) for site, letter in p.letters()] for p in placed]
        terms = TermList(terms, [c * p.sign for c, p in zip(coefficients, placed, strict=True)])
        graph = MPOGraph.from_term_list(terms, self.sites, "finite", unit_cell_width=qubits)
        self.model = MPOModel(Chain(qubits, self.sites[0], bc_MPS="finite"), graph.build_MPO())

    def evolve(self, kets, tau, steps, cutoff):
        evolved = MPS.from_product_state(self.sites, kets, unit_cell_width=len(kets))
        options = {
            "trunc_params": {"trunc_cut": cutoff**0.5, "chi_max": 256, "svd_min": 1e-14},
            "compression_method": "zip_up",
            "order": 2,
            "dt": -1j * tau / steps,
            "N_steps": steps,
            "preserve_norm": True,
        }
        with warnings.catch_warnings():
            # It takes an imaginary step rightly, but warns of its type.
            warnings.simplefilter("ignore", UserWarning)
            ExpMPOEvolution(evolved, self.model, options).run()
        return evolved

    def tensors(self, evolved):
        evolved.canonical_form()
        return [evolved.get_B(n).transpose(["vL", "p", "vR"]).to_ndarray() for n in range(len(self.sites))]


def infidelity(tensors, others):
    boundary = np.ones((1, 1))
    for a, b in zip(tensors, others, strict=True):
        boundary = np.einsum("ab,asc,bsd->cd", boundary, a.conj(), b, optimize=True)
    return 1 - abs(boundary.item()) ** 2
