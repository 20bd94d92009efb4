"""The neuron models, under NEST's names."""

from ._aeif_cond_alpha import aeif_cond_alpha
from ._aeif_cond_alpha_multisynapse import aeif_cond_alpha_multisynapse
from ._aeif_cond_beta_multisynapse import aeif_cond_beta_multisynapse
from ._aeif_cond_exp import aeif_cond_exp
from ._aeif_psc_alpha import aeif_psc_alpha
from ._aeif_psc_delta import aeif_psc_delta
from ._aeif_psc_exp import aeif_psc_exp
from ._hh_cond_beta_gap_traub import hh_cond_beta_gap_traub
from ._hh_cond_exp_traub import hh_cond_exp_traub
from ._hh_psc_alpha import hh_psc_alpha
from ._hh_psc_alpha_gap import hh_psc_alpha_gap
from ._iaf_chxk_2008 import iaf_chxk_2008
from ._iaf_cond_alpha import iaf_cond_alpha
from ._iaf_cond_beta import iaf_cond_beta
from ._iaf_cond_exp import iaf_cond_exp
from ._iaf_cond_exp_sfa_rr import iaf_cond_exp_sfa_rr
from ._iaf_psc_alpha import iaf_psc_alpha
from ._iaf_psc_alpha_multisynapse import iaf_psc_alpha_multisynapse
from ._iaf_psc_delta import iaf_psc_delta
from ._iaf_psc_exp import iaf_psc_exp
from ._iaf_psc_exp_htum import iaf_psc_exp_htum
from ._iaf_psc_exp_multisynapse import iaf_psc_exp_multisynapse
from ._ignore_and_fire import ignore_and_fire
from ._izhikevich import izhikevich
from ._parrot_neuron import parrot_neuron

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
