"""Describes the public names as plain data, in the same words on every version of the dependencies."""

import importlib
import inspect

import numpy as np
import saiunit as u

PACKAGES = ("nestjax", "nestjax.models", "nestjax.network", "nestjax.simulation", "nestjax.stimuli")
DIMENSIONS = ("m", "kg", "s", "A")


def describe_default(value):
    if isinstance(value, u.Quantity):
        in_si = np.asarray(value.mantissa, float) * value.unit.magnitude
        powers = "".join(f"{name}{value.dim.get_dimension(name):g}" for name in DIMENSIONS)
        return f"{','.join(f'{number:.12g}' for number in in_si.flat)}:{powers}"
    if isinstance(value, (tuple, list)):
        return f"({','.join(map(describe_default, value))})"
    if value is None or isinstance(value, (bool, str)):
        return repr(value)
    if isinstance(value, (int, float)):
        return f"{value:.12g}"
    return getattr(value, "__name__", type(value).__name__)


def describe_signature(function):
    """A word for each argument: `name`, `name=default`, `*args` or `**kwargs`. A `*` ends the positional."""
    words, positional = [], True
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            words.append(("*" if parameter.kind == parameter.VAR_POSITIONAL else "**") + name)
            positional = False
            continue
        if parameter.kind == parameter.KEYWORD_ONLY and positional:
            words.append("*")
            positional = False
        has_default = parameter.default is not parameter.empty
        words.append(f"{name}={describe_default(parameter.default)}" if has_default else name)
    return " ".join(words)


def describe_member(cls, name):
    """The signature of a method, or "attribute"."""
    member = getattr(cls, name, None)
    return describe_signature(member) if inspect.isroutine(member) and callable(member) else "attribute"


def own_members(cls):
    """The public names that nestjax's classes define, apart from the arguments of the constructor."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("nestjax")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    return sorted(names - set(inspect.signature(cls.__init__).parameters))


def describe_call(thing):
    return describe_signature(thing.__init__ if inspect.isclass(thing) else thing)


def describe_packages():
    exports = {package: list(importlib.import_module(package).__all__) for package in PACKAGES}
    things = {
        name: getattr(importlib.import_module(package), name)
        for package, names in exports.items()
        for name in names
    }
    return {
        "exports": {package: " ".join(names) for package, names in exports.items()},
        "calls": {name: describe_call(thing) for name, thing in things.items()},
        "members": {
            name: _grouped_members(thing) for name, thing in things.items() if inspect.isclass(thing)
        },
    }


def _grouped_members(cls):
    members = {name: describe_member(cls, name) for name in own_members(cls)}
    attributes = " ".join(name for name, kind in members.items() if kind == "attribute")
    methods = "; ".join(f"{name}({kind})" for name, kind in members.items() if kind != "attribute")
    return {"attributes": attributes, "methods": methods}


def breaks(old, new):
    """Why a call that fitted the signature `old` may not mean the same under `new`. Empty if it does."""
    (old_positional, old_keywords), (new_positional, new_keywords) = _split(old), _split(new)
    problems = []
    if new_positional[: len(old_positional)] != old_positional:
        problems.append(f"the positional arguments were {old_positional}, and are {new_positional}")
    present = new_positional + new_keywords
    problems += [f"{word} is gone or has changed" for word in old_keywords if word not in present]
    added = set(present) - set(old_positional + old_keywords)
    return problems + [f"{word} has no default" for word in added if "=" not in word and word[0] != "*"]


def _split(signature):
    words = signature.split()
    end = next((k for k, word in enumerate(words) if word.startswith("*")), len(words))
    return words[:end], [word for word in words[end:] if word != "*"]
