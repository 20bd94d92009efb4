"""Elementwise JAX loops as SIMD machine code behind an XLA custom call. Knows no neuron and no solver."""

from .build import call_kernel
from .program import Loop, Program
from .translate import Untranslatable

__all__ = ["Loop", "Program", "Untranslatable", "call_kernel"]
