"""From a model's reply to a stance. What is not plainly one of the three is none of them."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from ap_ml.stance import STANCES

FAILURES = ("refused", "truncated", "unreadable", "rejected")
_SPELLINGS = {"favour": "favor"}
_THOUGHTS = re.compile(r"^.*</(?:think|thinking|reasoning)>", re.DOTALL | re.IGNORECASE)
_FENCE = re.compile(r"^```\w*|```$")
_ONE_LABEL = re.compile(
    r"[\W_]*(?:(?:the )?(?:final )?(?:stance|answer|label)(?: is)?[\W_]+)?"
    r"(?:in (?=fav))?(favou?r|against|neutral)[\s.!*_`'\"”’)\]}]*"
)
_REFUSAL = re.compile(r"\W*(?:sorry|as an ai|i(?:['’]m| am)? (?:sorry|can|won|will not|unable))")


@dataclass(frozen=True)
class Answer:
    """`status` is "ok", with the probabilities, or one of FAILURES, with what was said."""

    status: str
    probabilities: Sequence[float] = (math.nan,) * len(STANCES)
    said: str = ""


def _stated_in_json(text: str) -> str | None:
    try:
        pairs = json.loads(text, object_pairs_hook=tuple)
    except (ValueError, RecursionError):
        return None
    if not isinstance(pairs, tuple):
        return None
    stated = [value for name, value in pairs if name in ("stance", "label", "answer")]
    return stated[0] if len(stated) == 1 and isinstance(stated[0], str) else ""


def read_label(content: str) -> int | None:
    """The whole reply, after any thoughts, must be one label: bare, or as a JSON object's."""
    text = _FENCE.sub("", _THOUGHTS.sub("", content).strip()).strip().lower()
    stated = _stated_in_json(text)
    found = _ONE_LABEL.fullmatch(text if stated is None else stated)
    return STANCES.index(_SPELLINGS.get(found[1], found[1])) if found else None


def _rivals(tokens: Sequence[Mapping[str, Any]], label: int) -> list[float]:
    """Each stance's probability at the token where the reply's label starts."""
    pieces = [token["token"].lower() for token in tokens]
    start = "".join(pieces).rindex(STANCES[label][:4])
    token = next(
        t for t, end in zip(tokens, accumulate(map(len, pieces)), strict=True) if end > start
    )
    mass = [0.0] * len(STANCES)
    for piece, log in {t["token"]: t["logprob"] for t in (*token["top_logprobs"], token)}.items():
        word = re.sub(r"[\W_]", "", piece.lower())
        for number, stance in enumerate(STANCES):
            if word and (stance.startswith(word) or _SPELLINGS.get(word) == stance):
                mass[number] += math.exp(min(log, 0))
    return mass


def _probabilities(choice: Mapping[str, Any], label: int) -> list[float]:
    try:
        mass = _rivals(choice["logprobs"]["content"], label)
    except (LookupError, TypeError, ValueError, AttributeError):  # Not offered, or not in form.
        mass = [0.0] * len(STANCES)
    if not sum(mass) > 0:
        return [float(number == label) for number in range(len(STANCES))]
    if max(mass) > mass[label] or mass.count(mass[label]) > 1:
        mass[label] = 1.001 * max(mass)  # A server that samples can say the less likely one.
    return [each / sum(mass) for each in mass]


def read_choice(choice: Mapping[str, Any]) -> Answer:
    """`choice` is the first of a chat completion's."""
    message, ending = choice["message"], choice.get("finish_reason")
    content = message.get("content") or ""
    if isinstance(content, list):
        content = "".join(str(part.get("text", "")) for part in content if isinstance(part, dict))
    content = str(content)
    if message.get("refusal") or ending == "content_filter":
        return Answer("refused", said=str(message.get("refusal") or content))
    label = read_label(content)
    # A cut reply could have gone on to say otherwise, unless its JSON object was closed.
    if ending == "length" and (label is None or not content.rstrip().endswith("}")):
        return Answer("truncated", said=content)
    if label is None:
        return Answer("refused" if _REFUSAL.match(content.lower()) else "unreadable", said=content)
    return Answer("ok", _probabilities(choice, label))
