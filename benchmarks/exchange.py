"""The bytes that cross between two processes of a mesh, as counted by the loopback interface."""

import json
import socket
import subprocess
import sys
from pathlib import Path

from pages import table
from workloads import CIRCUITS, DT, shortened

COUNTER = Path("/sys/class/net/lo/statistics/rx_bytes")
NETWORKS = ("coba", "brunel")
SHORTER, LONGER = 15, shortened(75, 30)  # ms; their difference leaves out what crosses once in a run


def _bytes_of_a_run(net, duration, mesh):
    """What one process receives, with the transport's own headers."""
    import ours
    from jax.experimental.multihost_utils import sync_global_devices

    sync_global_devices("start")
    before = int(COUNTER.read_text())
    sync_global_devices("counted")
    spikes = ours.simulate(net, duration, mesh=mesh).spikes
    sync_global_devices("end")
    return (int(COUNTER.read_text()) - before) / 2, spikes


def _one_process(port, rank):
    import jax

    address = f"127.0.0.1:{port}"
    jax.distributed.initialize(address, 2, rank, coordinator_bind_address=address)
    import ours

    mesh, found = jax.make_mesh((2,), ("neurons",)), {}
    for name in NETWORKS:
        circuit = CIRCUITS[name]()
        net = ours.network(circuit)
        ours.simulate(net, circuit.warm_up, mesh=mesh)
        shorter, longer = (_bytes_of_a_run(net, duration, mesh) for duration in (SHORTER, LONGER))
        found[name] = [(b - a) / (LONGER - SHORTER) for a, b in zip(shorter, longer, strict=True)]
    print(json.dumps(found))


def exchange():
    if not COUNTER.exists():
        raise OSError(f"Counting bytes needs Linux's {COUNTER}.")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    commands = ([sys.executable, __file__, str(port), str(rank)] for rank in range(2))
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for command in commands]
    try:
        output, _ = (process.communicate(timeout=600)[0] for process in processes)
    finally:
        for process in processes:
            process.kill()
    rows = []
    for name, (received, spikes) in json.loads(output.splitlines()[-1]).items():
        circuit = CIRCUITS[name]()
        delay = min(projection.delay for projection in circuit.projections)
        dense = (8 + 4) * circuit.size / 2 / DT  # a float to deliver, and a whole number to record
        rows.append([circuit.name, delay, f"{spikes:.0f}", f"{received / 1e3:.1f}", f"{dense / 1e3:.0f}"])
    header = ["Network", "Shortest delay (ms)", "Spikes in a ms", "Received in a ms (kB)", "As arrays (kB)"]
    return table(header, rows)


if __name__ == "__main__":
    _one_process(*map(int, sys.argv[1:]))
