"""How well labellers agree with each other, and a classifier with them."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ap_ml.metrics import confusion_matrix, f1_by_class

_RESAMPLES = 1000


def _unlike_pairs(values: Sequence[Hashable]) -> int:
    return len(values) ** 2 - sum(count**2 for count in Counter(values).values())


def krippendorff_alpha(units: Iterable[Sequence[Hashable]]) -> float | None:
    """Nominal α, from the values that each unit was given. A unit with one value does not count.

    None if all values are the same, since chance would then agree as well.
    """
    shared = [unit for unit in units if len(unit) > 1]
    values = [value for unit in shared for value in unit]
    if not (expected := _unlike_pairs(values)):
        return None
    observed = sum(_unlike_pairs(unit) / (len(unit) - 1) for unit in shared)
    return 1 - (len(values) - 1) * observed / expected


def macro_f1_interval(
    truth: ArrayLike, predicted: ArrayLike, n_classes: int, seed: int = 0
) -> tuple[float, float]:
    """A 95% percentile bootstrap interval. To resample texts is to resample the matrix's cells."""
    cells = confusion_matrix(truth, predicted, n_classes).ravel()
    drawn = np.random.default_rng(seed).multinomial(cells.sum(), cells / cells.sum(), _RESAMPLES)
    scores = np.nanmean([f1_by_class(each.reshape(n_classes, -1)) for each in drawn], axis=1)
    low, high = np.quantile(scores, [0.025, 0.975])
    return float(low), float(high)
