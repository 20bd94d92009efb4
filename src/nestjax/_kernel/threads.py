"""Shares the tasks of a kernel among the threads of XLA's pool.

The calling thread takes tasks too, and waits only for tasks that a running thread has claimed. So a busy pool
can slow it, but never block it. Each thread first takes a range of tasks of its own, the same in every round,
whose memory is therefore in its cache; then it helps the others.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from .builder import Function, Module
from .ffi import Frame, pool_size, schedule
from .memory import Address, Index, Pointer, Scalar, Struct, array, embedded, pointer
from .values import Value

_CACHE_LINE = 16  # int64s: two lines, as processors fetch them in pairs
_SPINS = 4000  # looks at a counter, a few µs in all, before a waiting thread gives way to others
_OVER = -1


class _Range(Struct):
    """The tasks of one thread. `next` is atomic."""

    next = array(np.int64, 1)
    first = Scalar()
    end = Scalar()
    padding = array(np.int64, _CACHE_LINE - 3)


class _Job(Struct):
    """On the heap, as the pool may start a helper after the call has returned. The arrays are atomic."""

    context = pointer()
    threads = Scalar()
    tasks = Scalar()
    once = Scalar()  # whether the first round is the last
    references = array(np.int64, 1)
    helpers = array(np.int64, _CACHE_LINE - 5)  # that have started
    round = array(np.int64, _CACHE_LINE)
    unfinished = array(np.int64, _CACHE_LINE)
    ranges = embedded(_Range, 0)


class Share:
    """What one thread does in one round. Iterating over it is a loop over the tasks that the thread gets."""

    def __init__(self, job: _Job, thread: Value, first: Value, claim: Callable[[_Job, Value], Value]) -> None:
        self.context, self.thread, self.first = job.context, thread, first
        self._job, self._claim, self.taken = job, claim, job.f.variable(0)

    def __iter__(self) -> Iterator[Value]:
        f = self._job.f
        task = f.variable(self.first)
        with f.loop():
            yield task.value
            self.taken.value += 1
            task.value = self._claim(self._job, self.thread)
            f.break_if(task.value < 0)


class Pool:
    """Runs `work(f, share)` on each thread that gets a task. Its tasks count as finished when it returns."""

    def __init__(self, module: Module, work: Callable[[Function, Share], None]) -> None:
        claim = module.function(_claim)
        self._release = release = module.function(_release)

        @module.function
        def take_part(f: Function, job: _Job, thread: Value) -> None:
            first = claim(job, thread)
            # Without a task the context is out of bounds, since the call may already have returned.
            with f.when(first >= 0):
                share = Share(job, thread, first, claim)
                work(f, share)
                job.unfinished.fetch_add(-share.taken.value)

        @module.function
        def helper(f: Function, job: _Job) -> None:
            thread, seen = job.helpers.fetch_add(1) + 1, f.variable(0)
            with f.loop():
                seen.value = _wait(job.round, lambda present: present != seen.value)
                f.break_if(seen.value == _OVER)
                take_part(job, thread)
                f.break_if(job.once != 0)
            release(job)

        self._take_part, self._helper = take_part, helper

    def run(self, frame: Frame, context: Address, tasks: Index, threads: Index) -> None:
        """Run each of `tasks` tasks once, on at most `threads` threads."""
        with self.rounds(frame, context, tasks, threads, once=True) as run_round:
            run_round()

    @contextmanager
    def rounds(
        self, frame: Frame, context: Address, tasks: Index, threads: Index, once: bool = False
    ) -> Iterator[Callable[[], None]]:
        """Gives a function that runs all tasks. The threads stay at hand between its calls."""
        f = frame.f
        tasks = f.integer(tasks)
        wanted = f.variable(tasks.minimum(threads))
        with f.when(wanted.value > 1):
            wanted.value = wanted.value.minimum(pool_size(frame))
        count = wanted.value.maximum(1)
        job = f.call("calloc", 1, _Job.size + count * _Range.size, returns=f.null).view(_Job)
        job.context, job.threads, job.tasks, job.once = context, count, tasks, int(once)
        job.references[0] = count
        for thread in f.range(count):
            own = job.ranges[thread]
            own.first, own.end = thread * tasks // count, (thread + 1) * tasks // count
            own.next[0] = own.end
        for _ in f.range(1, count):
            with f.when(~schedule(frame, self._helper.address(f), job)):
                self._release(job)

        def run_round() -> None:
            job.unfinished.release(tasks)
            for thread in f.range(count):
                job.ranges[thread].next.release(job.ranges[thread].first)
            job.round.release(job.round[0] + 1)
            self._take_part(job, f.constant(0))
            _wait(job.unfinished, lambda unfinished: unfinished == 0)

        yield run_round
        job.round.release(_OVER)
        self._release(job)


def _claim(f: Function, job: _Job, thread: Value) -> Value:
    """The next task for a thread, or -1."""
    threads = job.threads
    for turn in f.range(thread, thread + threads):
        tasks = job.ranges[(turn < threads).where(turn, turn - threads)]
        with f.when(tasks.next.acquire() < tasks.end):
            task = tasks.next.fetch_add(1)
            with f.when(task < tasks.end):
                f.return_(task)
    return f.constant(-1)


def _release(f: Function, job: _Job) -> None:
    with f.when(job.references.fetch_add(-1) == 1):
        f.call("free", job)


def _wait(counter: Pointer, until: Callable[[Value], Value]) -> Value:
    f = counter.f
    looks, seen = f.variable(0), f.variable(0)
    with f.loop():
        seen.value = counter.acquire()
        f.break_if(until(seen.value))
        looks.value += 1
        with f.when(looks.value > _SPINS):
            f.call("sched_yield", returns=f.constant(0, np.int32))
    return seen.value
