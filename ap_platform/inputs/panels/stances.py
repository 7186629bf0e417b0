"""Answers in words, or on a scale, to stances 0 and 1."""

import logging
import re

from ap_platform.files.value_labels import wording
from ap_platform.inputs.panels.answers import Answers, Sides, number_in
from ap_platform.inputs.panels.options import PanelOptions

_DEGREE = "(?:strongly|somewhat|slightly|mostly|completely|totally|tendto)?"
_WORDS = [
    re.compile(f"{_DEGREE}(?:{words}){_DEGREE}")
    for words in (
        "false|f|no|n|against|oppose[sd]?|disagree|disapprove|anti|con",
        "true|t|yes|y|(?:in)?favou?rs?|supports?|agree|approve|pro|for",
    )
]
_NO_SIDE = re.compile("neutral|neither.*|none|undecided|unsure|notsure|noopinion|unrelated|dk")
_ADVICE = (
    "Say which answers are --favor and which --against, or --cut a scale. "
    "Codes for no answer go after --missing"
)
log = logging.getLogger(__name__)


def stance_sides(answers: Answers, options: PanelOptions) -> Sides:
    """Values on neither side are not in the result."""
    if options.favor or options.against:
        sides = answers.chosen({"--against": options.against, "--favor": options.favor})
    elif options.cut is not None:
        sides = _by_cut(answers, options.cut)
    else:
        sides = _by_meaning(answers, has_direction=bool(options.measured))
    answers.say(sides, ["0", "1"])
    return sides


def _side(value: str) -> int | None:
    if (number := number_in(value)) is not None:
        return int(number) if number in (0, 1) else None
    return next(
        (side for side, words in enumerate(_WORDS) if words.fullmatch(wording(value))), None
    )


def _by_meaning(answers: Answers, has_direction: bool) -> Sides:
    values = [value for value in answers.counts if not _NO_SIDE.fullmatch(wording(value))]
    sides = {value: side for value in values if (side := _side(value)) is not None}
    if answers.codes and len(values) > 2:  # A bare 1 between labelled ends is a point on a scale.
        sides = {value: side for value, side in sides.items() if value in answers.codes}
    if not (unknown := [value for value in values if value not in sides]):
        return sides
    if len(values) != 2 or any(answers.counts[value] == 1 for value in unknown):  # A slip.
        raise answers.unclear(unknown, _ADVICE)
    low, high = sorted(values, key=lambda value: (answers.number(value) or 0, value.casefold()))
    for plain, negated in ((low, high), (high, low)):
        if wording(negated) in (prefix + wording(plain) for prefix in ("not", "no", "dont")):
            return {negated: 0, plain: 1}
    numbers = (answers.number(low), answers.number(high))
    if numbers in ((0, 1), (-1, 1)):
        return {low: 0, high: 1}
    are_words = number_in(low) is None and number_in(high) is None and not sides
    # A covariate's or a given exposure's sign depends on which stance is 1.
    if has_direction or not (are_words or numbers == (1, 2)):
        raise answers.unclear(unknown, _ADVICE)
    log.warning(
        "%s does not say whether %r or %r is in favor. The estimates are the same either way; "
        "--favor settles it.",
        answers.file,
        low,
        high,
    )
    return {low: 0, high: 1}


def _by_cut(answers: Answers, cut: float) -> Sides:
    numbers = {value: n for value in answers.counts if (n := answers.number(value)) is not None}
    if words := [v for v in answers.counts if not (v in numbers or _NO_SIDE.fullmatch(wording(v)))]:
        raise answers.unclear(words, "--cut needs numbers; for words use --favor and --against")
    if codes := _off_the_scale(set(numbers.values())):
        raise answers.unclear(
            [value for value in numbers if numbers[value] in codes],
            "It looks like a code for no answer. List such codes after --missing, or else each "
            "side's values after --favor and --against",
        )
    sides = {value: int(number > cut) for value, number in numbers.items() if number != cut}
    if len(set(sides.values())) < 2:
        raise answers.unclear(numbers, f"--cut {cut:g} needs answers on both sides of it")
    return sides


def _off_the_scale(numbers: set[float]) -> set[float]:
    """Codes such as 9, 99 and −8 that stand apart from the other answers."""
    low, high = min(numbers), max(numbers)
    for digits in ("[789]", "77|88|9[5-9]", "777+|888+|99+[5-9]"):
        codes = {n for n in numbers if re.fullmatch(digits, f"{n:.10g}")}
        rest = [n for n in numbers if n not in codes]
        if len(rest) > 1 and codes and min(codes) > max(max(rest) + 1, 1.25 * max(rest)):
            return codes
    negative = {n for n in numbers if n < 0}
    is_whole = not any(n % 1 for n in numbers)
    if negative and is_whole and -low != high and not {-2, -1, 0} <= numbers:
        return negative
    return {n for n in negative if is_whole and n <= -7 and n < -2 * high}
