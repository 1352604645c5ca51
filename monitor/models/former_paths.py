"""The paths that some modules were released under. A user's pickle of a fitted model names them."""

import sys

_NOW_AT = {
    "autologistic_joint": "autologistic.joint",
    "autologistic_lasso": "autologistic.lasso",
    "fungp_blocks": "fungp.blocks",
    "fungp_kernel": "fungp.kernel",
    "hidden_markov": "autologistic.hidden_markov",
    "kl_factor": "copula_vi.kl_factor",
    "matern": "tempgp.matern",
    "monotone_basis": "monotone_fpca.basis",
    "monotone_scoring": "monotone_fpca.scoring",
    "monotone_selection": "monotone_fpca.selection",
    "sparse_gp": "tempgp.sparse_gp",
    "temporal": "tempgp.temporal",
}


def keep_importable() -> None:
    """Call once the models have been imported."""
    for former, now in _NOW_AT.items():
        sys.modules[f"{__package__}.{former}"] = sys.modules[f"{__package__}.{now}"]
