"""Scores of a classifier against held-out labels."""

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_CALIBRATION_BINS = 10


def confusion_matrix(truth: ArrayLike, predicted: ArrayLike, n_classes: int) -> NDArray[np.int64]:
    """Rows are true classes, columns predicted ones."""
    cells = np.asarray(truth, dtype=int) * n_classes + np.asarray(predicted, dtype=int)
    return np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes)


def f1_by_class(confusion: NDArray[np.int64]) -> NDArray[np.float64]:
    """NaN for a class that is neither present nor predicted."""
    either = confusion.sum(axis=0) + confusion.sum(axis=1)
    return 2 * np.diag(confusion) / np.where(either > 0, either, np.nan)


def macro_f1(truth: ArrayLike, predicted: ArrayLike, n_classes: int) -> float:
    return float(np.nanmean(f1_by_class(confusion_matrix(truth, predicted, n_classes))))


def calibration_error(truth: ArrayLike, probabilities: NDArray[np.float64]) -> float:
    """The mean gap between confidence and accuracy, over ten bins of confidence."""
    confidence = probabilities.max(axis=1)
    gaps = confidence - (probabilities.argmax(axis=1) == np.asarray(truth))
    bins = np.minimum(confidence * _CALIBRATION_BINS, _CALIBRATION_BINS - 1).astype(int)
    return float(np.abs(np.bincount(bins, gaps)).sum() / len(gaps))


def metric_row(truth: Any, probabilities: Any, classes: tuple[str, ...]) -> dict[str, Any]:
    """One row of `classifier_metrics`."""
    confusion = confusion_matrix(truth, probabilities.argmax(axis=1), len(classes))
    scores = f1_by_class(confusion)
    named = {
        name: dict(zip(classes, row, strict=True))
        for name, row in zip(classes, confusion.tolist(), strict=True)
    }
    return {
        "n_labelled": len(truth),
        "accuracy": float(np.trace(confusion) / len(truth)),
        "macro_f1": float(np.nanmean(scores)),
        **{f"f1_{name}": f1 for name, f1 in zip(classes, scores, strict=True) if not np.isnan(f1)},
        "calibration_error": calibration_error(truth, probabilities),
        "confusion": json.dumps(named),
    }
