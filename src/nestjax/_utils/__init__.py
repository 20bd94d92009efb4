"""The shared integrator, and the elementwise loops that carry it on either back end."""

from .derivative import Elementwise
from .dispatch import Backend
from .integrator import AdaptiveRungeKuttaStep, Progress, Substep
from .tangents import carry_gradient, damped, shifted

__all__ = [
    "AdaptiveRungeKuttaStep",
    "Backend",
    "Elementwise",
    "Progress",
    "Substep",
    "carry_gradient",
    "damped",
    "shifted",
]
