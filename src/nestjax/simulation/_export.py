"""Hands recordings to Neo."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import saiunit as u

from .._core import optional


def segment(recordings: Mapping[str, Any]) -> Any:
    neo, ms = optional("neo", "neo"), optional("quantities", "neo").ms
    result, trains = neo.Segment(), []
    for name, recording in recordings.items():
        notes = {"model": recording.model} | ({"population": name} if name else {})
        span = {"t_start": recording.start.mantissa * ms, "t_stop": recording.stop.mantissa * ms}
        order = np.argsort(recording.senders, kind="stable")
        ends = np.cumsum(np.bincount(recording.senders, minlength=math.prod(recording.shape)))
        for neuron, times in enumerate(np.split(recording.spike_times.mantissa[order], ends[:-1])):
            trains.append(neo.SpikeTrain(times * ms, **span, **notes, neuron=neuron))
        for variable, trace in recording.traces.items() if len(recording.times.mantissa) else ():
            unit, values = u.get_unit(trace), u.get_mantissa(trace)
            values = values.reshape(len(values), -1)
            signal = neo.AnalogSignal(
                values,
                units="dimensionless" if unit.is_unitless else str(unit).replace("^", "**"),
                t_start=recording.times.mantissa[0] * ms,
                sampling_period=recording.interval.mantissa * ms,
                name=variable,
                array_annotations={"neuron": np.resize(recording.neurons, values.shape[1])},
                **notes,
            )
            result.analogsignals.append(signal)
    result.spiketrains.extend(trains)
    return result
