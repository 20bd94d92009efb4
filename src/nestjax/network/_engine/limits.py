"""Which networks the engine takes, and how many steps at a time."""

import math
from functools import lru_cache
from typing import NamedTuple

import jax

from .._plastic import runs_on_kernel
from .._projections import GeneratorProjection, PlasticProjection, StaticProjection, WeightedSpikesProjection
from .._spec import NetworkSpec
from .._watch import Watch
from .neurons import one_neuron, step_program

STEPS_PER_SPIKE = 50  # the lists have room for this rate, beyond a window in which all fire
SPARE_SPIKES = 4096  # or for so many, as a single parrot may fire in every step
_ELEMENTS = 1 << 22  # in all arrays that run over a call's steps
_FEWEST_STEPS, _MOST_STEPS = 8, 8192
_MOST_LIGHT_STEPS = 32_768  # for a few neurons without input, whose steps cost less than the call
_DELAYS_PER_CALL = 32  # of the longest, as each call takes up and puts back all that is in flight
_MOST_MEMBERS = 2048  # each has tasks of its own
_FEW = 8  # neurons, which leave most of a vector idle
_PROJECTIONS = StaticProjection, GeneratorProjection, WeightedSpikesProjection, PlasticProjection


class Stretch(NamedTuple):
    """What the engine's program depends on, beside the network's spec."""

    length: int  # the most steps in a call
    delays: tuple[tuple[int, int], ...]  # the shortest and the longest of each connection, in steps


def connected(spec: NetworkSpec) -> set[str]:
    return {name for projection in spec.projections for name in (projection.route.pre, projection.route.post)}


@lru_cache(maxsize=256)
def engine_supports(spec: NetworkSpec) -> bool:
    """If not, the network takes single steps."""
    neurons = dict(spec.neurons)
    if not (spec.backend.may_use_kernel and jax.default_backend() == "cpu") or spec.shard.axis:
        return False
    if any(type(p) not in _PROJECTIONS for p in spec.projections):
        return False
    for p in spec.projections:
        if isinstance(p, PlasticProjection) and (
            p.modulator or p.scaled_by or not runs_on_kernel(p.rule, p.backend)
        ):
            return False
    scaled = [signal.population for signal in spec.signals if signal.scaled_by]
    if len(scaled) > len(set(scaled)):  # a spike carries one factor
        return False
    members, sizes = (
        math.prod(spec.batch),
        [math.prod(neurons[k].varshape) for k in neurons.keys() & connected(spec)],
    )
    if sizes and (members * len(sizes) > _MOST_MEMBERS or max(sizes) < _FEW < members):
        return False
    return all(step_program(one_neuron(own)) is not None for own in neurons.values())


def stretch_of(
    spec: NetworkSpec, watch: Watch, sampled: dict[str, int], timed: int, delays: tuple[tuple[int, int], ...]
) -> Stretch:
    """`sampled` counts the chosen members of some populations, and `timed` the inputs given for each step."""
    members, shapes = math.prod(spec.batch), spec.shapes
    elements = timed + members * len(spec.neurons)
    elements += sum(math.prod(own.shape) for _, own in spec.neurons) // STEPS_PER_SPIKE
    elements += sum(math.prod(own.shape) for _, own in spec.generators)
    for p in spec.projections:
        if isinstance(p, GeneratorProjection) and p.source.is_random:
            is_drawn_inside = math.prod(p.source.varshape) == 1 and not p.source.stateful
            elements += 0 if is_drawn_inside else members * p.count
        elif isinstance(p, WeightedSpikesProjection):
            elements += 2 * math.prod(p.source.shape)
    for name, variables in watch.probes:
        chosen = members * sampled[name] if name in sampled else math.prod(shapes[name])
        elements += len(variables) * chosen // watch.interval
    most = _MOST_STEPS if timed or spec.generators else max(_MOST_STEPS, _MOST_LIGHT_STEPS // elements)
    most = max([most, *(_DELAYS_PER_CALL * longest for _, longest in delays)])
    return Stretch(min(max(_ELEMENTS // elements, _FEWEST_STEPS), most), delays)
