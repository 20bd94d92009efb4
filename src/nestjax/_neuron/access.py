"""Between a population's shell and the pure step: its spec, parameters and state, and back."""

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u
from jax.typing import ArrayLike

from .._core import Shape, environ_dtype, magnitude, require_shape, with_unit
from .._utils import Backend
from .data import NeuronParameters, NeuronState
from .schema import Schema
from .spec import NeuronSpec, Surrogate

if TYPE_CHECKING:
    from .neuron import NESTNeuron

# The fields of `NeuronState` beside the variables. Each is a brainstate state of the same name.
COMMON_UNITS = {
    "I_stim": u.pA,
    "integration_step": u.ms,
    "last_spike_time": u.ms,
    **dict.fromkeys(("spike_count", "refractory_step_count", "refractory", "key"), u.UNITLESS),
}
_WHOLE, _FLAG, _WORD = np.dtype(np.int32), np.dtype(bool), np.dtype(np.uint32)


def is_initialized(neuron: "NESTNeuron") -> bool:
    return neuron._initialized


def has_timing(neuron: "NESTNeuron") -> bool:
    """Whether gradients pass through the times of its spikes."""
    return neuron._schema.asks_for_timing(getattr(neuron, "gradient", None))


def batch_of(neuron: "NESTNeuron") -> Shape:
    shape = neuron._shape
    return shape[: len(shape) - len(neuron.varshape)]


def describe_neuron(neuron: "NESTNeuron") -> str:
    """What a checkpoint must agree in. The text is a part of its format."""
    lists = "".join(f" with {length} {axis}s" for axis, length in neuron._lengths)
    return f"{type(neuron).__name__}{tuple(neuron.varshape)}{lists}"


def spec_of(neuron: "NESTNeuron", batch: Shape | None = None) -> NeuronSpec:
    """In the present environment. The batch is that of the states, unless it is given."""
    schema = neuron._schema
    has_surrogate = "spk_fun" in schema.arguments
    return NeuronSpec(
        type(neuron),
        environ_dtype(schema.name),
        batch_of(neuron) if batch is None else batch,
        neuron.varshape,
        Backend.from_environ(),
        neuron._lengths,
        tuple((name, getattr(neuron, name)) for name in schema.options),
        soft_reset=has_surrogate and getattr(neuron, "spk_reset") == "soft",  # noqa: B009
        keeps_refractory=neuron._keeps_refractory,
        surrogate=Surrogate(getattr(neuron, "spk_fun")) if has_surrogate else None,  # noqa: B009
        timing=has_timing(neuron),
    )


def parameters_of(neuron: "NESTNeuron", dt: ArrayLike | None = None) -> NeuronParameters:
    """The present values, checked: training or an edit in place may have moved one out of its range.

    With `dt` they are also prepared for steps of that size.
    """
    return neuron._parameter_cache.read(neuron, spec_of(neuron, ()), dt, checked=True)


def state_of(neuron: "NESTNeuron", spec: NeuronSpec | None = None) -> NeuronState:
    """With the units, types and shapes that a step leaves, whatever a user has assigned."""
    spec = spec or spec_of(neuron)
    values = {}
    for name, unit, shape, dtype in _layout(spec._replace(surrogate=None)):
        value = getattr(neuron, name).value
        number = value.mantissa if isinstance(value, u.Quantity) and value.unit is unit else value
        if not isinstance(number, jax.Array) or (number is value and unit is not u.UNITLESS):
            number = magnitude(spec.name, f"the state {name}", value, unit)
        if (
            not isinstance(number, jax.Array)
            or number.shape != shape
            or number.dtype != dtype
            or number.weak_type
        ):
            require_shape(spec.name, f"the state {name}", number.shape, shape)
            number = jnp.broadcast_to(jnp.asarray(number, dtype), shape)
        values[name] = number
    return NeuronState({name: values.pop(name) for name in spec.schema.variables}, **values)


@cache
def _layout(spec: NeuronSpec) -> list[tuple[str, u.Unit, Shape, np.dtype]]:
    schema, shape = spec.schema, spec.shape
    found = [
        (k, v.unit, shape + spec.variant().inner_shape(v), spec.dtype) for k, v in schema.variables.items()
    ]
    for name, dtype, exists in (
        ("I_stim", spec.dtype, True),
        ("last_spike_time", spec.dtype, True),
        ("spike_count", _WHOLE, True),
        ("integration_step", spec.dtype, schema.adaptive),
        ("refractory_step_count", _WHOLE, schema.refractory),
        ("refractory", _FLAG, spec.keeps_refractory),
        ("key", _WORD, bool(schema.randoms)),
    ):
        if exists:
            found.append((name, COMMON_UNITS[name], (*shape, 2) if name == "key" else shape, dtype))
    return found


def with_units(schema: Schema, state: NeuronState) -> Iterator[tuple[str, u.Quantity | jax.Array]]:
    """The name and the value of each brainstate state."""
    for name, variable in schema.variables.items():
        yield name, with_unit(state.variables[name], variable.unit)
    for name, unit in COMMON_UNITS.items():
        if (value := getattr(state, name)) is not None:
            yield name, with_unit(value, unit)


def write_state(neuron: "NESTNeuron", state: NeuronState, step: ArrayLike, dt: ArrayLike) -> None:
    """`step` is the number of the next step, in steps of `dt`."""
    for name, value in with_units(neuron._schema, state._replace(key=None)):  # no step changes the key
        getattr(neuron, name).value = value
    neuron.clock.write(step, dt)
