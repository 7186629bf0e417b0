"""How a platform writes links and mentions, and the SQL that finds or removes them."""

import re
from dataclasses import dataclass

from ap_platform.sql import literal

_HASHTAG = r"#[\pL\pN_]+"


def _replaced(text: str, pattern: str, replacement: str) -> str:
    return f"regexp_replace({text}, {literal(pattern)}, {literal(replacement)}, 'g')"


@dataclass(frozen=True)
class Markup:
    """Strings are DuckDB's patterns. Each method takes SQL for a text, and returns SQL."""

    link: str
    mention: str  # Group 2 is the name.
    unsearched: str  # Where a keyword does not count.
    # Classified texts are found by a hash of `bare`, so changing these two discards them.
    bare_link: str
    bare_mention: str  # Group 1 is kept.
    # What `forget` removes. Group 1 is the name.
    account: re.Pattern[str]
    profile_link: re.Pattern[str]
    typed_repost: str | None = None  # Marks another's words in a post that is not flagged.

    def without_links(self, text: str) -> str:
        return _replaced(text, self.link, "")

    def mentions(self, text: str) -> str:
        return f"regexp_extract_all({self.without_links(text)}, {literal(self.mention)}, 2)"

    def has_typed_repost(self, text: str) -> str:
        return (
            f"regexp_matches({text}, {literal(self.typed_repost)})"
            if self.typed_repost
            else "false"
        )

    def bare(self, text: str) -> str:
        """What a classifier sees: neither links nor who is mentioned."""
        masked = _replaced(_replaced(text, self.bare_link, ""), self.bare_mention, r"\1@user")
        return f"trim({masked})"

    def searchable(self, text: str) -> str:
        """The text in lower case, less links and mentions, plus #CamelCaseTags as words."""
        own = _replaced(f"nfc_normalize({text})", self.unsearched, " | ")
        tags = f"array_to_string(regexp_extract_all({own}, {literal(_HASHTAG)}), ' | ')"
        for word_break in (r"(\p{Ll})([\p{Lu}\pN])", r"([\p{Lu}\pN])(\p{Lu}\p{Ll})"):
            tags = _replaced(tags, word_break, r"\1 \2")
        # The space before # lets "#one#two" be two tags.
        return f"lower(replace({own}, '#', ' #') || ' | ' || coalesce({tags}, ''))"


def markup_for(mention: str, profile_link: re.Pattern[str]) -> Markup:
    """For texts whose links are written out. Group 1 of `mention` is the name."""
    link, edge = r"https?://[^\s\pZ]+|\bwww\.[^\s\pZ]+", r"(^|[^\w/])"
    account = re.compile(rf"(?<![\w/]){mention}", re.ASCII)
    spelt = edge + mention
    return Markup(link, spelt, f"{link}|{spelt}", link, spelt, account, profile_link)
