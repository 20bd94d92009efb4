"""Decides when `simulate` may reuse what it compiled. A stale program would give wrong numbers in silence."""

import hashlib
from functools import partial
from typing import Any

import brainstate
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._utils import Backend
from ..stimuli import Stimulus, poisson_generator
from ._placement import OneDevice, OverMesh
from ._request import Probe
from ._runner import Runner

_KEPT = 8
_NOT_COMPILED_IN = ("_runners", "_fitted", "_batch")


class _Runners:
    """A model's compiled runs, kept on it so that they go when it does. brainstate would search a list."""

    def __init__(self) -> None:
        self.entries: list[tuple[Any, list[Any], Runner]] = []

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy of the model starts without them."""
        return _Runners, ()


def runner_for(
    model: Any,
    neurons: Any,
    probes: dict[str, Probe],
    sources: dict[str, Any],
    dt: float,
    interval: int,
    mesh: Any,
) -> Runner:
    """The runner of an earlier call, if nothing that it compiled in has changed since."""
    generators = [s for s in sources.values() if isinstance(s, Stimulus)]
    nodes = [node for module in (model, *generators) for node in brainstate.graph.nodes(module).values()]
    held = list(nodes)  # compared by identity, and kept so that no other object can take an address
    for value in (v for node in nodes for name, v in vars(node).items() if name not in _NOT_COMPILED_IN):
        held += value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]

    settings: list[Any] = [dt, interval, probes, mesh, Backend.from_environ(), brainstate.environ.dftype()]
    settings += [[(name, id(s) if s in generators else None) for name, s in sources.items()]]
    settings += [neuron._shape for neuron in neurons.values()]
    settings += [_contents(value) for value in held if isinstance(value, (u.Quantity, np.ndarray))]
    rates = [node.rate for node in nodes if isinstance(node, poisson_generator)]
    functions = list(filter(_is_function, (*sources.values(), *rates)))
    for neuron in neurons.values():
        for inputs, arguments in ((neuron.current_inputs, [neuron.V.value]), (neuron.delta_inputs, [])):
            functions += [partial(_call, f, arguments) for f in filter(_is_function, inputs.values())]
    for function in functions:
        program, states = _traced(function)
        settings, held = [*settings, program], [*held, *states]

    entries = model.__dict__.setdefault("_runners", _Runners()).entries
    for other_settings, other_held, runner in entries:
        if settings == other_settings and list(map(id, held)) == list(map(id, other_held)):
            runner.sources = sources
            return runner
    placement = OneDevice(model, neurons) if mesh is None else OverMesh(model, neurons, mesh)
    entries[:] = [*entries[1 - _KEPT :], (settings, held, Runner(placement, probes, sources, dt, interval))]
    return entries[-1][2]


def _contents(value: Any) -> Any:
    """`neurons.I_e[0] = ...` changes a parameter, and replaces nothing."""
    numbers = np.ascontiguousarray(u.get_mantissa(value))
    return u.get_unit(value), numbers.shape, hashlib.sha1(numbers.tobytes(), usedforsecurity=False).digest()


def _is_function(value: Any) -> bool:
    return callable(value) and not isinstance(value, brainstate.graph.Node)


def _call(function: Any, arguments: list[Any], t: Any) -> Any:
    """A registered input, as a function of the environment's time."""
    return function(*arguments)


def _traced(function: Any) -> tuple[Any, Any]:
    """What a function of time computes now, as a global may have changed, and the states that it uses."""

    def at(t: Any, i: Any) -> Any:
        with brainstate.environ.context(t=t * u.ms, i=i):
            result = function(t * u.ms)
        units.append(u.get_unit(result))
        return u.get_mantissa(result)

    units: list[u.Unit] = []
    jaxpr, states = brainstate.transform.make_jaxpr(at)(
        jnp.zeros((), brainstate.environ.dftype()), jnp.int32(0)
    )
    return (str(jaxpr), units, [np.asarray(constant).tobytes() for constant in jaxpr.consts]), states
