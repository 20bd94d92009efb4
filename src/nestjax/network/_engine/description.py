"""What all parts of a circuit's description share."""

import math

import jax
import numpy as np

from ..._core import Numbers
from ..._kernel import Crowd, Image, Place, Processor
from .circuit import Circuit, Draw, Neurons
from .layout import Population, Run, Series
from .neurons import NeuronCode, neuron_code, one_neuron, step_program
from .schedule import plan


class Description:
    """An image that is being filled in. The structs of the run and the populations exist from the start."""

    def __init__(self, circuit: Circuit, processor: Processor) -> None:
        self.circuit, self.processor, self.image = circuit, processor, Image()
        self.real = circuit.populations[0].spec.dtype
        self.codes = [_code_of(population, processor) for population in circuit.populations]
        self.schedule = plan(
            circuit, [c.loop.operations for c in self.codes], [c.loop.lanes for c in self.codes]
        )
        self.root = self.image.add(Run)
        self.populations = [self.image.add(Population) for _ in circuit.populations]

    def series(
        self, arrays: tuple[jax.Array, ...], members: int, third: int, draw: Draw | None = None
    ) -> Place:
        first = self.image.zeros(len(arrays) * Series.size)
        dtypes = [x.dtype for x in jax.tree.leaves(draw.operands)[-len(arrays) :]] if draw else [self.real]
        for k, (array, dtype) in enumerate(zip(arrays, dtypes, strict=True)):
            require_array(array, dtype, *zip((1, 1, 1), (self.circuit.steps, members, third), strict=True))
            strides = [math.prod(array.shape[axis + 1 :]) * (array.shape[axis] > 1) for axis in range(3)]
            named = dict(zip(("step_stride", "member_stride", "stride"), strides, strict=True))
            self.image.fill(first.after(k * Series.size), Series, data=self.image.read(array), **named)
        return first


def _code_of(neurons: Neurons, processor: Processor) -> NeuronCode:
    program = step_program(one_neuron(neurons.spec))
    assert program is not None
    crowd = Crowd.of(math.prod(neurons.spec.varshape))
    return neuron_code(program, processor, tuple(neurons.spec.schema.indexed.items()), crowd)


def require_array(array: Numbers, dtype: np.dtype, *extents: tuple[int, ...]) -> None:
    """The machine code trusts the types and shapes of its arrays."""
    fits = array.ndim == len(extents) and all(
        n in allowed for n, allowed in zip(array.shape, extents, strict=True)
    )
    if array.dtype != dtype or not fits:
        raise TypeError(
            f"The engine needs {dtype} with the extents {extents}, but got {array.dtype}{array.shape}."
        )
