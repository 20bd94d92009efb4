"""Type names that several packages share."""

from typing import TypeAlias

import jax
import numpy as np

#: Plain numbers, on the host or on a device.
Numbers: TypeAlias = jax.Array | np.ndarray
#: The shape of an array.
Shape: TypeAlias = tuple[int, ...]
