"""How often a user's stance is wrong."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import bdtr

from ap_platform.errors import UserError
from ap_platform.model.arrays import Floats, Ints

FAVOR, AGAINST, NEUTRAL = range(3)
_N_DRAWS = 1000


@dataclass(frozen=True)
class ErrorRates:
    """`rates[s]` is the chance that stance s is read as the other: per tweet, or else per user."""

    rates: Floats
    is_per_tweet: bool = False
    covariance: Floats = field(default_factory=lambda: np.zeros((2, 2)))

    @classmethod
    def symmetric(cls, share: float) -> Self:
        if not 0 <= share < 0.5:
            raise UserError(f"The share of wrong stances must be from 0 to below 0.5, not {share}.")
        return cls(np.full(2, float(share)))

    @classmethod
    def from_confusion(cls, confusion: Floats, predicted: Floats) -> Self:
        """From held-out counts, true class by predicted, and the study's counts of predictions.

        Classes are favor, against and neutral. The covariance is that of Dirichlet draws.
        """
        counts = np.asarray(confusion, float).copy()
        if not counts[NEUTRAL].any():  # Nothing is known of neutral tweets, so they are left out.
            counts[NEUTRAL, NEUTRAL] = 1e9
        draws = np.random.default_rng(0).gamma(counts + 1 / 3, size=(_N_DRAWS, 3, 3))
        rates = _tweet_rates(np.concatenate([counts[None], draws]), np.asarray(predicted, float))
        return cls(rates[0], True, np.cov(rates[1:].T))

    def shifted(self, step: Floats) -> Self:
        return replace(self, rates=self.rates + step)

    def for_users(self, n_tweets: Ints) -> Floats:
        """By true stance and user: the chance that a majority of so many tweets is wrong."""
        if not self.is_per_tweet:
            return np.repeat(self.rates[:, None], len(n_tweets), axis=1)
        # A tie is read as 0, which harms stance 1 alone.
        most_tolerated = np.array([n_tweets // 2, (n_tweets - 1) // 2])
        return 1 - bdtr(most_tolerated, n_tweets, self.rates[:, None])


def _tweet_rates(confusions: Floats, predicted: Floats) -> Floats:
    """Of a user's tweets that are read as for or against, the share on the wrong side.

    Their neutral tweets add to it when misread, so EM finds how common those are in the study.
    """
    reads = confusions / confusions.sum(axis=-1, keepdims=True)
    mix = np.full((len(reads), 3), 1 / 3)
    for _ in range(200):
        expected = np.einsum("kt,ktp->kp", mix, reads)
        mix = mix * np.einsum("ktp,kp->kt", reads, predicted / np.maximum(expected, 1e-12))
        mix /= mix.sum(axis=1, keepdims=True)
    neutral = np.minimum(mix[:, NEUTRAL, None], 0.999)
    rates = []
    for own, other in ((AGAINST, FAVOR), (FAVOR, AGAINST)):
        read = (1 - neutral) * reads[:, own] + neutral * reads[:, NEUTRAL]
        rates.append(read[:, other] / np.maximum(read[:, own] + read[:, other], 1e-12))
    return np.column_stack(rates)
