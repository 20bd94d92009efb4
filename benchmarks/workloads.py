"""The work that every contender is given."""

from typing import NamedTuple

import numpy as np

DT = 0.1  # ms
THREADS = 2

# Ranges of I_e in pA.
CORE = {"iaf_chxk_2008": (1000, 2500), "aeif_cond_alpha": (400, 900), "hh_cond_beta_gap_traub": (100, 500)}
_FAMILY_CURRENTS = {"aeif": (400, 900), "iaf_cond": (300, 800), "hh_cond": (100, 500), "hh_psc": (700, 1200)}


class Unconnected(NamedTuple):
    """Neurons with uniformly distributed constant currents."""

    model: str
    size: int
    duration: float

    @property
    def steps(self):
        return round(self.duration / DT)

    @property
    def currents(self):
        span = CORE.get(self.model) or next(
            v for k, v in _FAMILY_CURRENTS.items() if self.model.startswith(k)
        )
        return (
            np.random.default_rng(0).uniform(*span, self.size)
            if self.size > 1
            else np.array([span[1]], float)
        )


class Balanced(NamedTuple):
    """Four fifths excitatory `aeif_cond_alpha` neurons, under Poisson drive."""

    size: int
    duration: float

    t_ref = 2.0
    delay = 1.5
    rate = 8000.0
    drive_weight = 4.0
    inputs = ((800, 0.5), (200, -1.0))  # in-degree and weight from the excitatory and the inhibitory neurons

    @property
    def excitatory(self):
        return self.size * 4 // 5


class Coupled(NamedTuple):
    """`hh_cond_beta_gap_traub` neurons on a ring, each coupled at the same 30 offsets either way."""

    duration: float
    dt: float = DT

    model = "hh_cond_beta_gap_traub"
    size = 500
    conductance = 0.5
    watched = 20  # neurons whose voltage is recorded

    @property
    def currents(self):
        return Unconnected(self.model, self.size, 0).currents

    @property
    def pairs(self):
        offsets = np.random.default_rng(1).choice(np.arange(1, self.size // 2), 30, replace=False)
        first = np.repeat(np.arange(self.size), len(offsets))
        return first, (first + np.tile(offsets, self.size)) % self.size


class Result(NamedTuple):
    seconds: float
    spikes: int
    setup: float = 0.0  # seconds of wiring
    voltages: np.ndarray | None = None
