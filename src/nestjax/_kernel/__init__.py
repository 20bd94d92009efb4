"""Elementwise JAX loops as SIMD machine code behind an XLA custom call. Knows no neuron and no solver."""

from .build import call_kernel
from .program import Loop, Program
from .rows import Lookup, add_rows
from .translate import Untranslatable, called_jaxpr

__all__ = ["Lookup", "Loop", "Program", "Untranslatable", "add_rows", "call_kernel", "called_jaxpr"]
