"""Tokens for scripts in which a run of letters is not a word."""

import unicodedata
from collections.abc import Sequence
from itertools import pairwise

import regex

UNSPACED = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}ー]"
# A model that was trained on `tokens` has an array of this name among its weights.
ANY_SCRIPT = "any_script"
_CUT = rf"(?:{UNSPACED}|\p{{Hangul}})"  # Korean joins its particles to a word.
_TOKEN = regex.compile(rf"((?:{_CUT}\p{{M}}*)+)|[#@]?(?:(?!{_CUT})\w){{2,}}")
_CHARACTER = regex.compile(r"\X")
_OPTIONAL_MARKS = regex.compile(r"(?<=[\p{Arabic}\p{Hebrew}])[\p{M}\u0640]+|(?<=i)\u0307")
_HARD = regex.compile(rf"{_CUT}|\p{{L}}[\p{{M}}--\p{{Variation_Selector}}]|İ", regex.V1)
_SHARE_THAT_MATTERS = 0.05


def needs_any_script(texts: Sequence[str]) -> bool:
    """Whether Python's own idea of a word, which ends at a vowel mark, fails on these texts."""
    n_hard = sum(bool(_HARD.search(text)) for text in texts if not text.isascii())
    return n_hard > _SHARE_THAT_MATTERS * len(texts)


def tokens(text: str) -> list[str]:
    """Words with their marks; where there are no spaces, characters and pairs of them."""
    found = []
    for run in _TOKEN.finditer(_OPTIONAL_MARKS.sub("", unicodedata.normalize("NFC", text).lower())):
        pieces = _CHARACTER.findall(run[1]) if run[1] else [run[0]]
        found += [*pieces, *(first + second for first, second in pairwise(pieces))]
    return found
