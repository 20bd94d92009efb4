"""Running models, and what comes out: recordings and checkpoints."""

from . import _checkpoint  # noqa: F401  (tells braintools how to save our modules)
from ._joining import join_recordings
from ._recording import NetworkRecording, Recording
from ._simulate import simulate

__all__ = ["NetworkRecording", "Recording", "join_recordings", "simulate"]
