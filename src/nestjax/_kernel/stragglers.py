"""A queue, one vector wide, for the few elements that need more rounds than their neighbours.

It runs whenever it is full, so lanes stay busy however unevenly the work is spread.
"""

from collections.abc import Callable

import numpy as np

from .builder import Function, Module
from .emit import MOST_LANES, VectorLoop
from .memory import Pointer, Scalar, Struct, array, pointer
from .values import Value


class Queue(Struct):
    """Both blocks must have been refreshed once. A driver adds its own fields in a subclass."""

    block = pointer()  # of the vector at hand
    waiting = pointer()  # the block of the queue
    differing = Scalar()  # the operands that differ between elements
    occupied = Scalar()  # a bit set of lanes
    homes = array(np.int64, MOST_LANES)  # the element in each lane


class Stragglers:
    """`deliver(queue, lanes)` takes the results of the finished lanes, a bit set, out of `queue.waiting`."""

    def __init__(self, module: Module, loop: VectorLoop, deliver: Callable[[Queue, Value], None]) -> None:
        self._loop = loop

        @module.function
        def run_queue(f: Function, queue: Queue) -> None:
            """Until some lanes finish."""
            occupied = queue.occupied
            with f.loop():
                queue.occupied = left = loop.advance(queue.waiting, occupied)
                f.break_if(left != occupied)
            deliver(queue, occupied ^ queue.occupied)

        @module.function
        def enqueue(f: Function, queue: Queue, block: Pointer, lane: Value, home: Value) -> None:
            free = (~queue.occupied).lowest_bit()
            loop.move(block, lane, queue.waiting, free, queue.differing)
            queue.homes[free] = home
            queue.occupied |= 1 << free
            with f.when(queue.occupied.count_bits() == loop.lanes):
                run_queue(queue)

        @module.function
        def hurry(f: Function, queue: Queue) -> None:
            """Run a queue that is neither full nor empty. A few lanes close ranks, to fit one register."""
            with f.when(queue.occupied.count_bits() <= loop.narrow):
                for above in f.set_bits(queue.occupied >> loop.narrow):
                    lane = above + loop.narrow
                    queue.occupied ^= 1 << lane
                    enqueue(queue, queue.waiting, lane, queue.homes[lane])
            run_queue(queue)

        self._enqueue, self.hurry = enqueue, hurry

    def enqueue(self, queue: Queue, lanes: Value, first: Value) -> None:
        """These lanes of the block, whose lane 0 holds the element `first`."""
        for lane in queue.f.set_bits(lanes):
            self._enqueue(queue, queue.block, lane, first + lane)
