"""The container that users add populations to, and connect."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import (
    DEFAULT_DT,
    KERNEL_SETTINGS,
    Clock,
    Hinting,
    Picklable,
    Selection,
    environ_dt,
    fixed_dt,
    is_traced,
    population_shape,
    require_memory,
    show,
    suggest,
    with_unit,
)
from .._neuron import NESTNeuron, input_channels, route_weights
from .._wiring import Connection, EachPairOnce, Kind, Route, all_to_all, as_rule, bind_dt, tables_of
from ..stimuli import Stimulus, sends_current, sends_per_target
from ._delivery import resized
from ._part import Part
from ._stepping import advance

Population = TypeVar("Population", bound=NESTNeuron | Stimulus)

_DEFAULT_DELAY, _DEFAULT_GAP = 1.0 * u.ms, 1.0 * u.nS


class Network(brainstate.nn.Module, Hinting, Picklable):
    """Populations of neurons and generators, and the connections between them.

    It is an ordinary brainstate module: calling it takes one step. `simulate` runs and records it.

    Attributes
    ----------
    populations
        What was added, by name.
    connections
        What `connect` and `connect_gap` returned, in their order.
    """

    def __init__(self, name: str | None = None) -> None:
        super().__init__(name=name)
        self.populations: dict[str, Any] = {}
        self.connections: list[Connection] = []
        self.weights_in_flight: dict[str, brainstate.State] = {}
        self.currents_in_flight: dict[str, brainstate.State] = {}
        self._batch: tuple[int, ...] = ()
        self._fitted: tuple[float, int, int] | None = None  # the `_extent` that the buffers were made for

    def __setattr__(self, name: str, value: Any) -> None:
        if name in KERNEL_SETTINGS and type(self) is Network:  # a subclass may have its own use for them
            raise AttributeError(f"Network: there is no setting {name!r}; {KERNEL_SETTINGS[name]}")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"Network({self.populations}, {sum(map(len, self.connections))} synapses)"

    def add(self, name: str, population: Population) -> Population:
        """Add neurons or a generator under `name`, and return them."""
        if not isinstance(name, str) or not isinstance(population, (NESTNeuron, Stimulus)):
            raise TypeError(
                f"Network: add needs a name and nestjax neurons or a generator, but got {name!r} and "
                f"{population!r}; write for example net.add('exc', nestjax.aeif_cond_alpha(100))."
            )
        for other, present in self.populations.items():
            if other == name or present is population:
                raise ValueError(
                    f"Network: {present!r} is already added as {other!r}; add each once, under its own name."
                )
        self.populations[name] = population
        return population

    def connect(
        self,
        pre: Any,
        post: Any,
        rule: Any = all_to_all,
        weight: Any = None,
        delay: Any = _DEFAULT_DELAY,
        *,
        receptor_type: int | None = None,
    ) -> Connection:
        """Make synapses, and return an object that reads them back.

        Parameters
        ----------
        pre, post
            Populations, their names, or slices of them such as `exc[:100]`.
        rule
            Which pairs to connect.
        weight
            One value, an initializer, or one value for each synapse; a `ParamState` or `nn.Param` to train
            it. Its unit is that of the target's channels, and by default it is 1. A negative weight is
            inhibitory. From a current generator it is a plain factor.
        delay
            Given likewise, but fixed. It is rounded to the nearest step, and must be at least one.
        receptor_type
            For multisynapse models: the receptor, counted from 1.
        """
        (pre_name, sources), (post_name, targets) = self._find(pre), self._find_neurons(post, "post")
        per_target = isinstance(sources.population, Stimulus) and sends_per_target(sources.population)
        kind: Kind = "poisson" if per_target else "spikes"
        if isinstance(sources.population, Stimulus) and sends_current(sources.population):
            if receptor_type is not None:
                raise ValueError(
                    f"Network: a current reaches no receptor, but receptor_type is {receptor_type}; drop it."
                )
            route = Route("current", pre_name, post_name, u.UNITLESS, (0,))
        else:
            route = Route(kind, pre_name, post_name, *route_weights(targets.population, receptor_type)[:2])
        weight = with_unit(1.0, route.unit) if weight is None else weight
        connection = Connection(route, sources, targets, as_rule(rule), weight, delay)
        if brainstate.environ.get("dt", None) is not None:
            bind_dt(connection, fixed_dt("Network"))
        self.connections.append(connection)
        return connection

    def connect_gap(
        self, pre: Any, post: Any, rule: Any = all_to_all, weight: Any = _DEFAULT_GAP
    ) -> Connection:
        """Make gap junctions of conductance `weight`, with the arguments of `connect`.

        Each pair that the rule gives is coupled both ways, and a pair that it gives twice is coupled twice.
        `all_to_all` gives each pair once. A neuron's junction with itself has no effect.
        """
        pre_name, sources = self._find_neurons(pre, "pre")
        post_name, targets = self._find_neurons(post, "post")
        rule = as_rule(rule)
        if isinstance(rule, all_to_all) and pre_name == post_name:
            rule = EachPairOnce(allow_autapses=False)
        self.connections.append(
            Connection(Route("gap", pre_name, post_name, u.nS, (0,)), sources, targets, rule, weight, None)
        )
        return self.connections[-1]

    def _find(self, given: Any) -> tuple[str, Selection]:
        if isinstance(given, str):
            if given not in self.populations:
                raise ValueError(
                    f"Network: no population was added as {given!r}; {suggest(given, self.populations)}"
                )
            return given, Selection.of(self.populations[given])
        if isinstance(given, (list, tuple)):
            raise TypeError(f"Network: needs one population, but got {len(given)}; make a call for each.")
        population = given.population if isinstance(given, Selection) else given
        for name, present in self.populations.items():
            if present is population:
                return name, Selection.of(given)
        raise ValueError(
            f"Network: {population!r} was not added to this network; call net.add(name, population) first."
        )

    def _find_neurons(self, given: Any, role: str) -> tuple[str, Selection]:
        name, selection = self._find(given)
        if not isinstance(selection.population, NESTNeuron):
            raise TypeError(
                f"Network: {role} must be neurons, but {name!r} is a {type(selection.population).__name__}."
            )
        return name, selection

    @property
    def _neurons(self) -> dict[str, NESTNeuron]:
        return {name: p for name, p in self.populations.items() if isinstance(p, NESTNeuron)}

    def init_state(self, batch_size: int | None = None, **kwargs: Any) -> None:
        """Create all populations' states, and empty buffers for the environment's `dt` (else 0.1 ms)."""
        for population in self.populations.values():
            brainstate.nn.init_all_states(population, batch_size)
        self._start(batch_size)

    def _start(self, batch_size: int | None) -> None:
        self._batch = population_shape("Network", batch_size, "batch_size")
        self.weights_in_flight, self.currents_in_flight, self._fitted = {}, {}, None
        self._fit_buffers(environ_dt("Network", DEFAULT_DT))
        self.clock = Clock()

    def reset_state(self, batch_size: int | None = None, **kwargs: Any) -> None:
        """Go back to time 0, with nothing in flight, and new noise. The wiring stays."""
        if "clock" not in vars(self):
            return self.init_state(batch_size)
        for population in self.populations.values():
            brainstate.nn.reset_all_states(population, batch_size)
        self._batch = population_shape("Network", batch_size, "batch_size")
        self.clock.reset()
        for ring in (*self.weights_in_flight.values(), *self.currents_in_flight.values()):
            ring.value = jnp.zeros(self._batch + ring.value.shape[-3:], brainstate.environ.dftype())

    def _ring_shapes(self, dt: float) -> dict[tuple[str, str], tuple[int, ...]]:
        shapes: dict[tuple[str, str], tuple[int, ...]] = {}
        for plan in (c._plan for c in self.connections if c._plan.route.kind != "gap"):
            neuron, is_current = self.populations[plan.route.post], plan.route.kind == "current"
            key = "currents_in_flight" if is_current else "weights_in_flight", plan.route.post
            slots = max(plan.longest_in_steps(dt), shapes.get(key, (0, 0, 0))[-3])
            channels = 1 if is_current else len(input_channels(neuron))
            shapes[key] = (*self._batch, slots, channels, plan.sizes[1])
        return shapes

    def _fit_buffers(self, dt: float) -> None:
        """Size the rings for `dt` and the present connections, keeping what is in flight."""
        wanted = self._extent(dt)
        if self._fitted == wanted:
            return
        if self._fitted is not None and is_traced(self.clock.step.value):
            raise ValueError(
                f"Network: the states were made for dt = {show(self._fitted[0], u.ms)} and {self._fitted[2]} "
                f"connections, but now these are {show(dt, u.ms)} and {wanted[2]}; call init_state() again."
            )
        shapes, dtype = self._ring_shapes(dt), np.dtype(brainstate.environ.dftype())
        sizes = [math.prod(shape) for shape in shapes.values()]
        require_memory(
            "Network", "the delay buffers", sum(sizes) * dtype.itemsize, "shorten the longest delay"
        )
        if max(sizes, default=0) >= 2**31 - 1:
            raise ValueError(
                "Network: a delay buffer would have over 2 billion entries; split the population."
            )
        old = {
            key: np.asarray(getattr(self, key[0])[key[1]].value)
            for key in shapes
            if key[1] in getattr(self, key[0])
        }
        if self._fitted is not None and self._fitted[0] != dt:
            if busy := [name for (_, name), ring in old.items() if ring.any()]:
                raise ValueError(
                    f"Network: dt cannot change from {show(self._fitted[0], u.ms)} to {show(dt, u.ms)} "
                    f"while spikes or currents are in flight to {busy[0]!r}; keep dt, or call reset_state()."
                )
            old = {}
        for (kind, name), shape in shapes.items():
            ring = jnp.zeros(shape, dtype)
            if (kind, name) in old:
                ring = jnp.asarray(resized(old[kind, name], int(self.clock.step.value), shape[-3]))
            getattr(self, kind)[name] = brainstate.ShortTermState(ring)
        for connection in self.connections:
            bind_dt(connection, dt)
        self._fitted = wanted

    def _extent(self, dt: float) -> tuple[float, int, int]:
        return dt, len(self.populations), len(self.connections)

    def update(self, x: Mapping[str, Any] | None = None) -> dict[str, jax.Array]:
        """Take one step, and return what each population of neurons returned, by name.

        `x` gives currents by the names of populations. Like any current, they act in the next step.
        """
        if "clock" not in vars(self):
            raise AttributeError("Network: the states do not exist yet; call init_state() first.")
        if x is not None and not isinstance(x, Mapping):
            raise TypeError(
                f"Network: x must give currents by population, as {{'exc': 100 * u.pA}}, but got {x!r}."
            )
        currents = {
            self._find_neurons(name, "the target of a current")[0]: value for name, value in (x or {}).items()
        }
        if any(not connection.tables for connection in self.connections):
            raise ValueError(
                "Network: among several processes each holds only its own synapses; use simulate(mesh=...)."
            )
        dt = fixed_dt("Network")
        self._fit_buffers(dt)
        tables = [tables_of(c) for c in self.connections]
        before = {state: state.value for state in self.states(brainstate.ShortTermState).values()}
        try:
            return advance(self, currents, tables, dt, Part())
        except Exception:
            # One population may have stepped before another failed.
            for state, value in before.items():
                state.restore_value(value)
            raise
