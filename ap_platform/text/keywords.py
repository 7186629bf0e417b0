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
_TATWEEL, _ALIKE_IN_ARABIC = "\u0640", ("اأإآ", "يیى", "كک")
_OPTIONAL_MARKS = regex.compile(rf"(?<=[\p{{Arabic}}\p{{Hebrew}}])[\p{{M}}{_TATWEEL}]+")
_SPELLINGS = {
    **dict.fromkeys("'’", "['’]?"),
    **dict.fromkeys("σςΣ", "[σς]"),  # Python and DuckDB differ on which ends a word.
    **dict.fromkeys("iİ", "[iİ]"),
    **dict.fromkeys("ıI", "[ıiİ]"),  # The Turkish capital of ı is I, whose lower case is i.
    "ß": "(?:ß|ss)",
    "\u093c": "\u093c?",  # Hindi's nukta is often left out.
    **dict.fromkeys("\u200c\u200d", "[\u200c\u200d ]?"),
}


def _letter(letter: str) -> str:
    """A pattern for the ways in which one letter of a keyword is written."""
    if letter in _SPELLINGS:
        return _SPELLINGS[letter]
    if regex.match(r"[\p{Arabic}\p{Hebrew}]", letter):
        alike = next((each for each in _ALIKE_IN_ARABIC if letter in each), letter)
        return rf"[{alike}][\pM{_TATWEEL}]*"
    if regex.match(r"\p{Greek}", letter):  # Capitals drop the accent.
        bare = unicodedata.normalize("NFD", letter)[0].lower()
        accented = unicodedata.normalize("NFC", bare + "\u0301")[0]
        return f"[{letter.lower()}{bare}{accented}]"
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", letter.lower())


def _words(keyword: str) -> list[str]:
    text = _OPTIONAL_MARKS.sub("", unicodedata.normalize("NFC", keyword)).strip("#* \t")
    return ["".join(map(_letter, word)) for word in _WORD_GAP.split(text) if word]


def _forms(keyword: str) -> list[str]:
    hashtag, phrase = "#" + "_?".join(_words(keyword)), f"{_GAP}+".join(_words(keyword))
    return [hashtag] if keyword.startswith("#") else [hashtag, phrase]


def _whole_words(keywords: Sequence[str]) -> str:
    """Keywords that need the same edges share them, since each takes 10 ms to compile."""
    forms: dict[tuple[str, str], list[str]] = {}
    for keyword in keywords:
        bare = keyword.strip("* \t")
        is_open = keyword.endswith("*") or regex.match(_UNSPACED, bare[-1])
        starts_open = keyword.startswith("*") or regex.match(_UNSPACED, bare)
        before = "" if starts_open else f"(?:^|{_WORD_EDGE})"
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
