"""Makes adex_recording.npz, the data of fit_a_neuron.py, with NEST 3.10."""

from pathlib import Path

import nest
import numpy as np

DT = 0.1  # ms
TRUTH = {"g_L": 24.0, "C_m": 220.0, "V_th": -52.0, "a": 5.0, "b": 65.0, "tau_w": 110.0}  # nS, pF, mV, pA, ms


def protocols():
    """The current in pA during each step: steps to fit on, and a fluctuating current to test on."""
    steps = [
        (10, 0),
        (120, -300),
        (70, 0),
        (100, 250),
        (150, 650),
        (50, 0),
        (100, 900),
        (50, 100),
        (150, 750),
    ]
    levels = np.random.default_rng(0).normal(550, 300, 99).round()
    return {
        "fit": np.concatenate([np.full(round(ms / DT), float(pA)) for ms, pA in steps]),
        "test": np.repeat([0.0, *levels], round(10 / DT)),
    }


def record(current):
    """The voltage in mV at the end of each step, and the spike times in ms."""
    nest.ResetKernel()
    nest.resolution = DT
    neuron = nest.Create("aeif_cond_alpha", params=TRUTH)
    changes = np.flatnonzero(np.diff(current)) + 1
    source = nest.Create("step_current_generator")
    source.set(amplitude_times=(changes - 1) * DT, amplitude_values=current[changes])  # early by the delay
    meter, recorder = nest.Create("voltmeter", params={"interval": DT}), nest.Create("spike_recorder")
    nest.Connect(source, neuron, syn_spec={"delay": DT})
    nest.Connect(meter, neuron)
    nest.Connect(neuron, recorder)
    nest.Simulate(len(current) * DT + 2)  # the meter withholds its latest samples
    spikes = np.asarray(recorder.events["times"])
    return np.asarray(meter.events["V_m"])[: len(current)], spikes[spikes <= len(current) * DT]


def recording():
    data = {"dt": DT, **TRUTH}
    for name, current in protocols().items():
        V, spikes = record(current)
        data |= {f"{name}_current": current, f"{name}_V": V.astype(np.float32), f"{name}_spikes": spikes}
    return data


if __name__ == "__main__":
    np.savez_compressed(Path(__file__).with_name("adex_recording.npz"), **recording())
