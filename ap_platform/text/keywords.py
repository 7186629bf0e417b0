"""Keywords to SQL conditions on a tweet's text."""

import re
import unicodedata
from collections.abc import Sequence

import regex

from ap_platform.sql import literal

_WORD_GAP = re.compile(r"[\s\-_.‐‑–]+")
_GAP = r"[\s\pZ\-_.‐‑–]"
# These scripts put no spaces between words, so a word can start or end at any of their letters.
_UNSPACED = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}ー]"
_WORD_EDGE = rf"[^\pL\pN\pM]|{_UNSPACED}"


def _words(keyword: str) -> list[str]:
    text = (
        unicodedata.normalize("NFC", keyword)
        .replace("İ", "i")
        .lower()
        .replace("’", "'")
        .strip("#* \t")
    )
    escaped = (re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", word) for word in _WORD_GAP.split(text))
    # Python and DuckDB differ on which sigma ends a word in lower case.
    return [re.sub("[σς]", "[σς]", word.replace("\\'", "['’]?")) for word in escaped if word]


def _forms(keyword: str) -> list[str]:
    hashtag, phrase = "#" + "_?".join(_words(keyword)), f"{_GAP}+".join(_words(keyword))
    return [hashtag] if keyword.startswith("#") else [hashtag, phrase]


def _whole_words(keywords: Sequence[str]) -> str:
    """Keywords that need the same edges share them, since each takes 10 ms to compile."""
    forms: dict[tuple[str, str], list[str]] = {}
    for keyword in keywords:
        bare = keyword.strip("* \t")
        is_open = keyword.endswith("*") or regex.match(_UNSPACED, bare[-1])
        before = "" if regex.match(_UNSPACED, bare) else f"(?:^|{_WORD_EDGE})"
        after = "" if is_open else f"(?:$|{_WORD_EDGE})"
        forms.setdefault((before, after), []).extend(_forms(keyword))
    return "|".join(f"{start}(?:{'|'.join(each)}){end}" for (start, end), each in forms.items())


def might_match(text: str, keywords: Sequence[str]) -> str:
    """A quick test, in one pass for all keywords, that every true match passes."""
    loose = "|".join(f"{_GAP}*".join(_words(keyword)) for keyword in keywords)
    subject = text if "".join(keywords).isascii() else f"nfc_normalize({text})"
    return f"regexp_matches({subject}, {literal(loose)}, 'i')"


def matches(searched: str, keywords: Sequence[str], exclude: Sequence[str] = ()) -> str:
    """SQL for whether `searched`, from `Markup.searchable`, has a keyword and no exclusion."""
    condition = f"regexp_matches({searched}, {literal(_whole_words(keywords))})"
    return f"({condition} and not {matches(searched, exclude)})" if exclude else condition
