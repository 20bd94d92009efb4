import jax.numpy as jnp
from jax import Array
from saiunit import ms

from .._neuron import Fields, Parameter, Variable
from ._release import RELEASE, utilization
from ._synapse import NESTSynapse


class quantal_stp_synapse(NESTSynapse):
    r"""Short-term depression and facilitation, with release sites that fail and recover at random.

    At a spike that comes a time `h` after the last one, each of the `n - a` empty sites has recovered with
    the probability :math:`1 - e^{-h / \tau_{rec}}`. Then each of the `a` available ones releases with the
    probability `u`, which follows the recursion of `tsodyks2_synapse`. The spike carries the weight once for
    each release.

    As in NEST, `a` starts at 1 and `u` at 0.5, whatever `n` and `U` are, so give all four. Gradients are
    those of the expected release.

    References
    ----------
    Fuhrmann G, Segev I, Markram H, Tsodyks M (2002). Coding of temporal information by activity-dependent
    synapses. Journal of Neurophysiology 87, 140-148.
    """

    U = Parameter(0.5, "Probability of release after a long pause")
    tau_rec = Parameter(800.0 * ms, "Time constant of recovery", "positive")
    tau_fac = Parameter(0.0 * ms, "Time constant of facilitation, or 0 for none", "non-negative")
    n = Parameter(1.0, "Number of release sites", "non-negative", differentiable=False)

    a = Variable(1.0, "Number of available sites")
    u = Variable(0.5, "Probability of release")

    constraints = RELEASE | {
        "n must be a whole number, up to a million": lambda p: (p.n % 1 == 0) & (p.n <= 1e6),
        "a must be a whole number from 0 to n": lambda p: (p.a % 1 == 0) & (p.a >= 0) & (p.a <= p.n),
    }

    @staticmethod
    def on_pre(y: Fields, p: Fields) -> dict[str, Array]:
        u, recovery = utilization(y, p), jnp.where(y.first, 0, -jnp.expm1(-y.elapsed / p.tau_rec))
        available = y.a + y.binomial(p.n - y.a, recovery)
        released = y.binomial(available, u)
        return {"u": u, "a": available - released, "sent": released * y.weight}
