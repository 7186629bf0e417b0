"""Pearson's r across states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

MIN_STATES = 5


@dataclass(frozen=True)
class Correlation:
    """`status` is "ok", or starts with "not run" and says why."""

    n_states: int
    status: str
    r: float | None = None
    r_low: float | None = None
    r_high: float | None = None


def correlate(ours: Sequence[float], theirs: Sequence[float]) -> Correlation:
    """With a 95% interval from Fisher's transformation."""
    from scipy.stats import pearsonr

    if len(ours) < MIN_STATES:
        reason = f"{len(ours)} states have enough data, where {MIN_STATES} are needed"
        return Correlation(len(ours), f"not run: {reason}")
    if np.ptp(ours) < 1e-12 or np.ptp(theirs) < 1e-12:
        return Correlation(len(ours), "not run: one of the figures is the same in every state")
    result = pearsonr(ours, theirs)
    low, high = result.confidence_interval()
    return Correlation(len(ours), "ok", float(result.statistic), float(low), float(high))
