"""What all generators share: a window of activity, a clock, and parameters for each member."""

import inspect
import math
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import brainstate
import braintools
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .._core import (
    HINTS,
    Clock,
    Sliceable,
    Stream,
    environ_dt,
    environ_time,
    is_traced,
    magnitude,
    population_shape,
    require,
    require_shape,
    scalar,
    show,
    suggest,
    to_steps,
)

ZERO_MS = 0.0 * u.ms
_LAST_STEP = np.iinfo(np.int32).max - 2


class Moment(NamedTuple):
    """What a generator is asked for: the step, and the outputs that are wanted."""

    step: jax.Array
    dt: float
    pick: Callable[[Any], Any]  # lays out a parameter like the outputs
    stream: Stream | None


def fixed_dt(owner: str) -> float:
    dt = environ_dt(owner)
    if is_traced(dt):
        raise ValueError(
            f"{owner}: dt must be a fixed value, but it is traced; set it outside the transformation."
        )
    return dt


def present_step(owner: str, dt: float) -> jax.Array | None:
    """The number of the step that the environment says is about to be taken, if it says so."""
    exact, t = brainstate.environ.get("_nestjax_step", None), environ_time(owner)
    return exact if exact is not None or t is None else jnp.round(t / dt).astype(jnp.int32)


class Stimulus(brainstate.nn.Dynamics, Sliceable):
    """A generator, which is active from `origin + start` to `origin + stop`."""

    _units: ClassVar[dict[str, u.Unit]] = {}  # of the parameters that may differ between members
    _non_negative: ClassVar[tuple[str, ...]] = ()
    _is_current: ClassVar[bool] = True
    _is_random: ClassVar[bool] = False

    @classmethod
    def _arguments(cls) -> list[str]:
        """Of the constructor; none for a user's subclass, whose names are not ours to check."""
        return (
            list(inspect.signature(cls.__init__).parameters)[1:]
            if cls.__module__.startswith("nestjax.")
            else []
        )

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        valid = cls._arguments()
        for name in kwargs:
            if valid and name not in valid:
                hint = HINTS.get(name) or suggest(name, valid)
                raise TypeError(f"{cls.__name__}: there is no argument {name!r}; {hint}")
        if valid and args and isinstance(args[0], u.Quantity):
            raise TypeError(
                f"{cls.__name__}: in_size must be an int, but got {args[0]}; write {valid[1]}= before it."
            )
        return super().__new__(cls)

    def __init__(
        self, in_size: Any, start: Any, stop: Any, origin: Any, name: str | None, **parameters: Any
    ) -> None:
        super().__init__(1, name=name)
        self._in_size = self._out_size = population_shape(type(self).__name__, in_size)
        self.start, self.stop, self.origin = start, stop, origin
        for key, value in parameters.items():
            is_initializer = isinstance(value, braintools.init.Initialization)
            setattr(self, key, value(self.varshape) if is_initializer else value)
        self._limits()
        for key in self._units:
            self._parameter(key, ZERO_MS)

    def __setattr__(self, name: str, value: Any) -> None:
        is_value = isinstance(value, (u.Quantity, int, float)) and not name.startswith("_")
        if is_value and (known := self._arguments()) and name not in known:
            raise AttributeError(
                f"{type(self).__name__}: there is no parameter {name!r}; {suggest(name, known)}"
            )
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.varshape})"

    def _parameter(self, name: str, t: Any = None) -> Any:
        """As plain numbers. Where `t` is given, the parameter may be a function of it."""
        owner, value, unit = type(self).__name__, getattr(self, name), self._units[name]
        if name == "rate" and callable(value) and not isinstance(value, brainstate.nn.Param):
            value = value(t)
        number = magnitude(owner, name, value, unit)
        require_shape(owner, name, number.shape, self._shape)
        require(
            owner, name, number, unit, "non-negative" if name in self._non_negative else None, "generator"
        )
        return number

    @property
    def _shape(self) -> tuple[int, ...]:
        return (*vars(self).get("_batch", ()), *self.varshape)

    def _limits(self) -> tuple[float, float, float]:
        owner = type(self).__name__
        origin, start = scalar(owner, "origin", self.origin, u.ms), scalar(owner, "start", self.start, u.ms)
        stop = math.inf if self.stop is None else scalar(owner, "stop", self.stop, u.ms)
        if stop < start:
            raise ValueError(
                f"{owner}: stop must be at least start, but got {show(stop, u.ms)} and {show(start, u.ms)}."
            )
        return origin, start, stop

    def _window(self, dt: float) -> tuple[int, int, int]:
        """The origin, and the start and stop that follow from it, in steps."""
        origin, start, stop = (
            _LAST_STEP if time == math.inf else int(to_steps(type(self).__name__, name, time, dt))
            for name, time in zip(("origin", "start", "stop"), self._limits(), strict=True)
        )
        return origin, min(origin + start, _LAST_STEP), min(origin + stop, _LAST_STEP)

    def _value(self, moment: Moment) -> Any:
        """The output if active: spike counts, or a current in pA."""
        raise NotImplementedError

    def _active(self, step: jax.Array, start: int, stop: int) -> jax.Array:
        # A current acts one step after it is handed over, so it is made for the step to come.
        return (start <= step + 1) & (step + 1 < stop)

    def _emit(
        self, step: jax.Array, dt: float, pick: Callable[[Any], Any], number: int, elements: jax.Array
    ) -> Any:
        """The outputs of a step, shaped like `elements`, each of which names a random train."""
        stream = None
        if self._is_random:
            if "key" not in vars(self):
                raise AttributeError(
                    f"{type(self).__name__}: the states do not exist yet; call init_state() first."
                )
            # With another dt the steps are counted anew, and must not draw the same numbers.
            key = self.key.value[0], self.key.value[1] ^ np.float32(dt).view(np.uint32)
            stream = Stream(key, self.clock.now(dt).astype(jnp.uint32), jnp.uint32(number), elements)
        value = jnp.asarray(self._value(Moment(step, dt, pick, stream)), brainstate.environ.dftype())
        return jnp.broadcast_to(
            jnp.where(self._active(step, *self._window(dt)[1:]), value, 0), elements.shape
        )

    def init_state(self, batch_size: int | None = None, **kwargs: Any) -> None:
        """Start the clock and, if the output is random, draw its key from `brainstate.random`."""
        self._batch = population_shape(type(self).__name__, batch_size, "batch_size")
        self.clock = Clock()
        if self._is_random:
            self.key = brainstate.ShortTermState(_new_key())

    def reset_state(self, batch_size: int | None = None, **kwargs: Any) -> None:
        """Go back to time 0, with new noise."""
        if "clock" not in vars(self):
            return self.init_state(batch_size)
        self._batch = population_shape(type(self).__name__, batch_size, "batch_size")
        self.clock.reset()
        if self._is_random:
            self.key.value = _new_key()

    def update(self) -> Any:
        """The output of one step, one for each member: spike counts, or a current to pass to a neuron as `x`.

        The time is the environment's `t`. Without one, the generator counts its own steps.
        """
        owner = type(self).__name__
        dt = fixed_dt(owner)
        step, has_clock = present_step(owner, dt), "clock" in vars(self)
        if step is None and not has_clock:
            raise AttributeError(f"{owner}: the states do not exist yet; call init_state() first.")
        elements = jnp.arange(math.prod(self._shape), dtype=jnp.uint32).reshape(self._shape)
        output = self._emit(self.clock.now(dt) if step is None else step, dt, lambda v: v, 0, elements)
        if has_clock:
            self.clock.tick(dt)
        return output * u.pA if self._is_current else output


def _new_key() -> jax.Array:
    return jax.random.bits(brainstate.random.split_key(), (2,), jnp.uint32)


def schedule(owner: str, name: str, times: Any) -> np.ndarray:
    """A list of times, in ms."""
    empty = isinstance(times, (list, tuple)) and not times
    numbers = np.zeros(0) if empty else np.atleast_1d(magnitude(owner, name, times, u.ms))
    if numbers.ndim != 1:
        raise ValueError(f"{owner}: {name} must be a list of times, but has shape {numbers.shape}.")
    require(owner, name, numbers, u.ms, "non-negative", "entry")
    return numbers
