"""Tables as researchers keep them: each damaged file beside a clean one that must be left alone."""

import csv
import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import pytest

from ap_platform.errors import UserError
from ap_platform.files.sources import Source
from ap_platform.files.tables import read_table
from ap_platform.ingest.options import ReadOptions
from ap_platform.ingest.reader import Reader
from ap_platform.text.repair import repaired
from helpers import cli, file_counts, id_at

CASES = Path(__file__).parent / "misread"
LONG = 700  # More rows than a survey looks at.


def read(path, **options):
    reader = Reader(Source(path, path.name), ReadOptions(**options))
    outcomes = [outcome for _, outcome in reader]
    tweets = [tweet for each in outcomes if isinstance(each, list) for tweet in each]
    return SimpleNamespace(
        tweets=tweets,
        rejected=[each.reason for each in outcomes if not isinstance(each, list)],
        warnings="; ".join(reader.warnings),
        of=lambda field: [getattr(tweet, field) for tweet in tweets],
    )


def moment(row):
    return datetime(2020, 7, 1, 2, 30, 15, tzinfo=UTC) + timedelta(hours=3 * row, seconds=row)


def real_id(row):
    return id_at(moment(row).replace(tzinfo=None).isoformat()) + 4096 * (row + 300)


def seconds(n_rows):
    return [int(moment(row).timestamp()) for row in range(n_rows)]


@pytest.fixture
def table(tmp_path):
    """A clean table, but for the columns given: a function of the row, a constant, or None."""

    def write(n_rows=12, name="a.csv", **changes):
        usual = {
            "id": real_id,
            "user_id": lambda row: 1000 + row % 4,
            "created_at": lambda row: moment(row).isoformat(),
            "text": lambda row: f"{random.Random(row).random()} is my view",
        }
        columns = {key: cell for key, cell in (usual | changes).items() if cell is not None}
        with (tmp_path / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerow(key.rstrip("_") for key in columns)
            for row in range(n_rows):
                csv.writer(file).writerow(c(row) if callable(c) else c for c in columns.values())
        return tmp_path / name

    return write


@pytest.fixture
def written(tmp_path):
    def write(*lines):
        (tmp_path / "a.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / "a.txt"

    return write


WHOLE = "tweet_id user_id created_at text is_retweet is_truncated"
BY_NAME = "tweet_id screen_name created_at text is_retweet is_truncated"


@pytest.mark.parametrize(
    ("name", "fields", "warning"),
    [
        ("stata_dot_missing.csv", BY_NAME, ""),
        ("mysql_null.csv", WHOLE, ""),
        ("retweet_count_column.csv", "screen_name text is_retweet", "`retweet` is a count"),
        ("brandwatch.csv", f"{WHOLE} screen_name latitude place_country", ""),
        ("academictwitter_tidy.csv", "tweet_id user_id screen_name is_retweet", ""),
        ("tcat.csv", f"{WHOLE} screen_name profile_location", ""),
        ("scweet.csv", "tweet_id screen_name created_at", ""),
        ("user_name_display.csv", "tweet_id text is_retweet", "`user_name` holds display names"),
        ("rtweet1_users_first.csv", "tweet_id created_at text", "agree on the time"),
        ("rtweet1_cbind_users.csv", f"{WHOLE} screen_name", "holds the authors' ids"),
        ("id_is_the_account.csv", "created_at text", "one value has different texts"),
        ("python_bytes_text_only.csv", "tweet_id is_retweet is_truncated", "repaired (6)"),
        ("twitteR_windows.csv", BY_NAME, "repaired (1)"),
        ("mojibake.csv", WHOLE, "repaired (3)"),
        ("getoldtweets.csv", "tweet_id screen_name created_at", "not doubled"),
        ("id_prefix.csv", WHOLE, ""),
        ("stata_td_number.csv", "user_id text", "Stata's days"),
        ("tags_excel.csv", BY_NAME, "link"),
        ("tweets.xlsx", f"{WHOLE} screen_name", ""),
    ],
)
def test_a_reported_file_gives_what_the_clean_one_does(name, fields, warning):
    found, clean = read(CASES / name), read(CASES / "clean.csv")
    assert {f: found.of(f) for f in fields.split()} == {f: clean.of(f) for f in fields.split()}
    assert warning in found.warnings if warning else not found.warnings


@pytest.mark.parametrize(
    ("name", "row", "field", "value"),
    [
        ("stata_dot_missing.csv", 2, "user_id", "cy_t"),
        ("academictwitter_tidy.csv", 1, "retweeted_user_id", "777"),
        ("academictwitter_tidy.csv", 1, "is_truncated", False),
        ("brandwatch.csv", 1, "retweeted_tweet_id", "1278878591480375666"),
        ("tcat.csv", 0, "bio", "a bio"),
        ("rtweet1_users_first.csv", 3, "user_id", "1002"),
        ("rtweet_lat_lng.csv", 0, "latitude", None),
        ("rtweet_lat_lng.csv", 0, "place_name", "Maryland, USA"),
        ("python_bytes_text_only.csv", 4, "text", "Not for me.\nMasks are useless"),
        ("twitwi_quote.csv", 0, "text", "This is nonsense"),
        ("twitwi_quote.csv", 0, "quoted_tweet_id", "1278878591480375666"),
        ("getoldtweets.csv", 3, "text", 'He said "wear one"; I did'),
        ("unquoted_tsv_swallow.tsv", 1, "text", "I love my mask"),
        ("mysql_backslash.csv", 2, "text", '"Wear one", he said'),
        ("mysql_backslash.csv", 3, "profile_location", None),
        ("stata_td_number.csv", 0, "created_at", 1593734400),
    ],
)
def test_what_only_a_reported_file_holds(name, row, field, value):
    assert read(CASES / name).of(field)[row] == value


def test_inspect_shows_the_mapping_and_why():
    shown = cli("inspect", CASES / "nodexl_edges.csv", "--column", "user_id=Vertex 1").out
    lines = [" ".join(line.split()) for line in shown.splitlines()]
    assert {"tweet_id Imported ID as in NodeXL", "user_id Vertex 1 your setting"} <= {*lines}
    assert "NodeXL 6 4 2" in lines[2]


@pytest.mark.parametrize("none", ["NA", "NaN", "NULL", "None", "\\N", ".", "0", "0.0", ""])
def test_missing_is_missing_but_a_text_is_a_text(table, none):
    path = table(
        user_id=lambda row: none if row % 2 else 5000 + row,
        screen_name=lambda row: f"u{row}",
        retweeted_status_id=none,
        retweeted_status=none,
        text=lambda row: "NA" if row else ".",
    )
    found = read(path)
    assert found.of("text") == [".", *["NA"] * 11] and not any(found.of("is_retweet"))
    assert len(set(found.of("user_id"))) == 12


def test_zero_is_an_id_among_serial_numbers(table):
    found = read(table(id=lambda row: row, user_id=lambda row: row % 3))
    assert (found.of("tweet_id")[0], found.of("user_id")[3], found.warnings) == ("0", "0", "")


@pytest.mark.parametrize(
    "ids",
    [
        lambda row: 2_000_000_000 + row,
        lambda row: 125 * 10**16 + row,
        lambda row: random.Random(row).getrandbits(63),
        lambda row: random.Random(row).randrange(10**17, 10**18),
        lambda row: real_id(row) >> 22 << 22,
        lambda row: f"t3_{row}",
    ],
)
def test_ids_of_other_kinds_are_left_alone(table, ids):
    found = read(table(40, id=ids))
    assert found.of("tweet_id") == [str(ids(row)) for row in range(40)]
    assert (found.of("created_at"), found.warnings) == (seconds(40), "")


def test_ids_overrule_times_that_are_not_the_posts(table):
    def swapped(row):
        return moment(row).strftime("%Y-%d-%m %T" if moment(row).day <= 12 else "%F %T")

    joined = "2012-01-01 10:00:00"
    for changes, warning in [
        ({"created_at": joined}, "taken from the ids"),
        ({"created_at": joined, "posted_time": moment}, "`posted_time` agree"),
        ({"created_at": swapped}, "disagree with their ids"),
        ({"created_at": lambda row: moment(row - (row == 90) * 50)}, "disagree with their ids"),
    ]:
        found = read(table(120, **changes))
        assert found.of("created_at") == seconds(120) and warning in found.warnings
    assert "do not agree" in read(table(created_at=lambda row: moment(row + 999))).warnings
    assert read(table(id=None, created_at=joined, date=moment)).of("created_at") == seconds(12)


def test_the_future_is_rejected(table):
    found = read(table(id=None, created_at=lambda row: moment(row) if row else "2091-01-01 10:00"))
    assert found.rejected == ["the time '2091-01-01 10:00' lies in the future"]


@pytest.mark.parametrize(
    "number",
    [
        lambda second: (second + 315_619_200) * 1000,
        lambda second: second + 315_619_200,
        lambda second: second + 12_219_379_200,
        lambda second: datetime.fromtimestamp(second, UTC).strftime("%d%b%Y:%T").upper(),
    ],
)
def test_the_clocks_of_stata_sas_and_spss(table, number):
    path = table(created_at=lambda row: number(int(moment(row).timestamp())))
    assert read(path).of("created_at") == seconds(12)


def test_days_that_could_be_statas_or_rs_need_a_setting(table):
    path = table(id=None, created_at=lambda row: 18_444 + row)
    with pytest.raises(UserError, match=r"time_format.*r-date"):
        read(path)
    assert read(path, time_format="r-date").of("created_at")[0] == 1_593_561_600


def test_one_id_with_two_texts_is_noticed_however_late(table):
    def ids(n_sound):
        return lambda row: real_id(min(row, n_sound))

    def words(row):
        return "".join(random.Random(row).choices("abcdef", k=12))

    path = table(LONG, id=ids(600), text=words)
    assert 'tweet_id = ""' in cli("inspect", path).refusal()
    assert "different texts" in file_counts(table(LONG, id=ids(698), text=words))[0]["warnings"]
    with pytest.raises(UserError, match="one value has different texts"):
        read(table(id=ids(3)), columns={"tweet_id": "id"})
    copies = table(
        id=lambda row: real_id(row // 2),
        user_id=7,
        created_at=lambda row: moment(row // 2),
        text=lambda row: f"{words(row // 2)} https://t.co/{row}",
    )
    [counts] = file_counts(copies)
    assert (counts["duplicates"], counts["warnings"]) == (6, None)


def test_rounded_ids(table):
    for name in ("excel_15_digit_user_ids.csv", "r_double_ids.csv"):
        assert [" was rounded" in reason for reason in read(CASES / name).rejected] == [True] * 6
    assert "seem rounded" in read(table(40, id=lambda row: int(float(real_id(row))))).warnings
    late = table(LONG, id=lambda row: round(real_id(row), -4 * (row > 600)))
    assert "end in zeros" in read(late).warnings
    as_javascript = table(id=lambda row: int(Decimal(repr(float(real_id(row))))))
    assert len(read(as_javascript).rejected) == 12
    for rounded in ("1.25E+18", lambda row: round(real_id(row + 9), -4)):
        retweets = read(table(retweeted_status_id=rounded))
        assert all(retweets.of("is_retweet")) and not any(retweets.of("retweeted_tweet_id"))
    by_chance = read(table(id=lambda row: round(real_id(row), -4 * (row == 3))))
    assert not by_chance.rejected and not by_chance.warnings


def test_display_names_give_way_to_handles(table):
    names = {"user_id": None, "username": lambda row: ("Chris", "Mom of 3")[row % 2]}
    for source in (
        {"account_tag": lambda row: f"@u{row}"},
        {"url": lambda row: f"https://x.com/u{row}/status/{real_id(row)}"},
    ):
        assert read(table(**names, **source)).of("user_id") == [f"u{row}" for row in range(12)]
    late = table(LONG, user_id=None, username=lambda row: "a b" if row > 600 else f"u{row}")
    assert "display names" in read(late).warnings


def test_a_link_to_another_post_is_not_the_rows_id(table):
    path = table(id=None, url=lambda row: f"https://x.com/gov/status/{real_id(row + 5000)}")
    assert all(each.startswith("h") for each in read(path).of("tweet_id"))


def test_doubled_columns_that_nothing_settles_are_refused(table):
    path = table(text_="something else")
    with pytest.raises(UserError, match=r"doubled.*text=text\.1"):
        read(path)
    assert read(path, columns={"text": "text.1"}).of("text")[0] == "something else"
    assert not read(table(user_id_=lambda row: 1000 + row % 4)).warnings


def test_retweet_flags(table):
    def text(row):
        return "RT @gov: masks" if row % 3 == 0 else "masks"

    thirds = [row % 3 == 0 for row in range(LONG)]
    late_count = table(LONG, text=text, retweet=lambda row: 7 if row == 650 else row % 2)
    assert read(late_count).of("is_retweet") == thirds
    contradicted = table(text=text, is_retweet=lambda row: row % 3 == 1)
    with pytest.raises(UserError, match='is_retweet = ""'):
        read(contradicted)
    assert read(contradicted, columns={"is_retweet": ""}).of("is_retweet") == thirds[:12]
    assert read(contradicted, columns={"is_retweet": "is_retweet"}).of("is_retweet")[1]
    late_marks = table(LONG, text=lambda row: text(row < 550), is_retweet=False)
    assert "not marked as retweets" in read(late_marks).warnings
    typed = read(table(100, text=lambda row: text(row != 1), is_retweet=lambda row: row % 3 == 0))
    assert (typed.of("is_retweet"), typed.warnings) == (thirds[:100], "")


def test_points_that_stand_for_a_place(table):
    late = table(LONG, user_id=lambda row: row % 2 + 100 * (row // 600), lat=39.76, lon=-98.5)
    assert not any(read(late).of("latitude"))
    assert all(read(late, columns={"latitude": "lat", "longitude": "lon"}).of("latitude"))
    boxed = table(2, lat=lambda row: 38 + row / 2, lon=-77, bbox="[-79, 37, -75, 39]")
    assert read(boxed).of("latitude") == [None, 38.5]
    states = table(2, lat=lambda row: 38 + row, lon=-77, place=lambda row: f"State {row}, USA")
    assert read(states).of("latitude") == [None, None]
    at_home = read(table(40, lat=lambda row: 30.1 + row % 4, lon=-97.7, place="Austin, TX"))
    assert all(at_home.of("latitude")) and not at_home.warnings


@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
@pytest.mark.parametrize("text_at", [0, 2, 3])
def test_a_stray_quote_swallows_no_rows(written, delimiter, text_at):
    def line(text, *cells):
        return delimiter.join([*cells[:text_at], text, *cells[text_at:]])

    header, cells = line("text", "id", "user_id", "time"), ("7", "2020-07-03T02:30:15Z")
    texts = ['"No masks', "I love mine", 'and that is final"', "fine"]
    path = written(header, *(line(text, str(n), *cells) for n, text in enumerate(texts, 1)))
    assert read(path).of("text") == texts
    poem = "Red, white, blue, and you;\n1, 2, 3, 4; a; b; c\nso, wear, a, mask"
    assert read(written(header, line(f'"{poem}"', "1", *cells))).of("text") == [poem]


def test_label_files_gain_from_that_too():
    labels = read_table(CASES / "labels_unquoted_swallow.tsv", {"stance": []})
    assert labels.texts("stance") == ["AGAINST", "FAVOR", "NONE"]


def test_backslashes_are_escapes_only_in_a_databases_file(written):
    header, start = "user_id,time,text,location", "7,2020-07-03T02:30:15Z"
    dumped = written(header, rf'{start},"a \"b\"\nc\\",\N', f"{start},d\\, e\\", r"f,\N")
    assert read(dumped).of("text") == ['a "b"\nc\\', "d, e\nf"]
    plain = written(header, rf'{start},"C:\new \",x', rf"{start},¯\_(ツ)_/¯,x")
    assert read(plain).of("text") == ["C:\\new \\", r"¯\_(ツ)_/¯"]


def test_headers_that_are_absent_or_very_wide(written):
    with pytest.raises(UserError, match="the file has no header"):
        read(CASES / "sentiment140_headerless.csv")
    names = ",".join(f"c{number}" for number in range(20_000))
    row = f"{'0,' * 20_000}1,2020-07-03T02:30:15Z,hello"
    assert read(written(f"{names},user_id,created_at,text", row)).of("text") == ["hello"]
    with pytest.raises(UserError, match="header is over the limit"):
        read(written(("a" * 999 + ",") * 2200, row))


@pytest.mark.parametrize("text", ["Don’t 😷", "café\n'so' \"called\"", "Привет, мир"])
def test_damaged_text_is_repaired(text):
    def as_r(character):
        return (
            character
            if character.isascii()
            else f"<U+{ord(character):04X}>".replace("+1F", "+0001F")
        )

    data = text.encode()
    as_r_bytes = "".join(chr(byte) if byte < 128 else f"<{byte:02x}>" for byte in data)
    for damaged in (repr(data), "".join(map(as_r, text)), as_r_bytes, data.decode("latin-1")):
        assert repaired(damaged) == text


@pytest.mark.parametrize(
    "text", ["b'day party", "b'day at Jo's'", "NÃO é… AMANHÃ…", "„Fuß“", "<ab><cd> <3", "√2 ≈ 1,4"]
)
def test_sound_text_is_left_alone(text):
    assert repaired(text) == text
