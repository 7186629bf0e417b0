"""A row's cells by field, and the ways that tables say yes, no and none."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from ap_platform.files.missing import MISSING, is_missing
from ap_platform.ingest.columns import Layout

Fields = dict[str, Any]
TRUE = frozenset({"true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero"})
FALSE = frozenset({"false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"})
NO_REFERENCE = frozenset({"", "0", "0.0", "-1", "-1.0", "-", "False", "false", "FALSE", "[]", "{}"})
RETWEET_TYPES = ("retweet", "retweeted", "repost", "reposted")
RETWEET_STRUCTURE = (
    *("retweeted_tweet_id", "retweeted_user_id", "retweeted_screen_name", "retweeted_link"),
    *("retweeted_tweet", "retweeted_text", "target_tweet_id"),
)
_CLOCK_TIME = re.compile(r"\d{1,2}:\d\d")


def fields_of(row: Sequence[Any], layout: Layout) -> Fields:
    """The row's filled cells. A tweet can say "NA", so text is missing only if empty."""
    fields = {
        field: cell
        for field, at in layout.best_last
        if (cell not in MISSING if type(cell := row[at]) is str else not is_missing(cell))
    }
    if "text" not in fields:
        texts = (row[at] for at in layout.positions.get("text", [])[::-1])
        if text := next((text for text in texts if text and type(text) is str), None):
            fields["text"] = text
    return fields


def time_of(fields: Fields) -> Any:
    """The time as written, from one column or from a date and a time of day."""
    day, clock = fields.get("created_at") or fields.get("date"), fields.get("time")
    if day is None or clock is None:
        return clock if day is None else day
    is_day_only = type(day) is date or (type(day) is str and ":" not in day and not day.isdigit())
    return f"{day} {clock}" if is_day_only and _CLOCK_TIME.match(str(clock)) else day
