"""Long open chains, by TeNPy's purification.

The spins are the fields τₙ = σX of the links, with τ₀ = 1 and one more beyond the last site. The Gauss laws
make Zₙ = εₙ τₙ₋₁ τₙ, and a fermion can hop across link n, which flips τₙ, where τₙ₋₁ = τₙ₊₁.
"""

import numpy as np
from tenpy.algorithms.purification import PurificationApplyMPO
from tenpy.networks.mpo import MPOGraph
from tenpy.networks.purification_mps import PurificationMPS
from tenpy.networks.site import SpinHalfSite
from tenpy.networks.terms import TermList


def fields(*links):
    return [("Sigmaz", n - 1) for n in links if n]


def generator(chain, mu, spins):
    """H - μN less its constant."""
    terms = [(fields(n, n + 1), (chain.mass - mu * sign) / 2) for n, sign in enumerate(chain.staggering)]
    for n in range(1, len(spins)):
        flip = [("Sigmax", n - 1)]
        terms += [(fields(n), -chain.electric), (flip, -chain.hopping / 2)]
        terms += [(fields(n - 1) + flip + fields(n + 1), -chain.hopping / 2)]
    listed = TermList(*map(list, zip(*terms, strict=True)))
    return MPOGraph.from_term_list(listed, spins, "finite", unit_cell_width=len(spins)).build_MPO()


def stepped(chain, beta, mu, steps):
    """⟨H⟩ and then ⟨Z⟩ of each site. Two complex half steps make one of second order."""
    spins = [SpinHalfSite(conserve=None)] * len(chain.sites)
    operator = generator(chain, mu, spins)
    state = PurificationMPS.from_infiniteT(spins, bc="finite", unit_cell_width=len(spins))
    halves = [operator.make_U(-beta / 2 / steps * (1 + turn) / 2, "II") for turn in (1j, -1j)]
    engine = PurificationApplyMPO(state, halves[0], {"trunc_params": {"chi_max": 100, "svd_min": 1e-6}})
    for half in halves * steps:
        engine.init_env(half)
        engine.run()
    z = chain.staggering * [state.expectation_value_term(fields(n, n + 1)).real for n in range(len(spins))]
    energy = operator.expectation_value(state).real + mu * z.sum() / 2 + chain.electric * len(chain.links)
    return np.append(energy, z)


def thermal(chain, beta, mu):
    """Steps of 0.05 and 0.025, extrapolated to 0."""
    coarse, fine = (stepped(chain, beta, mu, round(beta / 2 / step)) for step in (0.05, 0.025))
    energy, *z = (4 * fine - coarse) / 3
    return chain.observables(energy, np.array(z))
