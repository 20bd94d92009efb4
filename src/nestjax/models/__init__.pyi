# Written by tools/write_stubs.py from the models' declarations. Do not edit.
# ruff: noqa: B008

from collections.abc import Callable
from math import inf
from typing import TypeAlias

import jax
import saiunit as u
from brainstate import HiddenState, ShortTermState, State
from brainstate.nn import Param
from braintools.init import Constant
from braintools.surrogate import ReluGrad
from numpy.typing import ArrayLike

from .._neuron import NESTNeuron

# One value or one for each neuron, an initializer, or something to train.
_Value: TypeAlias = u.Quantity | ArrayLike | Callable[..., object] | State | Param | None
_Surrogate: TypeAlias = Callable[[jax.Array], jax.Array]

__all__ = [
    "aeif_cond_alpha",
    "aeif_cond_alpha_multisynapse",
    "aeif_cond_beta_multisynapse",
    "aeif_cond_exp",
    "aeif_psc_alpha",
    "aeif_psc_delta",
    "aeif_psc_exp",
    "hh_cond_beta_gap_traub",
    "hh_cond_exp_traub",
    "hh_psc_alpha",
    "hh_psc_alpha_gap",
    "iaf_chxk_2008",
    "iaf_cond_alpha",
    "iaf_cond_beta",
    "iaf_cond_exp",
    "iaf_cond_exp_sfa_rr",
    "iaf_psc_alpha",
    "iaf_psc_alpha_multisynapse",
    "iaf_psc_delta",
    "iaf_psc_exp",
    "iaf_psc_exp_htum",
    "iaf_psc_exp_multisynapse",
    "ignore_and_fire",
    "izhikevich",
    "parrot_neuron",
]

class aeif_cond_alpha(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with alpha-shaped conductances."""

    V_peak: u.Quantity
    V_reset: u.Quantity
    t_ref: u.Quantity
    g_L: u.Quantity
    C_m: u.Quantity
    E_ex: u.Quantity
    E_in: u.Quantity
    E_L: u.Quantity
    Delta_T: u.Quantity
    tau_w: u.Quantity
    a: u.Quantity
    b: u.Quantity
    V_th: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    g_ex_initializer: u.Quantity
    g_in_initializer: u.Quantity
    w_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    w: HiddenState
    dg_ex: ShortTermState
    dg_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: _Value = 0.0 * u.mV,
        V_reset: _Value = -60.0 * u.mV,
        t_ref: _Value = 0.0 * u.ms,
        g_L: _Value = 30.0 * u.nS,
        C_m: _Value = 281.0 * u.pF,
        E_ex: _Value = 0.0 * u.mV,
        E_in: _Value = -85.0 * u.mV,
        E_L: _Value = -70.6 * u.mV,
        Delta_T: _Value = 2.0 * u.mV,
        tau_w: _Value = 144.0 * u.ms,
        a: _Value = 4.0 * u.nS,
        b: _Value = 80.5 * u.pA,
        V_th: _Value = -50.4 * u.mV,
        tau_syn_ex: _Value = 0.2 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 1e-06,
        V_initializer: _Value = Constant(-70.6 * u.mV),
        g_ex_initializer: _Value = Constant(0.0 * u.nS),
        g_in_initializer: _Value = Constant(0.0 * u.nS),
        w_initializer: _Value = Constant(0.0 * u.pA),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_cond_alpha_multisynapse(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with any number of alpha-shaped conductances."""

    V_peak: u.Quantity
    V_reset: u.Quantity
    t_ref: u.Quantity
    g_L: u.Quantity
    C_m: u.Quantity
    E_L: u.Quantity
    Delta_T: u.Quantity
    tau_w: u.Quantity
    a: u.Quantity
    b: u.Quantity
    V_th: u.Quantity
    tau_syn: u.Quantity
    E_rev: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    g_initializer: u.Quantity
    w_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    g: HiddenState
    w: HiddenState
    dg: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: _Value = 0.0 * u.mV,
        V_reset: _Value = -60.0 * u.mV,
        t_ref: _Value = 0.0 * u.ms,
        g_L: _Value = 30.0 * u.nS,
        C_m: _Value = 281.0 * u.pF,
        E_L: _Value = -70.6 * u.mV,
        Delta_T: _Value = 2.0 * u.mV,
        tau_w: _Value = 144.0 * u.ms,
        a: _Value = 4.0 * u.nS,
        b: _Value = 80.5 * u.pA,
        V_th: _Value = -50.4 * u.mV,
        tau_syn: _Value = [2.0] * u.ms,
        E_rev: _Value = [0.0] * u.mV,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 1e-06,
        V_initializer: _Value = Constant(-70.6 * u.mV),
        g_initializer: _Value = Constant(0.0 * u.nS),
        w_initializer: _Value = Constant(0.0 * u.pA),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_cond_beta_multisynapse(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with any number of conductances that rise and decay."""

    V_peak: u.Quantity
    V_reset: u.Quantity
    t_ref: u.Quantity
    g_L: u.Quantity
    C_m: u.Quantity
    E_L: u.Quantity
    Delta_T: u.Quantity
    tau_w: u.Quantity
    a: u.Quantity
    b: u.Quantity
    V_th: u.Quantity
    tau_rise: u.Quantity
    tau_decay: u.Quantity
    E_rev: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    g_initializer: u.Quantity
    w_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    g: HiddenState
    w: HiddenState
    dg: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: _Value = 0.0 * u.mV,
        V_reset: _Value = -60.0 * u.mV,
        t_ref: _Value = 0.0 * u.ms,
        g_L: _Value = 30.0 * u.nS,
        C_m: _Value = 281.0 * u.pF,
        E_L: _Value = -70.6 * u.mV,
        Delta_T: _Value = 2.0 * u.mV,
        tau_w: _Value = 144.0 * u.ms,
        a: _Value = 4.0 * u.nS,
        b: _Value = 80.5 * u.pA,
        V_th: _Value = -50.4 * u.mV,
        tau_rise: _Value = [2.0] * u.ms,
        tau_decay: _Value = [20.0] * u.ms,
        E_rev: _Value = [0.0] * u.mV,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 1e-06,
        V_initializer: _Value = Constant(-70.6 * u.mV),
        g_initializer: _Value = Constant(0.0 * u.nS),
        w_initializer: _Value = Constant(0.0 * u.pA),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_cond_exp(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with exponentially decaying conductances."""

    V_peak: u.Quantity
    V_reset: u.Quantity
    t_ref: u.Quantity
    g_L: u.Quantity
    C_m: u.Quantity
    E_ex: u.Quantity
    E_in: u.Quantity
    E_L: u.Quantity
    Delta_T: u.Quantity
    tau_w: u.Quantity
    a: u.Quantity
    b: u.Quantity
    V_th: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    g_ex_initializer: u.Quantity
    g_in_initializer: u.Quantity
    w_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    w: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: _Value = 0.0 * u.mV,
        V_reset: _Value = -60.0 * u.mV,
        t_ref: _Value = 0.0 * u.ms,
        g_L: _Value = 30.0 * u.nS,
        C_m: _Value = 281.0 * u.pF,
        E_ex: _Value = 0.0 * u.mV,
        E_in: _Value = -85.0 * u.mV,
        E_L: _Value = -70.6 * u.mV,
        Delta_T: _Value = 2.0 * u.mV,
        tau_w: _Value = 144.0 * u.ms,
        a: _Value = 4.0 * u.nS,
        b: _Value = 80.5 * u.pA,
        V_th: _Value = -50.4 * u.mV,
        tau_syn_ex: _Value = 0.2 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 1e-06,
        V_initializer: _Value = Constant(-70.6 * u.mV),
        g_ex_initializer: _Value = Constant(0.0 * u.nS),
        g_in_initializer: _Value = Constant(0.0 * u.nS),
        w_initializer: _Value = Constant(0.0 * u.pA),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_psc_alpha(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with alpha-shaped currents."""

    V_peak: u.Quantity
    V_reset: u.Quantity
    t_ref: u.Quantity
    g_L: u.Quantity
    C_m: u.Quantity
    E_L: u.Quantity
    Delta_T: u.Quantity
    tau_w: u.Quantity
    a: u.Quantity
    b: u.Quantity
    V_th: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    I_ex_initializer: u.Quantity
    I_in_initializer: u.Quantity
    w_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    I_ex: HiddenState
    I_in: HiddenState
    w: HiddenState
    dI_ex: ShortTermState
    dI_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: _Value = 0.0 * u.mV,
        V_reset: _Value = -60.0 * u.mV,
        t_ref: _Value = 0.0 * u.ms,
        g_L: _Value = 30.0 * u.nS,
        C_m: _Value = 281.0 * u.pF,
        E_L: _Value = -70.6 * u.mV,
        Delta_T: _Value = 2.0 * u.mV,
        tau_w: _Value = 144.0 * u.ms,
        a: _Value = 4.0 * u.nS,
        b: _Value = 80.5 * u.pA,
        V_th: _Value = -50.4 * u.mV,
        tau_syn_ex: _Value = 0.2 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 1e-06,
        V_initializer: _Value = Constant(-70.6 * u.mV),
        I_ex_initializer: _Value = Constant(0.0 * u.pA),
        I_in_initializer: _Value = Constant(0.0 * u.pA),
        w_initializer: _Value = Constant(0.0 * u.pA),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_psc_delta(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron whose voltage jumps by each weight, in mV."""

    V_peak: u.Quantity
    V_reset: u.Quantity
    t_ref: u.Quantity
    g_L: u.Quantity
    C_m: u.Quantity
    E_L: u.Quantity
    Delta_T: u.Quantity
    tau_w: u.Quantity
    a: u.Quantity
    b: u.Quantity
    V_th: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    refractory_input: u.Quantity
    V_initializer: u.Quantity
    w_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    w: HiddenState
    refractory_buffer: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: _Value = 0.0 * u.mV,
        V_reset: _Value = -60.0 * u.mV,
        t_ref: _Value = 0.0 * u.ms,
        g_L: _Value = 30.0 * u.nS,
        C_m: _Value = 281.0 * u.pF,
        E_L: _Value = -70.6 * u.mV,
        Delta_T: _Value = 2.0 * u.mV,
        tau_w: _Value = 144.0 * u.ms,
        a: _Value = 4.0 * u.nS,
        b: _Value = 80.5 * u.pA,
        V_th: _Value = -50.4 * u.mV,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 1e-06,
        refractory_input: _Value = False,
        V_initializer: _Value = Constant(-70.6 * u.mV),
        w_initializer: _Value = Constant(0.0 * u.pA),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_psc_exp(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with exponentially decaying currents."""

    V_peak: u.Quantity
    V_reset: u.Quantity
    t_ref: u.Quantity
    g_L: u.Quantity
    C_m: u.Quantity
    E_L: u.Quantity
    Delta_T: u.Quantity
    tau_w: u.Quantity
    a: u.Quantity
    b: u.Quantity
    V_th: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    I_ex_initializer: u.Quantity
    I_in_initializer: u.Quantity
    w_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    I_ex: HiddenState
    I_in: HiddenState
    w: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: _Value = 0.0 * u.mV,
        V_reset: _Value = -60.0 * u.mV,
        t_ref: _Value = 0.0 * u.ms,
        g_L: _Value = 30.0 * u.nS,
        C_m: _Value = 281.0 * u.pF,
        E_L: _Value = -70.6 * u.mV,
        Delta_T: _Value = 2.0 * u.mV,
        tau_w: _Value = 144.0 * u.ms,
        a: _Value = 4.0 * u.nS,
        b: _Value = 80.5 * u.pA,
        V_th: _Value = -50.4 * u.mV,
        tau_syn_ex: _Value = 0.2 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 1e-06,
        V_initializer: _Value = Constant(-70.6 * u.mV),
        I_ex_initializer: _Value = Constant(0.0 * u.pA),
        I_in_initializer: _Value = Constant(0.0 * u.pA),
        w_initializer: _Value = Constant(0.0 * u.pA),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class hh_cond_beta_gap_traub(NESTNeuron):
    """Hodgkin-Huxley neuron after Traub and Miles, with conductances that rise and decay."""

    E_L: u.Quantity
    C_m: u.Quantity
    g_Na: u.Quantity
    g_K: u.Quantity
    g_L: u.Quantity
    E_Na: u.Quantity
    E_K: u.Quantity
    V_T: u.Quantity
    E_ex: u.Quantity
    E_in: u.Quantity
    t_ref: u.Quantity
    tau_rise_ex: u.Quantity
    tau_decay_ex: u.Quantity
    tau_rise_in: u.Quantity
    tau_decay_in: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_m_init: u.Quantity
    Act_m_init: u.Quantity
    Inact_h_init: u.Quantity
    Act_n_init: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    V: HiddenState
    m: HiddenState
    h: HiddenState
    n: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    dg_ex: ShortTermState
    dg_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -60.0 * u.mV,
        C_m: _Value = 200.0 * u.pF,
        g_Na: _Value = 20000.0 * u.nS,
        g_K: _Value = 6000.0 * u.nS,
        g_L: _Value = 10.0 * u.nS,
        E_Na: _Value = 50.0 * u.mV,
        E_K: _Value = -90.0 * u.mV,
        V_T: _Value = -50.0 * u.mV,
        E_ex: _Value = 0.0 * u.mV,
        E_in: _Value = -80.0 * u.mV,
        t_ref: _Value = 2.0 * u.ms,
        tau_rise_ex: _Value = 0.5 * u.ms,
        tau_decay_ex: _Value = 5.0 * u.ms,
        tau_rise_in: _Value = 0.5 * u.ms,
        tau_decay_in: _Value = 10.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 1e-06,
        V_m_init: _Value = None,
        Act_m_init: _Value = None,
        Inact_h_init: _Value = None,
        Act_n_init: _Value = None,
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        name: str | None = None,
    ) -> None: ...

class hh_cond_exp_traub(NESTNeuron):
    """Hodgkin-Huxley neuron after Traub and Miles, with exponentially decaying conductances."""

    E_L: u.Quantity
    C_m: u.Quantity
    g_Na: u.Quantity
    g_K: u.Quantity
    g_L: u.Quantity
    E_Na: u.Quantity
    E_K: u.Quantity
    V_T: u.Quantity
    E_ex: u.Quantity
    E_in: u.Quantity
    t_ref: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    V_m_init: u.Quantity
    Act_m_init: u.Quantity
    Inact_h_init: u.Quantity
    Act_n_init: u.Quantity
    gsl_error_tol: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    V: HiddenState
    m: HiddenState
    h: HiddenState
    n: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -60.0 * u.mV,
        C_m: _Value = 200.0 * u.pF,
        g_Na: _Value = 20000.0 * u.nS,
        g_K: _Value = 6000.0 * u.nS,
        g_L: _Value = 10.0 * u.nS,
        E_Na: _Value = 50.0 * u.mV,
        E_K: _Value = -90.0 * u.mV,
        V_T: _Value = -63.0 * u.mV,
        E_ex: _Value = 0.0 * u.mV,
        E_in: _Value = -80.0 * u.mV,
        t_ref: _Value = 2.0 * u.ms,
        tau_syn_ex: _Value = 5.0 * u.ms,
        tau_syn_in: _Value = 10.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        V_m_init: _Value = None,
        Act_m_init: _Value = None,
        Inact_h_init: _Value = None,
        Act_n_init: _Value = None,
        gsl_error_tol: _Value = 0.001,
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        name: str | None = None,
    ) -> None: ...

class hh_psc_alpha(NESTNeuron):
    """Hodgkin and Huxley's squid axon, with alpha-shaped synaptic currents."""

    E_L: u.Quantity
    C_m: u.Quantity
    g_Na: u.Quantity
    g_K: u.Quantity
    g_L: u.Quantity
    E_Na: u.Quantity
    E_K: u.Quantity
    t_ref: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    V_m_init: u.Quantity
    Act_m_init: u.Quantity
    Inact_h_init: u.Quantity
    Act_n_init: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    gsl_error_tol: u.Quantity
    V: HiddenState
    m: HiddenState
    h: HiddenState
    n: HiddenState
    I_syn_ex: HiddenState
    I_syn_in: HiddenState
    dI_syn_ex: ShortTermState
    dI_syn_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -54.402 * u.mV,
        C_m: _Value = 100.0 * u.pF,
        g_Na: _Value = 12000.0 * u.nS,
        g_K: _Value = 3600.0 * u.nS,
        g_L: _Value = 30.0 * u.nS,
        E_Na: _Value = 50.0 * u.mV,
        E_K: _Value = -77.0 * u.mV,
        t_ref: _Value = 2.0 * u.ms,
        tau_syn_ex: _Value = 0.2 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        V_m_init: _Value = -65.0 * u.mV,
        Act_m_init: _Value = None,
        Inact_h_init: _Value = None,
        Act_n_init: _Value = None,
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        gsl_error_tol: _Value = 0.001,
        name: str | None = None,
    ) -> None: ...

class hh_psc_alpha_gap(NESTNeuron):
    """Fast-spiking interneuron with two potassium channels, and alpha-shaped synaptic currents."""

    E_L: u.Quantity
    C_m: u.Quantity
    g_Na: u.Quantity
    g_Kv1: u.Quantity
    g_Kv3: u.Quantity
    g_L: u.Quantity
    E_Na: u.Quantity
    E_K: u.Quantity
    t_ref: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    V_m_init: u.Quantity
    Act_m_init: u.Quantity
    Inact_h_init: u.Quantity
    Act_n_init: u.Quantity
    Inact_p_init: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    gsl_error_tol: u.Quantity
    V: HiddenState
    m: HiddenState
    h: HiddenState
    n: HiddenState
    I_syn_ex: HiddenState
    I_syn_in: HiddenState
    p: HiddenState
    dI_syn_ex: ShortTermState
    dI_syn_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 40.0 * u.pF,
        g_Na: _Value = 4500.0 * u.nS,
        g_Kv1: _Value = 9.0 * u.nS,
        g_Kv3: _Value = 9000.0 * u.nS,
        g_L: _Value = 10.0 * u.nS,
        E_Na: _Value = 74.0 * u.mV,
        E_K: _Value = -90.0 * u.mV,
        t_ref: _Value = 2.0 * u.ms,
        tau_syn_ex: _Value = 0.2 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        V_m_init: _Value = None,
        Act_m_init: _Value = None,
        Inact_h_init: _Value = None,
        Act_n_init: _Value = None,
        Inact_p_init: _Value = None,
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        gsl_error_tol: _Value = 1e-06,
        name: str | None = None,
    ) -> None: ...

class iaf_chxk_2008(NESTNeuron):
    """Thalamic relay cell: integrate-and-fire with an afterhyperpolarisation in place of a reset."""

    V_th: u.Quantity
    g_L: u.Quantity
    C_m: u.Quantity
    E_ex: u.Quantity
    E_in: u.Quantity
    E_L: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    tau_ahp: u.Quantity
    E_ahp: u.Quantity
    g_ahp: u.Quantity
    ahp_bug: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    g_ex_initializer: u.Quantity
    g_in_initializer: u.Quantity
    g_ahp_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    g_ahp_state: HiddenState
    last_spike_offset: ShortTermState
    dg_ex: ShortTermState
    dg_in: ShortTermState
    dg_ahp: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_th: _Value = -45.0 * u.mV,
        g_L: _Value = 100.0 * u.nS,
        C_m: _Value = 1000.0 * u.pF,
        E_ex: _Value = 20.0 * u.mV,
        E_in: _Value = -90.0 * u.mV,
        E_L: _Value = -60.0 * u.mV,
        tau_syn_ex: _Value = 1.0 * u.ms,
        tau_syn_in: _Value = 1.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        tau_ahp: _Value = 0.5 * u.ms,
        E_ahp: _Value = -95.0 * u.mV,
        g_ahp: _Value = 443.8 * u.nS,
        ahp_bug: _Value = False,
        gsl_error_tol: _Value = 0.001,
        V_initializer: _Value = Constant(-60.0 * u.mV),
        g_ex_initializer: _Value = Constant(0.0 * u.nS),
        g_in_initializer: _Value = Constant(0.0 * u.nS),
        g_ahp_initializer: _Value = Constant(0.0 * u.nS),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        name: str | None = None,
    ) -> None: ...

class iaf_cond_alpha(NESTNeuron):
    """Leaky integrate-and-fire neuron with alpha-shaped conductances."""

    E_L: u.Quantity
    C_m: u.Quantity
    t_ref: u.Quantity
    V_th: u.Quantity
    V_reset: u.Quantity
    E_ex: u.Quantity
    E_in: u.Quantity
    g_L: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    g_ex_initializer: u.Quantity
    g_in_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    dg_ex: ShortTermState
    dg_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 250.0 * u.pF,
        t_ref: _Value = 2.0 * u.ms,
        V_th: _Value = -55.0 * u.mV,
        V_reset: _Value = -60.0 * u.mV,
        E_ex: _Value = 0.0 * u.mV,
        E_in: _Value = -85.0 * u.mV,
        g_L: _Value = 16.6667 * u.nS,
        tau_syn_ex: _Value = 0.2 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 0.001,
        V_initializer: _Value = Constant(-70.0 * u.mV),
        g_ex_initializer: _Value = Constant(0.0 * u.nS),
        g_in_initializer: _Value = Constant(0.0 * u.nS),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_cond_beta(NESTNeuron):
    """Leaky integrate-and-fire neuron with conductances that rise and decay."""

    E_L: u.Quantity
    C_m: u.Quantity
    t_ref: u.Quantity
    V_th: u.Quantity
    V_reset: u.Quantity
    E_ex: u.Quantity
    E_in: u.Quantity
    g_L: u.Quantity
    tau_rise_ex: u.Quantity
    tau_decay_ex: u.Quantity
    tau_rise_in: u.Quantity
    tau_decay_in: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    g_ex_initializer: u.Quantity
    g_in_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    dg_ex: ShortTermState
    dg_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 250.0 * u.pF,
        t_ref: _Value = 2.0 * u.ms,
        V_th: _Value = -55.0 * u.mV,
        V_reset: _Value = -60.0 * u.mV,
        E_ex: _Value = 0.0 * u.mV,
        E_in: _Value = -85.0 * u.mV,
        g_L: _Value = 16.6667 * u.nS,
        tau_rise_ex: _Value = 0.2 * u.ms,
        tau_decay_ex: _Value = 0.2 * u.ms,
        tau_rise_in: _Value = 2.0 * u.ms,
        tau_decay_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 0.001,
        V_initializer: _Value = Constant(-70.0 * u.mV),
        g_ex_initializer: _Value = Constant(0.0 * u.nS),
        g_in_initializer: _Value = Constant(0.0 * u.nS),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_cond_exp(NESTNeuron):
    """Leaky integrate-and-fire neuron with exponentially decaying conductances."""

    E_L: u.Quantity
    C_m: u.Quantity
    t_ref: u.Quantity
    V_th: u.Quantity
    V_reset: u.Quantity
    E_ex: u.Quantity
    E_in: u.Quantity
    g_L: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    g_ex_initializer: u.Quantity
    g_in_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 250.0 * u.pF,
        t_ref: _Value = 2.0 * u.ms,
        V_th: _Value = -55.0 * u.mV,
        V_reset: _Value = -60.0 * u.mV,
        E_ex: _Value = 0.0 * u.mV,
        E_in: _Value = -85.0 * u.mV,
        g_L: _Value = 16.6667 * u.nS,
        tau_syn_ex: _Value = 0.2 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 0.001,
        V_initializer: _Value = Constant(-70.0 * u.mV),
        g_ex_initializer: _Value = Constant(0.0 * u.nS),
        g_in_initializer: _Value = Constant(0.0 * u.nS),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_cond_exp_sfa_rr(NESTNeuron):
    """Leaky integrate-and-fire neuron with spike-frequency adaptation and relative refractoriness."""

    E_L: u.Quantity
    C_m: u.Quantity
    t_ref: u.Quantity
    V_th: u.Quantity
    V_reset: u.Quantity
    E_ex: u.Quantity
    E_in: u.Quantity
    g_L: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    tau_sfa: u.Quantity
    tau_rr: u.Quantity
    E_sfa: u.Quantity
    E_rr: u.Quantity
    q_sfa: u.Quantity
    q_rr: u.Quantity
    I_e: u.Quantity
    gsl_error_tol: u.Quantity
    V_initializer: u.Quantity
    g_ex_initializer: u.Quantity
    g_in_initializer: u.Quantity
    g_sfa_initializer: u.Quantity
    g_rr_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    g_sfa: HiddenState
    g_rr: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 289.5 * u.pF,
        t_ref: _Value = 0.5 * u.ms,
        V_th: _Value = -57.0 * u.mV,
        V_reset: _Value = -70.0 * u.mV,
        E_ex: _Value = 0.0 * u.mV,
        E_in: _Value = -75.0 * u.mV,
        g_L: _Value = 28.95 * u.nS,
        tau_syn_ex: _Value = 1.5 * u.ms,
        tau_syn_in: _Value = 10.0 * u.ms,
        tau_sfa: _Value = 110.0 * u.ms,
        tau_rr: _Value = 1.97 * u.ms,
        E_sfa: _Value = -70.0 * u.mV,
        E_rr: _Value = -70.0 * u.mV,
        q_sfa: _Value = 14.48 * u.nS,
        q_rr: _Value = 3214.0 * u.nS,
        I_e: _Value = 0.0 * u.pA,
        gsl_error_tol: _Value = 0.001,
        V_initializer: _Value = Constant(-70.0 * u.mV),
        g_ex_initializer: _Value = Constant(0.0 * u.nS),
        g_in_initializer: _Value = Constant(0.0 * u.nS),
        g_sfa_initializer: _Value = Constant(0.0 * u.nS),
        g_rr_initializer: _Value = Constant(0.0 * u.nS),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_psc_alpha(NESTNeuron):
    """Leaky integrate-and-fire neuron with alpha-shaped currents."""

    E_L: u.Quantity
    C_m: u.Quantity
    tau_m: u.Quantity
    t_ref: u.Quantity
    V_th: u.Quantity
    V_reset: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    V_min: u.Quantity
    V_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    I_syn_ex: HiddenState
    I_syn_in: HiddenState
    dI_syn_ex: ShortTermState
    dI_syn_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 250.0 * u.pF,
        tau_m: _Value = 10.0 * u.ms,
        t_ref: _Value = 2.0 * u.ms,
        V_th: _Value = -55.0 * u.mV,
        V_reset: _Value = -70.0 * u.mV,
        tau_syn_ex: _Value = 2.0 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        V_min: _Value = -inf * u.mV,
        V_initializer: _Value = Constant(-70.0 * u.mV),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_psc_alpha_multisynapse(NESTNeuron):
    """Leaky integrate-and-fire neuron with any number of alpha-shaped currents."""

    E_L: u.Quantity
    C_m: u.Quantity
    tau_m: u.Quantity
    t_ref: u.Quantity
    V_th: u.Quantity
    V_reset: u.Quantity
    tau_syn: u.Quantity
    I_e: u.Quantity
    V_min: u.Quantity
    V_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    i_syn: HiddenState
    di_syn: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 250.0 * u.pF,
        tau_m: _Value = 10.0 * u.ms,
        t_ref: _Value = 2.0 * u.ms,
        V_th: _Value = -55.0 * u.mV,
        V_reset: _Value = -70.0 * u.mV,
        tau_syn: _Value = [2.0] * u.ms,
        I_e: _Value = 0.0 * u.pA,
        V_min: _Value = -inf * u.mV,
        V_initializer: _Value = Constant(-70.0 * u.mV),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_psc_delta(NESTNeuron):
    """Leaky integrate-and-fire neuron whose voltage jumps by each weight, in mV."""

    E_L: u.Quantity
    C_m: u.Quantity
    tau_m: u.Quantity
    t_ref: u.Quantity
    V_th: u.Quantity
    V_reset: u.Quantity
    I_e: u.Quantity
    V_min: u.Quantity
    V_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    refractory_input: u.Quantity
    ref_var: bool
    V: HiddenState
    refractory_buffer: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 250.0 * u.pF,
        tau_m: _Value = 10.0 * u.ms,
        t_ref: _Value = 2.0 * u.ms,
        V_th: _Value = -55.0 * u.mV,
        V_reset: _Value = -70.0 * u.mV,
        I_e: _Value = 0.0 * u.pA,
        V_min: _Value = -inf * u.mV,
        V_initializer: _Value = Constant(-70.0 * u.mV),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        refractory_input: _Value = False,
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_psc_exp(NESTNeuron):
    """Leaky integrate-and-fire neuron with exponentially decaying currents."""

    E_L: u.Quantity
    C_m: u.Quantity
    tau_m: u.Quantity
    t_ref: u.Quantity
    V_th: u.Quantity
    V_reset: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    rho: u.Quantity
    delta: u.Quantity
    V_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    I_syn_ex: HiddenState
    I_syn_in: HiddenState
    x_filtered: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 250.0 * u.pF,
        tau_m: _Value = 10.0 * u.ms,
        t_ref: _Value = 2.0 * u.ms,
        V_th: _Value = -55.0 * u.mV,
        V_reset: _Value = -70.0 * u.mV,
        tau_syn_ex: _Value = 2.0 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        rho: _Value = 0.01 * u.Hz,
        delta: _Value = 0.0 * u.mV,
        V_initializer: _Value = Constant(-70.0 * u.mV),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_psc_exp_htum(NESTNeuron):
    """Leaky integrate-and-fire neuron with exponentially decaying currents and two refractory times."""

    E_L: u.Quantity
    C_m: u.Quantity
    tau_m: u.Quantity
    t_ref_abs: u.Quantity
    t_ref_tot: u.Quantity
    V_th: u.Quantity
    V_reset: u.Quantity
    tau_syn_ex: u.Quantity
    tau_syn_in: u.Quantity
    I_e: u.Quantity
    V_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    I_syn_ex: HiddenState
    I_syn_in: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 250.0 * u.pF,
        tau_m: _Value = 10.0 * u.ms,
        t_ref_abs: _Value = 2.0 * u.ms,
        t_ref_tot: _Value = 2.0 * u.ms,
        V_th: _Value = -55.0 * u.mV,
        V_reset: _Value = -70.0 * u.mV,
        tau_syn_ex: _Value = 2.0 * u.ms,
        tau_syn_in: _Value = 2.0 * u.ms,
        I_e: _Value = 0.0 * u.pA,
        V_initializer: _Value = Constant(-70.0 * u.mV),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_psc_exp_multisynapse(NESTNeuron):
    """Leaky integrate-and-fire neuron with any number of exponentially decaying currents."""

    E_L: u.Quantity
    C_m: u.Quantity
    tau_m: u.Quantity
    t_ref: u.Quantity
    V_th: u.Quantity
    V_reset: u.Quantity
    tau_syn: u.Quantity
    I_e: u.Quantity
    V_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    ref_var: bool
    V: HiddenState
    i_syn: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: _Value = -70.0 * u.mV,
        C_m: _Value = 250.0 * u.pF,
        tau_m: _Value = 10.0 * u.ms,
        t_ref: _Value = 2.0 * u.ms,
        V_th: _Value = -55.0 * u.mV,
        V_reset: _Value = -70.0 * u.mV,
        tau_syn: _Value = [2.0] * u.ms,
        I_e: _Value = 0.0 * u.pA,
        V_initializer: _Value = Constant(-70.0 * u.mV),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class ignore_and_fire(NESTNeuron):
    """Spikes at a fixed rate, and ignores all input. It gives a network an activity that is known in
    advance."""

    phase: u.Quantity
    rate: u.Quantity
    wait: ShortTermState
    seen_rate: ShortTermState
    seen_phase: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        phase: _Value = 1.0,
        rate: _Value = 10.0 * u.Hz,
        name: str | None = None,
    ) -> None: ...

class izhikevich(NESTNeuron):
    """Izhikevich's quadratic neuron with a recovery variable, whose voltage jumps by each weight, in mV."""

    a: u.Quantity
    b: u.Quantity
    c: u.Quantity
    d: u.Quantity
    I_e: u.Quantity
    V_th: u.Quantity
    V_min: u.Quantity
    consistent_integration: u.Quantity
    V_initializer: u.Quantity
    U_initializer: u.Quantity
    spk_fun: _Surrogate
    spk_reset: str
    V: HiddenState
    U: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        a: _Value = 0.02,
        b: _Value = 0.2,
        c: _Value = -65.0 * u.mV,
        d: _Value = 8.0 * u.mV,
        I_e: _Value = 0.0 * u.pA,
        V_th: _Value = 30.0 * u.mV,
        V_min: _Value = -inf * u.mV,
        consistent_integration: _Value = True,
        V_initializer: _Value = Constant(-65.0 * u.mV),
        U_initializer: _Value = Constant(-13.0 * u.mV),
        spk_fun: _Surrogate = ReluGrad(),
        spk_reset: str = "hard",
        name: str | None = None,
    ) -> None: ...

class parrot_neuron(NESTNeuron):
    """Repeats each spike that it receives, in the step in which it arrives, whatever the weight."""

    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        name: str | None = None,
    ) -> None: ...
