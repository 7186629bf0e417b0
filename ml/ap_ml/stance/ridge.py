"""A linear head on an encoder's vectors and on n-grams, which chooses its own settings.

It is ridge regression on the stances, because every leave-one-out prediction of that comes from
one decomposition. So all the training labels choose the penalty, and not a few held-out ones.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import log_softmax

Array = NDArray[np.float64]
NEVER = -20.0  # The score of a stance that no label has.
_PENALTIES = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_NGRAM_WEIGHTS = (0.0, 0.25, 1.0, 4.0)
_MOST_ROWS_TO_CHOOSE = 1500  # The decomposition's cost is cubic.
_SHARPEST = 12.0  # Labels that are all predicted rightly would ask for certainty.


class Head(NamedTuple):
    on_vectors: Array
    on_ngrams: Array
    bias: Array


class _Trial(NamedTuple):
    loss: float
    sharpness: float
    penalty: float
    ngram_weight: float


def left_out(kernel: Array, goals: Array, weights: Array) -> Iterator[tuple[float, Array]]:
    """For each penalty, each row's prediction by a fit to all the others."""
    root = np.sqrt(weights)[:, None]
    values, basis = np.linalg.eigh(root * kernel * root.T)
    for penalty in _PENALTIES:
        kept = values / (values + penalty)
        fitted = (basis * kept) @ (basis.T @ (root * goals)) / root
        leverage = (basis**2 @ kept)[:, None]
        yield penalty, (fitted - leverage * goals) / (1 - leverage)


def _sharpened(scores: Array, answers: Array) -> tuple[float, float]:
    """The least log loss, and the multiple of the scores that gives it."""
    best = minimize_scalar(
        lambda scale: -np.sum(answers * log_softmax(scale * scores, axis=1)),
        bounds=(0.5, _SHARPEST),
    )
    return float(best.fun), float(best.x)


def _best_trial(vectors: Array, ngrams: Any, answers: Array, weights: Array) -> _Trial:
    of_vectors, of_ngrams = vectors @ vectors.T + 1, (ngrams @ ngrams.T).toarray()
    goals, trials = answers - 1 / answers.shape[1], []
    for share in _NGRAM_WEIGHTS:
        for penalty, scores in left_out(of_vectors + share * of_ngrams, goals, weights):
            loss = _sharpened(scores, weights[:, None] * answers)[0]
            trials.append(_Trial(loss, _sharpened(scores, answers)[1], penalty, share))
    return min(trials)


def fit_head(vectors: Array, ngrams: Any, answers: Array) -> Head:
    """`answers` has a row of probabilities for each text. Each stance weighs the same in all."""
    n_rows, n_stances = answers.shape
    head = Head(
        np.zeros((vectors.shape[1], n_stances)),
        np.zeros((ngrams.shape[1], n_stances)),
        np.where(answers.any(axis=0), 0.0, NEVER),
    )
    if len(present := np.flatnonzero(answers.any(axis=0))) == 1:
        return head
    answers = answers[:, present]
    # As if each stance had a few more labels, so that a lone one does not outweigh the rest.
    weights = answers @ (1 / (answers.sum(axis=0) + 3))
    weights /= weights.mean()
    centre, spread = vectors.mean(axis=0), (vectors.std(axis=0) + 1e-6) * vectors.shape[1] ** 0.5
    scaled = (vectors - centre) / spread
    some = np.random.default_rng(0).permutation(n_rows)[:_MOST_ROWS_TO_CHOOSE]
    best = _best_trial(scaled[some], ngrams[some], answers[some], weights[some])

    def penalised_kernel(dual: Array) -> Array:
        product: Array = scaled @ (dual @ scaled) + dual.sum() + best.penalty * dual / weights
        return product + best.ngram_weight * np.asarray(ngrams @ (ngrams.T @ dual))

    # Solved without forming the kernel, so that memory grows only in step with the labels.
    operator = LinearOperator((n_rows, n_rows), penalised_kernel, dtype=np.float64)
    duals = [cg(operator, goal, rtol=1e-6)[0] for goal in (answers - 1 / len(present)).T]
    dual = best.sharpness * np.column_stack(duals)
    head.on_vectors[:, present] = scaled.T @ dual / spread[:, None]
    head.on_ngrams[:, present] = best.ngram_weight * (ngrams.T @ dual)
    head.bias[present] = dual.sum(axis=0) - centre @ head.on_vectors[:, present]
    return head
