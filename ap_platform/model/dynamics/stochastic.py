"""The model for individual users, on any graph."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ap_platform.errors import UserError
from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.cells import exposures
from ap_platform.model.dynamics.ode import Model
from ap_platform.model.network import Network
from ap_platform.model.panel import whole_numbers


def complete_graph_exposures(group: Ints, stance: Ints, n_groups: int, exposure: str) -> Floats:
    """Each user's exposure to stance 1 from each group, when everyone else is a neighbour."""
    own = np.eye(n_groups)[group]
    net = own * (2 * stance - 1)[:, None]
    return exposures(net.sum(axis=0) - net, own.sum(axis=0) - own, exposure)


def update_everyone(
    stance: Ints, u: Floats, delta: Floats | float, rng: np.random.Generator
) -> Ints:
    """One step for all users at once. `u` is each user's pull toward stance 1."""
    return stance ^ (rng.random(len(stance)) < expit((1 - 2 * stance) * u - delta))


def _update_in_turn(
    state: Any, turns: Ints, luck: Floats, graph: Any, model: Any, is_complete: bool
) -> None:
    """`state` is 2 × group + stance for each user. A user switches if their logit beats `luck`."""
    (starts, others, weights), (emotions, inertia, by_fraction) = graph, model
    totals, counts = np.zeros(2 * len(inertia)), np.zeros(2 * len(inertia))
    for kind in state:
        totals[kind] += 1
    for turn, user in enumerate(turns):
        own = state[user]
        for kind in range(len(counts)):
            counts[kind] = totals[kind] - (kind == own) if is_complete else 0
        if not is_complete:
            for edge in range(starts[user], starts[user + 1]):
                counts[state[others[edge]]] += weights[edge]
        u, degree = 0.0, counts.sum()
        for group in range(len(inertia)):
            against, favor = counts[2 * group], counts[2 * group + 1]
            divisor = favor + against if by_fraction else degree
            u += emotions[own // 2, group] * (favor - against) / max(divisor, 1)
        if (1 - 2 * (own % 2)) * u - inertia[own // 2] > luck[turn]:
            state[user] = own ^ 1
            totals[own] -= 1
            totals[own ^ 1] += 1


@cache
def _compiled() -> Callable[..., None]:
    """Each update depends on the last, so this loop cannot be vectorised."""
    from numba import njit

    return njit(_update_in_turn)


def simulate_users(
    model: Model,
    group: ArrayLike,
    stance: ArrayLike,
    steps: int,
    network: Network | None = None,
    update: Literal["all", "one"] = "all",
    seed: int = 0,
) -> np.ndarray:
    """Stances by time (0 to `steps`) and user. With no network, the graph is complete.

    In a time unit everyone updates at once, as the estimator assumes; or, with `update="one"`,
    as many random users as there are update in turn, as in the paper. `model.shares` is not used.
    """
    groups, current = whole_numbers(group, "group"), whole_numbers(stance, "stance")
    n_users, n_groups = len(groups), len(model.inertia)
    if len(current) != n_users or (network and network.n_users != n_users):
        raise UserError("group, stance and the network must have the same number of users.")
    if np.any((groups < 0) | (groups >= n_groups) | (current < 0) | (current > 1)):
        raise UserError(f"Stances must be 0 or 1, and groups numbered from 0 to {n_groups - 1}.")
    if update not in ("all", "one") or steps < 0:
        raise UserError('update must be "all" or "one", and steps cannot be negative.')
    rng, history = np.random.default_rng(seed), np.empty((steps + 1, n_users), np.int8)
    history[0] = current
    for step in range(steps):
        if update == "one":
            current = _one_at_a_time(model, groups, current, network and network.at(step), rng)
        else:
            x = _exposures(model, groups, current, network, step)
            u = (model.emotions[groups] * x).sum(axis=1)
            current = update_everyone(current, u, model.inertia[groups], rng)
        history[step + 1] = current
    return history


def _exposures(
    model: Model, group: Ints, stance: Ints, network: Network | None, step: int
) -> Floats:
    n_groups, exposure = (
        len(model.inertia),
        "fraction" if model.exposure == "fraction" else "degree",
    )
    if network is None:
        return complete_graph_exposures(group, stance, n_groups, exposure)
    counts = network.neighbour_counts(step, np.arange(len(group)), group, stance, n_groups)
    return exposures(counts[..., 1] - counts[..., 0], counts.sum(axis=-1), exposure)


def _one_at_a_time(
    model: Model, group: Ints, stance: Ints, adjacency: Any, rng: np.random.Generator
) -> Ints:
    state, n_users = (2 * group + stance).astype(np.int16), len(group)
    graph = (np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.float32))
    if adjacency is not None:
        graph = (adjacency.indptr, adjacency.indices, adjacency.data)
    parameters = (model.emotions, model.inertia, model.exposure == "fraction")
    turns, luck = rng.integers(n_users, size=n_users), rng.logistic(size=n_users)
    _compiled()(state, turns, luck, graph, parameters, adjacency is None)
    return (state % 2).astype(np.int64)


def population(model: Model, start: ArrayLike, n_users: int, seed: int = 0) -> tuple[Ints, Ints]:
    """Groups and stances for `n_users`, as near to the model's shares and `start` as can be."""
    theta, rng = model.checked_start(start), np.random.default_rng(seed)
    sizes = np.diff(np.round(np.cumsum(model.shares) * n_users), prepend=0).astype(np.int64)
    stances = [rng.permutation(n) < round(n * share) for n, share in zip(sizes, theta, strict=True)]
    return np.repeat(np.arange(len(sizes)), sizes), np.concatenate(stances).astype(np.int64)


def group_shares(history: np.ndarray, group: Ints) -> Floats:
    """The share with stance 1, by time and group."""
    return np.array([np.bincount(group, stances) for stances in history]) / np.bincount(group)
