"""Lets `braintools.file.msgpack_save` and `msgpack_load` take a population, a generator or a network.

Loading into a plain dict of states would write them one by one, and check no shapes. Here the whole
checkpoint is checked first. Wiring is not stored, as the script rebuilds it; a checksum of it is.

Format 1 is a dict: `format`; `model`, a description by part; `batch`; `dt`, that of a network's buffers; and
`states`, with a `value` and a `unit` under each state's path.
"""

from collections.abc import Mapping
from typing import Any

import brainstate
import braintools
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import DEFAULT_DT, coherent, environ_dt, magnitude, with_unit
from .._neuron import NESTNeuron, describe_neuron
from .._wiring import Wiring, describe_connection
from ..network import Network
from ..stimuli import LaterState, Stimulus

FORMAT = 1


def _describe(model: Any) -> dict[str, str]:
    members = model.populations if isinstance(model, Network) else {"": model}
    parts = {"precision": str(np.dtype(brainstate.environ.dftype()))}
    for name, member in members.items():
        text = f"{type(member).__name__}{tuple(member.varshape)}"
        parts[f"population {name}".strip()] = (
            describe_neuron(member) if isinstance(member, NESTNeuron) else text
        )
    for number, connection in enumerate(getattr(model, "connections", ())):
        parts[f"connection {number}"] = describe_connection(connection)
    return parts


def _states(model: Any) -> dict[str, brainstate.State]:
    return {"/".join(map(str, path)): s for path, s in model.states().items() if not isinstance(s, Wiring)}


def _batch(model: Any) -> tuple[int, ...]:
    if isinstance(model, NESTNeuron):
        return model._shape[: len(model._shape) - len(model.varshape)]
    return model._batch


def _save(model: Any) -> dict[str, Any]:
    if "clock" not in vars(model):
        raise ValueError(
            f"{type(model).__name__}: there are no states to save yet; call init_state() or simulate first."
        )
    if isinstance(model, Network):
        model._fit_buffers(model._fitted[0])  # type: ignore[index]
    states = {}
    for path, state in _states(model).items():
        if isinstance(state.value, (u.Quantity, jax.Array, np.ndarray, float, int)):
            unit = coherent(u.get_unit(state.value))
            value = state.value if unit.is_unitless else magnitude(path, "value", state.value, unit)
            states[path] = {"value": np.asarray(u.get_mantissa(value)), "unit": _unit_name(unit)}
        else:  # a tree, which another library's module keeps
            states[path] = {"tree": braintools.file.msgpack_to_state_dict(state.value)}
    dt = model._fitted[0] if isinstance(model, Network) else 0.0  # type: ignore[index]
    return {
        "format": FORMAT,
        "model": _describe(model),
        "batch": np.array(_batch(model), int),
        "dt": dt,
        "states": states,
    }


def _unit_name(unit: u.Unit) -> str:
    """From numbers, as the way that a unit prints may change."""
    powers = " ".join(
        f"{name}^{power:g}"
        for name in ("m", "kg", "s", "A", "K", "mol", "cd")
        if (power := unit.dim.get_dimension(name))
    )
    return f"{unit.factor:g}e{unit.scale:g} {powers}".strip()


def _load(model: Any, saved: Any, mismatch: str = "error") -> Any:
    def refuse(problem: str) -> ValueError:
        return ValueError(
            f"{type(model).__name__}: the checkpoint does not fit, so nothing was loaded: {problem}."
        )

    if not isinstance(saved, Mapping) or "format" not in saved:
        raise refuse("it was not saved from a nestjax model; load it into what it was saved from")
    if saved["format"] != FORMAT:
        raise refuse(f"it has format {saved['format']}, and this nestjax reads {FORMAT}; upgrade nestjax")
    described = _describe(model)
    for part in {**described, **saved["model"]}:
        there, here = (parts.get(part, "missing") for parts in (saved["model"], described))
        if there != here:
            raise refuse(
                f"its {part} is {there}, but the model's is {here}; build the model as before, "
                "with the same seed"
            )
    batch = tuple(int(n) for n in saved["batch"])
    if "clock" in vars(model) and _batch(model) != batch:
        raise refuse(f"its batch shape is {batch}, but the model's is {_batch(model)}")

    # Fresh states of the right shapes; should the check fail, the model gets its own back.
    nodes = [(node, dict(vars(node))) for node in brainstate.graph.nodes(model).values()]
    try:
        dt = saved["dt"] or environ_dt("checkpoint", DEFAULT_DT)
        if "clock" not in vars(model) or (isinstance(model, Network) and model._fitted != model._extent(dt)):
            with brainstate.random.seed_context(0), brainstate.environ.context(dt=dt * u.ms):
                brainstate.nn.init_all_states(model, batch[0] if batch else None)
        states = _states(model)
        later = {p: s for p, s in states.items() if isinstance(s, LaterState) and p not in saved["states"]}
        states = {path: state for path, state in states.items() if path not in later}
        if different := sorted(set(states) ^ set(saved["states"])):
            raise refuse(
                f"only {'the model' if different[0] in states else 'it'} has the state {different[0]}"
            )
        values = {state: _value(path, state, saved["states"][path], refuse) for path, state in states.items()}
        values |= {state: jnp.zeros_like(state.value) for state in later.values()}
    except Exception:
        for node, attributes in nodes:
            vars(node).clear()
            vars(node).update(attributes)
        raise
    for state, value in values.items():
        state.value = value
    return model


def _value(path: str, state: brainstate.State, saved: Any, refuse: Any) -> Any:
    if "tree" in saved:
        return braintools.file.msgpack_from_state_dict(state.value, saved["tree"])
    own = u.get_unit(state.value)
    there = np.shape(saved["value"]), saved["unit"]
    here = u.math.shape(state.value), _unit_name(coherent(own))
    if there != here:
        raise refuse(f"its state {path} has the shape and unit {there}, but the model's has {here}")
    value = with_unit(jnp.asarray(saved["value"]), coherent(own))
    return value if own == coherent(own) else value.to(own)


for _kind in (NESTNeuron, Stimulus, Network):
    braintools.file.msgpack_register_serialization(_kind, _save, _load)
