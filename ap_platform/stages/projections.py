"""Where opinion is heading under each national fit."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from ap_platform.model.dynamics import Model, Trajectory, trajectory
from ap_platform.pipeline.stage import stage
from ap_platform.pipeline.store import reading, write_rows
from ap_platform.sql import rows
from ap_platform.stages.fits import FIT_KEY_COLUMNS, FIT_KEYS
from ap_platform.stages.scoring import GROUPS
from ap_platform.study.folder import Study
from ap_platform.study.settings import Settings

PATH_COLUMNS = "scenario:text ideology_group:text time:float date:date share:float"
_STARTS = """
    select issue, population, interval_start, interval_end,
        max(share_favor) filter (ideology_group = 'blue') as blue,
        max(share_favor) filter (ideology_group = 'red') as red,
        sum(n_users) filter (ideology_group = 'red') / sum(n_users) as red_share
    from stance_shares join intervals using ("interval", interval_start)
    group by all having count(*) = 2 order by all
"""
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outset:
    """A national fit, with the date and the measured shares that its trajectory starts from."""

    fit: dict[str, Any]
    day: date
    days_per_unit: float
    shares: tuple[float, float]
    red_share: float

    @property
    def labels(self) -> dict[str, Any]:
        return {key: self.fit[key] for key in FIT_KEYS}

    def model(self, **changed: float) -> Model:
        values = {name: self.fit[name] for name in ("alpha", "beta", "delta")}
        values = values | {"red_share": self.red_share} | changed
        return Model.two_parties(**values, exposure=self.fit["exposure"])

    def path_rows(self, scenario: str, path: Trajectory) -> Iterator[dict[str, Any]]:
        for time, shares in zip(path.time, path.shares, strict=True):
            day = self.day + timedelta(days=round(time * self.days_per_unit))
            for group, share in zip(GROUPS, shares, strict=True):
                point = {"ideology_group": group, "time": time, "date": day, "share": share}
                yield self.labels | {"scenario": scenario} | point


def outset_settings(settings: Settings) -> object:
    return settings.trajectories, {name: issue.start for name, issue in settings.issues.items()}


def outsets(study: Study, warn: bool = False) -> list[Outset]:
    with reading(study, "parameters", "stance_shares", "intervals") as db:
        fits = rows(db, "from parameters where state is null and status = 'ok' order by all")
        starts = rows(db, _STARTS)
    settings = study.settings
    unit = settings.trajectories.days_per_time_unit or settings.study.interval_days
    found, moved = [], {}
    for fit in fits:
        key, wanted = (fit["issue"], fit["population"]), settings.issues[fit["issue"]].start
        usable = [start for start in starts if (start["issue"], start["population"]) == key]
        later = [start for start in usable if not wanted or start["interval_end"] > wanted]
        if not usable:
            continue
        start = (later or usable)[0]
        is_on_time = wanted and start["interval_start"] <= wanted < start["interval_end"]
        day = wanted if wanted and is_on_time else start["interval_start"]
        if wanted and not is_on_time:
            moved[key] = (wanted, day)
        found.append(Outset(fit, day, unit, (start["blue"], start["red"]), start["red_share"]))
    for key, days in moved.items() if warn else ():
        log.warning("%s, %s: both groups need stances on %s, so starting on %s.", *key, *days)
    return found


@stage("estimates", upstream=["parameters", "stance_shares", "intervals"], settings=outset_settings)
def trajectories(study: Study) -> None:
    """The ODE under each national fit, from the shares measured at the issue's start date."""
    points = [
        point | {"red_share": outset.red_share}
        for outset in outsets(study, warn=True)
        for point in outset.path_rows("fitted", trajectory(outset.model(), outset.shares))
    ]
    write_rows(study, "trajectories", points, f"{FIT_KEY_COLUMNS} {PATH_COLUMNS} red_share:float")
