"""A hash table in which machine code finds the functions of other modules.

Addresses differ from process to process. A program of XLA that held them could never be found in JAX's cache,
so it holds keys, which depend only on a function's text.
"""

import hashlib

import numpy as np

from .builder import Function
from .memory import Pointer
from .values import Value

SYMBOL = "nestjax_directory"
_SLOTS = 1 << 18  # untouched ones cost no memory

_table = np.zeros((_SLOTS, 2), np.int64)  # a key or 0, and an address


def directory_address() -> int:
    return _table.ctypes.data


def enter(name: str, address: int) -> int:
    """Returns the key. Only one thread may enter at a time."""
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]) >> 1 or 1
    slot = key % _SLOTS
    while _table[slot, 0] not in (0, key):
        slot = (slot + 1) % _SLOTS
    _table[slot] = key, address
    return key


def look_up(f: Function, key: Value) -> Pointer:
    """The function of a key that has been entered."""
    f.module.declarations[SYMBOL] = f"@{SYMBOL} = external global i64"
    table, slot = Pointer(f, f"@{SYMBOL}", np.int64), f.variable(key & (_SLOTS - 1))
    with f.loop():
        f.break_if(table[2 * slot.value] == key)
        slot.value = (slot.value + 1) & (_SLOTS - 1)
    return table.address_at(2 * slot.value + 1)
