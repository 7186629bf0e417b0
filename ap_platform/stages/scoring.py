"""One row of `classifier_metrics`."""

import json
from typing import Any

import numpy as np

from ap_ml.metrics import calibration_error, confusion_matrix, f1_by_class

GROUPS = ("blue", "red")
METRIC_COLUMNS = (
    "task:text issue:text model:text split:text n_labelled:int accuracy:float macro_f1:float "
    "f1_favor:float f1_against:float f1_neutral:float f1_blue:float f1_red:float "
    "score_r:float calibration_error:float confusion:text"
)


def metric_row(truth: Any, probabilities: Any, classes: tuple[str, ...]) -> dict[str, Any]:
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
