"""Neo's signal, for traces whose first sample comes one interval after their run began.

It has a module of its own as Neo is optional, and pickle needs a class that it can import.
"""

import neo
from quantities import Quantity


class AnalogSignal(neo.AnalogSignal):  # Neo's file writers go by the name of the class
    """A slice may begin where the run began."""

    def time_slice(self, t_start: Quantity | None, t_stop: Quantity | None) -> "AnalogSignal":
        if t_start is not None and self.t_start - 1.000001 * self.sampling_period <= t_start < self.t_start:
            t_start = self.t_start
        part: AnalogSignal = super().time_slice(t_start, t_stop)
        return part
