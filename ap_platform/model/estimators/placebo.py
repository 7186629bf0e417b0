"""What the paper's fit would give on the same people if nobody influenced anybody."""

from dataclasses import replace

import numpy as np

from ap_platform.model.arrays import Floats
from ap_platform.model.estimators.fit import Sample
from ap_platform.model.logistic import NoEstimateError, maximum_likelihood
from ap_platform.model.panel import Panel

_MOST_DRAWS, _FEWEST_DRAWS, _ROWS_IN_ALL = 20, 2, 2_000_000


def out_of_step(panel: Panel, rng: np.random.Generator) -> Panel:
    """Rotate each user's stances in time, by a random step of their own.

    People keep their leanings, their friends and most of their inertia, but follow nobody.
    """
    starts = np.flatnonzero(np.diff(panel.user, prepend=-1))
    lengths = np.diff(starts, append=len(panel.user))
    start, length, step = (np.repeat(v, lengths) for v in (starts, lengths, rng.integers(lengths)))
    rows = start + (np.arange(len(start)) - start + step) % length
    return replace(panel, stance=panel.stance[rows])


def placebo(sample: Sample) -> Floats | None:
    """The mean α, β and δ over such panels. Large ones vary little, so they take fewer draws."""
    if not len(sample.panel.user):
        return None
    rng, found = np.random.default_rng(0), []
    for _ in range(np.clip(_ROWS_IN_ALL // len(sample.panel.user), _FEWEST_DRAWS, _MOST_DRAWS)):
        cells, _ = replace(sample, panel=out_of_step(sample.panel, rng)).cells()
        try:
            found.append(maximum_likelihood(cells.two_parties().regression()))
        except NoEstimateError:
            continue
    return np.mean(found, axis=0) if found else None
