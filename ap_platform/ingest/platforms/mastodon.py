"""Mastodon, and servers with its API.

Each server numbers statuses and accounts in its own way. So a post's id is its `uri`, and a
user's is name@server, which are the same wherever they were seen.
"""

import re
from html.parser import HTMLParser
from typing import Any

from ap_platform.files.json_values import parse_line
from ap_platform.ingest.platforms.platform import Platform
from ap_platform.ingest.records import (
    BadRecordError,
    Candidate,
    Found,
    Json,
    LeftOut,
    Notice,
    Tweet,
    as_object,
    as_objects,
    optional_text,
    plain_text,
)
from ap_platform.ingest.times import api_seconds
from ap_platform.text.markup import markup_for

NAME = FORMAT = "mastodon"
_HOST = re.compile(r"https?://(?:www\.)?([^/\s]+)")
_LABELS = r"[\w-]+(?:\.[\w-]+)*"
_PROFILE = re.compile(rf"(https?://{_LABELS}/(?:@|users/){_LABELS}(?:@{_LABELS})?)\S*", re.ASCII)
_PARAGRAPHS = frozenset({"p", "div", "pre", "ul", "ol", "blockquote", "h1", "h2", "h3", "h4"})
_NOT_PUBLIC = LeftOut("not public")


def _names(account: Any, home: Any = None) -> tuple[str | None, str | None]:
    """The id and the handle. A server leaves itself out of its own accounts' `acct`."""
    account = as_object(account)
    name, _, server = (optional_text(account.get("acct")) or "").lstrip("@").partition("@")
    found = _HOST.match(str(account.get("url") or account.get("uri") or home))
    host = found[1].lower() if found else ""
    if not name or not (server := server.lower() or host):
        return None, None
    # Others may know social.example.org's users as @example.org, which its own API never shows.
    return f"{name.lower()}@{host if host.endswith(f'.{server}') else server}", f"{name}@{server}"


class _Words(HTMLParser):
    """The author's own words, with links and mentions in full."""

    def __init__(self, mentions: dict[str, str | None]) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._mentions = mentions
        self._link: tuple[int, str] | None = None
        self._quotes: list[tuple[str, int]] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = dict(attrs)
        if tag in ("blockquote", "script", "style") or "quote-inline" in (given.get("class") or ""):
            self._quotes.append((tag, len(self.pieces)))
        if tag == "a":
            self._link = len(self.pieces), given.get("href") or ""
        elif tag in ("br", "li"):
            self.pieces.append("\n")

    def handle_endtag(self, tag: str) -> None:
        if tag == "a" and self._link:
            (start, target), self._link = self._link, None
            self.pieces[start:] = [self._linked("".join(self.pieces[start:]), target)]
        if self._quotes and self._quotes[-1][0] == tag:
            del self.pieces[self._quotes.pop()[1] :]
        if tag in _PARAGRAPHS:
            self.pieces.append("\n\n")

    def handle_data(self, data: str) -> None:
        self.pieces.append(data)

    def _linked(self, shown: str, target: str) -> str:
        if shown.startswith("@"):
            user_id = self._mentions.get(target) or _names({"acct": shown, "url": target})[0]
            return f"@{user_id}" if user_id else shown
        if shown.startswith("#") or not target.startswith("http"):
            return shown
        return target if "." in shown and " " not in shown else f"{shown} {target} "


def _text(content: Any, mentions: list[Json]) -> str:
    if type(content) is not str:
        raise BadRecordError("no text")
    words = _Words({str(each.get("url")): _names(each)[0] for each in mentions})
    try:
        words.feed(content)
        words.close()
    except (AssertionError, ValueError):  # The parser's answer to a malformed declaration.
        raise BadRecordError("the text is not valid HTML") from None
    return plain_text(re.sub(r"\n{3,}", "\n\n", "".join(words.pieces)))


def _target(status: Json) -> tuple[str | None, str | None, str | None]:
    uri = optional_text(status.get("uri")) or optional_text(status.get("url"))
    return uri, *_names(status.get("account"), uri)


def from_object(status: Json) -> Tweet | LeftOut:
    if status.get("visibility") in ("private", "direct"):
        return _NOT_PUBLIC
    uri, user_id, handle = _target(status)
    if not (uri and user_id):
        raise BadRecordError("no author" if uri else "no uri")
    original, account = as_object(status.get("reblog")), status["account"]
    shown = original or status
    mentions = as_objects(shown.get("mentions"))
    parts = (optional_text(shown.get("spoiler_text")), _text(shown.get("content"), mentions))
    text = plain_text("\n\n".join(filter(None, parts)))
    seconds = api_seconds(str(status["created_at"] or ""))
    tweet = Tweet(uri, user_id, seconds, text, True, False, bool(original), handle, platform=NAME)
    tweet.language = optional_text(shown.get("language"))
    tweet.bio = _text(optional_text(account.get("note")) or "", []) or None
    if edited := optional_text(shown.get("edited_at")):
        tweet.revision = api_seconds(edited)
    if original:
        boosted = _target(original)
        tweet.retweeted_tweet_id, tweet.retweeted_user_id, tweet.retweeted_screen_name = boosted
        return tweet
    quote = as_object(status.get("quote"))
    quoted = _target(as_object(quote.get("quoted_status")) or quote)
    tweet.quoted_tweet_id, tweet.quoted_user_id, tweet.quoted_screen_name = quoted
    if replied := status.get("in_reply_to_account_id"):
        known = (each for each in (account, *mentions) if str(each.get("id")) == str(replied))
        tweet.replied_user_id, tweet.replied_screen_name = _names(next(known, None))
    return tweet


def _is_status(value: Any) -> bool:
    status = as_object(value)
    return "acct" in as_object(status.get("account")) and {"content", "created_at"} <= status.keys()


def unpack(value: Json) -> list[Found]:
    if "event" in value and type(payload := value.get("payload")) is str:  # The streaming API.
        value = as_object(parse_line(payload.encode(errors="replace")))
        return unpack(value) if _is_status(value) else [Notice()]
    if "ancestors" in value and "descendants" in value:
        listed = as_objects(value["ancestors"]) + as_objects(value["descendants"])
        return [found for status in listed for found in unpack(status)] or [Notice()]
    return [Candidate(FORMAT, value, from_object)] if _is_status(value) else []


def other_kind(record: Json) -> str | None:
    return "Mastodon accounts" if "acct" in record and "content" not in record else None


MASTODON = Platform(markup_for(rf"@({_LABELS}(?:@{_LABELS})?)", _PROFILE), unpack, other_kind)
