"""A sparse product that visits only the active rows. XLA would need a loop of many small operations."""

from functools import cache
from typing import NamedTuple

import jax
import numpy as np

from . import build
from .ir import scalar_type


class Lookup(NamedTuple):
    """A value for each entry k: `values[places[k]]`; without places, `values[k]` or the scalar."""

    values: jax.Array
    places: jax.Array | None = None

    def at(self, entries: jax.Array | slice) -> jax.Array:
        if not self.values.ndim:
            return self.values
        return self.values[entries if self.places is None else self.places[entries]]

    @property
    def form(self) -> np.dtype | str:
        return "shared" if not self.values.ndim else "direct" if self.places is None else self.places.dtype


def add_rows(
    sums: jax.Array,
    amounts: jax.Array,
    starts: jax.Array,
    columns: jax.Array,
    values: Lookup,
    offsets: Lookup,
    negative: int,
) -> jax.Array:
    """For each member b, row i with `amounts[b, i] > 0`, and entry k from `starts[i]` to `starts[i + 1]`:

    `sums[b, columns[k] + offset + (negative if value < 0 else 0)] += amounts[b, i] * value`

    `sums` counts as `(members, -1)`, whatever its shape: a reshape around the call would make XLA copy it.
    `starts` and the offsets are int32, and other indices unsigned. Nothing is checked against its bounds.
    """
    target = _target(sums.dtype, columns.dtype, str(values.form), str(offsets.form), build.host())
    lookups = [
        part
        for lookup in (values, offsets)
        for part in (lookup.values, starts if lookup.places is None else lookup.places)
    ]
    result = jax.ShapeDtypeStruct(sums.shape, sums.dtype)
    call = jax.ffi.ffi_call(target, result, input_output_aliases={8: 0}, vmap_method="sequential")
    return call(
        amounts, starts, columns, *lookups, np.array([negative, sums.size // len(amounts)], np.int32), sums
    )


@cache
def _target(real: np.dtype, columns: np.dtype, values: str, offsets: str, processor: build.Processor) -> str:
    indices = [
        _index("column", "columns", str(columns)),
        _index("value.place", "value.index", values),
        _index("offset.place", "offset.index", offsets),
    ]
    text = build.with_handler(["rows.ll"], operands=9, real=scalar_type(real), indices="\n".join(indices))
    return build.register(text, processor)


def _index(name: str, table: str, form: str) -> str:
    """The IR that sets `%name` for entry `%k`."""
    if form in ("shared", "direct"):
        return f"  %{name} = add i32 0, {'%k' if form == 'direct' else 0}"
    kind = scalar_type(np.dtype(form))
    return (
        f"  %{name}.at = getelementptr {kind}, ptr %{table}, i32 %k\n"
        f"  %{name}.stored = load {kind}, ptr %{name}.at\n"
        f"  %{name} = {'bitcast' if kind == 'i32' else 'zext'} {kind} %{name}.stored to i32"
    )
