"""The equations of every row of the panel, as one mixed logit.

A row that follows a transition has the model's equation. A user's first row, or one after a
silence, has a looser one of its own (Heckman's), since it too depends on the user's leaning.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.estimators.leanings.columns import means_by
from ap_platform.model.estimators.leanings.mixed import MixedLogit
from ap_platform.model.estimators.leanings.transitions import Transitions

# Standard deviations of the priors, in log-odds. That of shocks only steadies the first step.
_VAGUE, SHOCK_PRIOR, _ENTRY_PRIOR, _SPREAD_PRIOR, _SKEW_PRIOR = 10, 0.5, 1, 3, 0.3
_LAGS = 4
_TRANSITION, _N_KINDS = 0, 1 + 2 * _LAGS


@dataclass(frozen=True)
class Design:
    """The coefficients are those of the columns, a shock for each unit, and then all others.

    A unit is an interval and group: 2 × its position in `intervals` + the group. `unit` and
    `pattern` are by transition.
    """

    model: MixedLogit
    start: Floats
    intervals: Ints
    unit: Ints
    pattern: Ints


def _kinds(data: Transitions, time: Ints) -> Ints:
    """Entries differ by the silence before them, and first ones by how long the study has run."""
    panel = data.panel
    is_first = np.append(True, panel.user[1:] != panel.user[:-1])
    gap = np.append(1, np.diff(panel.interval)).clip(1, _LAGS)
    kind = np.where(is_first, 1 + _LAGS + time.clip(max=_LAGS - 1), gap)
    kind[data.rows + 1] = _TRANSITION
    return kind


def _indicators(label: Ints, values: np.ndarray, size: int | None = None) -> sparse.csr_array:
    """A column for each label, with the values in it. Without `size`, none that is empty."""
    rows = np.flatnonzero(values)
    used, column = np.unique(label[rows], return_inverse=True)
    at = (rows, column if size is None else label[rows])
    return sparse.csr_array((values[rows].astype(float), at), (len(label), size or len(used)))


def _usual_values(data: Transitions, unit: Ints, user: Ints) -> Floats:
    """Mundlak's terms: a leaning may follow how the user's values usually differ from others'."""
    values = np.column_stack([data.x, data.covariates])
    # Exposure on the complete graph differs by one's own stance too, which is not personal.
    _, first, cell = np.unique(
        2 * unit + data.panel.stance[data.rows], return_index=True, return_inverse=True
    )
    personal = values[:, (values != values[first[cell]]).any(axis=0)]
    personal = (personal - personal[0]) / np.ptp(personal, axis=0)
    apart = personal - means_by(unit, personal)[unit]
    return means_by(user[data.rows], apart / apart.std(axis=0))[user]


def build_design(data: Transitions, values: Floats) -> Design:
    panel, later = data.panel, data.rows + 1
    user = np.append(0, np.cumsum(panel.user[1:] != panel.user[:-1]))
    time = np.searchsorted(np.unique(panel.interval), panel.interval)
    intervals = np.unique(panel.interval[data.rows])
    unit = 2 * np.searchsorted(intervals, panel.interval[data.rows]) + panel.group[data.rows]
    kind, usual = _kinds(data, time), _usual_values(data, unit, user)
    before = np.where(kind <= _LAGS, 2 * np.roll(panel.stance, 1) - 1, 0)
    key = (((time * _N_KINDS + kind) * 2 + panel.group) * 2 + (before > 0)) * 2 + panel.stance
    # Values that differ between like users leave no two rows alike.
    key = np.arange(len(key)) if usual.shape[1] else key
    _, example, pattern = np.unique(key, return_index=True, return_inverse=True)

    move = np.searchsorted(later, example).clip(max=len(later) - 1)
    kind, group, usual = kind[example], panel.group[example], usual[example]
    is_move, is_entry = kind == _TRANSITION, kind != _TRANSITION
    by_kind = _indicators(2 * kind + group, np.ones(len(kind)))
    plain = [
        (sparse.csr_array(values[move] * is_move[:, None]), _VAGUE),
        (_indicators(unit[move], is_move, 2 * len(intervals)), SHOCK_PRIOR),
        (_indicators(2 * kind + group, is_entry), _VAGUE),
        (_indicators(2 * time[example] + group, is_entry), _ENTRY_PRIOR),
        (_indicators(kind, before[example] * is_entry), _VAGUE),
        (sparse.csr_array(usual * is_move[:, None]), _VAGUE),
        (sparse.csr_array(usual * is_entry[:, None]), _VAGUE),
    ]
    blocks = [sparse.hstack([block for block, _ in plain]), by_kind, by_kind]
    priors = [*plain, (by_kind, _SPREAD_PRIOR), (by_kind, _SKEW_PRIOR)]
    model = MixedLogit(
        sparse.csr_array(sparse.block_diag(blocks)),
        2 * panel.stance[example] - 1,
        sparse.csr_array((np.ones(len(user)), (user, pattern))),
        np.concatenate([np.full(block.shape[1], prior**-2.0) for block, prior in priors]),
    )
    # No spread of leanings is a saddle point, so the search starts with some.
    start = np.repeat([0.0, 1.0, 0.0], [block.shape[1] for block in blocks])
    return Design(model, start, intervals, unit, pattern[later])
