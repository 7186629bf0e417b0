"""Tweets in rows: twarc-csv, json2csv, Hydrator, rtweet, twint, snscrape and any other table."""

import hashlib
import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from ap_platform.files.ids import handle, id_if_exact
from ap_platform.files.missing import MISSING
from ap_platform.files.tables import optional_number
from ap_platform.ingest import records
from ap_platform.ingest.columns import Layout
from ap_platform.ingest.platforms.twitter import markup
from ap_platform.ingest.records import BadRecordError, Tweet
from ap_platform.ingest.times import Clock

Fields = dict[str, Any]
_TRUE = frozenset({"true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero"})
_FALSE = frozenset({"false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"})
_RETWEET_FIELDS = ("retweeted_tweet_id", "retweeted_user_id", "retweeted_screen_name")
_TARGET_FIELDS = ("tweet_id", "user_id", "screen_name")
_TEXT_FIELDS = ("language", "profile_location", "bio", "place_name", "place_type", "place_country")
_REFERENCES = frozenset(
    f"{kind}_{part}"
    for kind in ("retweeted", "quoted", "replied", "target")
    for part in _TARGET_FIELDS
) | {"reply_to"}
_DECIMAL = re.compile(r"-?\d+(?:\.\d+)?(?:[eE]-?\d+)?")
_CLOCK_TIME = re.compile(r"\d{1,2}:\d\d")
_FIRST_ID = re.compile(r"""\b(?:user_)?id['"]: ['"]?(\d+)""")
_FIRST_NAME = re.compile(r"""\b(?:screen_name|username)['"]: ['"](\w+)""")
_SPREADSHEET_DIGITS = 15


def fields_of(row: Sequence[Any], layout: Layout) -> Fields:
    """The row's filled cells, by field. A tweet can say "NA", so text is missing only if empty."""
    fields = {}
    for field, positions in layout.positions.items():
        for position in positions:
            value = row[position]
            if value is None or value != value:
                continue
            if type(value) is str and value in MISSING:
                if field == "text" and value and position == positions[-1]:
                    fields[field] = value
                continue
            fields[field] = value
            break
    return fields


def time_of(fields: Fields) -> Any:
    """The time as written, from one column or from a date and a time of day."""
    day, clock = fields.get("created_at") or fields.get("date"), fields.get("time")
    if day is None:
        return clock
    is_day_only = type(day) is date or (type(day) is str and ":" not in day and not day.isdigit())
    if is_day_only and clock is not None and _CLOCK_TIME.match(str(clock)):
        return f"{day} {clock}"
    return day


def looks_rounded(tweet_id: str) -> bool:
    """A spreadsheet keeps 15 digits. One id that ends in zeros is chance; a file of them is not."""
    return len(tweet_id) > _SPREADSHEET_DIGITS + 2 and not tweet_id[_SPREADSHEET_DIGITS:].strip("0")


def from_row(row: Sequence[Any], layout: Layout, clock: Clock) -> Tweet:
    fields = fields_of(row, layout)
    if layout.collector == "twint":
        _undo_twint(fields)
    elif layout.collector == "twarc-csv":  # It writes line breaks as a backslash and an n.
        for field in {"text", "bio", "profile_location"} & fields.keys():
            fields[field] = str(fields[field]).replace("\\n", "\n")
    tweet_id = records.checked_id(fields.get("tweet_id"), "tweet id")
    if tweet_id is None and layout.has("tweet_id"):
        raise BadRecordError("no tweet id")
    user_id, screen_name = fields.get("user_id"), handle(fields.get("screen_name"))
    if user := fields.get("user"):  # A column called "user" holds either.
        if (records.checked_id(user, "user id") or "").isdigit():
            user_id = user_id or user
        else:
            screen_name = screen_name or handle(user)
    if user_id is None and layout.has("user_id") and not screen_name:
        raise BadRecordError("no author")
    user_id, has_user_id = records.author(user_id, screen_name)
    zone = fields.get("timezone")
    seconds = clock.seconds(time_of(fields), tweet_id, None if zone is None else str(zone))
    text = records.clean_text(fields.get("text"))
    tweet_id = tweet_id or _made_up_id(user_id, seconds, text)
    tweet = Tweet(
        tweet_id,
        user_id,
        seconds,
        text,
        has_user_id,
        markup.looks_cut_off(text),
        False,
        screen_name,
    )
    for field in fields.keys() & _TEXT_FIELDS:
        setattr(tweet, field, records.optional_text(fields[field]))
    if not _REFERENCES.isdisjoint(fields):
        _read_targets(tweet, fields)
    _read_retweet(tweet, fields, layout)
    _read_quote(tweet, fields, layout)
    _read_point(tweet, fields, layout, clock.warnings)
    versions = re.findall(r"\d+", str(fields.get("edit_history", "")))
    first = versions[0] if len(versions) > 1 else fields.get("first_version_id")
    tweet.first_version_id = id_if_exact(first)
    return tweet


def _made_up_id(user_id: str, seconds: int, text: str) -> str:
    content = f"{user_id}\n{seconds}\n{text}".encode("utf-8", "replace")
    return "h" + hashlib.sha256(content).hexdigest()[:24]


def _undo_twint(fields: Fields) -> None:
    """Newer twint keeps the original's text in `user_rt`; older twint, the retweeter's name."""
    if "Point" in str(fields.get("place_name", "")):
        fields["latitude_longitude"] = fields.pop("place_name")
    if str(fields.get("retweeted_user_id")) == "0":
        del fields["retweeted_user_id"]
    note = fields.get("twint_retweet")
    if note and str(fields.get("text")).startswith(markup.RETWEET_MARK):
        fields["retweeted_text"] = note
    elif note:
        for field, retweeters in zip(
            _TARGET_FIELDS,
            (fields.get("retweeted_tweet_id"), fields.get("retweeted_user_id"), note),
            strict=True,
        ):
            fields[f"retweeted_{field}"], fields[field] = fields.get(field), retweeters
        if retweeted_at := fields.get("twint_retweet_date"):
            fields["created_at"] = retweeted_at


def _read_targets(tweet: Tweet, fields: Fields) -> None:
    kind = {"retweet": "retweeted", "quote": "quoted", "reply": "quoted"}.get(
        str(fields.get("tweet_type")).lower()
    )
    for part in _TARGET_FIELDS:
        read = handle if part == "screen_name" else id_if_exact
        if kind and f"target_{part}" in fields:
            fields[f"{kind}_{part}"] = fields[f"target_{part}"]
        for field in (f"retweeted_{part}", f"quoted_{part}", f"replied_{part}"):
            if (value := fields.get(field)) not in (None, "0", 0, "-1", -1):
                setattr(tweet, field, read(value))
    listed = str(fields.get("reply_to", ""))
    ids, names = _FIRST_ID.findall(listed), _FIRST_NAME.findall(listed)
    for user_id, name in zip(ids, names, strict=False):
        if user_id != tweet.user_id and not tweet.replied_user_id:  # twint lists the author too.
            tweet.replied_user_id, tweet.replied_screen_name = user_id, name


def _read_retweet(tweet: Tweet, fields: Fields, layout: Layout) -> None:
    flag = str(fields.get("is_retweet")).lower()
    has_structure = flag in _TRUE | _FALSE or layout.has(
        *_RETWEET_FIELDS, "retweeted_tweet", "retweeted_text", "target_tweet_id"
    )
    tweet.is_retweet = (
        flag in _TRUE
        or str(fields.get("tweet_type")).lower() in ("retweet", "retweeted")
        or "retweeted_tweet" in fields
        or any(getattr(tweet, field) for field in _RETWEET_FIELDS)
    )
    if tweet.is_retweet or not has_structure:
        tweet.is_retweet = markup.take_retweet_prefix(tweet) or tweet.is_retweet
    if tweet.is_retweet and (original := records.optional_text(fields.get("retweeted_text"))):
        tweet.text = records.clean_text(original)
        tweet.is_truncated = markup.looks_cut_off(tweet.text)


def _read_quote(tweet: Tweet, fields: Fields, layout: Layout) -> None:
    if link := markup.STATUS_LINK.search(str(fields.get("quote_url", ""))):
        tweet.quoted_screen_name, tweet.quoted_tweet_id = link[1], link[2]
    if not layout.has("quoted_tweet_id", "quote_url", "target_tweet_id"):
        markup.take_inline_quote(tweet)


def _pair(value: Any) -> list[float]:
    numbers = _DECIMAL.findall(str(value)) if value is not None else []
    return [float(number) for number in numbers] if len(numbers) == 2 else []


def _read_point(tweet: Tweet, fields: Fields, layout: Layout, warnings: set[str]) -> None:
    if "latitude" in fields and "longitude" in fields:
        try:
            point = [optional_number(str(fields[axis])) for axis in ("latitude", "longitude")]
            records.set_point(tweet, *point)
        except ValueError:
            pass
        if tweet.latitude is None:
            warnings.add("some coordinates are not a point on Earth, and were left out")
    elif pair := _pair(fields.get("longitude_latitude"))[::-1] or _pair(
        fields.get("latitude_longitude")
    ):
        records.set_point(tweet, *pair)
    elif pair := _pair(fields.get("coordinates")):
        if layout.collector or abs(pair[0]) > 90:
            records.set_point(tweet, pair[1], pair[0])
        elif abs(pair[1]) > 90:
            records.set_point(tweet, *pair)
        else:
            warnings.add(
                "some `coordinates` could be in either order, and were left out; "
                "give latitude and longitude a column each"
            )
