"""Rank the words and phrases of some pages by how much more they use them than is usual."""

import html
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ap_ml.keywords.languages import Language, is_unspaced, language_of

_BACK_MATTER = re.compile(
    r"(?:^=+\s*|<h2[^>]*>(?:<[^>]+>)*)(?:References|External links|Further reading)\b.*",
    re.DOTALL | re.MULTILINE,
)
_NOT_PROSE = re.compile(
    r"<(script|style|nav|header|footer|table|sup|ref)\b[^>]*(?<!/)>.*?</\1>|\{\{[^{}]*\}\}|https?://\S+",
    re.DOTALL | re.IGNORECASE,
)
_INLINE_MARKUP = re.compile(r"</?(?:a|b|i|em|strong|span)\b[^>]*>|\[\[(?:[^|\]]*\|)?|\]\]|'{2,}")
_CLAUSE_END = re.compile(
    r"<[^>]*>|[.,;:!?()\[\]\"“”=|—。、，；：！？（）「」『』《》«»।،؛؟]|\n(?![a-z])"
)
_PHRASE_LENGTHS, _UNCUT_LENGTHS, _FEWEST_USES = range(1, 4), range(3, 13), 2
_FUNCTION_WORD, _RAREST = 8e-4, 1e-7


@dataclass(frozen=True)
class Candidate:
    keyword: str
    score: float
    count: int


def _prose(page: str) -> str:
    """From plain text, HTML or wikitext."""
    prose = _INLINE_MARKUP.sub("", _NOT_PROSE.sub(" . ", _BACK_MATTER.sub("", page)))
    return re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), prose)


def _can_end_a_phrase(word: str, language: Language) -> bool:
    is_a_word = (len(word) > 1 or is_unspaced(word)) and not word.isdigit()
    return is_a_word and language.frequency(word) < _FUNCTION_WORD


def _usual_frequency(words: Sequence[str], language: Language) -> float:
    """Words of a set phrase go together more often than chance, but less than always."""
    each = sorted(max(language.frequency(word), _RAREST) for word in words)
    return each[0] * math.prod(each[1:]) ** 0.25


def _written(words: Sequence[str], language: Language) -> str:
    """Korean joins particles to a word, so its keywords match any ending."""
    return ("" if all(map(is_unspaced, words)) else " ").join(words) + "*" * (language.code == "ko")


def rank_keywords(pages: Sequence[str], language_code: str | None = None) -> list[Candidate]:
    """The score is count × log(count / the count expected in the pages' language)."""
    text = " . ".join(map(_prose, pages))
    language, counts, n_words = language_of(text, language_code), Counter[tuple[str, ...]](), 0
    for words in (list(language.words(clause)) for clause in _CLAUSE_END.split(text)):
        n_words += len(words)
        # Where no words are known, each "word" is a single character.
        is_uncut = language.code is None and any(map(is_unspaced, words))
        for length in _UNCUT_LENGTHS if is_uncut else _PHRASE_LENGTHS:
            counts.update(zip(*(words[start:] for start in range(length)), strict=False))
    phrases = {
        phrase: count
        for phrase, count in counts.items()
        if count >= _FEWEST_USES and len("".join(phrase)) > 1
        if all(_can_end_a_phrase(word, language) for word in (phrase[0], phrase[-1]))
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
            _written(phrase, language),
            count * math.log(count / n_words / _usual_frequency(phrase, language)),
            count,
        )
        for phrase, count in phrases.items()
        if phrase not in absorbed
    ]
    return sorted((c for c in candidates if c.score > 0), key=lambda c: (-c.score, c.keyword))
