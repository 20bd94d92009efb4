# Written by tools/write_stubs.py from the models' declarations. Do not edit.
# ruff: noqa: B008

from typing import Any

import saiunit as u
from brainstate import HiddenState, ShortTermState
from braintools.init import Constant
from braintools.surrogate import ReluGrad

from .._neuron import NESTNeuron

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
]

class aeif_cond_alpha(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with alpha-shaped conductances."""

    V_peak: Any
    V_reset: Any
    t_ref: Any
    g_L: Any
    C_m: Any
    E_ex: Any
    E_in: Any
    E_L: Any
    Delta_T: Any
    tau_w: Any
    a: Any
    b: Any
    V_th: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    I_e: Any
    gsl_error_tol: Any
    V_initializer: Any
    g_ex_initializer: Any
    g_in_initializer: Any
    w_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    w: HiddenState
    dg_ex: ShortTermState
    dg_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: Any = 0.0 * u.mV,
        V_reset: Any = -60.0 * u.mV,
        t_ref: Any = 0.0 * u.ms,
        g_L: Any = 30.0 * u.nS,
        C_m: Any = 281.0 * u.pF,
        E_ex: Any = 0.0 * u.mV,
        E_in: Any = -85.0 * u.mV,
        E_L: Any = -70.6 * u.mV,
        Delta_T: Any = 2.0 * u.mV,
        tau_w: Any = 144.0 * u.ms,
        a: Any = 4.0 * u.nS,
        b: Any = 80.5 * u.pA,
        V_th: Any = -50.4 * u.mV,
        tau_syn_ex: Any = 0.2 * u.ms,
        tau_syn_in: Any = 2.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 1e-06,
        V_initializer: Any = Constant(-70.6 * u.mV),
        g_ex_initializer: Any = Constant(0.0 * u.nS),
        g_in_initializer: Any = Constant(0.0 * u.nS),
        w_initializer: Any = Constant(0.0 * u.pA),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_cond_alpha_multisynapse(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with any number of alpha-shaped conductances."""

    V_peak: Any
    V_reset: Any
    t_ref: Any
    g_L: Any
    C_m: Any
    E_L: Any
    Delta_T: Any
    tau_w: Any
    a: Any
    b: Any
    V_th: Any
    tau_syn: Any
    E_rev: Any
    I_e: Any
    gsl_error_tol: Any
    V_initializer: Any
    g_initializer: Any
    w_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    g: HiddenState
    w: HiddenState
    dg: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: Any = 0.0 * u.mV,
        V_reset: Any = -60.0 * u.mV,
        t_ref: Any = 0.0 * u.ms,
        g_L: Any = 30.0 * u.nS,
        C_m: Any = 281.0 * u.pF,
        E_L: Any = -70.6 * u.mV,
        Delta_T: Any = 2.0 * u.mV,
        tau_w: Any = 144.0 * u.ms,
        a: Any = 4.0 * u.nS,
        b: Any = 80.5 * u.pA,
        V_th: Any = -50.4 * u.mV,
        tau_syn: Any = [2.0] * u.ms,
        E_rev: Any = [0.0] * u.mV,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 1e-06,
        V_initializer: Any = Constant(-70.6 * u.mV),
        g_initializer: Any = Constant(0.0 * u.nS),
        w_initializer: Any = Constant(0.0 * u.pA),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_cond_beta_multisynapse(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with any number of conductances that rise and decay."""

    V_peak: Any
    V_reset: Any
    t_ref: Any
    g_L: Any
    C_m: Any
    E_L: Any
    Delta_T: Any
    tau_w: Any
    a: Any
    b: Any
    V_th: Any
    tau_rise: Any
    tau_decay: Any
    E_rev: Any
    I_e: Any
    gsl_error_tol: Any
    V_initializer: Any
    g_initializer: Any
    w_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    g: HiddenState
    w: HiddenState
    dg: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: Any = 0.0 * u.mV,
        V_reset: Any = -60.0 * u.mV,
        t_ref: Any = 0.0 * u.ms,
        g_L: Any = 30.0 * u.nS,
        C_m: Any = 281.0 * u.pF,
        E_L: Any = -70.6 * u.mV,
        Delta_T: Any = 2.0 * u.mV,
        tau_w: Any = 144.0 * u.ms,
        a: Any = 4.0 * u.nS,
        b: Any = 80.5 * u.pA,
        V_th: Any = -50.4 * u.mV,
        tau_rise: Any = [2.0] * u.ms,
        tau_decay: Any = [20.0] * u.ms,
        E_rev: Any = [0.0] * u.mV,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 1e-06,
        V_initializer: Any = Constant(-70.6 * u.mV),
        g_initializer: Any = Constant(0.0 * u.nS),
        w_initializer: Any = Constant(0.0 * u.pA),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_cond_exp(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with exponentially decaying conductances."""

    V_peak: Any
    V_reset: Any
    t_ref: Any
    g_L: Any
    C_m: Any
    E_ex: Any
    E_in: Any
    E_L: Any
    Delta_T: Any
    tau_w: Any
    a: Any
    b: Any
    V_th: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    I_e: Any
    gsl_error_tol: Any
    V_initializer: Any
    g_ex_initializer: Any
    g_in_initializer: Any
    w_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    w: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: Any = 0.0 * u.mV,
        V_reset: Any = -60.0 * u.mV,
        t_ref: Any = 0.0 * u.ms,
        g_L: Any = 30.0 * u.nS,
        C_m: Any = 281.0 * u.pF,
        E_ex: Any = 0.0 * u.mV,
        E_in: Any = -85.0 * u.mV,
        E_L: Any = -70.6 * u.mV,
        Delta_T: Any = 2.0 * u.mV,
        tau_w: Any = 144.0 * u.ms,
        a: Any = 4.0 * u.nS,
        b: Any = 80.5 * u.pA,
        V_th: Any = -50.4 * u.mV,
        tau_syn_ex: Any = 0.2 * u.ms,
        tau_syn_in: Any = 2.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 1e-06,
        V_initializer: Any = Constant(-70.6 * u.mV),
        g_ex_initializer: Any = Constant(0.0 * u.nS),
        g_in_initializer: Any = Constant(0.0 * u.nS),
        w_initializer: Any = Constant(0.0 * u.pA),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_psc_alpha(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with alpha-shaped currents."""

    V_peak: Any
    V_reset: Any
    t_ref: Any
    g_L: Any
    C_m: Any
    E_L: Any
    Delta_T: Any
    tau_w: Any
    a: Any
    b: Any
    V_th: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    I_e: Any
    gsl_error_tol: Any
    V_initializer: Any
    I_ex_initializer: Any
    I_in_initializer: Any
    w_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    I_ex: HiddenState
    I_in: HiddenState
    w: HiddenState
    dI_ex: ShortTermState
    dI_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: Any = 0.0 * u.mV,
        V_reset: Any = -60.0 * u.mV,
        t_ref: Any = 0.0 * u.ms,
        g_L: Any = 30.0 * u.nS,
        C_m: Any = 281.0 * u.pF,
        E_L: Any = -70.6 * u.mV,
        Delta_T: Any = 2.0 * u.mV,
        tau_w: Any = 144.0 * u.ms,
        a: Any = 4.0 * u.nS,
        b: Any = 80.5 * u.pA,
        V_th: Any = -50.4 * u.mV,
        tau_syn_ex: Any = 0.2 * u.ms,
        tau_syn_in: Any = 2.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 1e-06,
        V_initializer: Any = Constant(-70.6 * u.mV),
        I_ex_initializer: Any = Constant(0.0 * u.pA),
        I_in_initializer: Any = Constant(0.0 * u.pA),
        w_initializer: Any = Constant(0.0 * u.pA),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_psc_delta(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron whose voltage jumps by each weight, in mV."""

    V_peak: Any
    V_reset: Any
    t_ref: Any
    g_L: Any
    C_m: Any
    E_L: Any
    Delta_T: Any
    tau_w: Any
    a: Any
    b: Any
    V_th: Any
    I_e: Any
    gsl_error_tol: Any
    refractory_input: Any
    V_initializer: Any
    w_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    w: HiddenState
    refractory_buffer: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: Any = 0.0 * u.mV,
        V_reset: Any = -60.0 * u.mV,
        t_ref: Any = 0.0 * u.ms,
        g_L: Any = 30.0 * u.nS,
        C_m: Any = 281.0 * u.pF,
        E_L: Any = -70.6 * u.mV,
        Delta_T: Any = 2.0 * u.mV,
        tau_w: Any = 144.0 * u.ms,
        a: Any = 4.0 * u.nS,
        b: Any = 80.5 * u.pA,
        V_th: Any = -50.4 * u.mV,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 1e-06,
        refractory_input: Any = False,
        V_initializer: Any = Constant(-70.6 * u.mV),
        w_initializer: Any = Constant(0.0 * u.pA),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class aeif_psc_exp(NESTNeuron):
    """Adaptive exponential integrate-and-fire neuron with exponentially decaying currents."""

    V_peak: Any
    V_reset: Any
    t_ref: Any
    g_L: Any
    C_m: Any
    E_L: Any
    Delta_T: Any
    tau_w: Any
    a: Any
    b: Any
    V_th: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    I_e: Any
    gsl_error_tol: Any
    V_initializer: Any
    I_ex_initializer: Any
    I_in_initializer: Any
    w_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    I_ex: HiddenState
    I_in: HiddenState
    w: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        V_peak: Any = 0.0 * u.mV,
        V_reset: Any = -60.0 * u.mV,
        t_ref: Any = 0.0 * u.ms,
        g_L: Any = 30.0 * u.nS,
        C_m: Any = 281.0 * u.pF,
        E_L: Any = -70.6 * u.mV,
        Delta_T: Any = 2.0 * u.mV,
        tau_w: Any = 144.0 * u.ms,
        a: Any = 4.0 * u.nS,
        b: Any = 80.5 * u.pA,
        V_th: Any = -50.4 * u.mV,
        tau_syn_ex: Any = 0.2 * u.ms,
        tau_syn_in: Any = 2.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 1e-06,
        V_initializer: Any = Constant(-70.6 * u.mV),
        I_ex_initializer: Any = Constant(0.0 * u.pA),
        I_in_initializer: Any = Constant(0.0 * u.pA),
        w_initializer: Any = Constant(0.0 * u.pA),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class hh_cond_beta_gap_traub(NESTNeuron):
    """Hodgkin-Huxley neuron after Traub and Miles, with conductances that rise and decay."""

    E_L: Any
    C_m: Any
    g_Na: Any
    g_K: Any
    g_L: Any
    E_Na: Any
    E_K: Any
    V_T: Any
    E_ex: Any
    E_in: Any
    t_ref: Any
    tau_rise_ex: Any
    tau_decay_ex: Any
    tau_rise_in: Any
    tau_decay_in: Any
    I_e: Any
    gsl_error_tol: Any
    V_m_init: Any
    Act_m_init: Any
    Inact_h_init: Any
    Act_n_init: Any
    spk_fun: Any
    spk_reset: Any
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
        E_L: Any = -60.0 * u.mV,
        C_m: Any = 200.0 * u.pF,
        g_Na: Any = 20000.0 * u.nS,
        g_K: Any = 6000.0 * u.nS,
        g_L: Any = 10.0 * u.nS,
        E_Na: Any = 50.0 * u.mV,
        E_K: Any = -90.0 * u.mV,
        V_T: Any = -50.0 * u.mV,
        E_ex: Any = 0.0 * u.mV,
        E_in: Any = -80.0 * u.mV,
        t_ref: Any = 2.0 * u.ms,
        tau_rise_ex: Any = 0.5 * u.ms,
        tau_decay_ex: Any = 5.0 * u.ms,
        tau_rise_in: Any = 0.5 * u.ms,
        tau_decay_in: Any = 10.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 1e-06,
        V_m_init: Any = None,
        Act_m_init: Any = None,
        Inact_h_init: Any = None,
        Act_n_init: Any = None,
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        name: str | None = None,
    ) -> None: ...

class hh_cond_exp_traub(NESTNeuron):
    """Hodgkin-Huxley neuron after Traub and Miles, with exponentially decaying conductances."""

    E_L: Any
    C_m: Any
    g_Na: Any
    g_K: Any
    g_L: Any
    E_Na: Any
    E_K: Any
    V_T: Any
    E_ex: Any
    E_in: Any
    t_ref: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    I_e: Any
    V_m_init: Any
    Act_m_init: Any
    Inact_h_init: Any
    Act_n_init: Any
    gsl_error_tol: Any
    spk_fun: Any
    spk_reset: Any
    V: HiddenState
    m: HiddenState
    h: HiddenState
    n: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: Any = -60.0 * u.mV,
        C_m: Any = 200.0 * u.pF,
        g_Na: Any = 20000.0 * u.nS,
        g_K: Any = 6000.0 * u.nS,
        g_L: Any = 10.0 * u.nS,
        E_Na: Any = 50.0 * u.mV,
        E_K: Any = -90.0 * u.mV,
        V_T: Any = -63.0 * u.mV,
        E_ex: Any = 0.0 * u.mV,
        E_in: Any = -80.0 * u.mV,
        t_ref: Any = 2.0 * u.ms,
        tau_syn_ex: Any = 5.0 * u.ms,
        tau_syn_in: Any = 10.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        V_m_init: Any = None,
        Act_m_init: Any = None,
        Inact_h_init: Any = None,
        Act_n_init: Any = None,
        gsl_error_tol: Any = 0.001,
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        name: str | None = None,
    ) -> None: ...

class hh_psc_alpha(NESTNeuron):
    """Hodgkin and Huxley's squid axon, with alpha-shaped synaptic currents."""

    E_L: Any
    C_m: Any
    g_Na: Any
    g_K: Any
    g_L: Any
    E_Na: Any
    E_K: Any
    t_ref: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    I_e: Any
    V_m_init: Any
    Act_m_init: Any
    Inact_h_init: Any
    Act_n_init: Any
    spk_fun: Any
    spk_reset: Any
    gsl_error_tol: Any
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
        E_L: Any = -54.402 * u.mV,
        C_m: Any = 100.0 * u.pF,
        g_Na: Any = 12000.0 * u.nS,
        g_K: Any = 3600.0 * u.nS,
        g_L: Any = 30.0 * u.nS,
        E_Na: Any = 50.0 * u.mV,
        E_K: Any = -77.0 * u.mV,
        t_ref: Any = 2.0 * u.ms,
        tau_syn_ex: Any = 0.2 * u.ms,
        tau_syn_in: Any = 2.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        V_m_init: Any = -65.0 * u.mV,
        Act_m_init: Any = None,
        Inact_h_init: Any = None,
        Act_n_init: Any = None,
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        gsl_error_tol: Any = 0.001,
        name: str | None = None,
    ) -> None: ...

class hh_psc_alpha_gap(NESTNeuron):
    """Fast-spiking interneuron with two potassium channels, and alpha-shaped synaptic currents."""

    E_L: Any
    C_m: Any
    g_Na: Any
    g_Kv1: Any
    g_Kv3: Any
    g_L: Any
    E_Na: Any
    E_K: Any
    t_ref: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    I_e: Any
    V_m_init: Any
    Act_m_init: Any
    Inact_h_init: Any
    Act_n_init: Any
    Inact_p_init: Any
    spk_fun: Any
    spk_reset: Any
    gsl_error_tol: Any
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
        E_L: Any = -70.0 * u.mV,
        C_m: Any = 40.0 * u.pF,
        g_Na: Any = 4500.0 * u.nS,
        g_Kv1: Any = 9.0 * u.nS,
        g_Kv3: Any = 9000.0 * u.nS,
        g_L: Any = 10.0 * u.nS,
        E_Na: Any = 74.0 * u.mV,
        E_K: Any = -90.0 * u.mV,
        t_ref: Any = 2.0 * u.ms,
        tau_syn_ex: Any = 0.2 * u.ms,
        tau_syn_in: Any = 2.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        V_m_init: Any = None,
        Act_m_init: Any = None,
        Inact_h_init: Any = None,
        Act_n_init: Any = None,
        Inact_p_init: Any = None,
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        gsl_error_tol: Any = 1e-06,
        name: str | None = None,
    ) -> None: ...

class iaf_chxk_2008(NESTNeuron):
    """Thalamic relay cell: integrate-and-fire with an afterhyperpolarisation in place of a reset."""

    V_th: Any
    g_L: Any
    C_m: Any
    E_ex: Any
    E_in: Any
    E_L: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    I_e: Any
    tau_ahp: Any
    E_ahp: Any
    g_ahp: Any
    ahp_bug: Any
    gsl_error_tol: Any
    V_initializer: Any
    g_ex_initializer: Any
    g_in_initializer: Any
    g_ahp_initializer: Any
    spk_fun: Any
    spk_reset: Any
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
        V_th: Any = -45.0 * u.mV,
        g_L: Any = 100.0 * u.nS,
        C_m: Any = 1000.0 * u.pF,
        E_ex: Any = 20.0 * u.mV,
        E_in: Any = -90.0 * u.mV,
        E_L: Any = -60.0 * u.mV,
        tau_syn_ex: Any = 1.0 * u.ms,
        tau_syn_in: Any = 1.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        tau_ahp: Any = 0.5 * u.ms,
        E_ahp: Any = -95.0 * u.mV,
        g_ahp: Any = 443.8 * u.nS,
        ahp_bug: Any = False,
        gsl_error_tol: Any = 0.001,
        V_initializer: Any = Constant(-60.0 * u.mV),
        g_ex_initializer: Any = Constant(0.0 * u.nS),
        g_in_initializer: Any = Constant(0.0 * u.nS),
        g_ahp_initializer: Any = Constant(0.0 * u.nS),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        name: str | None = None,
    ) -> None: ...

class iaf_cond_alpha(NESTNeuron):
    """Leaky integrate-and-fire neuron with alpha-shaped conductances."""

    E_L: Any
    C_m: Any
    t_ref: Any
    V_th: Any
    V_reset: Any
    E_ex: Any
    E_in: Any
    g_L: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    I_e: Any
    gsl_error_tol: Any
    V_initializer: Any
    g_ex_initializer: Any
    g_in_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    dg_ex: ShortTermState
    dg_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: Any = -70.0 * u.mV,
        C_m: Any = 250.0 * u.pF,
        t_ref: Any = 2.0 * u.ms,
        V_th: Any = -55.0 * u.mV,
        V_reset: Any = -60.0 * u.mV,
        E_ex: Any = 0.0 * u.mV,
        E_in: Any = -85.0 * u.mV,
        g_L: Any = 16.6667 * u.nS,
        tau_syn_ex: Any = 0.2 * u.ms,
        tau_syn_in: Any = 2.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 0.001,
        V_initializer: Any = Constant(-70.0 * u.mV),
        g_ex_initializer: Any = Constant(0.0 * u.nS),
        g_in_initializer: Any = Constant(0.0 * u.nS),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_cond_beta(NESTNeuron):
    """Leaky integrate-and-fire neuron with conductances that rise and decay."""

    E_L: Any
    C_m: Any
    t_ref: Any
    V_th: Any
    V_reset: Any
    E_ex: Any
    E_in: Any
    g_L: Any
    tau_rise_ex: Any
    tau_decay_ex: Any
    tau_rise_in: Any
    tau_decay_in: Any
    I_e: Any
    gsl_error_tol: Any
    V_initializer: Any
    g_ex_initializer: Any
    g_in_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    dg_ex: ShortTermState
    dg_in: ShortTermState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: Any = -70.0 * u.mV,
        C_m: Any = 250.0 * u.pF,
        t_ref: Any = 2.0 * u.ms,
        V_th: Any = -55.0 * u.mV,
        V_reset: Any = -60.0 * u.mV,
        E_ex: Any = 0.0 * u.mV,
        E_in: Any = -85.0 * u.mV,
        g_L: Any = 16.6667 * u.nS,
        tau_rise_ex: Any = 0.2 * u.ms,
        tau_decay_ex: Any = 0.2 * u.ms,
        tau_rise_in: Any = 2.0 * u.ms,
        tau_decay_in: Any = 2.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 0.001,
        V_initializer: Any = Constant(-70.0 * u.mV),
        g_ex_initializer: Any = Constant(0.0 * u.nS),
        g_in_initializer: Any = Constant(0.0 * u.nS),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_cond_exp(NESTNeuron):
    """Leaky integrate-and-fire neuron with exponentially decaying conductances."""

    E_L: Any
    C_m: Any
    t_ref: Any
    V_th: Any
    V_reset: Any
    E_ex: Any
    E_in: Any
    g_L: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    I_e: Any
    gsl_error_tol: Any
    V_initializer: Any
    g_ex_initializer: Any
    g_in_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: Any = -70.0 * u.mV,
        C_m: Any = 250.0 * u.pF,
        t_ref: Any = 2.0 * u.ms,
        V_th: Any = -55.0 * u.mV,
        V_reset: Any = -60.0 * u.mV,
        E_ex: Any = 0.0 * u.mV,
        E_in: Any = -85.0 * u.mV,
        g_L: Any = 16.6667 * u.nS,
        tau_syn_ex: Any = 0.2 * u.ms,
        tau_syn_in: Any = 2.0 * u.ms,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 0.001,
        V_initializer: Any = Constant(-70.0 * u.mV),
        g_ex_initializer: Any = Constant(0.0 * u.nS),
        g_in_initializer: Any = Constant(0.0 * u.nS),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...

class iaf_cond_exp_sfa_rr(NESTNeuron):
    """Leaky integrate-and-fire neuron with spike-frequency adaptation and relative refractoriness."""

    E_L: Any
    C_m: Any
    t_ref: Any
    V_th: Any
    V_reset: Any
    E_ex: Any
    E_in: Any
    g_L: Any
    tau_syn_ex: Any
    tau_syn_in: Any
    tau_sfa: Any
    tau_rr: Any
    E_sfa: Any
    E_rr: Any
    q_sfa: Any
    q_rr: Any
    I_e: Any
    gsl_error_tol: Any
    V_initializer: Any
    g_ex_initializer: Any
    g_in_initializer: Any
    g_sfa_initializer: Any
    g_rr_initializer: Any
    spk_fun: Any
    spk_reset: Any
    ref_var: Any
    V: HiddenState
    g_ex: HiddenState
    g_in: HiddenState
    g_sfa: HiddenState
    g_rr: HiddenState
    def __init__(
        self,
        in_size: int | tuple[int, ...] | None,
        E_L: Any = -70.0 * u.mV,
        C_m: Any = 289.5 * u.pF,
        t_ref: Any = 0.5 * u.ms,
        V_th: Any = -57.0 * u.mV,
        V_reset: Any = -70.0 * u.mV,
        E_ex: Any = 0.0 * u.mV,
        E_in: Any = -75.0 * u.mV,
        g_L: Any = 28.95 * u.nS,
        tau_syn_ex: Any = 1.5 * u.ms,
        tau_syn_in: Any = 10.0 * u.ms,
        tau_sfa: Any = 110.0 * u.ms,
        tau_rr: Any = 1.97 * u.ms,
        E_sfa: Any = -70.0 * u.mV,
        E_rr: Any = -70.0 * u.mV,
        q_sfa: Any = 14.48 * u.nS,
        q_rr: Any = 3214.0 * u.nS,
        I_e: Any = 0.0 * u.pA,
        gsl_error_tol: Any = 0.001,
        V_initializer: Any = Constant(-70.0 * u.mV),
        g_ex_initializer: Any = Constant(0.0 * u.nS),
        g_in_initializer: Any = Constant(0.0 * u.nS),
        g_sfa_initializer: Any = Constant(0.0 * u.nS),
        g_rr_initializer: Any = Constant(0.0 * u.nS),
        spk_fun: Any = ReluGrad(),
        spk_reset: str = "hard",
        ref_var: bool = False,
        name: str | None = None,
    ) -> None: ...
