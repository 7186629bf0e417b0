"""What a row says of the posts that it retweets, quotes or answers."""

import re

from ap_platform.files.ids import handle, id_if_exact
from ap_platform.ingest.cells import NO_REFERENCE, RETWEET_TYPES, Fields
from ap_platform.ingest.platforms.twitter import markup
from ap_platform.ingest.records import Tweet

_KINDS, _PARTS = ("retweeted", "quoted", "replied"), ("tweet_id", "user_id", "screen_name")
_READERS = {
    f"{kind}_{part}": handle if part == "screen_name" else id_if_exact
    for kind in _KINDS
    for part in _PARTS
}
_LINKS = {f"{kind}_link": kind for kind in _KINDS}
_TARGET_KINDS = {
    **dict.fromkeys(RETWEET_TYPES, "retweeted"),
    # twarc fills its target of a reply only with the tweet that the reply quotes.
    **dict.fromkeys(("quote", "quoted", "reply"), "quoted"),
    "replied_to": "replied",
}
REFERENCE_IDS = tuple(field for field in _READERS if field.endswith("_id"))
REFERENCES = frozenset({*_READERS, *_LINKS, "reply_to", "tweet_type", "retweeted_tweet"})
_FIRST_ID = re.compile(r"""\b(?:user_)?id['"]: ['"]?(\d+)""")
_FIRST_NAME = re.compile(r"""\b(?:screen_name|username)['"]: ['"](\w+)""")


def read_references(tweet: Tweet, fields: Fields) -> None:
    kind = _TARGET_KINDS.get(str(fields["tweet_type"]).lower()) if "tweet_type" in fields else None
    for part in _PARTS if kind else ():
        if f"target_{part}" in fields:
            fields[f"{kind}_{part}"] = fields[f"target_{part}"]
    tweet.is_retweet = kind == "retweeted"
    for field in filter(REFERENCES.__contains__, fields):
        cell = fields[field]
        if field in _READERS and str(cell) not in NO_REFERENCE:
            setattr(tweet, field, _READERS[field](cell))
            tweet.is_retweet |= field.startswith("retweeted")  # Even if the id was rounded.
        elif field in _LINKS and (link := markup.STATUS_LINK.search(str(cell))):
            setattr(tweet, f"{_LINKS[field]}_screen_name", link[1])
            setattr(tweet, f"{_LINKS[field]}_tweet_id", link[2])
    if "reply_to" in fields:
        listed = str(fields["reply_to"])
        for user_id, name in zip(
            _FIRST_ID.findall(listed), _FIRST_NAME.findall(listed), strict=False
        ):
            if (
                user_id != tweet.user_id and not tweet.replied_user_id
            ):  # twint lists the author too.
                tweet.replied_user_id, tweet.replied_screen_name = user_id, name
    tweet.is_retweet = bool(
        tweet.is_retweet
        or tweet.retweeted_tweet_id
        or str(fields.get("retweeted_tweet", "")) not in NO_REFERENCE
    )


def undo_twint(fields: Fields) -> None:
    """Newer twint keeps the original's text in `user_rt`; older twint, the retweeter's name."""
    if "Point" in str(fields.get("place_name", "")):
        fields["latitude_longitude"] = fields.pop("place_name")
    if str(fields.get("retweeted_user_id")) == "0":
        del fields["retweeted_user_id"]
    note = fields.get("twint_retweet")
    if note and str(fields.get("text")).startswith(markup.RETWEET_MARK):
        fields["retweeted_text"] = note
    elif note:
        retweeters = (fields.get("retweeted_tweet_id"), fields.get("retweeted_user_id"), note)
        for part, value in zip(_PARTS, retweeters, strict=True):
            fields[f"retweeted_{part}"], fields[part] = fields.get(part, ""), value
        if retweeted_at := fields.get("twint_retweet_date"):
            fields["created_at"] = retweeted_at
