import gc
import os

os.environ.setdefault("PYNEST_QUIET", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import brainstate
import hypothesis
import pytest
import saiunit as u

gc.set_threshold(100_000)  # tracing leaves millions of live objects, which each collection walks

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def environment():
    """float64, dt = 0.1 ms and a fixed seed, unless a test opens its own context."""
    with brainstate.environ.context(precision=64, dt=0.1 * u.ms):
        brainstate.random.seed(0)
        yield


@pytest.fixture(params=["kernel", "xla"])
def backend(request):
    with brainstate.environ.context(nestjax_backend=request.param):
        yield request.param


@pytest.fixture
def nest():
    """Live NEST, freshly reset. A missing NEST is a failure, not a skip."""
    import nest

    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.ResetKernel()
    return nest
