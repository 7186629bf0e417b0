"""What wrong stances do to the data, for the corrected fit."""

import numpy as np

from ap_platform.model.estimators.fit import Sample
from ap_platform.model.logistic import NoEstimateError
from ap_platform.model.panel import Panel

_LEAST_SIGNAL = 0.05


def error_rates(sample: Sample) -> np.ndarray | None:
    """By true stance and row: the chance that the stance is read as the other."""
    if sample.errors is None or not sample.errors.rates.any():
        return None
    n_posts = np.ones(len(sample.panel.user), np.int8) if sample.n_posts is None else sample.n_posts
    by_count = sample.errors.for_users(np.arange(n_posts.max(initial=1) + 1).clip(1))
    if not np.all(by_count.sum(axis=0) < 1 - _LEAST_SIGNAL):
        raise NoEstimateError("no correction: the stances are hardly better than guesses")
    return np.take(by_count.astype(np.float32), n_posts, axis=1)


def unbiased_spins(panel: Panel, rates: np.ndarray | None) -> np.ndarray:
    """Rescaled so that each is on average the true spin. Its noise has variance spin² − 1."""
    spin = 2 * panel.stance.astype(np.float32) - 1
    return spin if rates is None else (spin - rates[0] + rates[1]) / (1 - rates[0] - rates[1])


def noise_like(spins: np.ndarray) -> np.ndarray:
    """A fresh draw of noise as large as that in unbiased spins."""
    signs = 2 * np.random.default_rng(0).integers(2, size=len(spins), dtype=np.int8) - 1
    return signs * np.sqrt((spins**2 - 1).clip(0))


def require_real_switches(panel: Panel, rates: np.ndarray, outcomes: np.ndarray) -> None:
    """Two unbiased spins of someone who did not switch have a product of 1 on average."""
    spins = unbiased_spins(panel, rates)
    if np.mean((spins[1:] * spins[:-1])[outcomes[1:]], dtype=float) >= 1:
        raise NoEstimateError("no correction: wrong stances alone would explain all the switches")
