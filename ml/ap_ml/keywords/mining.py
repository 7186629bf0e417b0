"""Rank the words and phrases of some pages by how much more they use them than English does."""

import html
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wordfreq import word_frequency, zipf_frequency

_BACK_MATTER = re.compile(
    r"(?:^=+\s*|<h2[^>]*>(?:<[^>]+>)*)(?:References|External links|Further reading)\b.*",
    re.DOTALL | re.MULTILINE,
)
_NOT_PROSE = re.compile(
    r"<(script|style|nav|header|footer|table|sup|ref)\b[^>]*(?<!/)>.*?</\1>|\{\{[^{}]*\}\}|https?://\S+",
    re.DOTALL | re.IGNORECASE,
)
_INLINE_MARKUP = re.compile(r"</?(?:a|b|i|em|strong|span)\b[^>]*>|\[\[(?:[^|\]]*\|)?|\]\]|'{2,}")
_CLAUSE_END = re.compile(r"<[^>]*>|[.,;:!?()\[\]\"“”=|—]|\n(?![a-z])")
_WORD = re.compile(r"[^\W_]+(?:'[^\W_]+)?")
_LONGEST_PHRASE, _FEWEST_USES = 3, 2
_FUNCTION_WORD_ZIPF, _RAREST = 5.9, 1e-7


@dataclass(frozen=True)
class Candidate:
    keyword: str
    score: float
    count: int


def _clauses(page: str) -> Iterator[list[str]]:
    """From plain text, HTML or wikitext."""
    prose = _INLINE_MARKUP.sub("", _NOT_PROSE.sub(" . ", _BACK_MATTER.sub("", page)))
    for clause in _CLAUSE_END.split(re.sub(r"&#?\w+;", lambda m: html.unescape(m[0]), prose)):
        yield _WORD.findall(unicodedata.normalize("NFC", clause).lower().replace("’", "'"))


def _can_end_a_phrase(word: str) -> bool:
    return len(word) > 1 and not word.isdigit() and zipf_frequency(word, "en") < _FUNCTION_WORD_ZIPF


def _frequency_in_english(words: Sequence[str]) -> float:
    """Words of a set phrase go together more often than chance, but less than always."""
    each = sorted(max(word_frequency(word, "en"), _RAREST) for word in words)
    return each[0] * math.prod(each[1:]) ** 0.25


def rank_keywords(pages: Sequence[str]) -> list[Candidate]:
    """The score is count × log(count / the count expected in general English)."""
    counts: Counter[tuple[str, ...]] = Counter()
    n_words = 0
    for words in (clause for page in pages for clause in _clauses(page)):
        n_words += len(words)
        for length in range(1, _LONGEST_PHRASE + 1):
            counts.update(zip(*(words[start:] for start in range(length)), strict=False))
    phrases = {
        phrase: count
        for phrase, count in counts.items()
        if count >= _FEWEST_USES and _can_end_a_phrase(phrase[0]) and _can_end_a_phrase(phrase[-1])
    }
    # A word that is nearly always part of one phrase is listed only as that phrase.
    absorbed = {
        part
        for phrase, count in phrases.items()
        for part in (phrase[1:], phrase[:-1], phrase[:1], phrase[-1:])
        if part != phrase and count >= 0.85 * counts[part]
    }
    candidates = [
        Candidate(
            " ".join(phrase),
            count * math.log(count / n_words / _frequency_in_english(phrase)),
            count,
        )
        for phrase, count in phrases.items()
        if phrase not in absorbed
    ]
    return sorted((c for c in candidates if c.score > 0), key=lambda c: (-c.score, c.keyword))
