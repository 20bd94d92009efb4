"""Generators of spikes and currents, with NEST's names, windows and timing."""

from ._base import Stimulus
from ._currents import ac_generator, dc_generator, noise_generator, step_current_generator
from ._spikes import poisson_generator, spike_generator

__all__ = [
    "Stimulus",
    "ac_generator",
    "dc_generator",
    "noise_generator",
    "poisson_generator",
    "spike_generator",
    "step_current_generator",
]
