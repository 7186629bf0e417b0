"""Which column holds what, in the collectors' tables and in anyone else's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ap_platform.errors import UserError
from ap_platform.files.delimited import column_key

# Names are compared without case, spaces or punctuation. Of several present, the first filled wins.
_NAMES = {
    "tweet_id": "id_str tweet_id_str tweet_id status_id post_id id",
    "user_id": "user_id_str user_id author_id from_user_id_str from_user_id account_id",
    "screen_name": "user_screen_name screen_name author_username user_username author_screen_name "
    "handle user_handle author_handle username from_user",
    "user": "user author account",
    "created_at": "created_at tweet_created_at datetime timestamp timestamp_ms tweet_time "
    "created_utc created posted_at published_at tweet_timestamp date_created",
    "date": "date tweet_date day",
    "time": "time",
    "timezone": "timezone",
    "text": "extended_tweet_full_text note_tweet_text full_text raw_content tweet_text text "
    "tweet content tweet_content body message",
    "language": "lang language tweet_language",
    "profile_location": "profile_location user_location author_location user_reported_location "
    "location",
    "bio": "bio user_raw_description user_description author_description user_bio "
    "user_profile_description description",
    "is_retweet": "is_retweet is_rt retweet",
    "tweet_type": "tweet_type",
    "retweeted_tweet_id": "retweeted_tweet_id retweeted_status_id_str retweeted_status_id "
    "referenced_tweets_retweeted_id retweet_status_id retweet_id reweet_id retweet_tweet_id",
    "retweeted_user_id": "retweeted_user_id retweeted_status_user_id_str retweeted_status_user_id "
    "retweeted_tweet_user_id retweet_user_id user_rt_id",
    "retweeted_screen_name": "retweeted_screen_name retweeted_status_user_screen_name "
    "retweeted_tweet_user_username retweeted_username retweet_screen_name",
    "retweeted_text": "retweeted_status_extended_tweet_full_text retweeted_status_full_text "
    "retweeted_status_text retweeted_tweet_raw_content retweeted_tweet_content retweeted_text "
    "retweet_text rt_text",
    "retweeted_tweet": "retweeted_tweet retweeted_status",
    "twint_retweet": "user_rt",
    "twint_retweet_date": "retweet_date",
    "target_tweet_id": "retweet_or_quote_id",
    "target_user_id": "retweet_or_quote_user_id",
    "target_screen_name": "retweet_or_quote_screen_name",
    "quoted_tweet_id": "quoted_tweet_id quoted_status_id_str quoted_status_id quote_id "
    "referenced_tweets_quoted_id",
    "quoted_user_id": "quoted_user_id quoted_status_user_id_str quoted_tweet_user_id",
    "quoted_screen_name": "quoted_screen_name quoted_username quoted_status_user_screen_name "
    "quoted_tweet_user_username",
    "quote_url": "quote_url quoted_tweet",
    "replied_tweet_id": "replied_tweet_id in_reply_to_status_id_str in_reply_to_status_id "
    "in_reply_to_tweet_id reply_to_status_id referenced_tweets_replied_to_id",
    "replied_user_id": "replied_user_id in_reply_to_user_id_str in_reply_to_user_id "
    "reply_to_user_id",
    "replied_screen_name": "replied_screen_name in_reply_to_screen_name in_reply_to_username "
    "in_reply_to_user_username reply_to_screen_name",
    "reply_to": "reply_to",
    "place_name": "place_full_name geo_full_name place_name place",
    "place_type": "place_type place_place_type geo_place_type",
    "place_country": "place_country_code geo_country_code place_country country_code",
    "latitude": "latitude lat coordinates_latitude",
    "longitude": "longitude lon lng long coordinates_longitude",
    "longitude_latitude": "coordinates_coordinates geo_coordinates_coordinates coords_coords",
    "latitude_longitude": "geo_coords geo_coordinates place_coordinates",
    "coordinates": "coordinates",
    "first_version_id": "first_version_id",
    "edit_history": "edit_history_tweet_ids",
}
ALIASES = {name: [column_key(alias) for alias in text.split()] for name, text in _NAMES.items()}
KNOWN = frozenset(alias for aliases in ALIASES.values() for alias in aliases)
MAPPABLE = (
    *("tweet_id", "user_id", "screen_name", "created_at", "time", "text", "language"),
    *("profile_location", "bio", "is_retweet", "retweeted_text", "retweeted_tweet_id"),
    *("retweeted_user_id", "retweeted_screen_name", "quoted_tweet_id", "quoted_user_id"),
    *("quoted_screen_name", "replied_tweet_id", "replied_user_id", "replied_screen_name"),
    *("place_name", "place_type", "place_country", "latitude", "longitude"),
)
_SIGNATURES = {
    "twarc-csv": "author_id referenced_tweets.retweeted.id",
    "twarc-json2csv": "tweet_type retweet_or_quote_id",
    "hydrator": "tweet_url retweet_screen_name user_screen_name",
    "rtweet": "status_id screen_name is_quote",
    "twint": "tweet username user_rt_id",
    "snscrape": "rendered_content date",
}
_REQUIRED = {
    "text": ("text",),
    "created_at": ("created_at", "date", "time"),
    "user_id": ("user_id", "screen_name", "user"),
}


@dataclass(frozen=True)
class Layout:
    """For each field, the positions of the columns that may hold it."""

    positions: dict[str, list[int]]
    collector: str | None

    def has(self, *fields: str) -> bool:
        return not self.positions.keys().isdisjoint(fields)


def find_layout(columns: Sequence[str], mapping: Mapping[str, str]) -> Layout:
    keys = [column_key(column) for column in columns]
    mapped = {column_key(column) for column in mapping.values()}
    positions = {}
    for field, aliases in ALIASES.items():
        free = [alias for alias in aliases if alias not in mapped]
        if field in mapping:
            free = [column_key(mapping[field])] if mapping[field] else []
        found = [at for alias in free for at, key in enumerate(keys) if key == alias]
        if field in mapping and mapping[field] in columns and mapping[field]:
            found = [columns.index(mapping[field])]
        if found:
            positions[field] = found
    if "created_at" in mapping and "time" in mapping:
        positions["date"] = positions.pop("created_at", [])
    collectors = (
        name for name, marks in _SIGNATURES.items() if {*map(column_key, marks.split())} <= {*keys}
    )
    return Layout(positions, next(collectors, None))


def check_layout(name: str, columns: Sequence[str], mapping: Mapping[str, str]) -> Layout:
    """The layout, or an error that lists the columns found and shows the mapping to write."""
    layout = find_layout(columns, mapping)
    missing = [field for field, column in mapping.items() if column and not layout.has(field)]
    missing = [field for field in missing if not (field == "created_at" and layout.has("date"))]
    missing += [field for field, any_of in _REQUIRED.items() if not layout.has(*any_of)]
    if not missing:
        return layout
    missing = list(dict.fromkeys(missing))
    found = ", ".join(repr(column[:60]) for column in columns[:100] if column) or "none"
    example = ", ".join(f'{field} = "COLUMN"' for field in missing)
    raise UserError(
        f"{name}: no column found for {' or '.join(missing)}. Its columns: {found}. Name "
        f"the right ones under [[tweets]] as `columns = {{ {example} }}` (for inspect: "
        f"--column {missing[0]}=COLUMN)."
    )
