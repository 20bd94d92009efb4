"""The brainstate shell that all generators share: it holds the arguments and the states, and checks them."""

import inspect
import math
from collections.abc import Callable
from functools import cache, partial
from typing import ClassVar, NamedTuple, Self

import brainstate
import braintools
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u
from jax.typing import ArrayLike

from .._core import (
    DEFAULT_DT,
    FAR,
    HINTS,
    Clock,
    MemberValue,
    Numbers,
    Picklable,
    Shape,
    Sliceable,
    environ_dt,
    environ_dtype,
    environ_time,
    fixed_dt,
    is_traced,
    population_shape,
    require_memory,
    rescale,
    standard_promotion,
    step_at,
    suggest,
    to_steps,
    written,
)
from .._utils import Backend
from ._arguments import (
    INDIVIDUAL,
    ORIGIN,
    START,
    STOP,
    ZERO_HZ,
    Amount,
    Argument,
    Count,
    RateFunction,
    Reader,
    Size,
    Time,
    Value,
)
from ._emission import emit_own, settled, start_trains
from ._kind import GeneratorData, GeneratorSpec, GeneratorState, Held, Kind
from ._memo import Memo, on_device
from ._schedules import as_steps
from ._timetable import is_weighted, spike_factors


class LaterState(brainstate.ShortTermState):
    """A state that older checkpoints lack. For them, its right value is 0."""


class Prepared(NamedTuple):
    data: GeneratorData
    cells: int


_PREPARED: Memo[Prepared] = Memo()
_WINDOWS: Memo[tuple[Numbers, Numbers]] = Memo()  # apart, as a sweep rarely moves them


def _constructor_names(cls: type) -> list[str]:
    """None for a user's subclass, whose names are not ours to check."""
    ours = cls.__module__.startswith("nestjax.")
    return _parameter_names(inspect.getattr_static(cls, "__init__")) if ours else []


@cache
def _parameter_names(method: Callable[..., None]) -> list[str]:
    return list(inspect.signature(method).parameters)[1:]


class Stimulus(brainstate.nn.Dynamics, Sliceable, Picklable):
    """A generator, which is active from `origin + start` to `origin + stop`."""

    _kind: ClassVar[Kind]  # type: ignore[type-arg]
    _declared: ClassVar[tuple[Argument, ...]] = ()  # type: ignore[type-arg]
    _window: ClassVar[tuple[Argument, ...]] = START, STOP, ORIGIN  # type: ignore[type-arg]
    _input: ClassVar[Amount | None] = None  # what the caller may give in each step
    _per_target: bool = True
    _batch: Shape | None = None  # None until the states exist

    def __new__(cls, *args: object, **kwargs: object) -> Self:
        valid = _constructor_names(cls)
        for name in kwargs:
            if valid and name not in valid:
                hint = HINTS.get(name) or suggest(name, valid)
                raise TypeError(f"{cls.__name__}: there is no argument {name!r}; {hint}")
        if valid and args and isinstance(args[0], u.Quantity):
            raise TypeError(
                f"{cls.__name__}: in_size must be an int, but got {args[0]}; write {valid[1]}= before it."
            )
        return super().__new__(cls)  # type: ignore[no-any-return]

    def __init__(
        self,
        in_size: Size,
        start: "Value",
        stop: "Value | None",
        origin: "Value",
        name: str | None,
        **parameters: object,
    ) -> None:
        super().__init__(1, name=name)
        self._in_size = self._out_size = population_shape(type(self).__name__, in_size)
        given = {"start": start, "stop": stop, "origin": origin} if self._window else {}
        for key, value in (given | parameters).items():
            setattr(self, key, self._drawn(value))
        read = self._reader((), 0.0)
        for argument in (*self._window, *self._declared):
            read(argument)
        self._check_window(read)
        self._check(read)
        if self._kind.has_shared_form:
            self._per_target = read(INDIVIDUAL)

    def __setattr__(self, name: str, value: object) -> None:
        """A new value is checked by itself. Whether it fits the others shows at the next step."""
        owner = type(self).__name__
        argument = next((a for a in (*self._window, *self._declared) if a.name == name), None)
        # The first value of a name is set while the generator is being built, or rebuilt as a copy.
        is_assigned = argument is not None and hasattr(self, name)
        if argument is None:
            is_value = isinstance(value, (u.Quantity, int, float)) and not name.startswith("_")
            if is_value and (known := _constructor_names(type(self))) and name not in known:
                raise AttributeError(f"{owner}: there is no parameter {name!r}; {suggest(name, known)}")
        elif is_assigned:
            value = self._drawn(value)
            checked = None if argument.is_function(value) else argument.read(value, self._reader(None))
            if argument is INDIVIDUAL and checked != self._per_target:
                raise AttributeError(
                    f"{owner}: {name} decides how synapses are stored, so it cannot change; "
                    f"make a new generator with {name}={checked}."
                )
        super().__setattr__(name, value)
        if is_assigned and self._kind.renews and self._batch is not None:
            self._make_room()

    def _make_room(self) -> None:
        """Grow the state of the members' own trains now, as a compiled loop could not."""
        trains, dt = self.trains.value, environ_dt(type(self).__name__, DEFAULT_DT)
        if not is_traced(trains) and (missing := self._cells(self._reader(None), dt) - trains.shape[-1]) > 0:
            self.trains.value = jnp.pad(trains, [*[(0, 0)] * (trains.ndim - 1), (0, missing)])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.varshape})"

    def _member_value(self, name: str) -> MemberValue:
        owner, arguments = type(self).__name__, {a.name: a for a in (*self._window, *self._declared)}
        if (argument := arguments.get(name)) is None:
            raise AttributeError(f"{owner}: there is no parameter {name!r}; {suggest(name, arguments)}")
        value = getattr(self, name)
        if isinstance(argument, Time):
            return MemberValue(value, u.ms, unset=argument.default)
        if isinstance(argument, (Amount, Count)) and not argument.is_function(value):
            return MemberValue(value, argument.unit if isinstance(argument, Amount) else u.UNITLESS)
        raise AttributeError(f"{owner}: {name} holds for all members; read or assign it on the generator.")

    def _drawn(self, value: object) -> object:
        return value(self.varshape) if isinstance(value, braintools.init.Initialization) else value

    def _reader(self, batch: Shape | None, t: ArrayLike | None = None) -> Reader:
        """A rate that is a function is called for `t`, in ms. Without one it reads as 0."""
        given = {a.name: getattr(self, a.name) for a in (*self._window, *self._declared)}
        if (function := self._rate_function()) is not None:
            given["rate"] = ZERO_HZ if t is None else function(t * u.ms)
        return Reader(type(self).__name__, given, self.varshape, batch)

    def _check(self, read: Reader) -> None:
        """Check that the arguments fit each other, as far as that is known without `dt`."""

    def _values(self, read: Reader, dt: float) -> tuple[object, ...]:
        """The arguments in the form that the kind reads. They have passed `_check`."""
        raise NotImplementedError

    def _check_window(self, read: Reader) -> None:
        if self._window:
            start, stop = read(START).ms, read(STOP).ms
            read.require_that(stop >= start, "stop must be at least start", (stop, u.ms), (start, u.ms))

    def _active_steps(self, read: Reader, dt: float) -> tuple[np.ndarray, np.ndarray]:
        origin, start, stop = np.zeros((), np.int64), np.asarray(-FAR), np.asarray(FAR)
        if self._window:
            origin, start, stop = (to_steps(read.owner, a.name, read(a), dt) for a in (ORIGIN, START, STOP))
        lead = self._kind.window_lead
        return as_steps(origin + start + 1 - lead), as_steps(np.where(stop < FAR, origin + stop, FAR) - lead)

    def _rate_function(self) -> "RateFunction | None":
        given = ((argument, getattr(self, argument.name)) for argument in self._declared)
        return next((value for argument, value in given if argument.is_function(value)), None)

    def _prepared(self, dt: float, t: ArrayLike | None = None) -> Prepared:
        """The checked arguments. They are worked out again only if one has changed."""
        read, dtype = self._reader(self._batch or (), t), environ_dtype(type(self).__name__)

        def window() -> tuple[Numbers, Numbers]:
            self._check_window(read)
            return on_device(self._active_steps(read, dt), dtype)

        def prepare() -> Prepared:
            first, last = _WINDOWS.get(self, dt, [read.given[a.name] for a in self._window], window)
            with standard_promotion():
                self._check(read)
                values = on_device(self._values(read, dt), dtype)
            return Prepared(GeneratorData(first, last, values), self._cells(read, dt))

        return _PREPARED.get(self, (dt, dtype, self._batch), read.given.values(), prepare)

    def _spec(self, dt: float, batch: Shape, prepared: Prepared) -> GeneratorSpec:
        dtype, backend = environ_dtype(type(self).__name__), Backend.from_environ()
        traits = self._per_target, prepared.cells, is_weighted(prepared.data)
        return GeneratorSpec(self._kind, dtype, batch, self.varshape, dt, backend, *traits)

    def _state(self) -> GeneratorState:
        if self._batch is None:
            if self._kind.is_random:
                raise self._no_states()
            return GeneratorState()
        return GeneratorState(
            self.key.value if self._kind.is_random else None,
            Held(self.held_value.value, self.clock_lag.value) if self._kind.holds else None,
            self.trains.value if self._kind.renews else None,
        )

    def _write(self, state: GeneratorState, step: ArrayLike, dt: float) -> None:
        if state.held is not None:
            self.held_value.value, self.clock_lag.value = state.held
        if state.trains is not None:
            self.trains.value = state.trains
        self.clock.write(step, dt)

    def _no_states(self) -> AttributeError:
        return AttributeError(f"{type(self).__name__}: the states do not exist yet; call init_state() first.")

    def _fresh_states(self, batch_size: int | None) -> dict[str, jax.Array]:
        owner, dtype = type(self).__name__, environ_dtype(type(self).__name__)
        batch = population_shape(owner, batch_size, "batch_size")
        shape = *batch, *self.varshape
        cells = self._cells(self._reader(batch), environ_dt(owner, DEFAULT_DT)) if self._kind.renews else 0
        if size := math.prod(shape) * (cells + self._kind.holds) * dtype.itemsize:
            require_memory(owner, "the states", size, "use fewer members, or a smaller batch")
        fresh: dict[str, jax.Array] = {}
        if self._kind.holds:
            fresh |= {"held_value": jnp.zeros(shape, dtype), "clock_lag": jnp.zeros((), dtype)}
        if self._kind.renews:
            fresh["trains"] = jnp.zeros((*shape, cells), dtype)
        if self._kind.is_random:
            fresh["key"] = jax.random.bits(brainstate.random.split_key(), (2,), jnp.uint32)
        self._batch = batch
        return fresh

    def _cells(self, read: Reader, dt: float) -> int:
        """How many numbers each train remembers."""
        return 0

    def init_state(self, batch_size: int | None = None, **kwargs: object) -> None:
        """Start the clock and, if the output is random, draw its key from `brainstate.random`."""
        for name, value in self._fresh_states(batch_size).items():
            is_later = name in ("held_value", "clock_lag")
            setattr(self, name, written(LaterState(value) if is_later else brainstate.ShortTermState(value)))
        self.clock = Clock()

    def reset_state(self, batch_size: int | None = None, **kwargs: object) -> None:
        """Go back to time 0, with new noise."""
        if self._batch is None:
            return self.init_state(batch_size)
        for name, value in self._fresh_states(batch_size).items():
            getattr(self, name).value = value
        self.clock.reset()

    def update(self) -> "u.Quantity | jax.Array":
        """The output of one step, one for each member: spike counts, or a current to pass to a neuron as `x`.

        The time is the environment's `t`. Without one, the generator counts its own steps.
        """
        return self._step(None)

    def _checked_input(self, value: object, batch: Shape | None) -> Numbers:
        assert self._input is not None
        return self._input.read(value, Reader(type(self).__name__, {}, self.varshape, batch))

    def _step(self, given: object) -> "u.Quantity | jax.Array":
        owner, batch = type(self).__name__, self._batch or ()
        dt, t = fixed_dt(owner), environ_time(owner)
        if t is None and self._batch is None:
            raise self._no_states()
        state, clock = self._state(), None if self._batch is None else self.clock.read()
        numbers = None if given is None else self._checked_input(given, batch)
        if self._rate_function() is not None:
            step = self.clock.now(dt) if t is None else step_at(t, dt)
            prepared = self._prepared(dt, step.astype(brainstate.environ.dftype()) * dt)
        else:
            prepared = self._prepared(dt)
        spec = self._spec(dt, batch, prepared)._replace(alone=True)
        if state.trains is not None and is_traced(state.trains):
            # A compiled loop cannot resize a state, but one that has cells to spare will do.
            if state.trains.shape[-1] < spec.cells:
                raise ValueError(
                    f"{owner}: the states were made for other arguments or another dt; "
                    "call reset_state() outside the compiled function."
                )
            spec = spec._replace(cells=state.trains.shape[-1])
        state = state._replace(trains=start_trains(spec, spec.shape, state.trains))
        output, state, count = _step_alone(spec, prepared.data, state, clock, t, numbers)
        if clock is not None:
            self._write(state, count, dt)
        return u.Quantity(output, unit=u.pA) if spec.is_current else output


@partial(jax.jit, static_argnums=0)
@standard_promotion()
def _step_alone(
    spec: GeneratorSpec,
    data: GeneratorData,
    state: GeneratorState,
    clock: tuple[jax.Array, jax.Array] | None,
    t: Numbers | None,
    given: Numbers | None,
) -> tuple[jax.Array, GeneratorState, jax.Array]:
    """The output, and the state and the clock's count afterwards."""
    count = jnp.zeros((), jnp.int32) if clock is None else rescale(*clock, jnp.asarray(spec.dt, spec.dtype))
    step = count
    if t is not None:
        step = step_at(t, spec.dt)
        asked_again = (step == count - 1) & (count > 0) & spec.kind.follows_time(data.values)
        count = jnp.where(asked_again, step, count)
    output, after = emit_own(spec, data, state, step, count, given)
    if spec.weighted:
        positive, negative = spike_factors(spec, data, step)
        output = positive - negative
    return output, settled(spec, data, after, step, count), count + 1
