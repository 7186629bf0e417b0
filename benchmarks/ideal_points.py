"""Ideal points on simulated graphs: `map` beside `nuts`, and `map` at the paper's size."""

import numpy as np
from scipy import sparse
from scipy.special import expit

from ap_ml.ideology.ideal_points import fit_ideal_points
from ap_ml.ideology.problem import Floats, Problem
from ap_ml.ideology.sampled import Sampling
from benchmarks.common import peak_gigabytes, timed


def simulated(
    n_users: int, n_elites: int, popularity: float, red_share: float = 0.35
) -> tuple[Problem, Floats]:
    """Two camps of users. The file's scores are noisy, and a fifth of the elites have none."""
    rng = np.random.default_rng(0)
    theta = np.where(rng.random(n_users) < red_share, 1, -1) + rng.normal(0, 0.45, n_users)
    phi = rng.choice([-1, 1], n_elites) + rng.normal(0, 0.45, n_elites)
    lambdas, blocks = rng.normal(popularity, 1, n_elites), []
    for users in np.array_split(theta[:, None], n_users // 2000 + 1):
        chance = expit(lambdas + rng.normal(0, 0.8, users.shape) - 0.9 * (phi - users) ** 2)
        blocks.append(sparse.csr_array(rng.random(chance.shape) < chance, dtype=float))
    graph = sparse.vstack(blocks, format="csr")
    users, elites = graph.sum(axis=1) > 0, graph.sum(axis=0) > 0
    listed = np.where(rng.random(n_elites) < 0.8, phi + rng.normal(0, 0.3, n_elites), np.nan)
    return Problem(graph[users][:, elites], listed[elites]), theta[users]


def user_scores(problem: Problem, sampling: Sampling | None = None) -> Floats:
    scale, solution = fit_ideal_points(problem, sampling)
    print(f"    {solution.diagnostics}")
    return scale.user_scores(problem.graph, solution)[0]


def main() -> None:
    problem, truth = simulated(92_000, 2200, -3.7)
    print(f"Ideal points: {problem.graph.shape}, {problem.graph.nnz:,} edges")
    seconds, scores = timed(lambda: user_scores(problem))
    r = np.corrcoef(scores, truth)[0, 1]
    print(f"  map: {seconds:.0f} s, {peak_gigabytes():.2f} GB, r = {r:.3f}")
    problem, truth = simulated(600, 60, -0.5)
    print(f"Ideal points: {problem.graph.shape}, {problem.graph.nnz:,} edges")
    quick, by_map = timed(lambda: user_scores(problem))
    slow, by_nuts = timed(lambda: user_scores(problem, Sampling()))
    r = np.corrcoef([truth, by_map, by_nuts])
    print(f"  map: {quick:.2f} s, r = {r[0, 1]:.3f}; nuts: {slow:.0f} s, r = {r[0, 2]:.3f}")
    print(f"  map is {slow / quick:.0f}x as fast, and agrees at r = {r[1, 2]:.4f}")


if __name__ == "__main__":
    main()
