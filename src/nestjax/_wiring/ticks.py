"""Delays are kept in ticks, since dt may not be known yet when they are given."""

import numpy as np
import saiunit as u
from numpy.typing import ArrayLike

from .._core import show

# The halfway points between steps, where rounding changes, fall on whole ticks for every dt that NEST allows.
TICKS_PER_MS = 2000

_IN_CACHE = 1 << 14  # delays to convert at a time


def to_ticks(owner: str, delays: np.ndarray) -> np.ndarray:
    """Delays in ms as ticks, in the narrowest type that holds them."""
    delays = np.asarray(delays, float)
    if (longest := delays.max(initial=0)) * TICKS_PER_MS > 2**32 - 2**11:
        raise ValueError(f"{owner}: delay can be at most 35 minutes, but got {show(longest, u.ms)}.")
    ticks = np.empty(delays.shape, np.uint16 if longest * TICKS_PER_MS < 2**16 - 1 else np.uint32)
    flat = delays.ravel()
    for first in range(0, len(flat), _IN_CACHE):
        part = flat[first : first + _IN_CACHE]
        widened = part == part.astype(np.float32)  # such values bring float32's rounding error with them
        slack = np.where(widened, 1 + 2.5e-7, 1 + 1e-13) if widened.any() else 1 + 1e-13
        ticks.reshape(-1)[first : first + _IN_CACHE] = part * TICKS_PER_MS * slack
    return ticks


def ticks_to_steps(ticks: ArrayLike, dt: float) -> np.ndarray:
    """To the nearest step; halves go up."""
    return np.asarray(np.floor(np.asarray(ticks) / (TICKS_PER_MS * dt) + 0.5 + 1e-9), np.int32)
