"""How one file writes its times. A tweet's id, which encodes its time, settles doubts."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from ap_platform.errors import UserError
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.records import BadRecordError
from ap_platform.ingest.times import (
    DAY,
    NUMERIC_DATE,
    Reading,
    by_id,
    id_seconds,
    read_time,
    usual_seconds,
    zone_offset,
)

_SAMPLE, _SAMPLE_IF_PLAIN = 500, 100
_SLACK = 900


def latest_time() -> int:
    """Now, with room for any zone."""
    return int(time.time()) + DAY


@dataclass
class Clock:
    options: ReadOptions
    day_first: bool = False
    ids_agree: bool = False
    ids_overrule: bool = False
    reads_only_ids: bool = False
    usual_zone: str | None = None
    _latest: int = field(default_factory=latest_time)
    _assumed_utc: bool = False
    _n_overruled: int = 0

    @property
    def warnings(self) -> list[str]:
        assumed = "times with no zone were taken as UTC; set `timezone` if they are not"
        overruled = (
            f"{self._n_overruled:,} times disagree with their ids, and were taken from those"
        )
        return [assumed] * self._assumed_utc + [overruled] * bool(self._n_overruled)

    def seconds(self, value: Any, tweet_id: str | None, zone_column: Any = None) -> int:
        if self.reads_only_ids:
            if (encoded := id_seconds(tweet_id)) is None:
                raise BadRecordError("no time")
            return encoded
        seconds, is_utc = (0, False) if self.options.time_format else usual_seconds(value)
        if not seconds:
            reading = read_time(value, self.day_first, self.options.time_format)
            is_utc = reading.is_utc
            seconds = reading.seconds if is_utc else self._utc(reading, tweet_id, zone_column)
        elif not is_utc:
            seconds = self._utc(Reading(seconds, False, 1), tweet_id, zone_column)
        if self.ids_overrule and (encoded := id_seconds(tweet_id)):
            slack = 2 * DAY if self.options.timezone else _SLACK
            if abs(seconds - encoded) > slack and encoded < self._latest:
                self._n_overruled += 1
                return encoded
        if seconds > self._latest:
            raise BadRecordError(f"the time {str(value)[:40]!r} lies in the future")
        return seconds

    def _utc(self, reading: Reading, tweet_id: str | None, zone_column: Any) -> int:
        offset = zone_offset(reading.zone_name, reading.seconds) if reading.zone_name else None
        if offset is None and self.options.timezone:
            offset = zone_offset(self.options.timezone, reading.seconds)
        if offset is None and self.ids_agree and (settled := by_id(reading, tweet_id)):
            return settled
        zone = self.usual_zone if zone_column is None else str(zone_column)
        if offset is None and zone:
            offset = zone_offset(zone, reading.seconds)
        if offset is None and (doubtful := reading.zone_name or zone):
            raise BadRecordError(f"the zone {doubtful[:40]!r} is ambiguous; set `timezone`")
        if offset is None and not (self.ids_overrule and id_seconds(tweet_id)):
            self._assumed_utc = True
        return reading.seconds - (offset or 0)


def _agrees_if_swapped(reading: Reading, tweet_id: str | None) -> bool:
    """A spreadsheet in another country swaps day and month wherever it can."""
    # On Windows, fromtimestamp fails before 1970.
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=reading.seconds)
    if moment.day > 12 or not id_seconds(tweet_id):
        return False
    swapped = moment.replace(month=moment.day, day=moment.month)
    return by_id(reading._replace(seconds=int(swapped.timestamp())), tweet_id) is not None


def settle_clock(name: str, times: Iterable[tuple[Any, str | None]], options: ReadOptions) -> Clock:
    """Read (time, tweet id) pairs until the order of day and month is beyond doubt."""
    orders = [False, True] if options.day_first is None else [options.day_first]
    readable, agreeing = dict.fromkeys(orders, 0), dict.fromkeys(orders, 0)
    doubtful, n_times = None, 0

    def winner() -> bool | None:
        if doubtful is None:
            return max(orders, key=readable.__getitem__)
        by_ids = max(orders, key=agreeing.__getitem__)
        if agreeing[by_ids] >= 0.9 * n_times and agreeing[by_ids] > agreeing[not by_ids]:
            return by_ids
        # One order must read every date, or the file mixes the two.
        complete = [order for order in orders if readable[order] == n_times]
        return complete[0] if len(complete) == 1 else None

    order_matters, confirmed = False, []
    for value, tweet_id in times:
        readings = {}
        for order in orders:
            try:
                readings[order] = read_time(value, order, options.time_format)
            except BadRecordError:
                continue
            readable[order] += 1
            agreeing[order] += by_id(readings[order], tweet_id) is not None
        n_times += bool(readings)
        if any(by_id(r, tweet_id) or _agrees_if_swapped(r, tweet_id) for r in readings.values()):
            confirmed.append(id_seconds(tweet_id))
        if len(set(readings.values())) > 1:
            doubtful = doubtful or value
        if readings and len(orders) > 1 and NUMERIC_DATE.match(str(value)):
            order_matters = True
        # A file that opens on 4/4 says nothing yet about the days that follow.
        no_evidence = order_matters and doubtful is None and len(set(readable.values())) == 1
        enough = _SAMPLE if order_matters else _SAMPLE_IF_PLAIN
        if n_times >= enough and not no_evidence and winner() is not None:
            break
    chosen = winner()
    if chosen is None:
        raise UserError(
            f"{name}: day and month are ambiguous in dates such as {doubtful!r}. Set "
            "`day_first = true` or `false` under [[tweets]] (for inspect: --day-first or "
            "--month-first)."
        )
    # Ids that merely count up all encode one time, and agree with a few times by chance.
    are_real = len(set(confirmed)) >= 3 and len(confirmed) >= 0.6 * n_times
    return Clock(options, chosen, are_real or agreeing[chosen] >= 0.9 * n_times > 0, are_real)
