"""Keeps machine code on disk, beside XLA's programs, if the user has given JAX a folder for those."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import jax

_DIGEST_BYTES = 32


def remembered(name: str, emit: Callable[[], bytes]) -> bytes:
    """What `emit` gives, or gave in any process under the same `name`."""
    folder = jax.config.values["jax_compilation_cache_dir"]
    if not folder or "://" in str(folder) or not jax.config.values["jax_enable_compilation_cache"]:
        return emit()
    path = Path(folder, "nestjax", name)
    # A file that is damaged, missing or cannot be written only costs time.
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:_DIGEST_BYTES] == _digest(name, stored[_DIGEST_BYTES:]):
            return stored[_DIGEST_BYTES:]
    code = emit()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(_digest(name, code) + code)
        os.replace(file.name, path)
    return code


def _digest(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()
