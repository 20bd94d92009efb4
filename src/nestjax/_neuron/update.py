"""One step of a population: from quantities to plain arrays, through the compiled step, and back."""

from functools import partial
from typing import Any, NamedTuple

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u
from jax.custom_derivatives import SymbolicZero

from .._core import environ_time, is_traced, magnitude, require, require_shape, rescale, suggest
from .._utils import Backend, carry_gradient
from .coupling import Coupling
from .inputs import label_of, sum_weights, take
from .membrane import Variant
from .parameters import not_differentiable, plain
from .schema import Schema
from .step import compiled_step

COMMON_STATES = {"I_stim": u.pA, "integration_step": u.ms, "last_spike_time": u.ms}


class Arrivals(NamedTuple):
    """A step's inputs as plain arrays, not yet summed. Weights are by label, with "" for none."""

    currents: list[Any]
    weights: dict[str, list[Any]]


def state_units(schema: Schema) -> dict[str, u.Unit]:
    """The states that a step reads."""
    units = {name: v.unit for name, v in schema.variables.items()} | COMMON_STATES
    return units | ({"refractory_step_count": u.UNITLESS} if schema.refractory else {})


def input_units(schema: Schema, receptors: int) -> dict[str, u.Unit]:
    """The labels that weights may have."""
    units = {label: channel.unit for label, channel in schema.inputs.items()}
    if "receptor" in units:
        units |= dict.fromkeys((f"receptor_{k + 1}" for k in range(receptors)), units.pop("receptor"))
    return units


def collect(neuron: Any, x: Any, arguments: dict[str, Any]) -> Arrivals:
    """Take and check the arguments of `update` and the registered inputs."""
    owner, shape, units = neuron._schema.name, neuron._shape, input_units(neuron._schema, neuron._receptors)

    def checked(name: str, value: Any, unit: u.Unit, sign: str | None = None) -> Any:
        number = magnitude(owner, name, value, unit)
        require_shape(owner, name, number.shape, shape)
        require(owner, name, number, unit, sign)
        return number

    currents = [("x", x)]
    currents += [
        (f"the current {k!r}", v) for k, v in take(neuron.current_inputs, None, True, neuron.V.value)
    ]
    given = [(label, label, w) for label, w in arguments.items() if w is not None]
    replaced = [label for label, _, _ in given]
    for key, w in take(neuron.delta_inputs, None, True):
        if (label := label_of(key) or "") not in replaced:
            given.append((label, f"the delta input {key!r}", w))

    weights: dict[str, list[Any]] = {}
    for label, name, w in given:
        if not label and not {"w_ex", "w_in"} <= set(units):
            raise ValueError(f"{owner}: {name} needs a label; {suggest('', units)}")
        if label and label not in units:
            raise ValueError(f"{owner}: {name} names the unknown channel {label!r}; {suggest(label, units)}")
        sign = None if label in ("", "w_in") else "non-negative"
        weights.setdefault(label, []).append(checked(name, w, units[label or "w_ex"], sign))
    return Arrivals([checked(name, value, u.pA) for name, value in currents], weights)


def integrate(neuron: Any, arrivals: Arrivals, dt: Any, coupling: Coupling | None) -> dict[str, Any]:
    """The results of a step. Changes nothing."""
    schema: Schema = neuron._schema
    states = {}
    for name, unit in state_units(schema).items():
        states[name] = magnitude(schema.name, f"the state {name}", getattr(neuron, name).value, unit)
        inner = (neuron._receptors,) if getattr(schema.variables.get(name), "per_receptor", False) else ()
        require_shape(schema.name, f"the state {name}", states[name].shape, neuron._shape + inner)
    dtype = np.dtype(brainstate.environ.dftype())
    if dtype not in (np.float32, np.float64):
        raise ValueError(f"{schema.name}: precision must be 32 or 64, but the environment asks for {dtype}.")
    variant = Variant(
        type(neuron), dtype, neuron._receptors, neuron.spk_reset == "soft", coupling is not None
    )
    times = (*neuron.clock.read(), dt, environ_time(schema.name))
    parameters = plain(schema, vars(neuron))
    return _integrate(
        variant, neuron._shape, Backend.from_environ(), states, parameters, arrivals, coupling, times
    )


@partial(jax.jit, static_argnums=(0, 1, 2))
def _integrate(
    variant: Variant,
    shape: tuple[int, ...],
    backend: Backend,
    states: dict[str, Any],
    parameters: dict[str, Any],
    arrivals: Arrivals,
    coupling: Coupling | None,
    times: tuple[Any, ...],
) -> dict[str, Any]:
    schema, step = variant.model._schema, compiled_step(variant)
    real = partial(jnp.asarray, dtype=variant.dtype)
    count, last_dt, dt, t = jax.lax.stop_gradient(times)
    dt, last_dt = real(dt), real(last_dt)
    count = rescale(count, last_dt, dt)
    start, end = (count * dt, (count + 1) * dt) if t is None else (real(t), real(t) + dt)
    for name, declared in schema.parameters.items():
        if declared.is_flag or not declared.differentiable:
            parameters[name] = _fixed(schema.name, name, parameters[name])

    labels = list(input_units(schema, variant.receptors))
    weights = sum_weights(jax.tree.map(real, arrivals.weights), labels, real(0))
    if "receptor" in schema.inputs:
        by_receptor = [weights.pop(label) for label in labels if label.startswith("receptor")]
        weights["receptor"] = jnp.stack(jnp.broadcast_arrays(*by_receptor), -1)
    operands = {
        "states": states,
        "parameters": parameters,
        "weights": weights,
        "coupling": coupling,
        "x": sum(map(real, arrivals.currents[1:]), real(arrivals.currents[0])),
        "dt": dt,
        "end": end,
        "dt_ratio": jnp.where(last_dt > 0, last_dt / dt, 1),
    }
    results = step(operands, shape, backend)
    results["spike"] = real(results["spike_count"] > 0)
    if schema.refractory:
        results["refractory"] = results["states"]["refractory_step_count"] > 0
    return results | {"t": start, "clock": (count + 1, dt)}


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _fixed(owner: str, name: str, value: jax.Array) -> jax.Array:
    """The identity, which refuses to be differentiated."""
    return value


@partial(_fixed.defjvp, symbolic_zeros=True)
def _fixed_jvp(owner: str, name: str, primals: Any, tangents: Any) -> Any:
    if not isinstance(tangents[0], SymbolicZero) and jnp.issubdtype(primals[0].dtype, jnp.floating):
        raise not_differentiable(owner, name)
    return primals[0], tangents[0]


def attach_surrogate(spk_fun: Any, results: dict[str, Any]) -> jax.Array:
    """The spikes with the gradient of `spk_fun`. Where the step gives `jumps`, the states get theirs too."""
    spike, states = results["spike"], results["states"]
    if not is_traced(results["distance"]):
        return spike
    surrogate = spk_fun(results["distance"]).astype(spike.dtype)
    for name, jump in results.get("jumps", {}).items():
        gate = surrogate.reshape(*surrogate.shape, *[1] * (jump.ndim - surrogate.ndim))
        states[name] = carry_gradient(states[name], gate * jump)
    return carry_gradient(spike, surrogate)
