"""Posts of an API whose ids are JSON numbers, which JavaScript, R and jq round."""

from collections.abc import Iterable

from ap_platform.files.ids import ends_in_zeros, fits_a_double
from ap_platform.ingest.records import BadRecordError, Json

_SEQUENCE_NUMBERS = 4096


def numeric_id(record: Json) -> str | None:
    """The record's id, if it has it only as a long number."""
    number = record.get("id")
    is_long = type(number) is int and number > 2**53
    return str(number) if is_long and not record.get("id_str") else None


def _may_be_rounded(number: str) -> bool:
    return fits_a_double(number) or ends_in_zeros(number)


def were_rounded(records: Iterable[Json]) -> bool:
    """Many true ids end in twelve zero bits, and so fit a double. Those are weak evidence."""
    ids = set(filter(None, map(numeric_id, records)))
    telling = sum(int(number) % _SEQUENCE_NUMBERS != 0 for number in ids)
    return (telling >= 3 or len(ids) >= 30) and all(map(_may_be_rounded, ids))


def refuse_if_rounded(record: Json) -> None:
    if (number := numeric_id(record)) and _may_be_rounded(number):
        raise BadRecordError(
            f"the tweet id {number} was rounded by a program that holds numbers as doubles; "
            "export id_str too"
        )
