"""Keywords to SQL conditions on a tweet's text."""

import re
import unicodedata
from collections.abc import Sequence

from ap_platform.sql import literal

_WORD_GAP = re.compile(r"[\s\-_.‐‑–]+")
_GAP = r"[\s\pZ\-_.‐‑–]"
_NOT_A_LETTER = r"[^\pL\pN\pM]"


def _words(keyword: str) -> list[str]:
    text = unicodedata.normalize("NFC", keyword).lower().replace("’", "'").strip("#* \t")
    escaped = (re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", word) for word in _WORD_GAP.split(text))
    return [word.replace("\\'", "['’]?") for word in escaped if word]


def _forms(keyword: str) -> list[str]:
    hashtag, phrase = "#" + "_?".join(_words(keyword)), f"{_GAP}+".join(_words(keyword))
    return [hashtag] if keyword.startswith("#") else [hashtag, phrase]


def _whole_words(keywords: Sequence[str]) -> str:
    forms = [form for word in keywords if not word.endswith("*") for form in _forms(word)]
    # The stems share one ending, since each class of all letters takes 10 ms to compile.
    if stems := [form for word in keywords if word.endswith("*") for form in _forms(word)]:
        forms.append(rf"(?:{'|'.join(stems)})[\pL\pN]*")
    return f"(?:^|{_NOT_A_LETTER})(?:{'|'.join(forms)})(?:$|{_NOT_A_LETTER})"


def might_match(text: str, keywords: Sequence[str]) -> str:
    """A quick test, in one pass for all keywords, that every true match passes."""
    loose = "|".join(f"{_GAP}*".join(_words(keyword)) for keyword in keywords)
    subject = text if "".join(keywords).isascii() else f"nfc_normalize({text})"
    return f"regexp_matches({subject}, {literal(loose)}, 'i')"


def matches(searched: str, keywords: Sequence[str], exclude: Sequence[str] = ()) -> str:
    """SQL for whether `searched`, from `Markup.searchable`, has a keyword and no exclusion."""
    condition = f"regexp_matches({searched}, {literal(_whole_words(keywords))})"
    return f"({condition} and not {matches(searched, exclude)})" if exclude else condition
