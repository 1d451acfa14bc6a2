"""A reverse-mode gradient at the paper's settings, against the forward pass."""

import jax

import qmetts_pl as qm

from .measuring import cold_and_warm, heading, peak_gib, row, seconds


def fidelity(beta: float, mu: float, mass: float) -> float:
    return qm.ite_fidelity(qm.z2_chain(4, mass=mass), "1+0+1+0", beta=beta, mu=mu, method=qm.QITE(steps=100))


def timed(function: object) -> tuple[float, float]:
    compiled = jax.jit(function)
    return cold_and_warm(lambda: jax.block_until_ready(compiled(1.0, 2.5, 0.01)), 15)


if __name__ == "__main__":
    forward, (cold, warm) = timed(fidelity)[1], timed(jax.grad(fidelity, (0, 1, 2)))
    heading(
        "Gradient",
        "forward",
        "gradient, cold",
        "gradient, warm",
        "ratio (at most 6)",
        "peak memory (under 2 GiB)",
    )
    row([*map(seconds, (forward, cold, warm)), f"{warm / forward:.1f}", f"{peak_gib():.2f} GiB"])
