"""Time on the grid of steps."""

from typing import Any

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u

from .units import is_traced, magnitude, require, scalar, show

DEFAULT_DT = 0.1  # ms, as in NEST


def environ_dt(owner: str, default: float | None = None) -> Any:
    """The step in ms: a float, unless it is traced."""
    dt = brainstate.environ.get("dt", None)
    if dt is None and default is None:
        raise KeyError(f"{owner}: update() needs dt; call brainstate.environ.set(dt=0.1 * u.ms) first.")
    return default if dt is None else checked_dt(owner, dt)


def checked_dt(owner: str, dt: Any) -> Any:
    number = magnitude(owner, "dt", dt, u.ms)
    if is_traced(number):
        return jax.lax.stop_gradient(number)
    number = scalar(owner, "dt", dt, u.ms)
    if number <= 0:
        require(owner, "dt", number, u.ms, "positive")
    return float(f"{number:.15g}")


def environ_time(owner: str) -> Any:
    t = brainstate.environ.get("t", None)
    return None if t is None else magnitude(owner, "the environment's t", t, u.ms)


def to_steps(owner: str, name: str, times: Any, dt: float) -> np.ndarray:
    """Times in ms as whole steps. One off the grid is refused."""
    given = np.asarray(times)
    exact = given.astype(float) / dt
    steps = np.rint(exact)
    # float32 times reach here widened, with their rounding error.
    rounding = np.where(given == given.astype(np.float32), 2.5e-7, 1e-13)
    off = np.abs(exact - steps) > np.minimum(1e-6 + rounding * np.abs(exact), 0.25)
    if off.any():
        bad = exact[off].flat[0]
        raise ValueError(
            f"{owner}: {name} must be a multiple of dt = {show(dt, u.ms)}, but {show(bad * dt, u.ms)} is "
            f"off the grid; the nearest valid values are {show(np.floor(bad) * dt, u.ms)} and "
            f"{show(np.ceil(bad) * dt, u.ms)}."
        )
    return steps.astype(np.int64)


def refractory_steps(t_ref: jax.Array, dt: jax.Array) -> jax.Array:
    """NEST's rule: round to microseconds, then take the ceiling in steps. Whole numbers keep it exact."""
    tics, per_step = jnp.floor(t_ref * 1000 + 0.5), dt * 1000
    per_step = jnp.where(
        jnp.abs(per_step - jnp.round(per_step)) < 1e-6 * per_step, jnp.round(per_step), per_step
    )
    steps = jnp.round(tics / per_step)
    return jnp.where(steps * per_step < tics - 0.01, steps + 1, steps)


def rescale(step: Any, old_dt: Any, dt: Any) -> jax.Array:
    """A count of steps of `old_dt`, in steps of `dt`."""
    return jnp.where(old_dt == dt, step, jnp.round(step * (old_dt / dt)).astype(jnp.int32))


class Clock(brainstate.graph.Node):
    """Counts steps, as a sum of float32 times would soon stand still. `dt` is 0 before the first."""

    def __init__(self) -> None:
        self.step = brainstate.ShortTermState(jnp.zeros((), jnp.int32))
        self.dt = brainstate.ShortTermState(jnp.zeros((), brainstate.environ.dftype()) * u.ms)

    def reset(self) -> None:
        self.write(jnp.zeros((), jnp.int32), 0.0)

    def read(self) -> tuple[Any, Any]:
        return self.step.value, self.dt.value.mantissa

    def write(self, step: Any, dt: Any) -> None:
        dtype = brainstate.environ.dftype()
        if not (isinstance(dt, jax.Array) and dt.dtype == dtype and not dt.weak_type):
            dt = jnp.asarray(dt, dtype)
        self.step.value, self.dt.value = step, u.Quantity(dt, unit=u.ms)

    def now(self, dt: Any) -> jax.Array:
        """The number of the step that is about to be taken."""
        return rescale(*self.read(), jnp.asarray(dt, brainstate.environ.dftype()))

    def tick(self, dt: Any) -> jax.Array:
        """Count a step, and return its number."""
        step = self.now(dt)
        self.write(step + 1, dt)
        return step
