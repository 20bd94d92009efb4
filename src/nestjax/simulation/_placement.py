"""Where a run's arrays live: on one device, or spread over a mesh."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from .._core import with_unit
from .._neuron import NESTNeuron
from .._neuron.parameters import plain
from .._wiring import SynapseTable, shard_tables, tables_of
from ..network import Network
from ..network._part import Part


class OneDevice:
    """The interface of a placement, with nothing to do."""

    part = Part()

    def __init__(self, model: Any, neurons: dict[str, NESTNeuron]) -> None:
        self.model, self.neurons = model, neurons
        self.connections = model.connections if isinstance(model, Network) else []
        self.sizes = {name: math.prod(neuron.varshape) for name, neuron in neurons.items()}

    def constants(self) -> Any:
        """The tables of synapses, and the parameters that must be split."""
        if any(not connection.tables for connection in self.connections):
            raise ValueError(
                "simulate: among several processes each holds only its own synapses; pass mesh=."
            )
        return [tables_of(c) for c in self.connections], {}

    def place(self, state: brainstate.State) -> Any:
        return state.value

    def collect(self, state: brainstate.State, value: Any) -> Any:
        return value

    def compile(self, chunk: Callable[..., Any], states: list[brainstate.State]) -> Callable[..., Any]:
        return jax.jit(chunk)

    @contextmanager
    def local_neurons(self, parameters: Any) -> Iterator[None]:
        yield

    def local_current(self, name: str, current: jax.Array) -> jax.Array:
        return current

    def local_choice(self, name: str, chosen: tuple[int, ...]) -> jax.Array:
        """The places on this device of the chosen neurons that it has."""
        return jnp.asarray(chosen)

    def to_host(self, name: str, rows: jax.Array, chosen: tuple[int, ...] | None = None) -> np.ndarray:
        """Rows of per-neuron values from all devices, in the order of the neurons, or of the `chosen`."""
        return np.asarray(rows)


class OverMesh(OneDevice):
    """Each device has a run of each population's neurons, the synapses onto them, and their buffers.

    Padding repeats the last neuron, so that its parameters are valid; nothing connects to it or records it.
    """

    def __init__(self, model: Any, neurons: dict[str, NESTNeuron], mesh: Mesh) -> None:
        super().__init__(model, neurons)
        # One flat axis, whatever the mesh's own shape and axis types.
        self.mesh = Mesh(mesh.devices.ravel(), ("neurons",))
        self.part = Part(mesh.size, "neurons")
        self.varshapes = {name: neuron.varshape for name, neuron in neurons.items()}
        self.split: dict[brainstate.State, tuple[int, tuple[int, ...]]] = {}  # the neurons' axis and shape
        for name, neuron in neurons.items():
            if neuron._shape != neuron.varshape:
                raise ValueError(
                    f"simulate: mesh= needs states without a batch axis, but {neuron!r} has {neuron._shape}."
                )
            if neuron.current_inputs or neuron.delta_inputs or neuron.before_updates or neuron.after_updates:
                raise ValueError(
                    f"simulate: mesh= cannot split the inputs and hooks registered on {neuron!r}; "
                    "use a Network's own."
                )
            for state in vars(neuron).values():
                if isinstance(state, brainstate.ShortTermState):
                    self.split[state] = 0, neuron.varshape
            for rings in (model.weights_in_flight, model.currents_in_flight) if self.connections else ():
                if name in rings:
                    self.split[rings[name]] = 2, (self.sizes[name],)
        if jax.process_count() > 1:
            sums = np.array(
                [c._plan.checksum for c in self.connections] + list(self.sizes.values()), np.uint32
            )
            if (multihost_utils.process_allgather(sums) != sums).any():
                raise ValueError(
                    "simulate: the processes built different networks; call brainstate.random.seed in each."
                )
        self.tables = [self._tables(connection) for connection in self.connections]

    def _spec(self, axis: int | None) -> PartitionSpec:
        return PartitionSpec() if axis is None else PartitionSpec(*[None] * axis, "neurons")

    def _put(self, value: Any, axis: int | None, shape: tuple[int, ...] = ()) -> jax.Array:
        if jax.dtypes.issubdtype(getattr(value, "dtype", float), jax.dtypes.prng_key):
            return jax.random.wrap_key_data(
                self._put(jax.random.key_data(value), None), impl=jax.random.key_impl(value)
            )
        array = np.asarray(value, jnp.result_type(value))
        if axis is not None:
            size = math.prod(shape)
            array = array.reshape(*array.shape[:axis], size, *array.shape[axis + len(shape) :])
            array = array.take(np.arange(self.part.size(size) * self.part.devices), axis, mode="clip")
        return jax.make_array_from_callback(
            array.shape, NamedSharding(self.mesh, self._spec(axis)), array.__getitem__
        )

    def _parameters(self, name: str) -> dict[str, jax.Array]:
        neuron, found = self.neurons[name], {}
        for key, value in plain(neuron._schema, vars(neuron)).items():
            inner = value.shape[-1:] if neuron._schema.parameters[key].per_receptor else ()
            if value.ndim > len(inner):
                found[key] = self._put(np.broadcast_to(value, neuron.varshape + inner), 0, neuron.varshape)
        return found

    def _tables(self, connection: Any) -> list[SynapseTable]:
        """Built for this process's devices alone."""
        mine = {
            d: place for place, d in enumerate(self.mesh.devices) if d.process_index == jax.process_index()
        }

        def joined(*columns: Any) -> jax.Array | None:
            if not np.ndim(columns[0]):
                return None
            return jax.make_array_from_single_device_arrays(
                (self.part.devices * len(columns[0]),),
                NamedSharding(self.mesh, self._spec(0)),
                [jax.device_put(column, device) for column, device in zip(columns, mine, strict=True)],
            )

        shards = shard_tables(connection, self.part.devices, mine.values())
        return [jax.tree.map(joined, *tables.values()) for tables in shards]

    def constants(self) -> Any:
        return self.tables, {name: self._parameters(name) for name in self.neurons}

    def place(self, state: brainstate.State) -> Any:
        axis, shape = self.split.get(state, (None, ()))
        if axis == 0:  # users may have assigned one value for all
            inner = np.shape(jax.tree.leaves(state.value)[0])[len(shape) :]
            return jax.tree.map(lambda x: self._put(np.broadcast_to(x, shape + inner), 0, shape), state.value)
        return jax.tree.map(lambda x: self._put(x, axis, shape), state.value)

    def collect(self, state: brainstate.State, value: Any) -> Any:
        if state not in self.split:
            return jax.tree.map(
                lambda x: jax.device_put(x.addressable_data(0), jax.local_devices()[0]), value
            )
        axis, shape = self.split[state]

        def whole(x: jax.Array) -> jax.Array:
            array = _fetch(x).take(np.arange(math.prod(shape)), axis)
            return jnp.asarray(array.reshape(*array.shape[:axis], *shape, *array.shape[axis + 1 :]))

        return jax.tree.map(whole, value)

    def compile(self, chunk: Callable[..., Any], states: list[brainstate.State]) -> Callable[..., Any]:
        specs = [self._spec(self.split.get(state, (None,))[0]) for state in states]
        inputs, outputs = (specs, self._spec(0), self._spec(None)), (specs, self._spec(1))
        return jax.jit(
            jax.shard_map(chunk, mesh=self.mesh, in_specs=inputs, out_specs=outputs, check_vma=False)
        )

    @contextmanager
    def local_neurons(self, parameters: Any) -> Iterator[None]:
        """While a device's step is traced, each population stands for that device's run of it."""
        whole = {name: dict(vars(neuron)) for name, neuron in self.neurons.items()}
        try:
            for name, neuron in self.neurons.items():
                local = {
                    k: with_unit(v, neuron._schema.parameters[k].unit) for k, v in parameters[name].items()
                }
                neuron.__dict__.update(local, _in_size=(self.part.size(self.sizes[name]),))
            yield
        finally:
            for name, neuron in self.neurons.items():
                neuron.__dict__.update(whole[name])

    def local_current(self, name: str, current: jax.Array) -> jax.Array:
        size, flat = self.sizes[name], jnp.broadcast_to(current, self.varshapes[name]).ravel()
        return flat.at[self.part.offset(size) + jnp.arange(self.part.size(size))].get(mode="clip")

    def _choices(self, name: str, chosen: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Each device's local places, padded to one length, and each chosen neuron's place among them."""
        owners, places = np.divmod(chosen, self.part.size(self.sizes[name]))
        table = np.zeros((self.part.devices, np.bincount(owners).max()), np.int32)
        columns = np.zeros(len(chosen), np.int64)
        for device in np.unique(owners):
            own = np.flatnonzero(owners == device)
            table[device, : len(own)] = places[own]
            columns[own] = device * table.shape[1] + np.arange(len(own))
        return table, columns

    def local_choice(self, name: str, chosen: tuple[int, ...]) -> jax.Array:
        return jnp.asarray(self._choices(name, chosen)[0])[jax.lax.axis_index("neurons")]

    def to_host(self, name: str, rows: jax.Array, chosen: tuple[int, ...] | None = None) -> np.ndarray:
        return _fetch(rows)[:, slice(self.sizes[name]) if chosen is None else self._choices(name, chosen)[1]]


def _fetch(array: jax.Array) -> np.ndarray:
    return np.asarray(
        array if array.is_fully_addressable else multihost_utils.process_allgather(array, tiled=True)
    )
