"""The section on where a network's time goes. It needs Linux's `perf`, and the right to use it."""

import bisect
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from pages import table
from workloads import CIRCUITS, DT

PARTS = "Neurons", "Poisson drive", "Delivery", "Meeting", "Outside the engine"
_HERTZ = 2000
_DRIVE = {"draw", "each", "add_train", "gather"}
_MEETING = {"handler", "helper", "take_part", "claim", "merge"}


def shares():
    if not shutil.which("perf") or subprocess.run(_perf("-o", os.devnull, "true"), check=False).returncode:
        return None
    command = [sys.executable, __file__]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    header = ["Network", *PARTS, "A neuron's step (ns)", "Million events a second", "An event (ns)"]
    return table(header, json.loads(output.splitlines()[-1]))


def _perf(*arguments):
    return ["perf", "record", "-q", "-e", "cpu-clock", "-F", str(_HERTZ), *arguments]


def _sampled(run, folder):
    """The result of `run`, and the address and symbol of each sample that was taken meanwhile."""
    data = str(Path(folder, "samples"))
    (their_orders, orders), (answers, their_answers) = os.pipe(), os.pipe()
    control = "-D", "-1", "--control", f"fd:{their_orders},{their_answers}"
    recorder = subprocess.Popen(
        _perf("-o", data, "-p", str(os.getpid()), *control),
        pass_fds=(their_orders, their_answers),
        stderr=subprocess.DEVNULL,
    )
    os.close(their_answers)
    os.write(orders, b"enable\n")
    if not os.read(answers, 16):
        raise RuntimeError("perf has not started; it needs to be of version 5.10 or later.")
    try:
        result = run()
    finally:
        recorder.send_signal(signal.SIGINT)
        recorder.wait()
    script = ["perf", "script", "-i", data, "-F", "ip,sym"]
    lines = subprocess.run(script, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    return result, [(int(line.split()[0], 16), line) for line in lines]


def _parts(samples, folder):
    """The processor's seconds in each part."""
    listed = [line.split() for line in Path(folder, f"perf-{os.getpid()}.map").read_text().splitlines()]
    functions = sorted((int(start, 16), int(size, 16), *name.split(":")) for start, size, name in listed)
    of_neurons = {module for *_, module, name in functions if name == "run"}

    def part(address, symbol):
        start, size, module, name = functions[bisect.bisect(functions, (address + 1,)) - 1]
        if start <= address < start + size:
            name = name.split(".")[0]
            return 0 if module in of_neurons else 1 if name in _DRIVE else 3 if name in _MEETING else 2
        # A thread that waits long gives way to others, and the engine clears its sums with the C library.
        return 3 if "sched" in symbol or "syscall" in symbol else 2 if "memset" in symbol else 4

    counts = Counter(part(*sample) for sample in samples)
    return [counts[k] / _HERTZ for k in range(len(PARTS))]


def _row(circuit, folder):
    import ours
    import saiunit as u

    import nestjax as nj

    net = ours.network(circuit)
    ours.simulate(net, circuit.warm_up)
    duration = 2 * circuit.duration
    recording, samples = _sampled(lambda: nj.simulate(net, duration * u.ms), folder)
    seconds = _parts(samples, folder)
    events = sum(
        len(recording[p.pre].senders) * (p.total or p.indegree * circuit.sizes[p.post]) / circuit.sizes[p.pre]
        for p in circuit.projections
    )
    return [
        circuit.name,
        *(f"{part / sum(seconds):.0%}" for part in seconds),
        f"{seconds[0] / (circuit.size * duration / DT) * 1e9:.1f}",
        f"{events / duration / 1000:,.0f}",
        f"{seconds[2] / max(events, 1) * 1e9:.1f}",
    ]


if __name__ == "__main__":  # kernels are named for `perf` only if that is asked for before they are compiled
    with tempfile.TemporaryDirectory() as dumps:
        os.environ["NESTJAX_DUMP_KERNELS"] = dumps
        print(json.dumps([_row(build(), dumps) for build in CIRCUITS.values()]))
