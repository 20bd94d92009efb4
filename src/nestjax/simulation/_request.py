"""Reads the arguments of `simulate` that say what to record and what to inject."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import brainstate
import numpy as np
import saiunit as u

from .._core import Selection, magnitude, require, require_shape, suggest
from .._neuron import NESTNeuron
from ..network import Network
from ..stimuli import Stimulus, sends_current

ALONE = ""  # the name of a population that runs outside a network


class Probe(NamedTuple):
    variables: tuple[str, ...]
    neurons: tuple[int, ...] | None  # None for all


class Injection(NamedTuple):
    """A `source` to call on each step, or `values` in pA: for all steps, or if `timed`, one for each."""

    source: Any = None
    values: Any = None
    timed: bool = False


def _locate(model: Any, key: Any) -> tuple[str, Selection | None]:
    if isinstance(model, Network):
        name, selection = model._find_neurons(key, "what is recorded or injected into")
        return name, selection if isinstance(key, Selection) else None
    if (key.population if isinstance(key, Selection) else key) is not model:
        raise ValueError(f"simulate: record names {key!r}, which is not the population or a slice of it.")
    return ALONE, key if isinstance(key, Selection) else None


def probes(model: Any, neurons: dict[str, NESTNeuron], record: Any) -> dict[str, Probe]:
    if record is None:
        return {}
    if not isinstance(record, Mapping):
        record = dict.fromkeys(neurons.values(), record)
    found: dict[str, Probe] = {}
    for key, variables in record.items():
        name, selection = _locate(model, key)
        if name in found:
            raise ValueError(f"simulate: record names {key!r} twice; give each population one entry.")
        neuron = neurons[name]
        available = list(neuron.recordables)
        if not isinstance(variables, Iterable):
            raise TypeError(f"simulate: record needs names, but got {variables!r}; choose from {available}.")
        variables = (variables,) if isinstance(variables, str) else tuple(dict.fromkeys(variables))
        for variable in variables:
            if variable not in available:
                by_state = {state: recorded for recorded, state in neuron._schema.recorded.items()}
                hint = (
                    "spikes are always recorded."
                    if "spike" in str(variable)
                    else suggest(variable, available, by_state)
                )
                raise ValueError(f"{neuron._schema.name}: there is no recordable {variable!r}; {hint}")
        found[name] = Probe(variables, None if selection is None else tuple(selection.indices.tolist()))
    return found


def injections(model: Any, neurons: dict[str, NESTNeuron], current: Any, steps: int) -> dict[str, Injection]:
    if current is None:
        return {}
    if isinstance(model, Network) != isinstance(current, Mapping):
        form = "a dict by population, as {'exc': 100 * u.pA}" if isinstance(model, Network) else "a current"
        raise TypeError(f"simulate: current must be {form}, but got {type(current).__name__}.")
    found = {}
    for key, value in (current if isinstance(model, Network) else {model: current}).items():
        name, selection = _locate(model, key)
        if selection is not None:
            raise ValueError("simulate: current goes to whole populations; give it a value for each neuron.")
        found[name] = _injection(neurons[name], value, steps)
    return found


def _injection(neuron: NESTNeuron, value: Any, steps: int) -> Injection:
    owner, shape = neuron._schema.name, neuron._shape
    if isinstance(value, Stimulus) and not sends_current(value):
        raise TypeError(
            f"{owner}: current needs a current, but got a {type(value).__name__}; connect it in a Network."
        )
    if callable(value) and not isinstance(value, brainstate.nn.Param):
        return Injection(source=value)
    values = np.asarray(magnitude(owner, "current", value, u.pA))
    require(owner, "current", values, u.pA, item="entry")
    for_neurons = values.ndim <= len(shape) and all(
        a in (1, b) for a, b in zip(values.shape[::-1], shape[::-1], strict=False)
    )
    for_steps = values.ndim > 0 and len(values) == steps
    if for_neurons and for_steps and steps > 1:
        raise ValueError(
            f"{owner}: current has shape {values.shape}, which could run over the steps or over the neurons; "
            f"give it the shape {(steps, *(1,) * len(shape))} or {(steps, *shape)} for steps, or use I_e."
        )
    if not for_neurons and not for_steps:
        raise ValueError(
            f"{owner}: current has shape {values.shape}; it must broadcast to the neurons' {shape}, "
            f"or have a first axis of {steps} steps."
        )
    require_shape(owner, "each step's current", values.shape[not for_neurons :], shape)
    return Injection(values=values, timed=not for_neurons)
