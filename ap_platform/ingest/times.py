"""Times in any usual spelling, and the time that a tweet's id encodes."""

import re
import warnings
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from ap_platform.ingest.records import BadRecordError

DAY = 86_400
_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_ID_EPOCH_MS = 1_288_834_974_657
_EARLIEST, _LATEST = 946_684_800, 4_102_444_800  # The years 2000 and 2100.
# Abbreviations with several meanings (CST, IST, BST, AST) are left out on purpose.
_ZONE_HOURS = {
    **dict.fromkeys(("UTC", "GMT", "Z", "WET"), 0),
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10},
    **{"AKST": -9, "AKDT": -8, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3},
    **{"JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_MONTHS = {
    name: f"{number:02}"
    for number, name in enumerate(re.findall("...", "JanFebMarAprMayJunJulAugSepOctNovDec"), 1)
}
_SIGNS = (" +", " -")
_SAS_TIME = re.compile(r"(?<=^\d\d[A-Za-z]{3}\d{4}):")
NUMERIC_DATE = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d\d)(?:(?:,?\s+|T)(.*))?")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?", re.ASCII)
_ZONE_NAME = re.compile(r"(.*\d(?:\s*[AaPp][Mm])?)\s+(?![AaPp][Mm]$)([A-Za-z][A-Za-z_/ ]*)")
_NAMED_OFFSET = re.compile(r"\s*(?:GMT|UTC)(?=[+-]\d)")
_OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?")


class Reading(NamedTuple):
    """Seconds as written, with what is known about their zone and precision."""

    seconds: int
    is_utc: bool
    precision: int
    zone_name: str | None = None


class NumberFormat(NamedTuple):
    meaning: str
    start: datetime
    unit_seconds: float


# Values of `time_format` for programs that count from a day of their own.
NUMBER_FORMATS = {
    "stata-date": NumberFormat("Stata's days since 1960", datetime(1960, 1, 1), DAY),
    "r-date": NumberFormat("R's days since 1970", _EPOCH, DAY),
    "stata-clock": NumberFormat("Stata's milliseconds since 1960", datetime(1960, 1, 1), 0.001),
    "sas-clock": NumberFormat("SAS's seconds since 1960", datetime(1960, 1, 1), 1),
    "spss-clock": NumberFormat("SPSS's seconds since 1582", datetime(1582, 10, 14), 1),
}


def _api_time(text: str) -> int:
    """Several times quicker than strptime."""
    month = _MONTHS.get(text[4:7].title(), "")
    written = f"{text[26:]}-{month}-{text[8:10]}T{text[11:19]}{text[20:25]}"
    return int(datetime.fromisoformat(written).timestamp())


@lru_cache(maxsize=16_384)  # An archive has many tweets in each second.
def api_seconds(value: str | int | None) -> int:
    """The time of a tweet from the API, which is always in UTC or states its offset."""
    if type(value) is str and len(value) == 30 and value[16] == ":" and value[19:21] in _SIGNS:
        try:
            return _plausible(_api_time(value), value)
        except ValueError:
            pass
    if seconds := usual_seconds(value)[0]:
        return seconds
    reading = read_time(value, day_first=False)
    if reading != read_time(value, day_first=True):
        raise BadRecordError(f"day and month are ambiguous in the time {value!r}")
    return reading.seconds - (zone_offset(reading.zone_name, reading.seconds) or 0)


def usual_seconds(value: Any) -> tuple[int, bool]:
    """The quick way for ISO and API times: seconds, and whether in UTC. 0 seconds for others."""
    if type(value) is not str or len(value) < 19 or value[13] != ":" or value[16] != ":":
        return 0, False
    try:
        if value[4] == "-":
            moment = datetime.fromisoformat(value)
            is_utc = moment.tzinfo is not None
            seconds = int(moment.timestamp() if is_utc else (moment - _EPOCH).total_seconds())
        elif len(value) == 30 and value[19:21] in _SIGNS:
            seconds, is_utc = _api_time(value), True
        else:
            return 0, False
    except (ValueError, OverflowError):
        return 0, False
    return (seconds, is_utc) if _EARLIEST <= seconds < _LATEST else (0, False)


def id_seconds(tweet_id: str | None) -> int | None:
    """The time in an id issued since November 2010."""
    if tweet_id and 15 <= len(tweet_id) <= 19 and tweet_id.isascii() and tweet_id.isdigit():
        return ((int(tweet_id) >> 22) + _ID_EPOCH_MS) // 1000
    return None


def _plausible(seconds: int, value: Any) -> int:
    if not _EARLIEST <= seconds < _LATEST:
        raise BadRecordError(f"the time {str(value)[:40]!r} is not in this century")
    return seconds


def read_time(value: Any, day_first: bool, time_format: str | None = None) -> Reading:
    if value is None or value == "":
        raise BadRecordError("no time")
    try:
        if type(value) is str and not time_format:
            reading = _from_text(value.strip()[:80], day_first)
        elif isinstance(value, datetime):
            reading = _from_datetime(value, 1)
        elif isinstance(value, date):
            reading = _from_text(value.isoformat(), day_first)
        elif time_format in NUMBER_FORMATS:
            _, start, unit = NUMBER_FORMATS[time_format]
            moment = start + timedelta(seconds=round(float(value) * unit))
            reading = _from_datetime(moment, DAY if unit == DAY else 1)
        elif time_format:
            precision = 1 if "%S" in time_format else 60 if "%M" in time_format else DAY
            reading = _from_datetime(datetime.strptime(str(value), time_format), precision)
        else:
            reading = _from_text(str(value).strip()[:80], day_first)
    except (ValueError, ArithmeticError):
        shown = str(value)[:40]
        raise BadRecordError(f"the time {shown!r} is not understood; see `time_format`") from None
    _plausible(reading.seconds, value)
    return reading


def _from_datetime(moment: datetime, precision: int, zone_name: str | None = None) -> Reading:
    if moment.tzinfo is not None:
        return Reading(int(moment.timestamp()), True, precision)
    return Reading(int((moment - _EPOCH).total_seconds()), False, precision, zone_name)


def _from_number(text: str) -> Reading:
    number = float(text.replace(",", "."))
    if "e" in text.lower() and len(text) < 14:
        raise ValueError("rounded by a spreadsheet")
    if number < 100_000:
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(number * DAY))
        return _from_datetime(moment, 1 if number % 1 else DAY)
    if text.startswith("20") and len(text) in (8, 14):
        moment = datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
        return _from_datetime(moment, DAY if len(text) == 8 else 1)
    while number >= _LATEST * 10 and number < 1e20:  # Milli-, micro- or nanoseconds.
        number /= 1000
    return Reading(int(number), True, 1)


def _from_text(text: str, day_first: bool) -> Reading:
    seconds, is_utc = usual_seconds(text)
    if seconds:
        return Reading(seconds, is_utc, 1)
    if _NUMBER.fullmatch(text):
        return _from_number(text)
    return _from_other_text(_SAS_TIME.sub(" ", text), day_first)


@lru_cache(maxsize=4096)
def _from_other_text(text: str, day_first: bool) -> Reading:
    precision, zone_name = {0: DAY, 1: 60}.get(text.count(":"), 1), None
    if named := _ZONE_NAME.fullmatch(text):
        text, zone_name = named[1], named[2]
    text = _NAMED_OFFSET.sub(" ", text).partition(" (")[0]  # dateutil reads GMT+2 as UTC-2.
    if parts := NUMERIC_DATE.fullmatch(text):
        month, day = (parts[2], parts[1]) if day_first else (parts[1], parts[2])
        year = parts[3] if len(parts[3]) == 4 else f"20{parts[3]}"
        text = date(int(year), int(month), int(day)).isoformat() + f" {parts[4] or ''}".rstrip()
    try:
        return _from_datetime(datetime.fromisoformat(text), precision, zone_name)
    except ValueError:
        from dateutil import parser

    with warnings.catch_warnings(action="ignore"):
        one, other = (
            parser.parse(text, default=default, tzinfos=_named_offset)
            for default in (datetime(2001, 1, 1), datetime(2002, 3, 3))
        )
    if one != other:
        raise ValueError("part of the date is missing")
    return _from_datetime(one, precision, zone_name)


def _named_offset(name: str | None, offset: int | None) -> int | None:
    if offset is None and name is not None:
        if name not in _ZONE_HOURS:
            raise ValueError(name)
        return _ZONE_HOURS[name] * 3600
    return offset


def zone_offset(zone: str | None, wall_seconds: int) -> int | None:
    """Seconds ahead of UTC for an offset, a sure abbreviation or an IANA name."""
    if not zone:
        return None
    if zone.upper() in _ZONE_HOURS:
        return _ZONE_HOURS[zone.upper()] * 3600
    if offset := _OFFSET.fullmatch(zone):
        hours, minutes = offset[2], offset[3] or "0"
        if len(zone) == 4 and ":" not in zone:  # A data frame turns -0500 into -500.
            hours, minutes = zone[1], zone[2:]
        return int(f"{offset[1]}1") * (int(hours) * 3600 + int(minutes) * 60)
    try:
        wall = datetime.fromtimestamp(wall_seconds, UTC).replace(tzinfo=ZoneInfo(zone))
    except (KeyError, ValueError, OSError):
        return None
    return int((wall.utcoffset() or timedelta()).total_seconds())


def by_id(reading: Reading, tweet_id: str | None) -> int | None:
    """The UTC time, if the id says that the reading is right in some zone."""
    encoded = id_seconds(tweet_id)
    if encoded is None:
        return None
    ahead = reading.seconds - encoded
    if reading.precision == DAY:
        return encoded if -DAY - 12 * 3600 <= ahead <= 14 * 3600 else None
    offset = round(ahead / 900) * 900
    # A spreadsheet that drops the seconds may write them back as :00.
    tolerance = 61 if reading.seconds % 60 == 0 else 2
    fits = abs(ahead - offset) <= tolerance and -12 * 3600 <= offset <= 14 * 3600
    if not fits:
        return None
    return encoded if reading.precision == 60 else reading.seconds - offset
