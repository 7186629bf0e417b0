"""How a tweet's text shows a mention, a link, a retweet and a quote."""

import re

from ap_platform.ingest.records import Tweet
from ap_platform.text.markup import Markup

_LINK, _ACCOUNT, _SITE = r"https?://\S+", r"@(\w{1,20})", r"(?:twitter|x)\.com"
MARKUP = Markup(
    link=_LINK,
    mention=rf"(^|\W){_ACCOUNT}",
    unsearched=rf"{_LINK}|pic\.twitter\.com/\S+|@\w+",
    bare_link=r"https?://[^\s\pZ]+",
    bare_mention=r"(^|\s)@\w+\b",
    account=re.compile(_ACCOUNT, re.ASCII),
    profile_link=re.compile(rf"https?://(?:\w+\.)?{_SITE}/(\w{{1,20}})\S*", re.ASCII),
    typed_repost=r"\b[RM]T:? ?@\w",
)
RETWEET_MARK = "RT @"
STATUS_LINK = re.compile(rf"{_SITE}/(\w+)/status(?:es)?/(\d+)")
_RETWEET_PREFIX = re.compile(rf"RT {_ACCOUNT}(?::\s*|\s+|$)", re.ASCII)
_INLINE_QUOTE = re.compile(rf"(?:^|\s)QT {_ACCOUNT}\b", re.ASCII)
_CUT_OFF = re.compile(rf"…(?: ?{_LINK})?$")


def take_retweet_prefix(tweet: Tweet) -> bool:
    """Move a leading `RT @name` out of the text. Returns whether there was one."""
    prefix = _RETWEET_PREFIX.match(tweet.text)
    if prefix:
        tweet.retweeted_screen_name = tweet.retweeted_screen_name or prefix[1]
        tweet.text = tweet.text[prefix.end() :]
        tweet.is_truncated = looks_cut_off(tweet.text)
    return bool(prefix)


def looks_cut_off(text: str) -> bool:
    return "…" in text and bool(_CUT_OFF.search(text))


def take_inline_quote(tweet: Tweet) -> None:
    """Move a closing `QT @name` and the quoted words out of the text."""
    if "QT @" in tweet.text and (quote := _INLINE_QUOTE.search(tweet.text)):
        tweet.text, tweet.quoted_screen_name = tweet.text[: quote.start()].rstrip(), quote[1]
        tweet.is_truncated = False
        for name, tweet_id in STATUS_LINK.findall(tweet.text):
            if name.lower() == quote[1].lower():
                tweet.quoted_tweet_id = tweet_id
