"""The likelihood's inner loops, which numba compiles.

Each takes users' spans of rows, from `begin` to `end`. What it works out for a row goes in the
next free place, so its arrays are as long as those spans together.

A row's residuals are its stance less the chance of it, expected given all the user's stances:
alone, and times the earlier spin, the node u, and u². The scores are sums of these.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

TOTAL, BY_USER, BY_INTERVAL = range(3)
_RESCALE_EVERY = 8
Array = Any


def shared_logits(spans: Any, cell: Array, values: Array, model: Any, logits: Array) -> None:
    """The part of each row's log-odds that is the same whatever the user's leaning."""
    (begin, end), (slopes, cells), at = spans, model, 0
    for user in range(len(begin)):
        for row in range(begin[user], end[user]):
            equation, logit = cell[row] & 1, cells[cell[row]]
            source = row - 1 + equation  # A transition is explained by the row before it.
            for j in range(values.shape[1]):
                logit += slopes[equation, j] * values[source, j]
            logits[at] = logit
            at += 1


def seen_residuals(spans: Any, rows: Any, model: Any, residuals: Array, posterior: Array) -> float:
    """When stances are right. Gives the log-likelihood, and turns priors into `posterior`."""
    (begin, end), (stance, group, kind, _), (shared, odds, nodes, longest) = spans, rows, model
    chance, n_nodes = np.empty((longest, len(nodes))), len(nodes)
    log_likelihood, at = 0.0, 0
    for user in range(len(begin)):
        first, n_rows, weight = begin[user], end[user] - begin[user], posterior[user]
        for t in range(n_rows):
            row = first + t
            step, own, before = kind[row], group[row], stance[row - 1] if t else 0
            base, is_for = shared[at + t], float(stance[row])
            for k in range(n_nodes):
                ratio = base * odds[step, own, before, k]
                against = 1 / (1 + ratio)
                chance[t, k] = ratio * against
                weight[k] *= against * (is_for * ratio + (1 - is_for))
            if (n_rows - 1 - t) % _RESCALE_EVERY == 0:
                total = 0.0
                for k in range(n_nodes):
                    total += weight[k]
                for k in range(n_nodes):
                    weight[k] /= total
                log_likelihood += np.log(total)
        for t in range(n_rows):
            is_for, plain, by_node, by_square = float(stance[first + t]), 0.0, 0.0, 0.0
            for k in range(n_nodes):
                part = weight[k] * (is_for - chance[t, k])
                plain += part
                by_node += part * nodes[k]
                by_square += part * nodes[k] * nodes[k]
            residuals[at, 0], residuals[at, 2], residuals[at, 3] = plain, by_node, by_square
            residuals[at, 1] = plain * (2 * stance[first + t - 1] - 1) if t else 0.0
            at += 1
    return log_likelihood


def hidden_residuals(
    spans: Any, rows: Any, model: Any, residuals: Array, posterior: Array
) -> float:
    """The same when stances may be wrong: forward-backward sums over the true ones."""
    (begin, end), (stance, group, kind, rates), (shared, odds, nodes, longest) = spans, rows, model
    n_nodes = len(nodes)
    p_0, p_1 = np.empty((longest, n_nodes)), np.empty((longest, n_nodes))  # Of 1, after 0 and 1.
    was_0, was_1 = np.empty((longest, n_nodes)), np.empty((longest, n_nodes))
    is_0, is_1, reads = np.empty(n_nodes), np.empty(n_nodes), np.empty((longest, 2))
    log_likelihood, at = 0.0, 0
    for user in range(len(begin)):
        first, n_rows, rescale = begin[user], end[user] - begin[user], 1.0
        for k in range(n_nodes):
            is_0[k], is_1[k] = posterior[user, k], 0.0
        for t in range(n_rows):
            row = first + t
            step, own, base = kind[row], group[row], shared[at + t]
            read_0 = rescale * (rates[0, row] if stance[row] else 1.0 - rates[0, row])
            read_1 = rescale * (1.0 - rates[1, row] if stance[row] else rates[1, row])
            reads[t, 0], reads[t, 1], rescale = read_0, read_1, 1.0
            for k in range(n_nodes):
                ratio_0, ratio_1 = base * odds[step, own, 0, k], base * odds[step, own, 1, k]
                p_0[t, k], p_1[t, k] = ratio_0 / (1 + ratio_0), ratio_1 / (1 + ratio_1)
            for k in range(n_nodes):
                zero, one = is_0[k], is_1[k]
                was_0[t, k], was_1[t, k] = zero, one
                is_0[k] = read_0 * (zero * (1 - p_0[t, k]) + one * (1 - p_1[t, k]))
                is_1[k] = read_1 * (zero * p_0[t, k] + one * p_1[t, k])
            if (n_rows - 1 - t) % _RESCALE_EVERY == 0:
                total = 0.0
                for k in range(n_nodes):
                    total += is_0[k] + is_1[k]
                rescale = 1 / total
                log_likelihood += np.log(total)
        for k in range(n_nodes):
            posterior[user, k] = (is_0[k] + is_1[k]) * rescale
            is_0[k], is_1[k] = rescale, rescale  # From here on, the chances of the later stances.
        for t in range(n_rows - 1, -1, -1):
            plain, by_spin, by_node, by_square = 0.0, 0.0, 0.0, 0.0
            read_0, read_1 = reads[t, 0], reads[t, 1]
            for k in range(n_nodes):
                if_0 = read_0 * is_0[k]
                gain = read_1 * is_1[k] - if_0
                from_0 = was_0[t, k] * p_0[t, k] * (1 - p_0[t, k]) * gain
                from_1 = was_1[t, k] * p_1[t, k] * (1 - p_1[t, k]) * gain
                is_0[k], is_1[k] = if_0 + p_0[t, k] * gain, if_0 + p_1[t, k] * gain
                plain += from_0 + from_1
                by_spin += from_1 - from_0
                by_node += (from_0 + from_1) * nodes[k]
                by_square += (from_0 + from_1) * nodes[k] * nodes[k]
            residuals[at + t, 0], residuals[at + t, 1] = plain, by_spin
            residuals[at + t, 2], residuals[at + t, 3] = by_node, by_square
        at += n_rows
    return log_likelihood


def add_scores(spans: Any, rows: Any, residuals: Array, by: int, place: Any, scores: Array) -> None:
    """Sum the log-likelihood's derivatives by cluster. `place` has where each sort begins."""
    (begin, end), (group, kind, cell, values), at = spans, rows, 0
    cells, inertia, spread, skew = place
    n_columns = values.shape[1]
    for user in range(len(begin)):
        for row in range(begin[user], end[user]):
            to = user if by == BY_USER else cell[row] >> 2 if by == BY_INTERVAL else 0
            equation, own, plain = cell[row] & 1, 2 * kind[row] + group[row], residuals[at, 0]
            source, slopes = row - 1 + equation, np.uint64(equation * n_columns)
            for j in range(n_columns):
                scores[to, slopes + np.uint64(j)] += plain * values[source, j]
            scores[to, cells + cell[row]] += plain
            scores[to, inertia + kind[row]] += residuals[at, 1]
            scores[to, spread + own] += residuals[at, 2]
            scores[to, skew + own] += residuals[at, 3] - plain
            at += 1


@cache
def compiled(loop: Callable[..., Any]) -> Callable[..., Any]:
    """Compiling takes some seconds, so numba keeps the result if it has somewhere to write."""
    from numba import njit

    options = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(loop)
    except RuntimeError:
        return njit(**options)(loop)
