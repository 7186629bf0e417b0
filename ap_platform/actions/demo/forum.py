"""The demo's forum: users who read a few contacts, on two issues that look alike and are not.

They are other people than the public, and keep to their own issues. With ties, the public's issues
would go to `within`, which asks about contacts and cannot see users follow a whole group.
"""

from dataclasses import replace

import numpy as np

from ap_platform.actions.demo.world import N_INTERVALS, Design, World, make_world
from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.dynamics.stochastic import update_everyone

FORUM_TRUTH = {
    "bike_lanes": {"alpha": 3.0, "beta": 2.5, "delta": 0.8},
    "speed_cameras": {"alpha": 0.0, "beta": 0.0, "delta": 0.5},
}
# The log-odds that outside events add for blue users, and take from red, at the start and the end.
_OUTSIDE_PUSH = {"bike_lanes": (0.0, 0.0), "speed_cameras": (0.3, 1.7)}
_OPENING_SHARES = np.array([0.65, 0.35])
_N_CONTACTS, _CHOSEN_BY_GROUP = 3, 0.2
_POSTING_CHANCE, _LEANING_SPREAD = 0.9, 0.4
_OTHER_ACTIVITY = 0.2  # For neutral and off-topic posts.


def _contacts(group: Ints, rng: np.random.Generator) -> Ints:
    """Distinct others, chosen once and for all before anyone has a stance."""
    chances = np.where(group == np.array([[0], [1]]), 1, 1 - _CHOSEN_BY_GROUP)
    size = (len(group), _N_CONTACTS)
    contacts, again = np.zeros(size, np.int64), np.ones(len(group), bool)
    while again.any():
        for own, chance in enumerate(chances):
            users = np.flatnonzero(again & (group == own))
            contacts[users] = rng.choice(len(group), (len(users), size[1]), p=chance / chance.sum())
        with_self = np.sort(np.column_stack([np.arange(len(group)), contacts]))
        again = (np.diff(with_self) == 0).any(axis=1)
    return contacts


def _pull(truth: dict[str, float], seen: Ints, is_own_side: np.ndarray) -> Floats:
    """α·x_in − β·x_out. `seen` has each contact's spin, or 0 if they did not post."""
    weights = np.where(is_own_side, truth["alpha"], -truth["beta"])
    return (weights * seen).sum(axis=1) / np.count_nonzero(seen, axis=1).clip(1)


def make_forum(design: Design, rng: np.random.Generator) -> World:
    n_users = design.n_forum_users
    people = make_world(Design(n_users), rng, issues=())
    group, stances, posts = people.group, {}, {}
    contacts = _contacts(group, rng)
    is_own_side = group[contacts] == group[:, None]
    for issue, truth in FORUM_TRUTH.items():
        posts[issue] = rng.random((N_INTERVALS, n_users)) < _POSTING_CHANCE
        leaning = rng.normal(0, _LEANING_SPREAD, n_users)
        history = [(rng.random(n_users) < _OPENING_SHARES[group]).astype(np.int64)]
        for interval, push in enumerate(np.linspace(*_OUTSIDE_PUSH[issue], N_INTERVALS - 1)):
            shown = posts[issue][interval] * (2 * history[-1] - 1)
            u = _pull(truth, shown[contacts], is_own_side) + leaning + push * (1 - 2 * group)
            history.append(update_everyone(history[-1], u, truth["delta"], rng))
        stances[issue] = np.array(history)
    activity = np.full(n_users, _OTHER_ACTIVITY)
    return replace(people, activity=activity, stances=stances, posts=posts, contacts=contacts)
