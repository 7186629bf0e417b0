"""The kinds of value that settings take, each with its check."""

import codecs
import re
from datetime import date
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from ap_ml.stance.backends import BACKENDS

SECTION_RULES = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(codecs.lookup(name).name, "replace")
    except LookupError:
        raise ValueError(f"{name!r} is not a known encoding") from None
    return name


def known_backend(kind: str) -> str:
    kinds = [name for name, each in BACKENDS.items() if each.is_a_kind]
    if kind not in kinds:
        raise ValueError(f"{kind!r} is not one of {', '.join(kinds)}")
    return kind


def plain_address(url: str) -> str:
    """Settings are published, so it can hold no secret. Nor does a message repeat it."""
    if set(url) & set("@?#"):
        raise ValueError(
            "leave out any user name, password or query, since settings are published. The key "
            "comes from the environment variable in stance.served.key_variable"
        )
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or " " in url or not url.isprintable():
        raise ValueError("write an address such as http://localhost:11434/v1")
    return url.rstrip("/").removesuffix("/chat/completions")


def variable_name(name: str) -> str:
    if not re.fullmatch(r"([A-Z_][A-Z0-9_]*)?", name):
        raise ValueError("write the name of an environment variable, in capitals, and not the key")
    return name


def _has_a_word(keyword: str) -> str:
    if not any(character.isalnum() for character in keyword) or "*" in keyword.strip("*"):
        raise ValueError(f"{keyword!r} needs a letter or digit, and can have * only at its ends")
    return keyword


def _language(code: str) -> str:
    if not (found := re.fullmatch(r"([a-z]{2,3})([-_]\w+)*", code.lower())):
        raise ValueError(f'write a code such as "de" or "pt-BR", or "mul" for a mix, not {code!r}')
    return "en" if found[1] == "eng" else found[1]


def _country(code: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", code):
        raise ValueError(f'write a two-letter code such as "US", "GB" or "BR", not {code!r}')
    return code.upper()


def _one_line(value: Any) -> Any:
    """An id may be written as a number."""
    text = str(value) if type(value) is int else value
    return " ".join(text.split()) if isinstance(text, str) else text


def _not_a_number(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and value.isdigit()):
        raise ValueError("write a date as 2020-01-21")
    return value


Text = Annotated[str, Field(min_length=1)]
CheckName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]
Count = Annotated[int, Field(ge=1)]
Share = Annotated[float, Field(ge=0, le=1)]
Day = Annotated[date, BeforeValidator(_not_a_number)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Interaction = Literal["retweets", "replies", "quotes", "mentions", "follows"]
Language = Annotated[str, AfterValidator(_language)]
Country = Annotated[str, AfterValidator(_country)]
Line = Annotated[Text, BeforeValidator(_one_line)]
Keyword = Annotated[str, AfterValidator(_has_a_word)]


Paths = Annotated[list[Text], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
