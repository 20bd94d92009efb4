"""Lets models be pickled with their states.

Two things stand in the way. brainstate's `State` and `Param` hold locks and tracebacks, so pickle is told
here to build them anew from their contents. And JAX loads a 64-bit array as a 32-bit one while its x64 flag
is off, as it is in a new worker process, so such arrays are loaded with the flag on.

Pickle's own memo keeps a state shared if it was shared, also between models that are pickled together.
"""

import copyreg
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import TypeAlias
from weakref import WeakValueDictionary

import brainstate
import jax
import saiunit as u

#: A function and its arguments, which together rebuild an object.
Reduced: TypeAlias = tuple[Callable[..., object], tuple[object, ...]]

_HOOK_KINDS = ("read", "write_before", "write_after", "restore")
_PARAM_HOOK = "param_cache_invalidator"  # brainstate's name for the hook that a Param puts on its state


class Picklable:
    """For a class whose attributes may be states or JAX arrays, also within dicts, lists and tuples."""

    def __getstate__(self) -> object:
        return _mapped(_stand_in, vars(self))

    def __setstate__(self, attributes: Mapping[str, object]) -> None:
        vars(self).update({name: _mapped(_original, value) for name, value in attributes.items()})


class _StandIn:
    """Is pickled in the place of an object, and loads as a copy of that object."""

    def __init__(self, original: object) -> None:
        self.original = original

    def __reduce__(self) -> Reduced:
        original = self.original
        if isinstance(original, u.Quantity):
            return u.Quantity, (_stand_in(original.mantissa), original.unit)
        if isinstance(original, jax.Array):
            return _with_x64, tuple(original.__reduce__())
        return _reduce_state(original) if isinstance(original, brainstate.State) else _reduce_param(original)


# One for each object while a pickler holds it, so that what was shared stays shared.
_STAND_INS: WeakValueDictionary[int, _StandIn] = WeakValueDictionary()


def _stand_in(value: object) -> object:
    numbers = value.mantissa if isinstance(value, u.Quantity) else value
    is_wide = isinstance(numbers, jax.Array) and str(numbers.dtype).endswith("64")
    # A subclass that was defined after this module was imported is unknown to pickle.
    is_unknown = (
        isinstance(value, (brainstate.State, brainstate.nn.Param))
        and type(value) not in copyreg.dispatch_table
    )
    return _STAND_INS.setdefault(id(value), _StandIn(value)) if is_wide or is_unknown else value


def _original(value: object) -> object:
    """`copy.copy` hands stand-ins on as they are, where loading a pickle would have replaced them."""
    return value.original if isinstance(value, _StandIn) else value


def _mapped(function: Callable[[object], object], value: object) -> object:
    """Applies `function` within plain containers. One in which nothing changes keeps its identity."""
    if type(value) is dict:
        entries = {key: _mapped(function, entry) for key, entry in value.items()}
        return value if all(entries[key] is entry for key, entry in value.items()) else entries
    if type(value) is list or type(value) is tuple:
        items = [_mapped(function, item) for item in value]
        return value if all(new is old for new, old in zip(items, value, strict=True)) else type(value)(items)
    return function(value)


def _with_x64(rebuild: Callable[..., object], arguments: tuple[object, ...]) -> object:
    with jax.enable_x64(True):
        return rebuild(*arguments)


@cache
def _bookkeeping(base: type) -> frozenset[str]:
    """The private attributes that brainstate gives every instance, and that a rebuilt one gets anew."""
    return frozenset(name for name in vars(base(0.0)) if name.startswith("_"))


def _contents(instance: object, base: type) -> object:
    skipped = _bookkeeping(base)
    return _mapped(_stand_in, {name: value for name, value in vars(instance).items() if name not in skipped})


def _reduce_state(state: brainstate.State) -> Reduced:
    hooks = [
        (kind, hook.callback, hook.priority, hook.name, hook.enabled)
        for kind in _HOOK_KINDS
        for hook in state.list_hooks(kind)
        if hook.name != _PARAM_HOOK
    ]
    value = _mapped(_stand_in, state.value)
    return _rebuild_state, (type(state), value, state.name, _contents(state, brainstate.State), hooks)


def _rebuild_state(
    cls: type,
    value: object,
    name: str | None,
    metadata: Mapping[str, object],
    hooks: list[tuple[object, ...]],
) -> object:
    state: brainstate.State = object.__new__(cls)
    brainstate.State.__init__(state, _mapped(_original, value), name, **_mapped(_original, metadata))  # type: ignore[arg-type]
    for hook in hooks:
        state.register_hook(*hook)
    return state


def _reduce_param(param: brainstate.nn.Param) -> Reduced:
    return _rebuild_param, (type(param), _contents(param, brainstate.nn.Param))


def _rebuild_param(cls: type, attributes: Mapping[str, object]) -> object:
    """It takes the stored value as it is: the constructor would transform it there and back, and round it."""
    param: brainstate.nn.Param = object.__new__(cls)
    brainstate.nn.Param.__init__(param, 0.0, fit=False)
    Picklable.__setstate__(param, attributes)
    if isinstance(param.val, brainstate.State):
        param.val.register_hook("write_after", partial(_clear_cache, param), name=_PARAM_HOOK)
    return param


def _clear_cache(param: brainstate.nn.Param, _: object) -> None:
    param.clear_cache()


def _family(cls: type) -> Iterator[type]:
    yield cls
    subclasses: list[type] = type.__subclasses__(cls)
    for subclass in subclasses:
        yield from _family(subclass)


for _base, _reduce in ((brainstate.State, _reduce_state), (brainstate.nn.Param, _reduce_param)):
    for _cls in _family(_base):
        copyreg.pickle(_cls, _reduce)
