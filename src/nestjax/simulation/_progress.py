"""What a person at the keyboard sees of a run, and can do to it."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

import jax

_PROGRESS_AFTER = 2.0  # seconds


@contextmanager
def progress_bar(steps: int) -> Iterator[Callable[[int], object]]:
    """Gives a function that counts finished steps. The bar shows only in a terminal or a notebook."""
    watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    if not watched or steps == 1 or jax.process_index() > 0:
        yield lambda count: None
        return
    from tqdm.auto import tqdm  # in a notebook without widgets, importing it warns

    with tqdm(total=steps, unit="step", delay=_PROGRESS_AFTER, leave=False) as bar:
        yield bar.update


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C, which would leave some states of one step and some of another."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    pending: list[tuple[int, FrameType | None]] = []
    signal.signal(signal.SIGINT, lambda number, frame: pending.append((number, frame)))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if pending:
        previous(*pending[0])
