"""Weights and delays as users give them: one for all, an initializer, one for each synapse, or trainable."""

from typing import Any

import brainstate
import jax
import numpy as np
import saiunit as u

from .._core import is_traced, is_trainable, magnitude, require

# Delays are kept in ticks, since dt may not be known yet. The halfway points between steps, where
# rounding changes, fall on whole ticks for every dt that NEST allows.
TICKS_PER_MS = 2000


def to_ticks(delay: Any) -> np.ndarray:
    delay = np.asarray(delay, float)
    # float32 values reach here widened, with their rounding error.
    return np.floor(
        delay * TICKS_PER_MS * (1 + np.where(delay == delay.astype(np.float32), 2.5e-7, 1e-13))
    ).astype(np.int64)


def ticks_to_steps(ticks: Any, dt: float) -> np.ndarray:
    """To the nearest step; halves go up."""
    return np.floor(np.asarray(ticks) / (TICKS_PER_MS * dt) + 0.5 + 1e-9).astype(np.int32)


class SynapseValues:
    """A source of values that are fixed. `shared` is the one for all synapses, or else None."""

    def __init__(self, owner: str, name: str, given: Any, unit: u.Unit, sign: str | None) -> None:
        self.owner, self.name, self.unit, self.sign = owner, name, unit, sign
        self.initializer = given if callable(given) and not is_trainable(given) else None
        self.array = None if self.initializer else self._checked(given)
        self.shared = None
        if self.array is not None and self.array.size == 1:
            self.shared, self.array = self.array.reshape(()), None

    def _checked(self, value: Any) -> np.ndarray:
        numbers = np.array(magnitude(self.owner, self.name, value, self.unit))
        require(self.owner, self.name, numbers, self.unit, self.sign, "synapse")
        return numbers

    def block(self, first: int, count: int, seed: int) -> np.ndarray:
        if self.initializer is None:
            assert self.array is not None
            return self.array.ravel()[first : first + count]
        padded = 1 << max(count - 1, 0).bit_length()  # JAX compiles anew for each size
        with brainstate.random.seed_context(seed), jax.ensure_compile_time_eval():
            return np.broadcast_to(self._checked(self.initializer((padded,))), padded)[:count]


def is_live(owner: str, name: str, given: Any, unit: u.Unit) -> bool:
    """Whether a value must be read anew on every step, so that gradients reach it."""
    return is_trainable(given) or (not callable(given) and is_traced(magnitude(owner, name, given, unit)))


def require_fit(
    owner: str, name: str, shape: tuple[int, ...], count: int, natural: tuple[int, ...] | None
) -> None:
    if shape not in ((), (1,), (count,), natural):
        shapes = " or ".join(str(s) for s in ((count,), natural) if s)
        raise ValueError(
            f"{owner}: {name} has shape {shape}, but there are {count} synapses; give one value, "
            f"an initializer, or the shape {shapes}."
        )
