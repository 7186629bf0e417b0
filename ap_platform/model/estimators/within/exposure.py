"""What each user saw, split into what they usually see and the change from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ap_platform.model.arrays import Floats
from ap_platform.model.cells import GIVEN
from ap_platform.model.estimators.fit import Sample
from ap_platform.model.estimators.within.control import friends_of_friends
from ap_platform.model.estimators.within.history import History, intervals_of
from ap_platform.model.estimators.within.labels import noise_like, unbiased_spins
from ap_platform.model.network import Network

# The columns of `Exposures.values`. Pairs are for the in-group and the out-group.
CHANGE = (0, 1)  # Exposure less USUAL. Its coefficients are α and −β.
USUAL = (2, 3)  # The exposure if the same friends had each shown their long-run mean stance.
CIRCLE = (4, 5)  # The first known friends' long-run log-odds, whether they posted or not.
MIX = 6  # How far the friends who posted lean to the first group.
ECHO = (7, 8)  # Added to CHANGE, it takes out later stances and news; see History.
CONTROL = 9  # The change among friends' friends.
NOISE = (10, 11)  # Made-up noise, as large as that which wrong stances put in CHANGE.
FRESH = (12, 13)  # What the ties first seen in this very interval add to exposure.
COVARIATES = 14  # From here on, each covariate's change and usual value.


@dataclass(frozen=True)
class Exposures:
    """By row of the panel, bearing on the user's next stance.

    `reach` is the exposure if a group were all in favour. `centre` was taken off USUAL.
    """

    values: np.ndarray
    reach: np.ndarray
    is_known: np.ndarray
    centre: Floats

    def total(self, rows: np.ndarray) -> Floats:
        """x_in and x_out."""
        values = self.values[rows].astype(float)
        return values[:, CHANGE] + values[:, USUAL] + self.centre


def _blank(sample: Sample) -> np.ndarray:
    return np.zeros((len(sample.panel.user), COVARIATES + 2 * len(sample.covariates)), np.float32)


def given_exposures(sample: Sample) -> Exposures:
    panel, values = sample.panel, _blank(sample)
    x = panel.matrix(GIVEN, np.arange(len(values)))
    is_known = ~np.isnan(x[:, 0] + x[:, 1])
    centre = x[is_known].sum(axis=0) / max(is_known.sum(), 1)
    for side in (0, 1):
        seen = History.of(panel, x[:, side] - centre[side])
        values[:, CHANGE[side]], values[:, USUAL[side]] = seen.change, seen.usual
        values[:, ECHO[side]] = seen.echo
    reach = np.abs(x[is_known]).max(axis=0, initial=0).clip(max=1)
    return Exposures(values, np.broadcast_to(reach, x.shape), is_known, centre)


def network_exposures(sample: Sample, network: Network, rates: np.ndarray | None) -> Exposures:
    """A tie is evidence only after its first interval, as it may be part of a change of mind."""
    panel, distant = sample.panel, friends_of_friends(network)
    spins = unbiased_spins(panel, rates)
    own = History.of(panel, spins).net_of_news(panel)
    shown = {CHANGE: own.change, USUAL: own.usual, ECHO: own.echo}
    if rates is not None:
        shown[NOISE] = History.of(panel, noise_like(spins)).clean_change()
    values, reach = _blank(sample), np.zeros((len(panel.user), 2), np.float32)
    circle, has_circle = np.zeros((2, network.n_users), np.float32), np.zeros(network.n_users, bool)

    def seen(ties: Any, rows: np.ndarray, egos: np.ndarray, *quantities: np.ndarray) -> np.ndarray:
        """By quantity, side and ego: exposure to the rows. The first quantity is the reach."""
        marks = np.zeros((network.n_users, 2, 1 + len(quantities)), np.float32)
        posts = np.column_stack([np.ones(len(rows), np.float32), *(q[rows] for q in quantities)])
        marks.reshape(-1, posts.shape[1])[2 * panel.user[rows] + panel.group[rows]] = posts
        sums = (ties @ marks.reshape(len(marks), -1)).reshape(-1, posts.shape[1])
        ours = 2 * panel.user[egos] + panel.group[egos]
        sides = sums.take([ours, ours ^ 1], axis=0).transpose(2, 0, 1).copy()
        return sides / (sides[0] if sample.exposure == "fraction" else sides[0].sum(axis=0)).clip(1)

    n_stances = np.bincount(panel.user).astype(np.float32)[panel.user]
    log_odds = np.arctanh(own.usual.clip(-1, 1) * n_stances / (n_stances + 1))
    del n_stances
    everyone = np.flatnonzero(np.diff(panel.user, prepend=-1))
    for interval in intervals_of(panel):
        rows, ties = np.flatnonzero(panel.interval == interval), network.at(interval - 1)
        user, group = panel.user[rows], panel.group[rows]
        posted = seen(ties, rows, rows, *shown.values())
        block = np.zeros((values.shape[1], len(rows)), np.float32)
        block[[column for pair in shown for column in pair]] = np.concatenate(posted[1:])
        block[MIX] = (posted[0, 0] - posted[0, 1]) * (1 - 2 * group)
        if network.since is not None:
            now = seen(network.at(interval), rows, rows, spins)[1]
            block[list(FRESH)] = now - block[list(CHANGE)] - block[list(USUAL)]
        if len(newcomers := rows[posted[0].any(axis=0) & ~has_circle[user]]):
            circle[:, panel.user[newcomers]] = seen(ties, everyone, newcomers, log_odds)[1]
            has_circle[panel.user[newcomers]] = True
        change = own.change[rows] + own.echo[rows]
        block[CONTROL] = _mean_among(distant.at(interval - 1), user, change)
        values[rows], reach[rows] = block.T, posted[0].T
    for side, column in enumerate(CIRCLE):
        values[:, column] = circle[side][panel.user]
    return Exposures(values, reach, (reach[:, 0] + reach[:, 1]) > 0, np.zeros(2))


def _mean_among(ties: Any, user: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each user's mean over their neighbours among those users."""
    marks = np.zeros((2, ties.shape[0]), np.float32)
    marks[0, user], marks[1, user] = 1, values
    return ((ties @ marks[1]) / np.maximum(ties @ marks[0], 1))[user]
