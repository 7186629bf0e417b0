"""Read a place from what users write about themselves. When unsure, give none."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cache

from wordfreq import zipf_frequency

from ap_platform.geo.gazetteer import NAMES, Town, gazetteer, normalise, words_of
from ap_platform.geo.place import ABROAD, SOMEWHERE_IN_THE_US, UNKNOWN, Place
from ap_platform.geo.shapes import locate_points
from ap_platform.geo.states import STATES
from ap_platform.text.repair import repaired

_POINT = re.compile(r"(?<![\d.])(-?\d{1,2}\.\d{2,})\s*,\s*(-?\d{1,3}\.\d{2,})")
_MOVED_TO = re.compile(r"-+>|=+>|>+|[→➡➜➔⇒⏩✈🛫👉]|\b(?:now in|to)\b", re.IGNORECASE)
_CAME_FROM = re.compile(r"\b(?:via|by way of|originally|formerly)\b", re.IGNORECASE)
_SEVERAL = re.compile(r"[/|;&•·+~↔\\\n]|\s[-–—x]\s|\band\b")
_LIVES_IN = re.compile(
    r"(?:\b(?i:based in|live in|lives in|living in)|📍)\s*([A-Z][\w.' ]+(?:, ?[A-Z]\w+)?)"
)
_DOTTED_CODE = re.compile(r"(?<![\w.])([A-Z])\.([A-Z])\b(?!\.\w)")
_DOLLAR_FOR_S = re.compile(r"(?<=[A-Za-z])\$|\$(?=[A-Za-z])")
_COMPASS_AND_CODE = re.compile(r"(?:[nsew]|[ns][ew])([a-z]{2})")
_FILLER, _DOUBTFUL_CODES = frozenset(NAMES["filler"]), frozenset(NAMES["doubtful_codes"])
_NEVER_ALONE = frozenset(("in", "me", "or", "ok", "oh", "hi", "id", "de", "la"))
_LONGEST_NAME, _LONGEST_TEXT = 4, 200
# A bare town name needs this many times the people of all its namesakes together.
_DOMINANCE = 1.5
_SMALLEST_BARE_TOWN, _SMALLEST_TOWN_IN_A_SENTENCE = 3000, 100_000
# Namesakes where English is little used are less likely to be meant by a name in English.
_ENGLISH_SPEAKING, _OTHER_COUNTRIES_WEIGHT = {"GB", "CA", "AU", "NZ", "IE", "ZA", "JM"}, 0.3


@cache
def _at_town(town_state: str, latitude: float, longitude: float, rule: str) -> Place:
    [place] = locate_points([latitude], [longitude])
    return Place("us", rule, town_state, place.county_fips if place.state == town_state else None)


def _town(town: Town, rule: str) -> Place:
    if town.name == "New York City":  # It spans five counties.
        return Place("us", rule, "NY")
    return _at_town(town.admin1code, town.latitude, town.longitude, rule)


def _without_filler(words: Sequence[str]) -> Iterator[str]:
    """The name as it is, and then with more and more of the filler around it taken off."""
    start, stop = 0, len(words)
    while start < stop:
        yield " ".join(words[start:stop])
        if words[stop - 1] in _FILLER:
            stop -= 1
        elif words[start] in _FILLER:
            start += 1
        else:
            return


def _bare_town(name: str, is_in_us: bool, smallest: int) -> Place | None:
    """A town named with no state: the one that dwarfs its namesakes, unless it is just a word."""
    places = gazetteer()
    ours = places.us_towns.get(name, [])
    theirs = [] if is_in_us else places.foreign_towns.get(name, [])
    if name in NAMES["fanciful"] or name in _FILLER or len(name) < 4 or not (ours or theirs):
        return None
    weights = [1 if t.countrycode in _ENGLISH_SPEAKING else _OTHER_COUNTRIES_WEIGHT for t in theirs]
    abroad = sum(town.population * weight for town, weight in zip(theirs, weights, strict=True))
    at_home = sum(town.population for town in ours)
    largest = max(town.population for town in (*ours, *theirs))
    is_a_word = " " not in name and zipf_frequency(name, "en") + 0.9 > math.log10(largest + 1)
    if largest < smallest or is_a_word:
        return None
    if ours and ours[0].population >= _DOMINANCE * (at_home - ours[0].population + abroad):
        return _town(ours[0], "city")
    return ABROAD if abroad >= _DOMINANCE * at_home else UNKNOWN


def _is_abroad(name: str, state: str, written: str) -> bool:
    """Whether "name, written" fits a foreign town far better, as in "Perth, WA"."""
    places = gazetteer()
    countries = {written.upper(), NAMES["shared_codes"].get(written), written == "georgia" and "GE"}
    rivals = [t for t in places.foreign_towns.get(name, ()) if t.countrycode in countries]
    ours = places.town_in(name, state)
    if rivals:
        return ours is None or rivals[0].population > 100 * ours.population
    is_foreign = name in places.foreign_areas or name in places.foreign_spellings
    return ours is None and is_foreign and written in ("ca", "in", "de", "id", "co", "ar", "il")


def _in_state(before: Sequence[str], state: str, written: str) -> Place | None:
    """The town or county that the words before a state end with."""
    places = gazetteer()
    for length in range(min(len(before), _LONGEST_NAME), 0, -1):
        name = " ".join(before[-length:])
        if _is_abroad(name, state, written):
            return ABROAD
        if town := places.town_in(name, state):
            return _town(town, "city_state")
        for county in places.counties.get(name, ()):
            if county.state == state:
                return Place("us", "county", state, county.fips)
    return None


def _ending_in_a_code(text: str, words: list[str], is_in_us: bool) -> Place | None:
    """Two letters are weak evidence: "Portland, or" is a place, and "love, me" is not."""
    *before, written = words
    state = written.upper() if written.upper() in STATES else gazetteer().short_states.get(written)
    if state is None or len(written) > 5:
        return None
    if found := _in_state(before, state, written):
        return found
    spelt = words_of(text)[len(before)]
    is_a_word = written in _DOUBTFUL_CODES or (
        len(written) > 2 and zipf_frequency(written, "en") > 3.7
    )
    has_comma = re.search(rf",\s*{re.escape(spelt)}\b", text)
    is_set_off = spelt.isupper() and not text.isupper()
    if not before:
        is_clear = (
            is_in_us
            or written not in _NEVER_ALONE
            or (spelt.isupper() and written in ("ok", "or", "oh"))
        )
    elif written == "la" and not has_comma:  # As in "East LA".
        is_clear = False
    elif all(word in _FILLER for word in before):
        is_clear = not is_a_word or spelt.isupper()
    elif has_comma:
        is_clear = is_in_us or not is_a_word or is_set_off or (spelt.istitle() and text.istitle())
    else:
        is_clear = len(written) == 2 and (
            not is_a_word or (is_set_off and written not in _NEVER_ALONE)
        )
    return Place("us", "state", state) if is_clear else None


def _whole_name(name: str, is_in_us: bool, smallest: int) -> Place | None:
    places = gazetteer()
    if name in places.states:
        return Place("us", "state", places.states[name])
    if name in places.nicknames:
        return _town(places.nicknames[name], "city")
    if name in places.short_states and zipf_frequency(name, "en") < (9 if " " in name else 3.7):
        return Place("us", "state", places.short_states[name])
    if name in places.us_names:
        return SOMEWHERE_IN_THE_US
    if name in places.foreign_areas and not is_in_us:
        return ABROAD
    if len(named := places.counties.get(name, [])) == 1 and name.endswith(("county", "parish")):
        return Place("us", "county", named[0].state, named[0].fips)
    compass = _COMPASS_AND_CODE.fullmatch(name)  # Such as "swfl".
    if (
        compass
        and compass[1] not in _DOUBTFUL_CODES
        and compass[1].upper() in STATES
        and zipf_frequency(name, "en") < 2.5
    ):
        return Place("us", "state", compass[1].upper())
    return _bare_town(name, is_in_us, smallest)


def _mentions(words: Sequence[str], is_in_us: bool) -> Iterator[Place]:
    """Well-known names inside a longer text, the longest first."""
    start = 0
    while start < len(words):
        for stop in range(min(start + _LONGEST_NAME, len(words)), start, -1):
            name = " ".join(words[start:stop])
            is_also_a_word = name in ("us", "la", "l a", "eu", "d c", "u s", "washington", "indy")
            found = (
                None
                if is_also_a_word
                else _whole_name(name, is_in_us, _SMALLEST_TOWN_IN_A_SENTENCE)
            )
            if found:
                yield found
                start = stop - 1
                break
        start += 1


def _codes_inside(text: str, words: Sequence[str]) -> Iterator[Place]:
    """State codes before the end: after one of the state's towns, or in capitals and no word."""
    spelt = words_of(text)
    for position, word in enumerate(words[: len(spelt)]):
        if word.upper() in STATES:
            is_marked = spelt[position].isupper() and not text.isupper()
            is_a_word = word in _DOUBTFUL_CODES
            if (is_marked or not is_a_word) and (
                found := _in_state(words[:position], word.upper(), word)
            ):
                yield found
            elif is_marked and not is_a_word:
                yield Place("us", "state", word.upper())


def _agreed(found: Sequence[Place]) -> Place | None:
    """One answer from several mentions: none if they lie in different states or countries."""
    located = [place for place in found if place.state or place == ABROAD]
    if len({place.state for place in located}) > 1:
        return UNKNOWN
    if not located:
        return SOMEWHERE_IN_THE_US if SOMEWHERE_IN_THE_US in found else UNKNOWN if found else None
    in_counties = [place for place in located if place.county_fips]
    if len({place.county_fips for place in in_counties}) == 1:
        return in_counties[0]
    return located[0]._replace(county_fips=None)


def _after_the_country(country: str, rest: str) -> Place | None:
    """An address from large to small, as in "USA, PA, Erie". "America, OK?" is none."""
    if normalise(country) in ("us", "america", "murica", "merica") and not country.isupper():
        return None
    found = _one_place(", ".join(part.strip() for part in reversed(rest.split(","))), True)
    if not (found and found.state):
        return None
    as_written = _one_place(rest.strip(), True)
    return as_written if as_written and as_written.rule == "city_state" else found


def _one_place(text: str, is_in_us: bool) -> Place | None:
    first, _, rest = text.partition(",")
    if normalise(first) in NAMES["country"] and (named := _after_the_country(first, rest)):
        return named
    places, words = gazetteer(), normalise(text).split()
    while words and words[-1].isdigit():  # A ZIP or area code.
        words.pop()
    if " ".join(words) in places.us_names:
        return SOMEWHERE_IN_THE_US
    for length in range(min(len(words) - 1, _LONGEST_NAME), 0, -1):
        if " ".join(words[-length - 1 :]) in places.foreign_areas:
            break  # "South America" does not end in the name of the country.
        if (ending := " ".join(words[-length:])) in NAMES["country"]:
            words = words[:-length]
            is_in_us = is_in_us or ending != "us" or bool(re.search(r"U\.?S", text))
            break
    for length in range(min(len(words), _LONGEST_NAME), 0, -1):
        before, ending = words[:-length], " ".join(words[-length:])
        if ending == "puerto rico":
            return SOMEWHERE_IN_THE_US
        if ending in places.foreign_areas and not is_in_us and (not before or "," in text):
            return ABROAD
        if state := places.states.get(ending) or (length > 1 and places.short_states.get(ending)):
            is_part_of_a_town = "," not in text and " ".join(words) in places.us_towns and before
            if not is_part_of_a_town and (ending != "washington" or "," in text or not before):
                found = _in_state(before, state, ending)
                county = "11001" if state == "DC" else None
                return found or Place("us", "state", state, county)
    if words and len(words_of(text)) >= len(words):
        if found := _ending_in_a_code(text, words, is_in_us):
            return found
        if len(words) > 1 and words[-1] in NAMES["province_codes"] and "," in text:
            return ABROAD
    for name in _without_filler(words):
        if found := _whole_name(name, is_in_us, _SMALLEST_BARE_TOWN):
            return SOMEWHERE_IN_THE_US if is_in_us and found == UNKNOWN else found
    if " ".join(words) in places.foreign_spellings and " ".join(words) not in places.us_towns:
        return ABROAD if zipf_frequency(" ".join(words), "en") < 3 else None
    if text.count(",") > 1 and (found := _one_place(text.rpartition(",")[0], is_in_us)):
        return found
    found_inside = list(_codes_inside(text, words))
    found_inside += [
        place for place in _mentions(words, is_in_us) if place.state or not found_inside
    ]
    return _agreed(found_inside) or (SOMEWHERE_IN_THE_US if is_in_us else None)


def locate_profile(text: str, is_in_us: bool = False) -> Place:
    """The place in a profile's location field. Of "here → there", the last; of two, none."""
    text = repaired(text)[:_LONGEST_TEXT].replace("&amp;", "&").replace("&gt;", ">")
    if point := _POINT.search(text):
        latitude, longitude = float(point[1]), float(point[2])
        if abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude):
            return locate_points([latitude], [longitude])[0]
    text = _DOTTED_CODE.sub(r"\1\2", _DOLLAR_FOR_S.sub("s", text))
    for stop in reversed(_MOVED_TO.split(_CAME_FROM.split(text)[0])):
        if words_of(stop):
            found = (_one_place(part.strip(), is_in_us) for part in _SEVERAL.split(stop))
            return _agreed([place for place in found if place]) or UNKNOWN
    return UNKNOWN


def locate_bio(text: str) -> Place:
    """Bios name teams, schools and birthplaces, so only a stated home counts."""
    return _agreed([locate_profile(found) for found in _LIVES_IN.findall(text)]) or UNKNOWN


def locate_place_tag(name: str, kind: str | None, country: str | None) -> Place:
    if country and country.upper() not in ("US", "PR", "GU", "VI", "AS", "MP"):
        return ABROAD
    if kind == "poi":  # "Texas Roadhouse" says nothing of the state.
        return SOMEWHERE_IN_THE_US if country else UNKNOWN
    return locate_profile(name, is_in_us=bool(country))
