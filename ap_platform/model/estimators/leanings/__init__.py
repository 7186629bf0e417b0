"""Influence without a network, beside lasting leanings, steady drift and covariates.

logit P(stance 1 next) = α·x_in − β·x_out + δ·spin + the group's level and trend
                         + the user's leaning + covariates + news for the group and interval
"""

from ap_platform.model.estimators.leanings.estimator import fit_leanings

__all__ = ["fit_leanings"]
