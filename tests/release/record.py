"""Writes the files that `test_release.py` compares with. They come from commit 90da649, and from no other.

git worktree add ../release 90da649
PYTHONPATH=../release/src:tests python -m release.record
"""

import json
from pathlib import Path

import brainstate
import numpy as np
import saiunit as u
from braintools.file import msgpack_save

from . import cases, interface

HERE = Path(__file__).parent


def write(name, results):
    """One line for each entry, so that the files can be read and compared."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in results.items())
    (HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def as_lists(case, arrays):
    return {f"{case}/{name}": array.tolist() for name, array in arrays.items()}


def main():
    (HERE / "interface.json").write_text(json.dumps(interface.describe_packages(), indent=1) + "\n")
    results = {}
    with brainstate.environ.context(precision=64, dt=0.1 * u.ms):
        for case in cases.CASES:
            results |= as_lists(case.__name__, case())
    for name, (_, run, _, precision) in cases.CHECKPOINTS.items():
        with brainstate.environ.context(precision=precision, dt=0.1 * u.ms):
            model, first = cases.first_run(name)
            if run is cases.run_network:
                assert np.any(model.weights_in_flight["cells"].value)
                assert np.any(model.currents_in_flight["cells"].value)
            msgpack_save(HERE / f"{name}.msgpack", model, verbose=False)
            results |= as_lists(f"{name} before", first) | as_lists(f"{name} after", run(model))
    write("results.json", results)


if __name__ == "__main__":
    main()
