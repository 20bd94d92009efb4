"""The shared integrator, and the elementwise loops that carry it on either back end."""

from .derivative import Elementwise, carry_gradient
from .dispatch import Backend
from .integrator import AdaptiveRungeKuttaStep, Progress, Substep

__all__ = ["AdaptiveRungeKuttaStep", "Backend", "Elementwise", "Progress", "Substep", "carry_gradient"]
