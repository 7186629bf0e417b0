"""Numbers and dates as a reader meets them."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import sqrt
from typing import Any

_Z_95 = 1.959964


def wilson(share: float, n: int) -> tuple[float, float]:
    """Wilson's 95% interval, which holds up in small groups and near 0 and 1."""
    spread = _Z_95**2 / n
    half = sqrt(spread * share * (1 - share) + spread**2 / 4)
    low, high = ((share + spread / 2 + side * half) / (1 + spread) for side in (-1, 1))
    return max(low, 0), min(high, 1)


def percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    text = f"{share:.0%}"
    return {"100%": ">99%", "0%": "<1%"}.get(text, text) if 1e-9 < share < 1 - 1e-9 else text


def percent_span(low: float, high: float) -> str:
    return f"{low:.0%} to {high:.0%}"


def share_of(share: float, n: int) -> str:
    return f"{percent(share)} ({percent_span(*wilson(share, n))})"


def number(value: float | None) -> str:
    return "" if value is None else f"{value:z.2f}".replace("-", "−")


def estimate(fit: Mapping[str, Any], name: str) -> str:
    if fit.get(f"{name}_low") is None:
        return number(fit[name])
    return f"{number(fit[name])} ({number(fit[f'{name}_low'])} to {number(fit[f'{name}_high'])})"


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def spaced(name: str) -> str:
    """An issue's name is a key in study.toml, such as gun_control."""
    return name.replace("_", " ")


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"
