"""What each user saw, split into what they usually see and the change from it."""

from dataclasses import dataclass

import numpy as np

from ap_platform.model.arrays import Floats
from ap_platform.model.cells import GIVEN
from ap_platform.model.estimators.fit import Sample
from ap_platform.model.estimators.within.control import friends_of_friends
from ap_platform.model.estimators.within.history import History
from ap_platform.model.estimators.within.labels import noise_like, unbiased_spins
from ap_platform.model.network import Network

# The columns of `Exposures.values`. Pairs are for the in-group and the out-group.
CHANGE = (0, 1)  # Exposure less USUAL. Its coefficients are α and −β.
USUAL = (2, 3)  # The exposure if the same friends had each shown their long-run mean stance,
CIRCLE = (4, 5)  # and if all friends had, whether they posted or not.
MIX = 6  # How far the friends who posted lean to the first group.
ECHO = (7, 8)  # What later stances add to USUAL; see History.
CONTROL = 9  # The change among friends' friends.
NOISE = (10, 11)  # Made-up noise, as large as that which wrong stances put in CHANGE.
COVARIATES = 12  # From here on, each covariate's change and usual value.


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
    is_known = ~np.isnan(x).any(axis=1)
    centre = x[is_known].sum(axis=0) / max(is_known.sum(), 1)
    for side in (0, 1):
        seen = History.of(panel, x[:, side] - centre[side])
        values[:, CHANGE[side]], values[:, USUAL[side]] = seen.change, seen.usual
        values[:, ECHO[side]] = seen.echo
    reach = np.abs(x[is_known]).max(axis=0, initial=0).clip(max=1)
    return Exposures(values, np.broadcast_to(reach, x.shape), is_known, centre)


def network_exposures(sample: Sample, network: Network, rates: np.ndarray | None) -> Exposures:
    """A tie counts from the interval after its first, as it may be part of a change of mind."""
    panel, distant = sample.panel, friends_of_friends(network)
    spins = unbiased_spins(panel, rates)
    own = History.of(panel, spins)
    shown = {CHANGE: own.change, USUAL: own.usual, ECHO: own.echo}
    if rates is not None:
        shown[NOISE] = History.of(panel, noise_like(spins)).clean_change()
    del spins
    values, reach = _blank(sample), np.zeros((len(panel.user), 2), np.float32)

    # By user, their group, and: 1, their usual spin, whether they posted, and what they showed.
    marks = np.zeros((network.n_users, 2, 3 + len(shown)), np.float32)
    marks[panel.user, panel.group, 0], marks[panel.user, panel.group, 1] = 1, own.usual
    for interval in np.unique(panel.interval):
        rows = np.flatnonzero(panel.interval == interval)
        user, group = panel.user[rows], panel.group[rows]
        posts = np.column_stack(
            [np.ones(len(rows), np.float32), *(v[rows] for v in shown.values())]
        )
        marks[:, :, 2:] = 0
        marks[user, group, 2:] = posts
        sums = (network.at(interval - 1) @ marks.reshape(len(marks), -1)).reshape(marks.shape)
        sides = np.stack([sums[user, group].T, sums[user, 1 - group].T], axis=1)
        circle, posted = (_shares(part, sample.exposure) for part in (sides[:2], sides[2:]))
        block = np.zeros((values.shape[1], len(rows)), np.float32)
        block[list(CIRCLE)], block[MIX] = circle[1], (posted[0, 0] - posted[0, 1]) * (1 - 2 * group)
        block[[column for pair in shown for column in pair]] = np.concatenate(posted[1:])
        change = own.change[rows] + own.echo[rows]
        block[CONTROL] = _mean_among(distant, interval - 1, user, group, change)
        values[rows], reach[rows] = block.T, posted[0].T
    return Exposures(values, reach, reach.any(axis=1), np.zeros(2))


def _shares(sums: np.ndarray, exposure: str) -> np.ndarray:
    """From sums by quantity, side and ego, of which the first quantity counts the friends."""
    return sums / np.maximum(sums[0] if exposure == "fraction" else sums[0].sum(axis=0), 1)


def _mean_among(
    network: Network, interval: int, user: np.ndarray, group: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Each user's mean over their neighbours, net of what those neighbours' groups all did."""
    common = np.bincount(group, values) / np.bincount(group).clip(1)
    marks = np.zeros((2, network.n_users), np.float32)
    marks[0, user], marks[1, user] = 1, values - common[group]
    ties = network.at(interval)
    return ((ties @ marks[1]) / np.maximum(ties @ marks[0], 1))[user]
