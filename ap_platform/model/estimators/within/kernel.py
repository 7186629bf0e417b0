"""The likelihood's inner loop, which numba compiles."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

TOTAL, BY_USER, BY_INTERVAL = range(3)
_LARGEST_LOGIT, _TINY = 30.0, 1e-100


def _scores(
    data: tuple[Any, ...], model: tuple[Any, ...], by: int, out: tuple[Any, ...], posterior: Any
) -> float:
    """The log-likelihood. Adds its derivatives to `out`, and fills each user's `posterior`.

    A user's leaning is one of the nodes, and their true stances are a Markov chain given it. With
    no wrong stances that chain is seen; otherwise the forward-backward algorithm sums over it.
    """
    begin, end, stance, group, kind, cell, values, rates = data
    slopes, cells, odds, nodes, prior = model
    d_slopes, d_cells, d_inertia, d_spread, d_skew = out
    n_nodes, n_columns, is_exact = len(nodes), values.shape[1], rates.shape[1] == 0
    longest = 0
    for user in range(len(begin)):
        longest = max(longest, end[user] - begin[user])
    chance = np.empty((longest, 2, n_nodes))  # Of stance 1, by the stance before.
    forward = np.empty((longest + 1, 2, n_nodes))
    backward, scale, weight = np.empty((2, n_nodes)), np.empty(longest), np.empty(n_nodes)
    log_likelihood = 0.0
    for user in range(len(begin)):
        first, n_rows, own, likelihood = (
            begin[user],
            end[user] - begin[user],
            group[begin[user]],
            1.0,
        )
        for k in range(n_nodes):
            weight[k], forward[0, 0, k], forward[0, 1, k] = prior[k], prior[k], 0.0
            backward[0, k], backward[1, k] = 1.0, 1.0

        for t in range(n_rows):
            row = first + t
            step, equation, logit = kind[row], cell[row] % 2, cells[cell[row]]
            source = row - 1 + equation
            for j in range(n_columns):
                logit += slopes[equation, j] * values[source, j]
            base, total = np.exp(min(max(logit, -_LARGEST_LOGIT), _LARGEST_LOGIT)), 0.0
            if is_exact:
                before, is_for = stance[row - 1] if t else 0, float(stance[row])
                rescale = 1 / scale[t - 1] if t else 1.0
                for k in range(n_nodes):
                    ratio = base * odds[step, own, before, k]
                    against = 1 / (1 + ratio)
                    chance[t, 0, k] = ratio * against
                    weight[k] *= rescale * against * (is_for * ratio + (1 - is_for))
                    total += weight[k]
            else:
                read_0 = rates[0, row] if stance[row] else 1.0 - rates[0, row]
                read_1 = 1.0 - rates[1, row] if stance[row] else rates[1, row]
                rescale = 1 / scale[t - 1] if t else 1.0
                for k in range(n_nodes):
                    ratio_0, ratio_1 = base * odds[step, own, 0, k], base * odds[step, own, 1, k]
                    stay, leave = 1 / (1 + ratio_0), 1 / (1 + ratio_1)
                    chance[t, 0, k], chance[t, 1, k] = ratio_0 * stay, ratio_1 * leave
                    was_0, was_1 = forward[t, 0, k] * rescale, forward[t, 1, k] * rescale
                    is_0 = read_0 * (was_0 * stay + was_1 * leave)
                    is_1 = read_1 * (was_0 * ratio_0 * stay + was_1 * ratio_1 * leave)
                    forward[t + 1, 0, k], forward[t + 1, 1, k], weight[k] = is_0, is_1, is_0 + is_1
                    total += is_0 + is_1
            scale[t] = total
            likelihood *= total
            if likelihood < _TINY or t == n_rows - 1:
                log_likelihood += np.log(likelihood)
                likelihood = 1.0
        for k in range(n_nodes):
            weight[k] /= scale[n_rows - 1]
            posterior[user, k] = weight[k]

        for t in range(n_rows - 1, -1, -1):
            row = first + t
            # The stance less its chance, expected given the data: alone, and times each regressor.
            residual, by_spin, by_node, by_square = 0.0, 0.0, 0.0, 0.0
            if is_exact:
                is_for = float(stance[row])
                for k in range(n_nodes):
                    part = weight[k] * (is_for - chance[t, 0, k])
                    residual += part
                    by_node += part * nodes[k]
                    by_square += part * nodes[k] * nodes[k]
                by_spin = residual * (2 * stance[row - 1] - 1) if t else 0.0
            else:
                read_0 = (rates[0, row] if stance[row] else 1.0 - rates[0, row]) / scale[t]
                read_1 = (1.0 - rates[1, row] if stance[row] else rates[1, row]) / scale[t]
                rescale = 1 / scale[t - 1] if t else 1.0
                for k in range(n_nodes):
                    if_0 = read_0 * backward[0, k]
                    gain = read_1 * backward[1, k] - if_0
                    p_0, p_1 = chance[t, 0, k], chance[t, 1, k]
                    from_0 = forward[t, 0, k] * rescale * p_0 * (1 - p_0) * gain
                    from_1 = forward[t, 1, k] * rescale * p_1 * (1 - p_1) * gain
                    backward[0, k], backward[1, k] = if_0 + p_0 * gain, if_0 + p_1 * gain
                    residual += from_0 + from_1
                    by_spin += from_1 - from_0
                    by_node += (from_0 + from_1) * nodes[k]
                    by_square += (from_0 + from_1) * nodes[k] * nodes[k]
            at = user if by == BY_USER else cell[row] // 4 if by == BY_INTERVAL else 0
            step, equation = kind[row], cell[row] % 2
            source = row - 1 + equation
            for j in range(n_columns):
                d_slopes[at, equation, j] += residual * values[source, j]
            d_cells[at, cell[row]] += residual
            d_inertia[at, step] += by_spin
            d_spread[at, step, own] += by_node
            d_skew[at, step, own] += by_square - residual
    return log_likelihood


@cache
def compiled_scores() -> Callable[..., float]:
    """Compiling takes some seconds, so numba keeps the result wherever it can write."""
    from numba import njit

    options = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(_scores)
    except RuntimeError:
        return njit(**options)(_scores)
