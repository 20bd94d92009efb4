"""Refuses an allocation that cannot fit, before the system would end the process for it."""

import contextlib
import os
import re
from pathlib import Path


def available_bytes() -> float:
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError):
        limits += [
            1024 * int(kb) for kb in re.findall(r"MemAvailable:\s*(\d+)", Path("/proc/meminfo").read_text())
        ]
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def require_memory(owner: str, what: str, size: float, fix: str) -> None:
    if size > (available := available_bytes()):
        raise MemoryError(
            f"{owner}: {what} would take {size / 1e9:,.1f} GB, "
            f"but {available / 1e9:,.1f} GB are available; {fix}."
        )
