"""Waves to intervals. The model has one step, so which waves are a step apart decides the fit."""

import logging
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ap_platform.errors import UserError
from ap_platform.inputs.panels.answers import Answers, number_in
from ap_platform.inputs.panels.options import PanelOptions
from ap_platform.inputs.panels.times import Times, interval_number, readings
from ap_platform.model.arrays import Ints

# Months differ in length, and fieldwork slips.
_TOLERANCE = 0.2
_ADVICE = "Write numbers, dates as 2020-01-21, or list the waves in order after --waves"
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Waves:
    """Each wave's interval, and what to tell the user of how it was found."""

    interval: dict[str, int]
    times: Times
    notes: list[tuple[int, str]] = field(default_factory=list)

    def since(self, cell: str) -> int:
        """The first interval at or after a time that is written as the panel's are."""
        if cell in self.interval:
            return self.interval[cell]
        if self.interval == self.times.of and not self.times.unit and number_in(cell) is not None:
            return interval_number(cell)
        for times in readings([*self.interval, cell], {}):
            if self.times.of.items() <= times.of.items():
                later = [
                    at for name, at in self.interval.items() if times.of[name] >= times.of[cell]
                ]
                return min(later, default=max(self.interval.values()) + 1)
        raise ValueError(f"is {cell!r}; write it as the panel writes its waves")


def by_user_and_time(user: Ints, time: Ints) -> Ints:
    """The rows' order. Most files are in it already, and checking is quicker than sorting."""
    step = np.diff(user)
    if np.all((step > 0) | ((step == 0) & (np.diff(time) >= 0))):
        return np.arange(len(user))
    return np.lexsort((time, user))


def find_waves(answers: Answers, user: Ints, options: PanelOptions) -> Waves:
    names = list(answers.counts)
    if options.waves:
        order = answers.chosen({f"--waves {name}": [name] for name in options.waves})
        return Waves(order, Times(order, "wave"))
    if not (found := readings(names, answers.codes)):
        odd = [name for name in names[:1000] if not readings([name], answers.codes)]
        raise answers.unclear(odd or names, _ADVICE)
    wave = answers.by_row({name: number for number, name in enumerate(names)})
    results = [
        _spaced(answers.file, t, user[wave >= 0], wave[wave >= 0], options.gaps) for t in found
    ]
    if len(results) > 1 and results[0].interval != results[1].interval:
        results = [r for r in results if all(level < logging.WARNING for level, _ in r.notes)]
        if len(results) != 1:
            differing = [name for name in names if found[0].of[name] != found[1].of[name]]
            raise answers.unclear(differing, f"Day and month are ambiguous. {_ADVICE}")
        shown = _shown(sorted(names, key=results[0].interval.__getitem__))
        note = f"read day and month in the order that spaces the waves evenly: {shown}"
        results[0].notes.append((logging.WARNING, note))
    elif len(results) > 1:  # Either order gives these intervals, but their length is unknown.
        return Waves(results[0].interval, results[0].times, _warnings(results))
    return results[0]


def _warnings(results: list[Waves]) -> list[tuple[int, str]]:
    return [note for result in results for note in result.notes if note[0] >= logging.WARNING][:1]


def _spaced(file: str, times: Times, user: Ints, wave: Ints, gaps: str | None) -> Waves:
    points, place = np.unique(list(times.of.values()), return_inverse=True)
    name_at = dict(zip(place.tolist(), times.of, strict=True))
    time = points[place][wave]
    order = by_user_and_time(user, time)
    own_gaps = np.diff(time[order])[np.diff(user[order]) == 0]
    own_gaps = own_gaps[own_gaps > 0]
    if not len(own_gaps):
        return Waves(times.of, times)
    is_numbered = own_gaps.min() == 1 and (not times.unit or all(map(str.isdigit, times.of)))
    notes = []
    pooled = np.arange(len(points)) if is_numbered else _pooled(file, points, own_gaps)
    firsts = np.flatnonzero(np.diff(pooled, prepend=-1))
    if len(firsts) < len(points):
        starts = _shown([name_at[at] for at in firsts])
        note = f"pooled {len(points)} times into {len(firsts)} waves, which begin at {starts}"
        notes.append((logging.WARNING, f"{note}, since people did not all answer at once"))
    between = np.diff(np.bincount(pooled, points) / np.bincount(pooled))
    step = 1.0 if is_numbered else _usual(between)
    is_step = _is_near(between, step)
    steps = np.where(is_step, 1, np.maximum(np.rint(between / step), 2)).astype(np.int64)
    skips_waves = (
        np.all(np.abs(between - steps * step) < _TOLERANCE * step) and is_step.mean() >= 0.5
    )
    unit = f" {times.unit}s" if times.unit else ""
    if is_step.all():
        if times.unit or step != 1:
            length = f"{step:.0f}{unit.removesuffix('s') if step == 1 else unit}"
            notes.append((logging.INFO, f"the waves are {length} apart, which is one interval"))
    elif gaps == "skip" or (gaps is None and (is_numbered or skips_waves)):
        pairs = [
            f"{name_at[firsts[i]]} to {name_at[firsts[i + 1]]}" for i in np.flatnonzero(~is_step)
        ]
        note = (
            f"{len(pairs)} of {len(between)} pairs of waves are unused, since they are not "
            f"{step:.0f}{unit} apart: {_shown(pairs)}. To count each as one interval: --gaps join"
        )
        notes.append((logging.WARNING, note))
    else:
        steps[:] = 1
        note = (
            f"the waves are {between.min():.0f} to {between.max():.0f}{unit} apart, and each gap "
            "counts as one interval, so the estimates mix short and long steps. To use only "
            "those of the usual length: --gaps skip"
        )
        notes.append((logging.WARNING, note))
    intervals = np.append(0, np.cumsum(steps))[pooled] + (points[0] if is_numbered else 0)
    return Waves(dict(zip(times.of, intervals[place].tolist(), strict=True)), times, notes)


def _pooled(file: str, points: Ints, own_gaps: Ints) -> Ints:
    """Each time's wave, where interviews are spread over days, or cohorts take turns."""
    between, typical = np.diff(points), np.median(own_gaps)
    # A few quick second interviews do not make each day a wave.
    are_close = np.quantile(own_gaps, 0.1) <= 10 * np.median(between)
    if are_close and own_gaps.min() <= np.median(between):
        return np.arange(len(points))
    clusters = np.append(0, np.cumsum(between >= min(own_gaps.min(), typical / 4)))
    spans = [np.ptp(points[clusters == each]) for each in range(clusters[-1] + 1)]
    if 0 < max(spans) < own_gaps.min():
        return clusters
    if (cycle := np.gcd.reduce(own_gaps)) > between.min():
        return np.unique((points - points[0]) // cycle, return_inverse=True)[1]
    raise UserError(
        f"{file}: people answer at times that do not fall into waves. Add a column that numbers "
        "the waves, and name it with --column interval=NAME."
    )


def _is_near(gaps: Any, step: float) -> Any:
    return np.abs(gaps - step) < _TOLERANCE * step


def _usual(gaps: Any) -> float:
    """The length that most gaps are near; of several, the shortest."""
    best = max(np.unique(gaps), key=lambda gap: _is_near(gaps, gap).sum())
    near = gaps[_is_near(gaps, best)]
    return float(np.median(near) if _is_near(near, np.median(near)).all() else best)


def _shown(names: list[str]) -> str:
    return ", ".join(names if len(names) <= 6 else [*names[:5], "…"])
