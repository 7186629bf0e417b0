"""Case 1: each ego's exposure comes from its own neighbours."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ap_platform.errors import UserError
from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.cells import Exposure, GroupCells, Neighbours, check_neighbours, exposures
from ap_platform.model.panel import Panel, whole_numbers


@dataclass(frozen=True)
class Network:
    """Row i of `adjacency` marks the users who influence i.

    `since` gives, for each entry, the interval in which the edge was first seen.
    """

    adjacency: Any
    since: Ints | None = None

    @classmethod
    def from_edges(
        cls,
        source: ArrayLike,
        target: ArrayLike,
        n_users: int,
        directed: bool = False,
        since: ArrayLike | None = None,
    ) -> Self:
        """A source follows or retweets its target, and so is influenced by it.

        Loops are dropped, and a repeated edge counts once, from its first interval.
        """
        egos, others = whole_numbers(source, "source"), whole_numbers(target, "target")
        first = None if since is None else whole_numbers(since, "since")
        if len(egos) != len(others) or (first is not None and len(first) != len(egos)):
            raise UserError("source, target and since must be equally long.")
        if any(np.any((end < 0) | (end >= n_users)) for end in (egos, others)):
            raise UserError(f"An edge's ends must be users numbered from 0 to {n_users - 1}.")
        is_real = egos != others
        ends = [(egos, others)] if directed else [(egos, others), (others, egos)]
        keys = np.concatenate([(ego * n_users + other)[is_real] for ego, other in ends])
        if first is None:
            keys.sort()
        else:
            first = np.tile(first[is_real], len(ends))
            order = np.lexsort((first, keys))
            keys, first = keys[order], first[order]
        is_new = np.diff(keys, prepend=-1) > 0
        keys = keys[is_new]
        starts = np.searchsorted(keys, np.arange(n_users + 1) * n_users)
        index = np.int32 if max(len(keys), n_users) < 2**31 else np.int64
        entries = np.ones(len(keys), np.float32), (keys % n_users).astype(index)
        adjacency = sparse.csr_array((*entries, starts.astype(index)), shape=(n_users, n_users))
        return cls(adjacency, None if first is None else first[is_new])

    @property
    def n_users(self) -> int:
        return int(self.adjacency.shape[0])

    def at(self, interval: int) -> Any:
        """The edges seen by the end of an interval, which is before its transitions' outcomes."""
        if self.since is None:
            return self.adjacency
        weights, whole = (self.since <= interval).astype(np.float32), self.adjacency
        return sparse.csr_array((weights, whole.indices, whole.indptr), shape=whole.shape)

    def neighbour_counts(
        self, interval: int, user: Ints, group: Ints, stance: Ints, n_groups: int
    ) -> Floats:
        """How many of the given users are each user's neighbours, by group and stance."""
        marks = np.zeros((self.n_users, 2 * n_groups), np.float32)
        marks[user, 2 * group + stance] = 1
        return (self.at(interval) @ marks).reshape(-1, n_groups, 2)


def random_network(group: ArrayLike, degree: float, homophily: float = 0, seed: int = 0) -> Network:
    """An undirected graph. With chance `homophily`, an edge is made within its source's group."""
    if not 0 <= homophily <= 1 or degree < 0:
        raise UserError("homophily must lie between 0 and 1, and degree cannot be negative.")
    groups, rng = whole_numbers(group, "group"), np.random.default_rng(seed)
    members, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    source, target = rng.integers(len(groups), size=(2, round(degree * len(groups) / 2)))
    within = rng.random(len(source)) < homophily
    own = groups[source[within]]
    target[within] = members[(np.cumsum(sizes) - sizes)[own] + rng.integers(sizes[own])]
    return Network.from_edges(source, target, len(groups))


def _alike(columns: list[Any]) -> tuple[Ints, Ints]:
    """One row of each distinct kind, and every row's kind, for columns of counts."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if int(key.max(initial=0)) * size > 2**62:
            key = np.unique(key, return_inverse=True)[1]
        key = key * size + column.astype(np.int64)
    return np.unique(key, return_index=True, return_inverse=True)[1:]


def network_cells(
    panel: Panel, network: Network, exposure: Exposure = "degree", neighbours: Neighbours = "both"
) -> tuple[GroupCells, int]:
    """The cells, and the number of transitions left out for having no neighbour with a stance."""
    check_neighbours(neighbours)
    if panel.user.max(initial=-1) >= network.n_users:
        raise UserError(f"The panel has more users than the network's {network.n_users}.")
    is_ego = np.zeros(len(panel.user), bool)
    is_ego[panel.transitions()] = True
    n_groups, nothing = panel.n_groups, np.zeros(0, np.int64)
    pieces = [GroupCells(nothing, nothing, nothing, np.zeros((0, n_groups)), *np.zeros((2, 0)))]
    for interval in np.unique(panel.interval[is_ego]):
        rows = np.flatnonzero(panel.interval == interval)
        egos = rows[is_ego[rows]]
        seen = panel.subset(egos if neighbours == "both" else rows)
        counts = network.neighbour_counts(interval, seen.user, seen.group, seen.stance, n_groups)
        counts = counts[panel.user[egos]]
        has_neighbours = counts.any(axis=(1, 2))
        egos, counts = egos[has_neighbours], counts[has_neighbours]
        group, stance = panel.group[egos], panel.stance[egos]
        first, kind = _alike([group, stance, *counts.reshape(-1, 2 * n_groups).T])
        counts = counts[first].astype(float)
        toward_one = exposures(counts[..., 1] - counts[..., 0], counts.sum(axis=-1), exposure)
        pieces.append(
            GroupCells(
                np.full(len(first), interval),
                group[first],
                stance[first],
                toward_one * (1 - 2 * stance[first])[:, None],
                np.bincount(kind, stance != panel.stance[egos + 1]).astype(float),
                np.bincount(kind).astype(float),
            )
        )
    columns = ([getattr(piece, each.name) for piece in pieces] for each in fields(GroupCells))
    cells = GroupCells(*map(np.concatenate, columns))
    return cells, int(is_ego.sum() - cells.trials.sum())
