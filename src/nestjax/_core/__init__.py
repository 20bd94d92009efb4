"""What every layer shares: units, the time grid, selections, hints and random streams."""

from .clock import (
    DEFAULT_DT,
    Clock,
    checked_dt,
    environ_dt,
    environ_time,
    refractory_steps,
    rescale,
    to_steps,
)
from .extras import optional
from .hints import HINTS, KERNEL_SETTINGS, Hinting
from .memory import available_bytes, require_memory
from .modes import eagerly, environ_dtype, standard_promotion
from .selection import Selection, Sliceable, checked_indices, population_shape
from .streams import Stream, Words, threefry, uniform
from .types import Numbers, Shape
from .units import (
    coherent,
    first_index,
    is_traced,
    is_trainable,
    magnitude,
    require,
    require_shape,
    scalar,
    show,
    suggest,
    unwrap,
    who,
    with_unit,
)

__all__ = [
    "DEFAULT_DT",
    "HINTS",
    "KERNEL_SETTINGS",
    "Clock",
    "Hinting",
    "Numbers",
    "Selection",
    "Shape",
    "Sliceable",
    "Stream",
    "Words",
    "available_bytes",
    "checked_dt",
    "checked_indices",
    "coherent",
    "eagerly",
    "environ_dt",
    "environ_dtype",
    "environ_time",
    "first_index",
    "is_traced",
    "is_trainable",
    "magnitude",
    "optional",
    "population_shape",
    "refractory_steps",
    "require",
    "require_memory",
    "require_shape",
    "rescale",
    "scalar",
    "show",
    "standard_promotion",
    "suggest",
    "threefry",
    "to_steps",
    "uniform",
    "unwrap",
    "who",
    "with_unit",
]
