"""A model's own functions, called on one neuron and checked for the mistakes that authors make."""

from collections.abc import Iterator, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import saiunit as u
from jax.extend.core import jaxprs_in_params

from .._core import suggest
from .declarations import Fields, Spike
from .schema import Schema

Values = dict[str, jax.Array]

_PROBE = 1009  # neurons in the population that looks for coupling; no other axis is likely to have this size
_IN_PYTHON = ("truth value of an array", "can be converted to Python scalars")  # JAX's words for it
_MIXING = ("rev", "sort", "gather", "scatter", "scatter-add", "cumsum", "cumprod", "cummax", "cummin", "fft")


class Equations:
    """`context` holds what the functions see in `y` beside the variables: `I_stim`, `t`, `dt` and so on."""

    def __init__(self, model: Any) -> None:
        self.model, self.name = model, model.__name__
        self.schema: Schema = model._schema
        self.integrated = [name for name, v in self.schema.variables.items() if v.integrated]

    def slopes(self, y: Values, context: Mapping[str, Any], p: Fields) -> Values:
        view = Fields({**context, **y})
        slopes = {
            k: v for name, c in self.schema.channels.items() for k, v in c.slopes(name, view, p).items()
        }
        slopes |= self._fitted("vector_field", self.model.vector_field(view, p), y, self.integrated)
        if missing := [name for name in self.integrated if name not in slopes]:
            raise ValueError(
                f"{self.name}: vector_field gives no derivative for {', '.join(missing)}; return one, "
                "or declare the variable with integrated=False."
            )
        return slopes

    def settled(self, y: Values, context: Mapping[str, Any], p: Fields) -> Values:
        return y | self._fitted("settle", self.model.settle(Fields({**context, **y}), p), y, list(y))

    def spike(self, before: Values, y: Values, context: Mapping[str, Any], p: Fields) -> tuple[Spike, Values]:
        """The event, and the state after its reset."""
        spike = self.model.event(Fields({**context, **before}), Fields({**context, **y}), p)
        if not isinstance(spike, Spike):
            raise TypeError(
                f"{self.name}: event must return a nestjax.Spike, but got {type(spike).__name__}."
            )
        return spike, y | self._fitted("event", spike.reset, y, list(y))

    def _fitted(self, function: str, values: Any, y: Values, allowed: list[str]) -> Values:
        if not isinstance(values, Mapping):
            raise TypeError(
                f"{self.name}: {function} must give a dict by state name, but got {type(values).__name__}."
            )
        for name, value in values.items():
            if name not in allowed:
                raise ValueError(f"{self.name}: {function} cannot set {name!r}; {suggest(name, allowed)}")
            if isinstance(value, u.Quantity):
                raise TypeError(
                    f"{self.name}: {function} gives {name} a unit; use plain numbers in mV, ms, pA, nS, pF."
                )
        return {k: jnp.broadcast_to(jnp.asarray(v, y[k].dtype), y[k].shape) for k, v in values.items()}

    def require_elementwise(self, y: Any, context: Any, p: Any) -> None:
        """Refuse functions that mix neurons. On the scalars of one neuron, a mean would pass unnoticed."""

        def everything(y: Values, context: Mapping[str, Any], p: Values) -> Any:
            spike, reset = self.spike(y, y, context, Fields(p))
            return self.slopes(y, context, Fields(p)), self.settled(y, context, Fields(p)), spike.when, reset

        advice = "write it for one neuron, and couple neurons with Network.connect or connect_gap."
        many = jax.tree.map(lambda a: jax.ShapeDtypeStruct((_PROBE, *a.shape), a.dtype), (y, context, p))
        for arguments in (many, (y, context, p)):
            try:
                jaxpr = jax.make_jaxpr(everything)(*arguments).jaxpr
            except jax.errors.TracerArrayConversionError as error:
                raise TypeError(
                    f"{self.name}: the equations call NumPy on a value; use jax.numpy."
                ) from error
            except AttributeError as error:
                raise AttributeError(f"{self.name}: in the equations, {error}") from error
            except (TypeError, ValueError, IndexError) as error:
                if isinstance(error, jax.errors.ConcretizationTypeError) or any(
                    w in str(error) for w in _IN_PYTHON
                ):
                    raise TypeError(
                        f"{self.name}: the equations use a value in Python's `if` or `math`; "
                        "use jnp.where and jax.numpy."
                    ) from error
                if str(error).startswith(self.name) or (arguments is many and str(_PROBE) not in str(error)):
                    raise
                raise ValueError(
                    f"{self.name}: the equations are not elementwise ({error}); {advice}"
                ) from error
            for operation in _mixing_operations(jaxpr):
                raise ValueError(
                    f"{self.name}: the equations couple neurons, through '{operation}'; {advice}"
                )


def _mixing_operations(jaxpr: Any) -> Iterator[str]:
    def has_neurons(variables: Any) -> bool:
        return any(_PROBE in getattr(v.aval, "shape", ()) for v in variables)

    for eqn in jaxpr.eqns:
        inner = list(jaxprs_in_params(eqn.params))
        for body in inner:
            yield from _mixing_operations(body)
        name = eqn.primitive.name
        along_neurons = (
            name in _MIXING and _PROBE in eqn.invars[0].aval.shape and eqn.invars[0].aval.ndim == 1
        )
        if not inner and has_neurons(eqn.invars) and (along_neurons or not has_neurons(eqn.outvars)):
            yield name
