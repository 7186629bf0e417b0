import csv
import io
import random
from datetime import datetime

import pandas as pd
import pytest

from ap_platform.geo.evidence import Evidence, resolve
from ap_platform.geo.homes import find_homes, resolve_shard, sightings
from ap_platform.geo.profiles import locate_bio, locate_place_tag, locate_profile
from ap_platform.geo.shapes import locate_points
from ap_platform.sql import connect
from helpers import cli


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(("Dayton, OH", "OH"), ("portland or", "OR"), ("St. Louis, Missouri, USA", "MO")),
        *(("Lebanon, PA", "PA"), ("Santa Fe, New Mexico", "NM"), ("Ontario, CA", "CA")),
        *(("Greater Boston area", "MA"), ("somewhere in rural Vermont", "VT"), ("Philly", "PA")),
        *(("Ohio ➡️ Denver", "CO"), ("Seattle via Miami", "WA"), ("Washington, DC 20001", "DC")),
        *(("Port Washington, WI", "WI"), ("East LA", "CA"), ("Baton Rouge, LA", "LA")),
        *(
            ("SWFL", "FL"),
            ("Hou$ton", "TX"),
            ("the Peach State", "GA"),
            ("Troy, N.Y. for now", "NY"),
        ),
        *(("Calgary, CA", "abroad"), ("Munich, DE", "abroad"), ("Batumi, Georgia", "abroad")),
        *(
            ("London", "abroad"),
            ("Tijuana, Baja California", "abroad"),
            ("South America", "abroad"),
        ),
        *(("United States", "us"), ("San Juan, Puerto Rico", "us"), ("Mobile", "unknown")),
        *(("NYC / Chicago", "unknown"), ("come with me", "unknown"), ("Paradise", "unknown")),
        *(("Columbia", "unknown"), ("she/her", "unknown"), ("", "unknown")),
        *(("USA, PA", "PA"), ("United States, Ohio, Dayton", "OH"), ("USA, Portland, OR", "OR")),
        *(
            ("us, me", "unknown"),
            ("Reno, NV <U+0001F1FA><U+0001F1F8>", "NV"),
            ("b'Troy, NY'", "NY"),
        ),
    ],
)
def test_profiles(text, expected):
    place = locate_profile(text)
    assert (place.state or place.status) == expected


def test_any_string_gets_an_answer():
    pieces = [
        "NY",
        "in",
        ",",
        " ",
        "½",
        "İ",
        "ǆ",
        "🇺🇸",
        "St.",
        "usa",
        "->",
        "/",
        "99.99,",
        "la",
        "'",
    ]
    rng = random.Random(0)
    texts = ["".join(rng.choices(pieces, k=rng.randrange(8))) for _ in range(4000)]
    assert {locate_profile(text).status for text in texts} >= {"us", "unknown"}


@pytest.mark.parametrize(
    ("latitude", "longitude", "expected"),
    [
        (39.0997, -94.6000, "29095"),  # Kansas City, Missouri, 600 m from the state line.
        (39.0997, -94.6150, "20209"),  # And on the Kansas side.
        (33.4300, -94.0400, "05091"),  # Texarkana, Arkansas.
        (33.4300, -94.0470, "48037"),  # Texarkana, Texas.
        (38.8977, -77.0365, "11001"),
        (38.0293, -78.4767, "51540"),  # Charlottesville, which a county surrounds.
        (34.0080, -118.4995, "06037"),  # The end of Santa Monica Pier.
        (24.5465, -81.7975, "12087"),  # Key West.
        (61.2181, -149.9003, "02020"),
        (52.8400, 173.1800, "02016"),  # Attu, beyond the date line.
        (21.2760, -157.8270, "15003"),  # Waikiki.
        (48.9850, -123.0680, "53073"),  # Point Roberts.
        (42.3290, -83.0450, "26163"),  # Detroit's riverfront.
        (31.7560, -106.4880, "48141"),  # El Paso.
        (42.3170, -83.0390, None),  # Windsor.
        (31.7390, -106.4870, None),  # Ciudad Juárez.
        (32.5340, -117.0380, None),  # Tijuana.
        (43.0900, -79.0850, None),  # Niagara Falls, Ontario.
        (49.0050, -110.0000, None),  # Prairie, 500 m into Canada.
        (30.0000, -40.0000, None),
    ],
)
def test_coordinates(latitude, longitude, expected):
    [place] = locate_points([latitude], [longitude])
    assert place.county_fips == expected and (place.state is None) == (expected is None)


def test_place_tags_and_bios():
    assert locate_place_tag("Georgia, USA", "admin", "US").state == "GA"
    assert locate_place_tag("Perth, WA", "city", "AU").status == "abroad"
    assert locate_place_tag("Texas Roadhouse", "poi", "US").state is None
    assert locate_bio("Nurse, based in Tulsa, OK. Go Texas!").state == "OK"
    assert locate_bio("Dallas Cowboys fan").status == "unknown"


def test_a_home_comes_from_the_most_trusted_evidence_that_has_a_majority(tmp_path):
    columns = ["user_id", "day", "latitude", "longitude", "place_name", "profile_location"]
    tweets = pd.DataFrame(
        [
            ("point", 1, 30.27, -97.74, "Reno, NV", "Dayton, OH"),
            *[("tags", 1, None, None, "Orlando, FL", "Dayton, OH")] * 9,
            *[("tags", day, None, None, "Reno, NV", "Dayton, OH") for day in (2, 3)],
            ("tied", 1, None, None, "Reno, NV", "Dayton, OH"),
            ("tied", 2, None, None, "Orlando, FL", "Dayton, OH"),
            ("vague", 1, None, None, "United States", "Dayton, OH"),
            ("away", 1, None, None, None, "Paris, France"),
            ("nowhere", 1, None, None, None, "the moon"),
        ],
        columns=columns,
    )
    tweets["created_at"] = [datetime(2020, 1, day) for day in tweets.day]
    shards_run = []
    with connect() as db:
        db.register("frame", tweets)
        db.execute(
            "create view tweets as select *, null::text place_type, "
            "null::text place_country from frame"
        )
        db.execute(f"create view sightings as {sightings('builtin', False)}")
        for _ in range(2):
            homes = find_homes(
                db,
                tmp_path,
                "builtin",
                lambda shards: shards_run.extend(map(resolve_shard, shards)),
            )
        found = {user: rest for user, *rest in db.execute(homes).fetchall()}
    assert len(shards_run) == 1
    assert found == {
        "point": ["TX", "48453", "us", "coordinates", "30.27,-97.74"],
        "tags": ["NV", "32031", "us", "place", "Reno, NV"],
        "tied": ["OH", "39113", "us", "profile", "Dayton, OH"],
        "vague": ["OH", "39113", "us", "profile", "Dayton, OH"],
        "away": [None, None, "abroad", "profile", "Paris, France"],
    }


def test_locate_prints_a_row_for_each_line(monkeypatch):
    monkeypatch.setattr(
        "sys.stdin", io.TextIOWrapper(io.BytesIO("Dayton, OH\r\n\r\nRoma, Italia".encode("utf-16")))
    )
    assert [list(row.values()) for row in cli("locate").csv()] == [
        ["Dayton, OH", "OH", "39113", "city_state"],
        ["", "", "", "unknown"],
        ["Roma, Italia", "", "", "abroad"],
    ]


def test_carmen_reads_each_kind_of_evidence():
    pieces = [
        Evidence("profile", "Baltimore, MD"),
        Evidence("place", "Texas, USA", "admin", "US"),
        Evidence("coordinates", "41.88,-87.63"),
        Evidence("profile", "London, England"),
    ]
    assert [place.state or place.status for place in resolve(pieces, "carmen")] == [
        "MD",
        "TX",
        "IL",
        "abroad",
    ]


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_awkward_locations(real_data):
    rows = rows_of(real_data / "awkward/locations.csv")
    assert len(rows) == 22
    assert [(row["location"], locate_profile(row["location"]).state or "") for row in rows] == [
        tuple(row.values()) for row in rows
    ]


@pytest.mark.parametrize(
    ("sample", "of_rows", "of_answers"), [("", 0.67, 0.85), ("national", 0.72, 0.89)]
)
def test_accuracy_on_real_profiles(real_data, sample, of_rows, of_answers):
    rows = [
        row for row in rows_of(real_data / "geo/profile_locations.csv") if sample in row["sample"]
    ]
    answers = [(locate_profile(row["location"]).state, row["state"]) for row in rows]
    right = sum(found == true for found, true in answers)
    assert right / len(rows) >= of_rows
    assert right / sum(found is not None for found, _ in answers) >= of_answers
