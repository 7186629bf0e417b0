"""The answer to "where is this?"."""

from typing import Literal, NamedTuple


class Place(NamedTuple):
    """`rule` says what decided it. A place in the US can lack a state, and a state a county."""

    status: Literal["us", "abroad", "unknown"]
    rule: str
    state: str | None = None
    county_fips: str | None = None


UNKNOWN = Place("unknown", "unknown")
ABROAD = Place("abroad", "abroad")
SOMEWHERE_IN_THE_US = Place("us", "country")
