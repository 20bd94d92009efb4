"""One experiment, differentiated by us and by central differences in NEST.

Each model compiles a single program, which takes its inputs and its loss as data and so serves every check.
"""

import inspect
from functools import cache, partial

import brainstate
import jax
import jax.numpy as jnp
import numpy as np
import saiunit as u
from harness import UNOPTIMIZED, is_adaptive, weight_unit

import nestjax as nj

CORE = ["iaf_chxk_2008", "aeif_cond_alpha", "hh_cond_beta_gap_traub"]
NEURONS, STEPS, DT = 36, 3000, 0.1

# The times in ms at which the weights arrive, and between which the current x flows.
EXCITATION, INHIBITION, PULSE = (5.0, 25.0, 45.0), (10.0, 30.0, 42.0), (15.0, 35.0)
FIXED = ("t_ref", "t_ref_abs", "t_ref_tot", "rho", "delta", "gsl_error_tol")  # these have no gradient
INPUTS = ("x", "w_ex", "w_in")
RECEPTORS = {"E_rev": [0.0, -85.0], "tau_syn": [1.0, 3.0], "tau_rise": [0.5, 2.0], "tau_decay": [3.0, 6.0]}
# NEST's names of the initial states that are set, and the constructors'.
STATES = {
    "V_m": ("V_initializer", "V_m_init"),
    "w": ("w_initializer",),
    "U_m": ("U_initializer",),
    **{gate: (f"{gate}_init",) for gate in ("Act_m", "Inact_h", "Act_n", "Inact_p")},
}


def arguments(model):
    return inspect.signature(getattr(nj, model)).parameters


def parameter_units(model):
    """Of the continuous parameters."""
    fixed = (*FIXED, *state_arguments(model).values())
    defaults = {name: p.default for name, p in arguments(model).items() if name not in fixed}
    continuous = {k: d for k, d in defaults.items() if isinstance(d, (u.Quantity, float))}
    return {name: u.get_unit(default) for name, default in continuous.items()}


def state_arguments(model):
    return {state: name for state, names in STATES.items() for name in names if name in arguments(model)}


def defaults(model, **changes):
    """All that the experiment takes, as plain numbers. The inputs are off."""
    neuron = getattr(nj, model)(None)
    neuron.init_state()
    values = {
        name: u.get_mantissa(getattr(neuron, name))
        for name in (*parameter_units(model), "t_ref")
        if name in arguments(model)
    }
    values |= {name: u.get_mantissa(neuron.recordables[name]) for name in state_arguments(model)}
    values |= {name: value for name, value in RECEPTORS.items() if name in values}
    values |= {"gsl_error_tol": neuron.gsl_error_tol} if is_adaptive(model) else {}
    values |= dict.fromkeys(INPUTS, 0.0) | changes
    return {name: np.asarray(value, float) for name, value in values.items()}


def run(model, values, dt, steps):
    """The voltage in mV, the spikes and the spike counts, each with shape (steps, neurons)."""
    units = parameter_units(model) | {"t_ref": u.ms, "V_m": u.mV, "U_m": u.mV, "w": u.pA}
    names = state_arguments(model)
    given = {names.get(k, k): v * units[k] if k in units else v for k, v in values.items() if k not in INPUTS}
    neuron = getattr(nj, model)(len(values["I_e"]), **given)
    neuron.init_state()
    labels = ("receptor_1", "receptor_2") if "multisynapse" in model else ("w_ex", "w_in")

    def step(end):
        for label, name, times in zip(labels, ("w_ex", "w_in"), (EXCITATION, INHIBITION), strict=True):
            due = jnp.any(jnp.abs(end - jnp.array(times)) < dt / 2)
            neuron.add_delta_input(name, due * values[name] * weight_unit(model), label)
        flowing = (end > PULSE[0] - dt / 2) & (end < PULSE[1] - dt / 2)
        spikes = neuron(flowing * values["x"] * u.pA)
        return neuron.V.value.to_decimal(u.mV), spikes, neuron.spike_count.value

    with brainstate.environ.context(dt=dt * u.ms):
        return brainstate.transform.for_loop(step, dt * jnp.arange(1, steps + 1))


def population(values, size=NEURONS):
    """One entry for each neuron, in the environment's precision."""
    shapes = {name: (size, 2) if name in RECEPTORS else (size,) for name in values}
    dtype = brainstate.environ.dftype()
    return {name: np.broadcast_to(v, shapes[name]).astype(dtype) for name, v in values.items()}


@cache
def _program(model, steps, *environment):
    def loss(trained, fixed, dt, on_voltage, on_spikes):
        V, spikes, counts = run(model, fixed | trained, dt, steps)
        return jnp.sum(on_voltage * V + on_spikes * spikes), (V, spikes, counts)

    return jax.jit(jax.grad(loss, has_aux=True), compiler_options=None if model in CORE else UNOPTIMIZED)


def differentiate(model, values, names, *, voltage_at=0, spikes_until=0, dt=DT, steps=STEPS, size=NEURONS):
    """Each neuron's gradient of its voltage at one time, or of its spike count; and the results of `run`."""
    dtype, values = brainstate.environ.dftype(), population(values, size)
    ends = np.broadcast_to(np.arange(1, steps + 1)[:, None], (steps, size))
    on_voltage, on_spikes = ends == round(voltage_at / dt), ends <= np.round(spikes_until / dt)
    trained = {name: values.pop(name) for name in names}
    program = _program(model, steps, dtype, brainstate.environ.get("nestjax_backend", "auto"))
    results = program(trained, values, dtype(dt), on_voltage.astype(dtype), on_spikes.astype(dtype))
    return jax.tree.map(np.asarray, results)


def voltage_in_nest(nest, model, cases, time, dt):
    """For each dict of values, the voltage at `time`."""
    nest.ResetKernel()
    # Where NEST fixes the tolerance of a Hodgkin-Huxley model, only a fine grid makes it accurate.
    nest.resolution = 0.005 if model.startswith("hh") else dt
    neurons = nest.Create(model, len(cases))
    sources = [
        nest.Create("spike_generator", params={"spike_times": np.subtract(t, 1)})
        for t in (EXCITATION, INHIBITION)
    ]
    pulse = nest.Create(
        "dc_generator", params={"amplitude": 1.0, "start": PULSE[0] - 1, "stop": PULSE[1] - 1}
    )
    for neuron, case in zip(neurons, cases, strict=True):
        settings = {k: v.tolist() for k, v in case.items() if k not in (*INPUTS, "gsl_error_tol")}
        if "ahp_bug" in settings:
            settings["ahp_bug"] = bool(settings["ahp_bug"])
        neuron.set(settings | ({"gsl_error_tol": 1e-11} if model.startswith("aeif") else {}))
        nest.Connect(pulse, neuron, syn_spec={"weight": float(case["x"])})
        for k, (source, name) in enumerate(zip(sources, ("w_ex", "w_in"), strict=True)):
            weight = float(case[name])
            synapse = (
                {"weight": weight, "receptor_type": k + 1}
                if "multi" in model
                else {"weight": weight * (-1) ** k}
            )
            nest.Connect(source, neuron, syn_spec=synapse)
    nest.Simulate(time)
    return np.array(neurons.get("V_m"))


def central_differences(function, values, names, relative=1e-6):
    """`function` maps a list of dicts of values to an array of results."""
    entries = [(name, index) for name in names for index in np.ndindex(values[name].shape)]
    sizes = [relative * scale(values[name])[index] for name, index in entries]
    cases = []
    for (name, index), size in zip(entries, sizes, strict=True):
        for sign in (1, -1):
            cases.append(values | {name: values[name].copy()})
            cases[-1][name][index] += sign * size
    results = function(cases)
    slopes = {name: np.zeros(values[name].shape) for name in names}
    for (name, index), size, up, down in zip(entries, sizes, results[::2], results[1::2], strict=True):
        slopes[name][index] = (up - down) / (2 * size)
    return slopes


def scale(value):
    return np.where(value == 0, 1, np.abs(value))


def gradient_in_nest(nest, model, values, names, time, dt=DT):
    return central_differences(partial(voltage_in_nest, nest, model, time=time, dt=dt), values, names)


def errors(ours, reference, values):
    """Relative, by name. Slopes that move the voltage by under 0.01 mV for a doubling count as that."""
    floors = {name: 0.01 / scale(values[name]) for name in reference}
    return {
        name: float(np.max(np.abs(ours[name][0] - slope) / np.maximum(np.abs(slope), floors[name])))
        for name, slope in reference.items()
    }


def assert_close(ours, reference, values, limit=2e-3):
    assert {name: e for name, e in errors(ours, reference, values).items() if not e < limit} == {}
