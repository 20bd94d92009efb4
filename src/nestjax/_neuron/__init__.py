"""Neurons: what a model declares, the pure `step` of a population, and its shell `NESTNeuron`."""

from .access import (
    batch_of,
    describe_neuron,
    has_timing,
    is_initialized,
    parameters_of,
    spec_of,
    state_of,
    write_state,
)
from .channels import AlphaChannel, BetaChannel, Channel, ExpChannel
from .coupling import TERMS, Coupling
from .data import (
    NeuronInputs,
    NeuronOutput,
    NeuronParameters,
    NeuronState,
    Operands,
    Results,
    StepContext,
    Timing,
)
from .declarations import (
    CurrentPort,
    Fields,
    Group,
    Option,
    Parameter,
    Port,
    Random,
    Receptor,
    Recordable,
    Spike,
    Variable,
)
from .derived import map_neuron_axes, prepare
from .draws import where_needed
from .failures import Failure, failure_error, marks_failures, raise_failures, raise_when_negative
from .first_spikes import first_spike_times
from .gradient_limits import fixed_parameters, require_timed_with_spike
from .loop import StepLoop, require_gap_junctions, step_loop
from .neuron import NESTNeuron, is_plain
from .population import complete_state, loop_operands, loop_timing, step
from .recordables import recordable_units, recordables_at
from .routing import (
    InputChannel,
    WeightRoute,
    count_current_ports,
    input_channels,
    route_current,
    route_weights,
)
from .spec import NeuronSpec
from .update import call_with

__all__ = [
    "TERMS",
    "AlphaChannel",
    "BetaChannel",
    "Channel",
    "Coupling",
    "CurrentPort",
    "ExpChannel",
    "Failure",
    "Fields",
    "Group",
    "InputChannel",
    "NESTNeuron",
    "NeuronInputs",
    "NeuronOutput",
    "NeuronParameters",
    "NeuronSpec",
    "NeuronState",
    "Operands",
    "Option",
    "Parameter",
    "Port",
    "Random",
    "Receptor",
    "Recordable",
    "Results",
    "Spike",
    "StepContext",
    "StepLoop",
    "Timing",
    "Variable",
    "WeightRoute",
    "batch_of",
    "call_with",
    "complete_state",
    "count_current_ports",
    "describe_neuron",
    "failure_error",
    "first_spike_times",
    "fixed_parameters",
    "has_timing",
    "input_channels",
    "is_initialized",
    "is_plain",
    "loop_operands",
    "loop_timing",
    "map_neuron_axes",
    "marks_failures",
    "parameters_of",
    "prepare",
    "raise_failures",
    "raise_when_negative",
    "recordable_units",
    "recordables_at",
    "require_gap_junctions",
    "require_timed_with_spike",
    "route_current",
    "route_weights",
    "spec_of",
    "state_of",
    "step",
    "step_loop",
    "where_needed",
    "write_state",
]
