"""Which rows are transitions, and which effects the data can tell apart."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ap_platform.model.arrays import Floats, Ints
from ap_platform.model.estimators.fit import Sample
from ap_platform.model.estimators.within import exposure as columns
from ap_platform.model.estimators.within.exposure import Exposures
from ap_platform.model.estimators.within.history import History, intervals_of
from ap_platform.model.logistic import NoEstimateError
from ap_platform.model.panel import Panel

# How a row's stance follows the user's last one. Only transitions bear on α, β and δ directly.
TRANSITION, LEFT_OUT, AFTER_GAP, AFTER_LONG_GAP, FIRST = range(5)
N_KINDS = 5
_ABSORBED = 1e-8  # The share of a column's sum of squares that rounding can leave.
_ROWS_AT_ONCE = 500_000
NEEDS_PERSONAL_EXPOSURE = (
    "no personal exposure: users of a group all see the same. It takes a network of who sees whom, "
    "or x_in and x_out that differ between users"
)
_NEEDS_CHANGE = (
    "no change in exposure: it takes users whose own contacts change their stances, seen in three "
    "intervals or more"
)


@dataclass(frozen=True)
class Design:
    """By row of the panel: its `kind`, and its `cell` of interval, group and equation.

    Rows `begin` to `end` are those of a user with a transition. `sides` are the exposures, 0 for
    the in-group and 1 for the out-group, that can be estimated; `controls` are the other columns.
    """

    panel: Panel
    exposures: Exposures
    rates: np.ndarray | None
    kind: np.ndarray
    cell: np.ndarray
    begin: Ints
    end: Ints
    sides: list[int]
    controls: list[int]
    mean_squares: Floats
    notes: list[str]


def kinds(panel: Panel, is_usable: np.ndarray) -> np.ndarray:
    """`is_usable` marks the rows that have all it takes to explain the next stance."""
    kind = np.full(len(panel.user), FIRST, np.int8)
    kind[1:] = np.diff(panel.interval).clip(LEFT_OUT, AFTER_LONG_GAP)
    kind[1:][(kind[1:] == LEFT_OUT) & is_usable[:-1]] = TRANSITION
    kind[1:][panel.user[1:] != panel.user[:-1]] = FIRST
    return kind


def add_covariates(sample: Sample, exposures: Exposures) -> np.ndarray:
    """Write them beside the exposures, in standard units. Gives the rows that have them all."""
    is_complete = np.ones(len(sample.panel.user), bool)
    for at, name in enumerate(sample.covariates):
        values = sample.panel.matrix([name], np.arange(len(is_complete)))[:, 0]
        known = values[~np.isnan(values)]
        is_complete &= ~np.isnan(values)
        if len(known) and np.ptp(known) > 0:
            seen = History.of(sample.panel, (values - known.mean()) / known.std())
            exposures.values[:, columns.COVARIATES + 2 * at] = seen.change
            exposures.values[:, columns.COVARIATES + 2 * at + 1] = seen.usual
    return is_complete


def _cross_products(values: np.ndarray, rows: Ints, cell: np.ndarray) -> tuple[Floats, Floats]:
    """Of the columns as they are, and about the mean of each cell."""
    counts = np.bincount(cell)
    sums, raw = np.zeros((values.shape[1], len(counts))), np.zeros((values.shape[1],) * 2)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        block = values.take(rows[part], axis=0).astype(float)
        marks = (np.ones(len(block)), cell[part], np.arange(len(block) + 1))
        raw += block.T @ block
        sums += (sparse.csc_array(marks, shape=(len(counts), len(block))) @ block).T
    return raw, raw - (sums / counts.clip(1)) @ sums.T


def _identified(sample: Sample, raw: Floats, net: Floats) -> tuple[list[int], list[int], list[str]]:
    """The sides and controls that the effects of cells and users leave, and notes on the rest."""
    unit = np.eye(len(raw))

    def varies(column: Floats, size: float, given: list[Floats]) -> bool:
        left = column @ net @ column
        if given:
            others = np.array(given) / np.sqrt([[each @ net @ each] for each in given])
            shared = others @ net @ column
            left -= shared @ np.linalg.lstsq(others @ net @ others.T, shared)[0]
        return bool(left > _ABSORBED * size)

    candidates = (*columns.USUAL, *columns.CIRCLE, columns.MIX)
    controls = [at for at in candidates if varies(unit[at], raw[at, at], [])]
    notes: list[str] = []
    kept: list[Floats] = []
    for at, name in enumerate(sample.covariates):
        change, usual = columns.COVARIATES + 2 * at, columns.COVARIATES + 2 * at + 1
        size = raw[change, change] + raw[usual, usual]
        if varies(unit[change] + unit[usual], size, []) and varies(unit[change], size, kept):
            controls += [change, usual]
            kept.append(unit[change])
        else:
            notes.append(f"the covariate {name} is dropped, as the other effects already hold it")
    sides, is_personal = [], []
    for side, (change, usual) in enumerate(zip(columns.CHANGE, columns.USUAL, strict=True)):
        size, clean = (
            raw[change, change] + raw[usual, usual],
            unit[change] + unit[columns.ECHO[side]],
        )
        is_personal.append(varies(unit[change] + unit[usual], size, []))
        if is_personal[-1] and varies(clean, size, []) and varies(unit[change], size, []):
            sides.append(side)
    if not sides:
        raise NoEstimateError(_NEEDS_CHANGE if any(is_personal) else NEEDS_PERSONAL_EXPOSURE)
    for side in sides:
        change = columns.CHANGE[side]
        if not varies(unit[change], raw[change, change], kept):
            raise NoEstimateError("collinear: an exposure repeats the other, or a covariate")
        kept.append(unit[change])
    for side, name in enumerate(("α: exposure to the in-group", "β: exposure to the out-group")):
        if side not in sides:
            notes.append(f"no {name} does not vary both between users and over time")
    return sides, controls, notes


def build_design(
    sample: Sample, exposures: Exposures, rates: np.ndarray | None, kind: np.ndarray
) -> Design:
    panel = sample.panel
    cell = np.searchsorted(intervals_of(panel), panel.interval).astype(np.int32)
    cell *= 4
    cell += 2 * panel.group.astype(np.int8) + (kind != TRANSITION)
    earlier = np.flatnonzero(kind[1:] == TRANSITION)
    # Split by stance too: where all see everyone else, exposure differs by one's own stance alone.
    by_stance = cell[1:][earlier] + panel.stance.astype(np.int8)[earlier]
    raw, net = _cross_products(exposures.values, earlier, by_stance)
    sides, controls, notes = _identified(sample, raw, net)
    begin = np.flatnonzero(kind == FIRST)
    end = np.append(begin[1:], len(kind))
    moves = np.logical_or.reduceat(kind == TRANSITION, begin)
    squares = np.diag(raw) / len(earlier)
    return Design(
        panel,
        exposures,
        rates,
        kind,
        cell,
        begin[moves],
        end[moves],
        sides,
        controls,
        squares,
        notes,
    )
