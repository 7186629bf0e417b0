"""`within`: when a user's own contacts changed their stances, did the user follow?

`exposure` measures those changes, `design` says what the data can tell apart, `likelihood` is the
model, `solver` fits it, and `profile` gives the estimates and their errors.
"""

from ap_platform.model.estimators.within.estimator import CONTROL_LEVEL, fit_within

__all__ = ["CONTROL_LEVEL", "fit_within"]
