"""The `map` method: the elites' parameters at their posterior mode, with the users integrated out.

A user's sum over all elites depends only on their θ and η, so it is computed once on a grid, and
their edges enter only through their number and their sum of φ. The full matrix is never built.
Optimising users and elites together would shrink θ toward zero as the users grow in number.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from ap_ml.ideology.problem import GAMMA_SD, LAMBDA_SD, Floats, Problem, Solution

_THETA = np.linspace(-4, 4, 81)
_ETA = np.linspace(-5, 7, 61)
_LOG_PRIOR = -0.5 * (_THETA[:, None] ** 2 + _ETA**2)
_USERS_AT_ONCE = 4096


def _odds(row: int, popularity: Floats, phi: Floats, gamma: float) -> Floats:
    """By η and elite, for one θ on the grid."""
    return np.outer(
        np.exp(_ETA), np.exp(np.minimum(popularity - gamma * (phi - _THETA[row]) ** 2, 50))
    )


@dataclass(frozen=True)
class _Posterior:
    """The users' posteriors, given the elites. `mass` is their sum on the grid."""

    log_likelihood: float
    mean: Floats
    square: Floats
    mass: Floats


def _posterior(graph: Any, popularity: Floats, phi: Floats, gamma: float) -> _Posterior:
    all_zeros = np.array(
        [-np.log1p(_odds(row, popularity, phi, gamma)).sum(axis=1) for row in range(len(_THETA))]
    )
    degrees, kind = np.unique(np.diff(graph.indptr), return_inverse=True)
    # Users with as many edges as each other have the same posterior for η, given θ.
    joint = all_zeros + _LOG_PRIOR + degrees[:, None, None] * (_ETA - gamma * _THETA[:, None] ** 2)
    by_theta = logsumexp(joint, axis=2)
    pull = 2 * gamma * (graph @ phi)
    total = float((graph @ (popularity - gamma * phi**2)).sum())
    moments, mass = np.empty((len(kind), 2)), np.zeros_like(by_theta)
    order = np.argsort(kind, kind="stable")
    for start in range(0, len(order), _USERS_AT_ONCE):
        users = order[start : start + _USERS_AT_ONCE]
        log_weights = by_theta[kind[users]] + pull[users, None] * _THETA
        largest = log_weights.max(axis=1, keepdims=True)
        weights = np.exp(np.maximum(log_weights - largest, -60))
        sums = weights.sum(axis=1, keepdims=True)
        weights /= sums
        total += float((largest + np.log(sums)).sum())
        moments[users] = weights @ np.column_stack([_THETA, _THETA**2])
        kinds, firsts = np.unique(kind[users], return_index=True)
        mass[kinds] += np.add.reduceat(weights, firsts)
    on_grid = np.einsum("dt,dte->te", mass, np.exp(joint - by_theta[..., None]))
    return _Posterior(total, moments[:, 0], moments[:, 1], on_grid)


def _expected_edges(mass: Floats, popularity: Floats, phi: Floats, gamma: float) -> Floats:
    """By θ and elite."""
    expected = np.zeros((len(_THETA), len(phi)))
    for row in np.flatnonzero(mass.sum(axis=1) > 1e-12).tolist():
        odds = _odds(row, popularity, phi, gamma)
        expected[row] = mass[row] @ (odds / (1 + odds))
    return expected


def log_posterior(problem: Problem, values: Floats) -> tuple[float, Floats]:
    """And its gradient. `values` holds every λ, then every φ, then log γ."""
    popularity, phi = values[:-1].reshape(2, -1)
    gamma, (phi_mean, phi_sd) = float(np.exp(values[-1])), problem.phi_prior
    users = _posterior(problem.graph, popularity, phi, gamma)
    expected, gap = _expected_edges(users.mass, popularity, phi, gamma), phi - _THETA[:, None]
    audience = problem.graph.T @ users.mean
    squared_gaps = (
        problem.popularity @ phi**2 - 2 * phi @ audience + problem.activity @ users.square
    )
    z_lambda, z_phi = (popularity - problem.lambda_mean) / LAMBDA_SD, (phi - phi_mean) / phi_sd
    gradient = (
        problem.popularity - expected.sum(axis=0) - z_lambda / LAMBDA_SD,
        2 * gamma * (audience - problem.popularity * phi + (expected * gap).sum(axis=0))
        - z_phi / phi_sd,
        [gamma * ((expected * gap**2).sum() - squared_gaps) - (gamma / GAMMA_SD) ** 2 + 1],
    )
    prior = values[-1] - 0.5 * (z_lambda @ z_lambda + z_phi @ z_phi + (gamma / GAMMA_SD) ** 2)
    return users.log_likelihood + prior, np.concatenate(gradient)


def score_users(graph: Any, popularity: Floats, phi: Floats, gamma: float) -> tuple[Floats, Floats]:
    """The posterior mean and standard deviation of each user's θ, given the elites."""
    users = _posterior(graph, popularity, phi, gamma)
    finest = (_THETA[1] - _THETA[0]) ** 2 / 12
    return users.mean, np.sqrt(np.maximum(users.square - users.mean**2, finest))


def fit_map(problem: Problem) -> Solution:
    start = problem.starting_values()
    # Steps in units of rough standard errors suit popular and obscure elites alike.
    unit = 1 / np.sqrt(
        np.concatenate([problem.popularity + 1, 2 * problem.popularity + 4, [problem.graph.nnz]])
    )

    def loss(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = log_posterior(problem, scaled * unit)
        return -value, -gradient * unit

    first = np.concatenate([start["lambda"], start["phi"], [np.log(start["gamma"])]]) / unit
    limits = {"maxiter": 600, "maxcor": 30, "gtol": 0.01, "ftol": 1e-11}
    result = minimize(loss, first, jac=True, method="L-BFGS-B", options=limits)
    values = result.x * unit
    (popularity, phi), gamma = values[:-1].reshape(2, -1), float(np.exp(values[-1]))
    mass = _posterior(problem.graph, popularity, phi, gamma).mass
    expected = _expected_edges(mass, popularity, phi, gamma)
    # The information on φ that is left once λ has been fitted too.
    slope = 2 * gamma * (phi - _THETA[:, None])
    shared = (expected * slope).sum(axis=0) ** 2 / (expected.sum(axis=0) + LAMBDA_SD**-2)
    information = (expected * slope**2).sum(axis=0) - shared + problem.phi_prior[1] ** -2
    steepest = float(np.abs(result.jac).max())
    return Solution(
        popularity,
        phi,
        information**-0.5,
        gamma,
        *score_users(problem.graph, popularity, phi, gamma),
        diagnostics={"iterations": result.nit, "largest_scaled_gradient": steepest},
        warnings=["The ideal points did not converge."] if steepest > 0.5 else [],
    )
