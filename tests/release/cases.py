"""Programs written against the release. Each returns arrays by name, which must stay as they were.

They use only the public interface. Never change one: add another.
"""

import zlib

import brainstate
import jax.numpy as jnp
import numpy as np
import saiunit as u
from braintools import init, surrogate
from braintools.file import msgpack_load

import nestjax as nj


def plain(value):
    return np.asarray(u.get_mantissa(value))


def recorded(recordings):
    """Spike times are kept as whole microseconds, so that they are compared exactly."""
    arrays = {}
    for name, recording in recordings.items():
        arrays[f"{name} senders"] = recording.senders
        arrays[f"{name} spike times"] = np.rint(1000 * plain(recording.spike_times)).astype(int)
        arrays[f"{name} sample times"] = plain(recording.times)
        arrays |= {f"{name} {key}": plain(trace) for key, trace in recording.traces.items()}
    return arrays


def wiring():
    """Every rule, with drawn weights and delays, in the order in which they are read back."""
    brainstate.random.seed(11)
    net = nj.Network()
    a, b = net.add("a", nj.iaf_cond_exp(9)), net.add("b", nj.iaf_cond_exp((2, 3)))
    drive = net.add("drive", nj.poisson_generator(2, rate=1 * u.kHz))
    uniform, normal = init.Uniform(1 * u.nS, 2 * u.nS), init.Normal(-5 * u.nS, 0.5 * u.nS)
    delay = init.Uniform(0.5 * u.ms, 4 * u.ms)
    net.connect(a, b)
    net.connect(a[2:7], a[4:], nj.all_to_all(allow_autapses=False), uniform, delay)
    net.connect(a[:3], b, "all_to_all", np.arange(18.0).reshape(6, 3) * u.nS, 0.26 * u.ms)
    net.connect(a[3:], "b", nj.one_to_one(), normal, np.arange(1, 7) * u.ms)
    net.connect(a, a, nj.fixed_indegree(4), uniform, delay)
    net.connect(a, a, nj.fixed_indegree(6, allow_autapses=False, allow_multapses=False), normal)
    net.connect(a[::2], b, nj.fixed_outdegree(3), np.arange(15.0).reshape(5, 3) * u.nS, delay)
    net.connect(b, b, nj.fixed_outdegree(4, allow_autapses=False, allow_multapses=False), uniform)
    net.connect(a, b, nj.pairwise_bernoulli(0.4), init.TruncatedNormal(1 * u.nS, 1 * u.nS, low=0 * u.nS))
    net.connect(a, a[[7, 1, 4]], nj.pairwise_bernoulli(0.7, allow_autapses=False), uniform, delay)
    net.connect(a[1:], b, nj.pairs([5, 0, 5, 2], [3, 4, 0, 4]), [1, 2, 3, 4] * u.nS, delay)
    net.connect(a, b, nj.fixed_indegree(2), brainstate.ParamState(np.arange(12.0).reshape(6, 2) * u.nS))
    net.connect(drive, a, nj.fixed_indegree(1), uniform, delay)
    net.connect_gap(a[:4], a[:4], weight=uniform)
    net.connect_gap(a, b, nj.pairwise_bernoulli(0.3), uniform)
    arrays = {}
    for number, connection in enumerate(net.connections):
        arrays[f"{number} pairs"] = np.stack([connection.sources, connection.targets])
        arrays[f"{number} values"] = np.stack([plain(connection.weights), plain(connection.delays)])
    return arrays | {"next draw": plain(brainstate.random.randint(0, 10**6, 3))}


def large_wiring():
    """Large enough to be drawn in several blocks, so only checksums and samples are kept."""
    brainstate.random.seed(12)
    net = nj.Network()
    cells = net.add("cells", nj.iaf_cond_exp(3000))
    weight, delay = init.Normal(1 * u.nS, 0.1 * u.nS), init.Uniform(0.5 * u.ms, 4 * u.ms)
    arrays = {}
    for rule in (nj.fixed_indegree(400), nj.fixed_outdegree(400), nj.pairwise_bernoulli(0.13)):
        connection, name = net.connect(cells, cells, rule, weight, delay), type(rule).__name__
        columns = connection.sources, connection.targets, np.rint(10 * plain(connection.delays))
        arrays[f"{name} checksums"] = np.array([zlib.crc32(c.astype("<i8").tobytes()) for c in columns])
        arrays[f"{name} weights"] = plain(connection.weights)[::50_000]
    return arrays


def drawn_values():
    """Parameters and initial values that come from initializers."""
    brainstate.random.seed(13)
    cells = nj.aeif_cond_alpha(
        (2, 3),
        I_e=init.Normal(500 * u.pA, 50 * u.pA),
        C_m=init.Uniform(200 * u.pF, 300 * u.pF),
        V_initializer=init.Uniform(-70 * u.mV, -60 * u.mV),
        w_initializer=init.Normal(0 * u.pA, 5 * u.pA),
    )
    drive = nj.poisson_generator(4, rate=init.Uniform(1 * u.Hz, 9 * u.Hz))
    arrays = {"I_e": plain(cells.I_e), "C_m": plain(cells.C_m), "rate": plain(drive.rate)}
    for name, start in {"first": cells.init_state, "reset": cells.reset_state}.items():
        start()
        arrays[name] = np.stack([plain(cells.V.value), plain(cells.w.value)])
    cells.init_state(2)
    arrays["batched"] = np.stack([plain(cells.V.value), plain(cells.w.value)])
    return arrays | {"next draw": plain(brainstate.random.randint(0, 10**6, 3))}


def noise_alone():
    """Generators that are called by hand, with and without a batch, and again after a reset."""
    brainstate.random.seed(14)
    rates = [50, 2000, 20_000, 90_000, 200_000, 5e6] * u.Hz  # from 0.005 to 500 spikes in a step
    generators = {
        "poisson": nj.poisson_generator(6, rate=rates),
        "batched poisson": nj.poisson_generator(2, rate=8 * u.kHz, start=1 * u.ms, stop=3 * u.ms),
        "noise": nj.noise_generator(2, mean=10 * u.pA, std=[5, 50] * u.pA),
        "batched noise": nj.noise_generator(
            2, std=20 * u.pA, dt=0.3 * u.ms, std_mod=10 * u.pA, frequency=100 * u.Hz, start=0.5 * u.ms
        ),
    }
    for name, generator in generators.items():
        generator.init_state(2 if name.startswith("batched") else None)

    @brainstate.transform.jit
    def run():
        return brainstate.transform.for_loop(lambda _: {k: g() for k, g in generators.items()}, np.arange(40))

    arrays = {name: plain(output) for name, output in run().items()}
    generators["poisson"].reset_state()
    return arrays | {"after a reset": plain(run()["poisson"])}


class Adapting(nj.NESTNeuron):
    """A user's model, with each kind of declaration and most hooks."""

    C_m = nj.Parameter(0.2 * u.nF, "Capacitance", "positive")
    g_L = nj.Parameter(10.0 * u.nS, "Leak")
    V_th = nj.Parameter(-55.0 * u.mV, "Threshold")
    I_e = nj.Parameter(0.0 * u.pA, "Current")
    t_ref = nj.Parameter(1.0 * u.ms, "Refractory time", "non-negative", differentiable=False)
    fast = nj.Parameter(1.0 * u.ms, "Fast time constant", "positive")
    slow = nj.Parameter(4.0 * u.ms, "Slow time constant", "positive")

    V = nj.Variable(-65.0 * u.mV, "Voltage")
    w = nj.Variable(u.pA, "Adaptation")
    fired = nj.Variable(0.0, "Spikes so far", integrated=False)
    age = nj.Variable(0.0 * u.ms, "Time so far", integrated=False, argument=None)
    g_ex = nj.AlphaChannel(0.0 * u.nS, "Excitation", "w_ex", tau="fast")
    g_in = nj.BetaChannel(0.0 * u.nS, "Inhibition", "w_in", taus=("fast", "slow"))
    g_ahp = nj.ExpChannel(0.0 * u.nS, "After a spike", tau="slow")

    constraints = {"fast must be below slow": lambda p: p.fast < p.slow}

    @staticmethod
    def vector_field(y, p):
        current = p.g_L * (-65 - y.V) - y.g_ex * y.V + (y.g_in + y.g_ahp) * (-80 - y.V) - y.w
        return {"V": jnp.where(y.refractory, 0, (current + p.I_e + y.I_stim) / p.C_m), "w": -y.w / 30}

    @staticmethod
    def event(before, y, p):
        return nj.Spike(p.V_th <= y.V, {"V": -65, "w": y.w + 20, "fired": y.fired + 1, "g_ahp": y.g_ahp + 3})

    @staticmethod
    def settle(y, p):
        return {"age": y.age + y.dt}

    @staticmethod
    def unstable(y, p):
        return y.V < -500

    @staticmethod
    def scaled_voltage(V, p):
        return (V - p.V_th) / 10

    @staticmethod
    def initial_state(given, p):
        return {"w": given["V"] + 70}


class Amplifying(Adapting):
    """With a constructor, a state, an `update`, registered inputs and brainstate's hooks of its own."""

    slow = 6.0 * u.ms

    def __init__(self, size, gain=2.0):
        super().__init__(size, I_e=np.linspace(500, 900, size) * u.pA)
        self.gain = gain
        self.add_current_input("shunt", lambda V: 2 * u.nS * (-70 * u.mV - V))
        self.add_delta_input("steady", lambda *_: 0.02 * u.nS, "w_in")
        self.add_before_update("kick", lambda: self.add_delta_input("kick", 0.05 * u.nS))
        self.add_after_update("count", self.count)

    def init_state(self, batch_size=None, **kwargs):
        super().init_state(batch_size)
        self.total = brainstate.ShortTermState(jnp.zeros(self.varshape))
        self.latest = brainstate.ShortTermState(jnp.zeros(()) * u.ms)

    def count(self, spikes):
        self.total.value += spikes

    def update(self, x=0.0 * u.pA):
        self.latest.value = jnp.zeros(()) * u.ms + brainstate.environ.get("t")
        return super().update(self.gain * x)


def own_model_by_hand():
    cells = Amplifying(3)
    cells.init_state()

    def step(k):
        with brainstate.environ.context(t=k * 0.1 * u.ms):
            return cells(100 * u.pA)

    spikes = brainstate.transform.for_loop(step, jnp.arange(200))
    arrays = {"spikes": np.argwhere(spikes), "total": plain(cells.total.value)}
    arrays |= {"last spike": plain(cells.last_spike_time.value), "get_spike": plain(cells.get_spike())}
    return arrays | {name: plain(value) for name, value in cells.recordables.items()}


def own_model_in_simulate():
    """A noise generator as `current` keeps its numbers too."""
    brainstate.random.seed(15)
    cells, noise = Amplifying(3, gain=3.0), nj.noise_generator(3, std=50 * u.pA)
    recording = nj.simulate(cells, 20 * u.ms, record=["V_m", "w"], interval=2 * u.ms, current=noise)
    return recorded({"": recording}) | {"total": plain(cells.total.value), "t": plain(cells.latest.value)}


def own_models_with_gap_junctions():
    net = nj.Network()
    simple = net.add("simple", Adapting(3, I_e=[0, 400, 800] * u.pA))
    hooked = net.add("hooked", Amplifying(3))
    net.connect(net.add("dc", nj.dc_generator(amplitude=50 * u.pA, start=2 * u.ms)), hooked)
    net.connect(hooked, simple, weight=4 * u.nS, delay=0.5 * u.ms)
    net.connect(simple, hooked, nj.one_to_one(), [-6, 3, -2] * u.nS, [1, 2, 0.1] * u.ms)
    net.connect_gap(simple, hooked, nj.one_to_one(), 8 * u.nS)
    net.connect_gap(hooked, hooked, weight=3 * u.nS)
    recording = nj.simulate(net, 20 * u.ms, record=["V_m", "g_in"], interval=2 * u.ms)
    return recorded(recording) | {"total": plain(hooked.total.value), "t": plain(hooked.latest.value)}


def surrogate_gradients():
    """Of a loss on spikes and voltage, through two synapses in a row and a recurrent one."""
    trained = {
        "I_e": brainstate.ParamState(np.array([900.0, 1200, 1500]) * u.pA),
        "input": brainstate.ParamState(30.0 * u.nS),
        "recurrent": brainstate.ParamState(np.array([8.0, -5, 6]) * u.nS),
    }
    net = nj.Network()
    cells = net.add("cells", nj.iaf_cond_exp(3, I_e=trained["I_e"], spk_fun=surrogate.Sigmoid()))
    source = net.add("source", nj.spike_generator(spike_times=[1, 1, 4] * u.ms))
    net.connect(source, cells[:2], weight=trained["input"])
    net.connect(cells, cells, nj.pairs([0, 1, 2], [1, 2, 0]), trained["recurrent"], [0.5, 1, 2] * u.ms)
    net.init_state()

    def loss():
        spikes = brainstate.transform.for_loop(lambda _: net()["cells"], np.arange(150))
        return spikes.sum(0) @ np.array([1.0, 2, 3]) + 0.01 * cells.V.value.to_decimal(u.mV).sum()

    gradients, value = brainstate.transform.jit(brainstate.transform.grad(loss, trained, return_value=True))()
    return {name: plain(gradient) for name, gradient in gradients.items()} | {"loss": plain(value)}


CASES = (
    wiring,
    large_wiring,
    drawn_values,
    noise_alone,
    own_model_by_hand,
    own_model_in_simulate,
    own_models_with_gap_junctions,
    surrogate_gradients,
)


def driven_network():
    """Poisson input at a low and a high rate, noise, and synapses with a delay each."""
    net = nj.Network()
    cells = net.add("cells", nj.iaf_cond_exp(4, V_initializer=init.Uniform(-70 * u.mV, -56 * u.mV)))
    delay = init.Uniform(0.5 * u.ms, 3 * u.ms)
    net.connect(net.add("low", nj.poisson_generator(rate=800 * u.Hz)), cells, weight=-4 * u.nS, delay=delay)
    net.connect(net.add("high", nj.poisson_generator(rate=300 * u.kHz)), cells, weight=0.4 * u.nS)
    net.connect(net.add("noise", nj.noise_generator(std=200 * u.pA)), cells[1:], delay=0.7 * u.ms)
    net.connect(cells, cells, nj.fixed_indegree(3), init.Normal(0 * u.nS, 20 * u.nS), delay)
    return net


def multisynapse_network():
    net = nj.Network()
    receptors = {"tau_syn": [0.5, 2, 5] * u.ms, "E_rev": [0, 0, -80] * u.mV}
    cells = net.add("cells", nj.aeif_cond_alpha_multisynapse(3, I_e=[1.5, 2, 3] * u.nA, **receptors))
    times = net.add("times", nj.spike_generator(2, [2, 9.5, 9.5, 14] * u.ms, senders=[0, 1, 0, 1]))
    drive = net.add("drive", nj.poisson_generator(2, rate=[1, 5] * u.kHz))
    net.connect(times, cells, weight=10 * u.nS, delay=2 * u.ms, receptor_type=2)
    net.connect(drive, cells, nj.fixed_outdegree(2), weight=3 * u.nS, receptor_type=1)
    net.connect(cells, cells, weight=brainstate.ParamState(2.0 * u.nS), delay=4 * u.ms, receptor_type=3)
    net.connect(net.add("ac", nj.ac_generator(amplitude=200 * u.pA, frequency=70 * u.Hz)), cells)
    return net


def run_network(net):
    return recorded(nj.simulate(net, 10.3 * u.ms, record=["V_m"], interval=1 * u.ms))


def run_generator(generator):
    return {"output": plain(brainstate.transform.for_loop(lambda _: generator(), np.arange(13)))}


#: By the name of its file: what builds a model, what runs it, its batch size and its precision.
CHECKPOINTS = {
    "network": (driven_network, run_network, None, 64),
    "batched": (driven_network, run_network, 2, 64),
    "float32": (driven_network, run_network, None, 32),
    "multisynapse": (multisynapse_network, run_network, None, 64),
    "poisson": (lambda: nj.poisson_generator(3, rate=9 * u.kHz), run_generator, 2, 64),
    "noise": (lambda: nj.noise_generator(3, std=1 * u.pA), run_generator, None, 64),
}


def first_run(name):
    """The model after its first run, and the results of that run."""
    build, run, batch_size, _ = CHECKPOINTS[name]
    brainstate.random.seed(16)
    model = build()
    model.init_state(batch_size)
    return model, run(model)


def run_from_file(name, path):
    build, run, _, _ = CHECKPOINTS[name]
    brainstate.random.seed(16)
    return run(msgpack_load(path, build(), verbose=False))
