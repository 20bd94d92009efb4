"""The kinds of connection, as pure structure behind one interface."""

from .base import Activity, GeneratorNow, Junctions, Layout, Projection, ProjectionData, Signal
from .gap import GapProjection
from .generator import GeneratorProjection, WeightedSpikesProjection
from .plastic import PlasticProjection
from .static import StaticProjection

__all__ = [
    "Activity",
    "GapProjection",
    "GeneratorNow",
    "GeneratorProjection",
    "Junctions",
    "Layout",
    "PlasticProjection",
    "Projection",
    "ProjectionData",
    "Signal",
    "StaticProjection",
    "WeightedSpikesProjection",
]
