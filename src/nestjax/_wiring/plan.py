"""What the layers above need to know of a connection, apart from its tables."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import saiunit as u

from .._core import show
from .ticks import TICKS_PER_MS, ticks_to_steps

# Spikes are events that all of a source's synapses share. The others have a value for each synapse and step:
# "poisson" stands for any generator that gives each target a train of its own.
Kind = Literal["spikes", "poisson", "current", "gap"]


class Route(NamedTuple):
    """Where a connection leads from and to, and what its weights mean."""

    kind: Kind
    pre: str
    post: str
    unit: u.Unit
    channels: tuple[int, ...]  # the one that weights go to, and the one for negative weights if there is one
    any_sign: bool = False  # whether a single channel takes negative weights too

    @property
    def sign(self) -> str | None:
        """What weights must be."""
        return None if self.any_sign or len(self.channels) == 2 or self.kind == "current" else "non-negative"

    @property
    def owner(self) -> str:
        """How messages name the connection."""
        return f"{'connect_gap' if self.kind == 'gap' else 'connect'}({self.pre!r}, {self.post!r})"


@dataclass(frozen=True)
class Plan:
    """A connection's summary. Each assignment makes a new one."""

    route: Route
    count: int  # of synapses
    sizes: tuple[int, int]  # of the two whole populations
    checksum: int  # of the pairs
    shortest: int  # delay, in ticks
    longest: int
    trainable: bool  # whether the weights are read anew on every call, so that gradients reach them
    revision: int = 0
    trains_delays: bool = False  # if so, `shortest` and `longest` are both the `max_delay`

    @property
    def owner(self) -> str:
        return self.route.owner

    def shortest_in_steps(self, dt: float) -> int:
        if (steps := int(ticks_to_steps(min(self.shortest, 2**30 * dt * TICKS_PER_MS), dt))) < 1:
            raise ValueError(
                f"{self.owner}: delay must round to at least one step of {show(dt, u.ms)}, but got "
                f"{show(self.shortest / TICKS_PER_MS, u.ms)}; lengthen it, or set a smaller dt."
            )
        return steps

    def longest_in_steps(self, dt: float) -> int:
        """Raises unless all delays suit `dt`."""
        self.shortest_in_steps(dt)
        if self.longest / TICKS_PER_MS >= 2**30 * dt:
            raise ValueError(
                f"{self.owner}: delay must be under a billion steps of {show(dt, u.ms)}, but got "
                f"{show(self.longest / TICKS_PER_MS, u.ms)}; shorten it."
            )
        return int(ticks_to_steps(self.longest, dt))
