"""The 50 states and DC, their counties, and the 2020 vote. data/README.md credits the sources."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files


@dataclass(frozen=True)
class State:
    code: str
    fips: str
    name: str
    republican_share: float


@dataclass(frozen=True)
class County:
    fips: str
    name: str
    state: str
    population: int


def _shipped(name: str) -> list[dict[str, str]]:
    text = files(__package__).joinpath("data", name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


STATES = {
    row["state"]: State(
        row["state"],
        row["fips"],
        row["name"],
        int(row["republican_votes_2020"]) / int(row["total_votes_2020"]),
    )
    for row in _shipped("states.csv")
}
_CODES = {
    spelling.casefold(): state.code
    for state in STATES.values()
    for spelling in (state.code, state.name, state.fips, state.fips.lstrip("0"))
} | {"washington dc": "DC"}


def state_code(text: str) -> str | None:
    """The postal code for a postal code, a name or a FIPS code."""
    return _CODES.get(" ".join(text.replace(".", "").replace(",", " ").split()).casefold())


@cache
def counties() -> dict[str, County]:
    return {
        row["county_fips"]: County(
            row["county_fips"],
            row["name"],
            _CODES[row["county_fips"][:2]],
            int(row["population_2019"]),
        )
        for row in _shipped("counties.csv")
    }
