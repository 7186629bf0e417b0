"""Ideal points on the scale of the elite file, so that zero divides left from right."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ap_ml.ideology.optimised import fit_map, score_users
from ap_ml.ideology.problem import Floats, Problem, Solution
from ap_ml.ideology.sampled import Sampling, fit_nuts

_WEAK_AGREEMENT, _USERS_TO_JUDGE_IT = 0.5, 30
_FEWEST_ON_A_SIDE = 15
log = logging.getLogger(__name__)


def bipartite_graph(users: ArrayLike, elites: ArrayLike, shape: tuple[int, int]) -> Any:
    graph = sparse.csr_array((np.ones(np.size(users)), (users, elites)), shape=shape)
    graph.data[:] = 1  # A pair counts once, however often it is listed.
    return graph


@dataclass(frozen=True)
class EliteScale:
    """All that is needed to score users. A score is offset + slope × θ.

    Each connected part of the graph has its own offset; one with no scored elite has NaN.
    """

    popularity: Floats
    phi: Floats
    phi_se: Floats
    offset: Floats
    gamma: float
    slope: float

    def elite_scores(self) -> tuple[Floats, Floats]:
        return self.offset + self.slope * self.phi, abs(self.slope) * self.phi_se

    def user_scores(self, graph: Any, solution: Solution | None = None) -> tuple[Floats, Floats]:
        """Scores and standard errors; NaN for a user with no edge into an anchored part."""
        if solution:
            theta, error = solution.theta, solution.theta_se
        else:
            theta, error = score_users(graph, self.popularity, self.phi, self.gamma)
        return _mean_over_edges(graph, self.offset) + self.slope * theta, abs(self.slope) * error


def _mean_over_edges(graph: Any, values: Floats) -> Floats:
    counts = graph @ ~np.isnan(values)
    return graph @ np.nan_to_num(values) / np.where(counts > 0, counts, np.nan)


def _crossing(position: Floats, listed: Floats) -> float | None:
    """Where the isotonic regression of `listed` crosses zero, if enough users lie on each side."""
    order = np.argsort(position, kind="stable")
    n_left = int(np.argmin(np.cumsum(listed[order]))) + 1
    if min(n_left, len(order) - n_left) < _FEWEST_ON_A_SIDE:
        return None
    return float(position[order[n_left - 1 : n_left + 1]].mean())


def _anchored(problem: Problem, solution: Solution) -> EliteScale:
    """The model centres θ on the users, however lopsided they are; the file knows the true centre.

    So regress each user's mean listed score on their θ, with an intercept for each part. A camp
    can spread out in θ for reasons that are not ideology, which bends that line. So where a part
    has both camps, zero goes where the listed scores change sign.
    """
    graph, n_users = problem.graph, problem.graph.shape[0]
    n_parts, part = connected_components(
        sparse.block_array([[None, graph], [graph.T, None]]), False
    )
    listed = _mean_over_edges(graph, problem.listed)
    known = ~np.isnan(listed)
    listed, theta, where = listed[known], solution.theta[known], part[:n_users][known]
    sizes = np.bincount(where, minlength=n_parts).astype(float)
    mean_listed, mean_theta = (
        np.bincount(where, values, n_parts) / np.where(sizes > 0, sizes, np.nan)
        for values in (listed, theta)
    )
    x, y = theta - mean_theta[where], listed - mean_listed[where]
    # With no spread to learn from, as with one scored elite, the prior's own scale serves.
    has_spread = x @ x > 1e-9 and y @ y > 1e-9
    slope = x @ y / (x @ x) if has_spread else np.sqrt(np.nanmean(problem.listed**2))
    offset = mean_listed - slope * mean_theta
    for each in np.flatnonzero(sizes >= 2 * _FEWEST_ON_A_SIDE) if has_spread else ():
        if (zero := _crossing(slope * theta[where == each], listed[where == each])) is not None:
            offset[each] = -zero
    if not has_spread and n_parts == 1:
        offset = np.array([np.nanmean(problem.listed - slope * solution.phi)])
    elif (
        has_spread
        and len(x) >= _USERS_TO_JUDGE_IT
        and abs(r := np.corrcoef(x, y)[0, 1]) < _WEAK_AGREEMENT
    ):
        log.warning("The ideal points agree only weakly with the elite file (r = %.2f).", abs(r))
    if n_lost := int(np.isnan(offset[part[:n_users]]).sum()):
        log.warning("%d users are not connected to any scored elite, so they get no score.", n_lost)
    fitted = (solution.popularity, solution.phi, solution.phi_se)
    return EliteScale(*fitted, offset[part[n_users:]], solution.gamma, float(slope))


def fit_ideal_points(
    problem: Problem, sampling: Sampling | None = None
) -> tuple[EliteScale, Solution]:
    """By NUTS if `sampling` is given. Every user and elite needs an edge, and one elite a score."""
    solution = fit_nuts(problem, sampling) if sampling else fit_map(problem)
    for warning in solution.warnings:
        log.warning("%s", warning)
    return _anchored(problem, solution), solution
