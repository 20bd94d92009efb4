"""The engine: many steps of a whole network in one call of machine code. docs/kernel.md explains it."""

from .advance import advance as advance_in_engine
from .limits import Stretch, engine_supports, stretch_of
from .merging import merged as merge_thin_tables

__all__ = ["Stretch", "advance_in_engine", "engine_supports", "merge_thin_tables", "stretch_of"]
