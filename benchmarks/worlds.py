"""Synthetic worlds with known influence, and much else that looks like it.

They share no code with the product's own simulator.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit

from ap_platform.api import Network, Panel
from ap_platform.model.variants import Opinions, Variant

_BURN_IN, _CIRCLE_SIZE, _NEWS_MEMORY = 5, 50, 0.8


@dataclass(frozen=True)
class World:
    """With `degree` 0 there is no network, and everyone who posts is seen by all."""

    alpha: float = 0
    beta: float = 0
    delta: float = 0.9
    n_users: int = 4000
    n_intervals: int = 24
    posting: str = "always"  # Or "half", or "rarely".
    is_skewed: bool = False
    drift: float = 0  # How far each group's log-odds move outward over the study.
    news: float = 0  # The standard deviation of slow shocks to a whole group,
    circle_news: float = 0  # and to one circle of friends.
    degree: int = 8
    alike: float = 0  # The share of ties that are chosen by leaning.
    has_hubs: bool = False
    is_directed: bool = False
    copies: float = 0  # The share of posts that repeat a neighbour's last one.
    new_ties: float = 0  # The chance that a user who switches befriends someone on their new side.
    are_ties_early: bool = False  # Whether a new tie is seen an interval before the switch is.
    label_error: float = 0
    zeal: float = 0  # How much less often those against post than those in favour, as a share.
    inertia_spread: float = 0  # The standard deviation of δ among users.
    spread: float = 1  # That of users' leanings within a group,
    consensus: float = 0  # and what is added to them all.


@dataclass(frozen=True)
class Run:
    posts: Opinions
    network: Network | None

    def panel(self, with_reposts: bool = False) -> Panel:
        panel, _ = Variant(1, with_reposts).panels(self.posts)
        return Panel.from_arrays(panel.user, panel.interval, panel.group, panel.stance)


def _ties(world: World, group: np.ndarray, leaning: np.ndarray, rng: np.random.Generator) -> tuple:
    """Two in five random ties are drawn again within the group. Returns sources and targets."""
    n = world.n_users
    source = rng.integers(n, size=n * world.degree // (1 if world.is_directed else 2))
    fame = rng.pareto(1.2, n) + 0.2 if world.has_hubs else np.ones(n)
    target = rng.choice(n, len(source), p=fame / fame.sum())
    for own in (0, 1):
        again = (group[source] == own) & (rng.random(len(source)) < 0.4)
        weights = fame * (group == own)
        target[again] = rng.choice(n, again.sum(), p=weights / weights.sum())
    order = np.argsort(leaning + rng.normal(0, 0.5, n))
    place = np.argsort(order)[source] + rng.normal(0, n / 40, len(source)).astype(int)
    is_alike = rng.random(len(source)) < world.alike
    target[is_alike] = order[np.abs((place + n - 1) % (2 * n - 2) - n + 1)][is_alike]
    if world.circle_news:
        near = source // _CIRCLE_SIZE * _CIRCLE_SIZE + rng.integers(_CIRCLE_SIZE, size=len(source))
        target = np.where(rng.random(len(source)) < 0.7, near % n, target)
    return source, target


def _adjacency(world: World, source: np.ndarray, target: np.ndarray) -> sparse.csr_array:
    shape = (world.n_users, world.n_users)
    ties = sparse.csr_array((1.0 * (source != target), (source, target)), shape=shape)
    return ((ties if world.is_directed else ties + ties.T) > 0).astype(float)


def _slow_shocks(size: tuple[int, int], spread: float, rng: np.random.Generator) -> np.ndarray:
    shocks = rng.normal(0, spread, size)
    for t in range(1, len(shocks)):
        shocks[t] = _NEWS_MEMORY * shocks[t - 1] + np.sqrt(1 - _NEWS_MEMORY**2) * shocks[t]
    return shocks


def _copies(
    share: float, ties: sparse.csr_array, last_posts: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """What each user would repost, wrong label and all: a random friend's last post, or 0."""
    n, degree = len(last_posts), np.diff(ties.indptr)
    tie = (ties.indptr[:-1] + rng.random(n) * degree).astype(int).clip(max=ties.nnz - 1)
    return last_posts[ties.indices[tie]] * (rng.random(n) < share) * (degree > 0)


def _pull(world: World, ties: sparse.csr_array, shown: np.ndarray, group: np.ndarray) -> np.ndarray:
    """α·x_in − β·x_out, from the spins that are shown, which are 0 for those who did not post."""
    seen = np.column_stack([shown * (group == 0), shown * (group == 1), shown != 0])
    totals = ties @ seen if world.degree else seen.sum(axis=0) - seen
    x, users = totals[:, :2] / np.maximum(totals[:, 2:], 1), np.arange(len(group))
    return world.alpha * x[users, group] - world.beta * x[users, 1 - group]


def _new_ties(
    chance: float, spin: np.ndarray, later: np.ndarray, rng: np.random.Generator, their: np.ndarray
) -> tuple:
    """Users who switch, each with someone whose spin in `their` is the one that they switch to."""
    movers = np.flatnonzero((later != spin) & (rng.random(len(spin)) < chance))
    against, in_favour = (rng.choice(np.flatnonzero(their == s), len(movers)) for s in (-1, 1))
    return movers, np.where(later[movers] > 0, in_favour, against)


def _opinions(written: np.ndarray, copied: np.ndarray, group: np.ndarray) -> Opinions:
    """From spins by interval and user."""
    user, interval = np.nonzero((written + copied).T)
    spin, is_copy = (written + copied)[interval, user], copied[interval, user] != 0
    return Opinions(user, interval, spin, is_copy, group[user], np.zeros(len(user), bool))


def simulate(world: World, seed: int) -> Run:
    """Everyone's stance moves in every interval, but only those who post are seen, by anyone."""
    rng, n, length = np.random.default_rng(seed), world.n_users, _BURN_IN + world.n_intervals
    group = (rng.random(n) < 0.4).astype(int)
    side, circle = 1 - 2 * group, np.arange(n) // _CIRCLE_SIZE
    own = side * (rng.exponential(1, n) - 1) if world.is_skewed else rng.normal(0, 1, n)
    leaning = world.spread * own + np.where(group, -0.3, 0.4) + world.consensus
    inertia = (
        rng.normal(world.delta, world.inertia_spread, n) if world.inertia_spread else world.delta
    )
    chance = {"always": 1, "half": 0.5, "rarely": rng.beta(0.8, 1.6, n)}[world.posting]
    source, target = _ties(world, group, leaning, rng)
    since, ties = np.full(len(source), -_BURN_IN), _adjacency(world, source, target)
    news = _slow_shocks((length, 2), world.news, rng)
    circle_news = _slow_shocks((length, n // _CIRCLE_SIZE + 1), world.circle_news, rng)
    spin = np.where(rng.random(n) < expit(leaning), 1, -1)
    written, copied = np.zeros((2, length, n), np.int8)
    for t in range(length):
        posts = rng.random(n) < chance * (1 - world.zeal * (spin < 0))
        if world.copies and t:
            copied[t] = posts * _copies(world.copies, ties, written[t - 1], rng)
            posts &= copied[t] == 0
        written[t] = posts * spin * np.where(rng.random(n) < world.label_error, -1, 1)
        outside = world.drift * side * t / length + news[t, group] + circle_news[t, circle]
        logit = _pull(world, ties, posts * spin, group) + inertia * spin + leaning + outside
        later = np.where(rng.random(n) < expit(logit), 1, -1)
        if world.new_ties:
            seen_at, their = (t, spin) if world.are_ties_early else (t + 1, later)
            movers, friends = _new_ties(world.new_ties, spin, later, rng, their)
            source, target = np.append(source, movers), np.append(target, friends)
            since = np.append(since, np.full(len(movers), seen_at - _BURN_IN))
            ties = _adjacency(world, source, target)
        spin = later
    first_seen = since if world.new_ties else None
    network = Network.from_edges(source, target, n, world.is_directed, first_seen)
    posts = _opinions(written[_BURN_IN:], copied[_BURN_IN:], group)
    return Run(posts, network if world.degree else None)
