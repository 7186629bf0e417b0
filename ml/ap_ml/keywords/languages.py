"""The words of a text in any script, and how common each is in its language."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import regex
import wordfreq

from ap_ml.scripts import UNSPACED
from ap_platform.errors import UserError

_LETTER = rf"(?:(?!{UNSPACED})[\p{{L}}\p{{N}}\p{{M}}\u200c])"
_RUN = regex.compile(rf"({UNSPACED}+)|{_LETTER}+(?:'{_LETTER}+)?")
_LONGEST_WORD, _COMMONEST, _SHARE_OF_COMMONEST = 8, 200, 0.12
_NOT_WORDS = regex.compile(r"https?://\S+|[@#]\S+|\bRT\b|\d+")
_WORDS_TO_TELL, _COMMON, _SHARE_OF_COMMON = 5, 2e-5, 0.55


def is_unspaced(word: str) -> bool:
    """Whether its script puts no spaces between words."""
    return bool(regex.match(UNSPACED, word))


def _normal(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("İ", "i").lower().replace("’", "'")


@dataclass(frozen=True)
class Language:
    """With no `code`, nothing is known of its words, and all count as rare."""

    code: str | None

    @cached_property
    def _frequencies(self) -> Mapping[str, float]:
        return wordfreq.get_frequency_dict(self.code) if self.code else {}

    def frequency(self, word: str) -> float:
        if self.code in (None, "ja", "ko", "zh"):  # wordfreq would need a segmenter for these.
            return self._frequencies.get(word, 0)
        return wordfreq.word_frequency(word, str(self.code))

    def words(self, clause: str) -> Iterator[str]:
        for run in _RUN.finditer(_normal(clause)):
            is_joined = run[1] or regex.fullmatch(r"\p{Hangul}+", run[0])
            yield from self._cut(run[0]) if is_joined else [run[0]]

    def _cut(self, run: str) -> Iterator[str]:
        """The longest known word each time, or else one character with its marks."""
        pieces = regex.findall(r"\X", run)
        while pieces:
            lengths = range(min(len(pieces), _LONGEST_WORD), 1, -1)
            length = next((n for n in lengths if "".join(pieces[:n]) in self._frequencies), 1)
            yield "".join(pieces[:length])
            del pieces[:length]


def language_of(text: str, code: str | None = None) -> Language:
    """Unless it is named, the one whose commonest words make up most of the text."""
    known = wordfreq.available_languages("small")
    if code and code not in known:
        raise UserError(f"--language must be one of {', '.join(sorted(known))}, not {code!r}.")
    if code:
        return Language(code)
    for script, spoken in (("Hiragana", "ja"), ("Hangul", "ko"), ("Han", "zh")):
        if len(regex.findall(rf"\p{{{script}}}", text)) > 0.1 * len(text):
            return Language(spoken)
    counts = Counter(run[0] for run in _RUN.finditer(_normal(text)))

    def share(spoken: str) -> float:
        commonest = wordfreq.top_n_list(spoken, _COMMONEST, "small")
        return sum(counts[word] for word in commonest) / max(counts.total(), 1)

    if share("en") > 2.5 * _SHARE_OF_COMMONEST:  # Saves loading the other lists.
        return Language("en")
    best = max(sorted(known.keys() - {"ja", "ko", "zh"}), key=share)
    if share(best) > _SHARE_OF_COMMONEST:
        return Language(best)
    return Language("en" if text.isascii() else None)


def is_english(post: str) -> bool | None:
    """Whether most of its words are common English ones. None if it is too short to tell."""
    words = list(Language(None).words(_NOT_WORDS.sub(" ", post)))
    if len(words) < _WORDS_TO_TELL:
        return None
    frequencies = wordfreq.get_frequency_dict("en", "small")
    n_common = sum(frequencies.get(word, 0) >= _COMMON for word in words)
    return n_common >= _SHARE_OF_COMMON * len(words)
