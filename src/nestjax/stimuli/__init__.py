"""Generators of spikes and currents, with NEST's names, windows and timing."""

from ._access import (
    checked_input,
    describe_generator,
    generator_batch,
    generator_clock,
    generator_data,
    generator_spec,
    generator_state,
    input_unit,
    is_generator_initialized,
    is_plain_generator,
    overrides_update,
    sends_current,
    sends_per_target,
    write_generator,
)
from ._base import LaterState, Stimulus
from ._currents import ac_generator, dc_generator, noise_generator, step_current_generator
from ._emission import draw, draw_loop, emit, emit_own, levels, own_trains, pick, start_trains, train_stream
from ._gamma import sinusoidal_gamma_generator
from ._kind import GeneratorData, GeneratorSpec, GeneratorState, Levels, Trains
from ._packets import pulsepacket_generator
from ._poisson import (
    inhomogeneous_poisson_generator,
    mip_generator,
    poisson_generator,
    sinusoidal_poisson_generator,
)
from ._spikes import spike_generator, spike_input
from ._superposed import gamma_sup_generator, ppd_sup_generator
from ._timetable import spike_factors

__all__ = [
    "GeneratorData",
    "GeneratorSpec",
    "GeneratorState",
    "LaterState",
    "Levels",
    "Stimulus",
    "Trains",
    "ac_generator",
    "checked_input",
    "dc_generator",
    "describe_generator",
    "draw",
    "draw_loop",
    "emit",
    "emit_own",
    "gamma_sup_generator",
    "generator_batch",
    "generator_clock",
    "generator_data",
    "generator_spec",
    "generator_state",
    "inhomogeneous_poisson_generator",
    "input_unit",
    "is_generator_initialized",
    "is_plain_generator",
    "levels",
    "mip_generator",
    "noise_generator",
    "overrides_update",
    "own_trains",
    "pick",
    "poisson_generator",
    "ppd_sup_generator",
    "pulsepacket_generator",
    "sends_current",
    "sends_per_target",
    "sinusoidal_gamma_generator",
    "sinusoidal_poisson_generator",
    "spike_factors",
    "spike_generator",
    "spike_input",
    "start_trains",
    "step_current_generator",
    "train_stream",
    "write_generator",
]
