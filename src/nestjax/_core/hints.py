"""What to tell those who come with another simulator's habits."""

from typing import TYPE_CHECKING

_SEED = "call brainstate.random.seed instead."
_PARAMETERS = "parameters are attributes, as in neurons.I_e = 100 * u.pA."
_RUN = "write nestjax.simulate(model, 100 * u.ms, record=['V_m'])."

HINTS = {
    "params": "pass them as keywords, or as **params.",
    "seed": _SEED,
    "rng_seed": _SEED,
    "noise_dt": "did you mean 'dt'?",
    **{
        name: f"it belongs to the synapse here; write connect(..., synapse=nestjax.{model}({name}=...))."
        for name, model in (("tau_minus", "stdp_synapse"), ("tau_minus_triplet", "stdp_triplet_synapse"))
    },
    "set": _PARAMETERS,
    "get": _PARAMETERS,
    "simulate": _RUN,
    "run": _RUN,
}
KERNEL_SETTINGS = {
    **dict.fromkeys(("dt", "resolution"), "pass dt= to simulate, or to brainstate.environ.set."),
    **dict.fromkeys(("seed", "rng_seed"), _SEED),
    "local_num_threads": "pass nestjax_threads= to brainstate.environ.set.",
}


class Hinting:
    """Adds `_hint` to the error for a missing attribute."""

    def _hint(self, name: str) -> str | None:
        return HINTS.get(name)

    if not TYPE_CHECKING:  # or type checkers would accept any attribute

        def __getattr__(self, name: str) -> object:
            if name.startswith("_") or hasattr(type(self), name) or (hint := self._hint(name)) is None:
                return object.__getattribute__(self, name)  # raises as usual
            raise AttributeError(f"{type(self).__name__}: there is no attribute {name!r}; {hint}")
