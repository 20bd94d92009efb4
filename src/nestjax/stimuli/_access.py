"""What the layers above may know of a generator, and how they hand its state back."""

from functools import partial

import brainstate
import jax
import numpy as np
import saiunit as u
from jax.typing import ArrayLike

from .._core import Numbers, Shape
from ._arguments import RateFunction
from ._base import Stimulus
from ._emission import settled, start_trains
from ._kind import GeneratorData, GeneratorSpec, GeneratorState


def generator_spec(generator: Stimulus, dt: float, batch: Shape | None = None) -> GeneratorSpec:
    """For outputs with the axes `batch` in front, by default the generator's own."""
    own = generator._batch or ()
    if batch is not None and own not in ((), batch) and not (own == (1,) and batch):
        raise ValueError(
            f"{type(generator).__name__}: its states have the batch shape {own}, but its targets have "
            f"{batch}; call init_state with the same batch_size on both."
        )
    return generator._spec(dt, own if batch is None else batch, generator._prepared(dt))


def generator_data(generator: Stimulus, dt: float, t: ArrayLike | None = None) -> GeneratorData:
    """The present arguments, checked. A `rate_function` is called for `t` in ms, or else reads as 0."""
    return generator._prepared(dt, t).data


def generator_state(generator: Stimulus, spec: GeneratorSpec | None = None) -> GeneratorState:
    """With a `spec`, the state of the members' own trains is sized for it."""
    state = generator._state()
    return state if spec is None else state._replace(trains=start_trains(spec, spec.shape, state.trains))


def generator_clock(generator: Stimulus) -> tuple[jax.Array, jax.Array]:
    """How many steps it has taken, and their length in ms, which is 0 before the first."""
    return generator.clock.read()


def write_generator(
    generator: Stimulus, state: GeneratorState, step: ArrayLike, dt: float, time_step: ArrayLike | None = None
) -> None:
    """Store the `state` after a run, and set the clock to `step`.

    `time_step` is the time at the run's end in steps, if that is not the generator's own count.
    """
    if state.held is not None:
        spec, data = generator_spec(generator, dt), generator_data(generator, dt)
        state = _after_run(spec, data, state, step if time_step is None else time_step, step)
    generator._write(state, step, dt)


@partial(jax.jit, static_argnums=0)
def _after_run(
    spec: GeneratorSpec, data: GeneratorData, state: GeneratorState, step: jax.Array, clock_step: jax.Array
) -> GeneratorState:
    return settled(spec, data, state, step - 1, clock_step - 1)


def is_generator_initialized(generator: Stimulus) -> bool:
    return generator._batch is not None


def generator_batch(generator: Stimulus) -> Shape:
    return generator._batch or ()


def describe_generator(generator: Stimulus) -> str:
    """The text by which a checkpoint knows the generator."""
    return f"{type(generator).__name__}{tuple(generator.varshape)}"


def sends_current(generator: Stimulus) -> bool:
    return generator._kind.is_current


def records_rate(generator: Stimulus) -> bool:
    return generator._kind.records_rate


def sends_per_target(generator: Stimulus) -> bool:
    """Whether each synapse needs its own amount. If not, a member's targets all get its own train."""
    return generator._per_target


def overrides_update(generator: Stimulus) -> bool:
    """Whether calling it does more than the pure functions do: a user's `update`, or hooks."""
    ours = type(generator).update.__module__.startswith("nestjax.")
    return not ours or bool(generator.before_updates or generator.after_updates)


def rate_function(generator: Stimulus) -> "RateFunction | None":
    """The user's function of the time, if the rate is one."""
    return generator._rate_function()


def is_plain_generator(generator: Stimulus) -> bool:
    """Whether its data hold for a whole run, with no user's code to call on each step."""
    return rate_function(generator) is None and not overrides_update(generator)


def input_unit(generator: Stimulus) -> u.Unit | None:
    """The unit of what the caller may give it in each step, or None if it takes nothing."""
    return None if generator._input is None else generator._input.unit


def checked_input(generator: Stimulus, value: object, leading: Shape) -> Numbers:
    """What the caller gives, as plain numbers for `given=`. It must broadcast to `(*leading, *varshape)`."""
    if generator._input is None:
        raise TypeError(
            f"{type(generator).__name__}: takes no input; only a spike_input takes spikes, and a "
            "poisson_generator a rate."
        )
    numbers = generator._checked_input(value, leading)
    dtype = brainstate.environ.dftype()
    return numbers.astype(dtype) if isinstance(numbers, jax.Array) else np.asarray(numbers, dtype)
