"""Tweets in rows, read by the plan that a survey of their table has made."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ap_platform.files.ids import ends_in_zeros, handle, id_if_exact
from ap_platform.ingest import records
from ap_platform.ingest.cells import FALSE, RETWEET_STRUCTURE, TRUE, Fields, fields_of, time_of
from ap_platform.ingest.columns import Layout
from ap_platform.ingest.platforms import PLATFORMS
from ap_platform.ingest.platforms.platform import FromRow
from ap_platform.ingest.platforms.twitter import markup
from ap_platform.ingest.points import POINT_FIELDS, author_as_written, is_centre, point_of
from ap_platform.ingest.records import (
    ADVERTISEMENT,
    OTHER_COMMUNITY,
    BadRecordError,
    LeftOut,
    Tweet,
)
from ap_platform.ingest.references import REFERENCE_IDS, REFERENCES, read_references, undo_twint
from ap_platform.ingest.survey.ids import FILLERS
from ap_platform.ingest.survey.plan import Plan
from ap_platform.ingest.survey.retweets import TYPED_SHARE
from ap_platform.ingest.survey.sample import Row
from ap_platform.text.repair import repaired

_PROMOTED = TRUE | {"advertiser-interface", "twitter ads", "twitter for advertisers"}
_WRITTEN = ("text", "title", "retweeted_text", "bio", "profile_location", "place_name")
_AS_THEY_ARE = ("language", "profile_location", "bio", "place_name", "place_type", "place_country")
_POINT_FIELDS = frozenset(POINT_FIELDS)
_REPORTS = {
    "repaired": "texts with b'…', <U+…> or garbled characters were repaired ({:,})",
    "centre": "points at the centre of a place's box are not GPS, and were left out ({:,})",
    "shared": "points that several users share are not GPS, and were left out ({:,})",
    "linked": "rounded ids gave way to the id or the handle in the post's link ({:,})",
}


class RowReader:
    """Reads rows, and counts what only the whole file shows."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._counts: Counter[str] = Counter()
        self._n_rows = 0
        self._are_exact = not plan.rounded
        self._doubts: set[str] = set()
        self._columns: tuple[str, ...] | None = None

    @property
    def warnings(self) -> list[str]:
        counts, plan = self._counts, self.plan
        found = [report.format(counts[kind]) for kind, report in _REPORTS.items() if counts[kind]]
        if counts["unflagged"] > TYPED_SHARE * self._n_rows:
            found.append(
                f'{counts["unflagged"]:,} texts start with "RT @" but are not marked as retweets; '
                "to go by the texts, turn the retweet columns off in `columns`"
            )
        if counts["zeros"] >= max(5, 0.02 * self._n_rows):
            found.append(f"{counts['zeros']:,} ids end in zeros, as if a spreadsheet rounded them")
        if counts["spaced"]:
            found.append(
                f"`{(plan.names('screen_name', 'user', 'user_id') or ['user'])[0]}` holds display "
                "names, so people who share a name count as one user; name a column of handles or "
                "ids in `columns`"
            )
        return [*dict.fromkeys(plan.notes), *found, *sorted(self._doubts), *plan.clock.warnings]

    def _prepare(self, columns: tuple[str, ...]) -> None:
        """What is the same for all rows with these columns."""
        self._columns, layout = columns, self.plan.layout_of(columns)
        self._layout: Layout = layout
        self._written = [field for field in _WRITTEN if layout.has(field)]
        self._as_they_are = [field for field in _AS_THEY_ARE if layout.has(field)]
        self._is_twitter = layout.collector.platform == "twitter"
        self._from_row = PLATFORMS[layout.collector.platform].from_row
        self._names_retweets = layout.has(*RETWEET_STRUCTURE)
        self._has_points = layout.has(*POINT_FIELDS, "place_name")  # twint puts some there.
        self._names_quotes = layout.has("quoted_tweet_id", "quoted_link", "target_tweet_id")

    def read(self, row: Row) -> Tweet | LeftOut:
        if row.columns is not self._columns and row.columns != self._columns:
            self._prepare(row.columns)
        self._n_rows += 1
        layout = self._layout
        fields = fields_of(row.cells, layout)
        get = fields.get
        if layout.collector.name:
            self._undo_collector(fields, row.cells)
        for field in self._written:
            if type(text := get(field)) is str and (mended := repaired(text)) != text:
                fields[field] = mended
                self._counts["repaired"] += 1
        if self._from_row:
            return self._of_another_platform(self._from_row, fields)
        if "promoted" in fields and str(fields["promoted"]).lower() in _PROMOTED:
            return ADVERTISEMENT
        # Most ids are plain digits, and most names plain words, which need no closer look.
        tweet_id = get("tweet_id")
        if not (self._are_exact and type(tweet_id) is str and tweet_id.isdigit()) or (
            tweet_id[-1] == "0"
        ):
            tweet_id = self._tweet_id(fields)
        user_id, has_user_id, screen_name = get("user_id"), True, get("screen_name")
        if not (
            self._are_exact and type(user_id) is str and user_id.isdigit() and user_id != "0"
        ) or not (
            screen_name.isidentifier()
            if type(screen_name) is str
            else screen_name is None and "user" not in fields and "link" not in fields
        ):
            user_id, has_user_id, screen_name = self._author(fields)
        time = time_of(fields) if "time" in fields else get("created_at") or get("date")
        seconds = self.plan.clock.seconds(time, tweet_id, get("timezone"))
        text = records.clean_text(fields.get("text"))
        tweet_id = tweet_id or _made_up_id(user_id, seconds, text)
        is_cut = "…" in text and markup.looks_cut_off(text)
        tweet = Tweet(tweet_id, user_id, seconds, text, has_user_id, is_cut, False, screen_name)
        for field in self._as_they_are:
            if type(cell := get(field)) is str:
                setattr(tweet, field, cell.strip() or None)
        if not REFERENCES.isdisjoint(fields):
            read_references(tweet, fields)
            for field, is_rounded in self.plan.rounded.items():
                if field in REFERENCE_IDS and is_rounded(getattr(tweet, field) or ""):
                    setattr(tweet, field, None)
        if tweet.is_retweet or "is_retweet" in fields or text[:4] == markup.RETWEET_MARK:
            self._read_retweet(tweet, fields)
        if "QT @" in tweet.text and self._is_twitter and not self._names_quotes:
            markup.take_inline_quote(tweet)
        if self._has_points and not _POINT_FIELDS.isdisjoint(fields):
            self._read_point(tweet, fields)
        if "edit_history" in fields or "first_version_id" in fields:
            versions = re.findall(r"\d+", str(fields.get("edit_history", "")))
            first = versions[0] if len(versions) > 1 else fields.get("first_version_id")
            tweet.first_version_id = id_if_exact(first)
        return tweet

    def _of_another_platform(self, from_row: FromRow, fields: Fields) -> Tweet | LeftOut:
        seconds = self.plan.clock.seconds(time_of(fields), None, fields.get("timezone"))
        author = str(fields.get("screen_name") or fields.get("user_id"))
        post = from_row(fields, seconds, _made_up_id(author, seconds, str(fields.get("text"))))
        community = post.community if isinstance(post, Tweet) else None
        return OTHER_COMMUNITY if community and not self.plan.options.wants(community) else post

    def _undo_collector(self, fields: Fields, cells: Sequence[Any]) -> None:
        collector = self._layout.collector
        if collector.name == "twint":
            undo_twint(fields)
        if collector.name == "4CAT":
            if fields.get("screen_name") == "REDACTED":
                raise BadRecordError("4CAT removed the author; export it with pseudonyms instead")
            if self._layout.names("promoted") == ["source"]:
                self._doubts.add("4CAT's CSV does not mark every advertisement; its NDJSON does")
        if collector.line_break:
            for field in {"text", "bio", "profile_location"} & fields.keys():
                fields[field] = str(fields[field]).replace(collector.line_break, "\n")
        if collector.not_text and "text" in fields:
            texts = [fields["text"], *(cells[at] for at in self._layout.positions["text"])]
            own = (collector.not_text.sub("", text) for text in texts if type(text) is str)
            fields["text"] = next(filter(None, own), "")

    def _exact_id(self, fields: Fields, field: str) -> str | None:
        found = fields.get(field)
        if found is None:
            return None
        if type(found) is not str or not found.isdigit():
            found = records.checked_id(found, _what(field))
        if found is None or (found in FILLERS and field in self.plan.filler_zeros):
            return None
        if field in self.plan.rounded and self.plan.rounded[field](found):
            raise BadRecordError(f"the {_what(field)} {found} was rounded; export ids as text")
        if found.endswith("000") and field == "tweet_id" and ends_in_zeros(found):
            self._counts["zeros"] += 1
        return str(found)

    def _link(self, fields: Fields) -> re.Match[str] | None:
        return markup.STATUS_LINK.search(str(fields["link"])) if "link" in fields else None

    def _tweet_id(self, fields: Fields) -> str | None:
        try:
            tweet_id = self._exact_id(fields, "tweet_id")
        except BadRecordError as error:
            if not (link := self._link(fields)):
                way_out = 'or have ids made up with `columns = { tweet_id = "" }`'
                raise BadRecordError(f"{error}, {way_out}") from None
            self._counts["linked"] += 1
            return link[2]
        if tweet_id is None and self.plan.options.columns.get("tweet_id") != "":
            if link := self._link(fields):
                return link[2]
            if self._layout.has("tweet_id") or not self.plan.columns:
                raise BadRecordError("no tweet id")
        return tweet_id

    def _author(self, fields: Fields) -> tuple[str, bool, str | None]:
        """The user's id, whether it is a real one, and the screen name."""
        name = fields.get("screen_name")
        name = None if name is None else handle(repaired(name) if type(name) is str else name)
        try:
            user_id = self._exact_id(fields, "user_id")
            if user := self._exact_id(fields, "user"):  # A column called "user" holds either.
                if user.isdigit():
                    user_id = user_id or user
                else:
                    name = name or handle(repaired(user))
        except BadRecordError as error:
            if not self._link(fields):
                way_out = ', or go by names with `columns = { user_id = "" }`' if name else ""
                raise BadRecordError(f"{error}{way_out}") from None
            self._counts["linked"] += 1
            user_id = None
        if not name and (link := self._link(fields)) and link[1] != "i":
            name = link[1]
        if not (key := user_id or (name and name.lower())):
            raise BadRecordError("no author")
        if " " in key:
            self._counts["spaced"] += 1
        return key, user_id is not None, name

    def _read_retweet(self, tweet: Tweet, fields: Fields) -> None:
        flag = str(fields["is_retweet"]).lower() if "is_retweet" in fields else None
        tweet.is_retweet = tweet.is_retweet or flag in TRUE
        if self._is_twitter and tweet.text.startswith(markup.RETWEET_MARK):
            is_denied = self._names_retweets or flag in FALSE
            if tweet.is_retweet or not is_denied or self.plan.trusts_retweet_mark:
                tweet.is_retweet = markup.take_retweet_prefix(tweet) or tweet.is_retweet
            elif not self.plan.is_given("is_retweet"):
                self._counts["unflagged"] += 1
        if tweet.is_retweet and (original := records.optional_text(fields.get("retweeted_text"))):
            tweet.text = records.clean_text(original)
            tweet.is_truncated = markup.looks_cut_off(tweet.text)

    def _read_point(self, tweet: Tweet, fields: Fields) -> None:
        if not (point := point_of(fields, self._layout, self._doubts)):
            return
        shared = self.plan.shared_points
        if not self.plan.is_given("latitude") and is_centre(point, fields.get("place_box")):
            self._counts["centre"] += 1
        elif shared is not None and shared.includes(point, author_as_written(fields)):
            self._counts["shared"] += 1
        else:
            tweet.latitude, tweet.longitude = point


def _what(field: str) -> str:
    return "tweet id" if field == "tweet_id" else "user id"


def _made_up_id(user_id: str, seconds: int, text: str) -> str:
    content = f"{user_id}\n{seconds}\n{text}".encode("utf-8", "replace")
    return "h" + hashlib.sha256(content).hexdigest()[:24]
