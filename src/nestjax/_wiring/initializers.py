"""Calls the functions that give synapses their values."""

from collections.abc import Callable
from typing import TypeAlias

from .._core import Shape

Initializer: TypeAlias = Callable[[Shape], object]
