"""Whether a column of ids encodes the times of another column."""

from itertools import islice
from typing import Any

from ap_platform.ingest.records import BadRecordError
from ap_platform.ingest.survey.sample import share
from ap_platform.ingest.times import Reading, by_id, id_seconds, read_time

ROWS_COMPARED = 40


def reading_of(value: Any, day_first: bool, time_format: str | None) -> Reading | None:
    try:
        return read_time(value, day_first, time_format)
    except BadRecordError:
        return None


def agreement(ids: list[str | None], times: list[Any], time_format: str | None) -> float:
    pairs = (pair for pair in zip(ids, times, strict=True) if id_seconds(pair[0]))
    return share(
        any(
            (reading := reading_of(time, day_first, time_format)) and by_id(reading, tweet_id)
            for day_first in (False, True)
        )
        for tweet_id, time in islice(pairs, ROWS_COMPARED)
    )
