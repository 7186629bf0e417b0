"""The negative control: friends' friends, whose stances cannot reach a user within one step."""

import numpy as np

from ap_platform.model.network import Network

_FEWEST_WALKS, _MOST_WALKS, _WALKS_IN_ALL = 4, 32, 4_000_000


def friends_of_friends(network: Network) -> Network:
    """Those met on a few random walks of two steps, less the user's own friends.

    Squaring the adjacency would link all the followers of a hub to each other.
    """
    ties, rng = network.adjacency, np.random.default_rng(0)
    degree = np.diff(ties.indptr)

    def random_tie(users: np.ndarray) -> np.ndarray:
        return ties.indptr[users] + (rng.random(len(users)) * degree[users]).astype(np.int64)

    n_walks = np.clip(_WALKS_IN_ALL // max(network.n_users, 1), _FEWEST_WALKS, _MOST_WALKS)
    ego = np.repeat(np.flatnonzero(degree), n_walks)
    first = random_tie(ego)
    goes_on = degree[ties.indices[first]] > 0
    ego, first = ego[goes_on], first[goes_on]
    second = random_tie(ties.indices[first])
    far = ties.indices[second]
    kept = ties[ego, far] == 0 if len(ego) else np.zeros(0, bool)
    seen = network.since
    since = None if seen is None else np.maximum(seen[first], seen[second])[kept]
    return Network.from_edges(ego[kept], far[kept], network.n_users, directed=True, since=since)
