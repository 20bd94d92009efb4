"""Registered inputs, as `brainpy.state.Dynamics` has them, and the sorting of weights into channels."""

from collections.abc import Iterator
from typing import Any

import brainstate
import jax
import jax.numpy as jnp

_SEPARATOR = " // "  # between a label and a key; brainpy.state writes the same


def take(
    inputs: dict[Any, Any], label: str | None, pop: bool, *args: Any, **kwargs: Any
) -> Iterator[tuple[Any, Any]]:
    """The keys and values of the inputs with `label`, or of all. Callables are called, and stay."""
    for key, value in list(inputs.items()):
        if label is None or label_of(key) == label:
            if pop and not callable(value):
                del inputs[key]
            yield key, value(*args, **kwargs) if callable(value) else value


def label_of(key: Any) -> str | None:
    label, separator, _ = str(key).partition(_SEPARATOR)
    return label if separator else None


class Receiver(brainstate.nn.Dynamics):
    """Dynamics that projections can send inputs to."""

    def __init__(self, in_size: tuple[int, ...], name: str | None) -> None:
        super().__init__(in_size or 1, name=name)
        self._in_size = self._out_size = in_size  # the base class has no scalar shape
        self._current_inputs: dict[Any, Any] = {}
        self._delta_inputs: dict[Any, Any] = {}

    @property
    def current_inputs(self) -> dict[Any, Any]:
        """The registered currents, by key."""
        return self._current_inputs

    @property
    def delta_inputs(self) -> dict[Any, Any]:
        """The registered weights, by key."""
        return self._delta_inputs

    def add_current_input(self, key: str, inp: Any, label: str | None = None) -> None:
        """Register a current. A value is used once; a callable stays, and gets the voltage on every step."""
        self._add(self._current_inputs, key, inp, label)

    def add_delta_input(self, key: str, inp: Any, label: str | None = None) -> None:
        """Register weights for the channel `label`, or by sign. A value is used once; a callable stays."""
        self._add(self._delta_inputs, key, inp, label)

    def sum_current_inputs(
        self, init: Any, *args: Any, label: str | None = None, pop: bool = True, **kwargs: Any
    ) -> Any:
        """`init` plus the currents with `label`, or all. Callables get the other arguments."""
        return sum((value for _, value in take(self._current_inputs, label, pop, *args, **kwargs)), init)

    def sum_delta_inputs(
        self, init: Any, *args: Any, label: str | None = None, pop: bool = True, **kwargs: Any
    ) -> Any:
        """`init` plus the weights with `label`, or all. Callables get the other arguments."""
        return sum((value for _, value in take(self._delta_inputs, label, pop, *args, **kwargs)), init)

    def _add(self, inputs: dict[Any, Any], key: str, value: Any, label: str | None) -> None:
        key = key if label is None else f"{label}{_SEPARATOR}{key}"
        if inputs.setdefault(key, value) is not value:
            raise ValueError(
                f"{type(self).__name__}: the input {key!r} is registered and not yet used; "
                "give this one another key."
            )


def sum_weights(
    entries: dict[str, list[jax.Array]], labels: list[str], zero: jax.Array
) -> dict[str, jax.Array]:
    """The total for each label. Entries under "" go by their signs, and those of `w_in` by magnitude.

    A negative entry on another label stays negative in the total, for the step to report.
    """
    entries = {label: list(values) for label, values in entries.items()}
    for w in entries.pop("", ()):
        entries.setdefault("w_ex", []).append(jnp.where(w < 0, 0, w))
        entries.setdefault("w_in", []).append(jnp.where(w < 0, w, 0))
    totals = {}
    for label in labels:
        total, *others = [jnp.abs(w) if label == "w_in" else w for w in entries.get(label) or [zero]]
        for w in others:
            total = jnp.where((total < 0) | (w < 0), jnp.minimum(total, w), total + w)
        totals[label] = total
    return totals
