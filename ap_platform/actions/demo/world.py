"""The demo's public, who follow the paper's model: everyone sees both groups as a whole."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from ap_platform.geo.states import STATES, counties
from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.dynamics.stochastic import complete_graph_exposures, update_everyone

START = date(2020, 1, 21)
N_INTERVALS, INTERVAL_DAYS = 24, 15
TRUTH = {
    "masking": {"alpha": 3.3, "beta": 0.8, "delta": 1.0},
    "lockdowns": {"alpha": 3.0, "beta": 1.1, "delta": 1.3},
}
_OPENING_SHARES = {"masking": (0.55, 0.03), "lockdowns": (0.65, 0.8)}
_RED_SHARE_BELOW_VOTE = 0.18
_PARTISAN_SHARE, _ABROAD_SHARE = 0.3, 0.05


@dataclass(frozen=True)
class Design:
    n_users: int = 4000
    seed: int = 0
    label_noise: float = 0
    beta_trend: float = 0
    shuffle_states: bool = False
    n_forum_users: int = 0


@dataclass(frozen=True)
class World:
    """`stances[issue][t, user]`. `state` is a position in STATES, or −1 for abroad.

    Users post on an issue as often as their `activity` has it, unless `posts[issue][t, user]` says
    when. `contacts[user]` are those whom a user reads.
    """

    group: Ints
    state: Ints
    is_partisan: np.ndarray
    activity: Floats
    stances: dict[str, Ints]
    red_share_by_state: Floats
    posts: dict[str, np.ndarray] = field(default_factory=dict)
    contacts: Ints | None = None


def make_world(design: Design, rng: np.random.Generator, issues: Iterable[str] = TRUTH) -> World:
    n_users = design.n_users
    people = dict.fromkeys(STATES, 0)
    for county in counties().values():
        people[county.state] += county.population
    # Small states are over-sampled, so that a small world has users in all of them.
    weights = np.array(list(people.values())) ** 0.4
    state = rng.choice(len(STATES), n_users, p=weights / weights.sum())
    votes = np.array([each.republican_share for each in STATES.values()])
    vote = votes[state]
    red_shares = (votes - _RED_SHARE_BELOW_VOTE + 0.6 * (votes - vote.mean())).clip(0.03, 0.97)
    group = (rng.random(n_users) < red_shares[state]).astype(np.int64)
    state[rng.random(n_users) < _ABROAD_SHARE] = -1
    stances = {}
    for issue in issues:
        truth = TRUTH[issue]
        beta = truth["beta"] + design.beta_trend * (vote - vote.mean())
        history = [(rng.random(n_users) < np.array(_OPENING_SHARES[issue])[group]).astype(np.int64)]
        for _ in range(N_INTERVALS - 1):
            x = complete_graph_exposures(group, history[-1], 2, "degree")
            x_in, x_out = np.where(group[:, None] == 1, x[:, ::-1], x).T
            u = truth["alpha"] * x_in - beta * x_out
            history.append(update_everyone(history[-1], u, truth["delta"], rng))
        stances[issue] = np.array(history)
    activity = rng.lognormal(-0.1, 0.8, n_users).clip(0.05, 6)
    return World(group, state, rng.random(n_users) < _PARTISAN_SHARE, activity, stances, red_shares)
