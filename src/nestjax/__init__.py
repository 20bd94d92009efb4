"""NEST-compatible neuron models for JAX and brainstate: fast, exact and differentiable."""

from ._neuron import AlphaChannel, BetaChannel, ExpChannel, NESTNeuron, Parameter, Spike, Variable
from .models import (
    aeif_cond_alpha,
    aeif_cond_alpha_multisynapse,
    aeif_cond_beta_multisynapse,
    aeif_cond_exp,
    aeif_psc_alpha,
    aeif_psc_delta,
    aeif_psc_exp,
    hh_cond_beta_gap_traub,
    hh_cond_exp_traub,
    hh_psc_alpha,
    hh_psc_alpha_gap,
    iaf_chxk_2008,
    iaf_cond_alpha,
    iaf_cond_beta,
    iaf_cond_exp,
    iaf_cond_exp_sfa_rr,
)

__version__ = "0.1.0"

__all__ = [
    "AlphaChannel",
    "BetaChannel",
    "ExpChannel",
    "NESTNeuron",
    "Parameter",
    "Spike",
    "Variable",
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
