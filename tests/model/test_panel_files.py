"""Each way of writing one panel gives that panel, and each doubt is told or refused."""

import gzip
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ap_platform.files import columns
from helpers import cli

MISREAD = Path(__file__).parents[1] / "ingest" / "misread"
CLEAN = pd.read_csv(MISREAD / "panel_clean.csv")
FIT = pytest.approx([2.73269, 0.951338, 1.01536, 1050], abs=1e-5)
WIDE = CLEAN.pivot(index=["user_id", "group"], columns="interval", values="stance")
TURN = CLEAN.index % 2


def fitted(result):
    return [result.json()[key] for key in ("alpha", "beta", "delta", "n_transitions")]


@pytest.fixture
def estimate(tmp_path):
    def run(frame, *flags):
        frame.to_csv(tmp_path / "p.csv", index=False)
        return cli("estimate", tmp_path / "p.csv", "--format", "json", *flags)

    return run


def with_waves(names):
    return CLEAN.assign(interval=np.array(names)[CLEAN.interval])


def with_stances(against, favor):
    return CLEAN.assign(stance=np.where(CLEAN.stance, favor, against))


@pytest.mark.parametrize(
    "name",
    [
        *("panel.dta", "panel.sav", "panel.xlsx", "panel_D_R.csv", "panel_biennial.csv"),
        *("panel_party_column.csv", "panel_year_column.csv", "panel_yes_no.csv"),
        *("panel_dates.csv", "panel_wide.csv"),
    ],
)
def test_files_as_surveys_come_give_the_clean_fit(name):
    result = cli("estimate", MISREAD / name, "--format", "json")
    assert fitted(result) == FIT and "warning" not in result.err


def test_a_clean_file_needs_no_remark(estimate):
    assert "p.csv" not in estimate(CLEAN).err


@pytest.mark.parametrize("name", ["panel_missing_NA.csv", "panel_missing_blank.csv"])
def test_missing_answers_are_left_out_and_counted(name, estimate):
    result = cli("estimate", MISREAD / name, "--format", "json")
    assert fitted(result) == fitted(estimate(pd.read_csv(MISREAD / name).dropna()))
    assert "left out 52 of 1,200 answers: 52 with no stance" in result.err


@pytest.mark.parametrize("name", ["panel_groups_dot.csv", "panel_groups_case.csv"])
def test_a_dot_or_another_case_is_no_party(name):
    rows = cli("estimate", MISREAD / name, "--groups", "--format", "json").json()
    assert {row["party"] for row in rows} == {"Democrat", "Republican"}


@pytest.mark.parametrize(
    "names",
    [
        [f"W{n}" for n in range(7, 15)],
        [f"{2019 + n // 4}Q{n % 4 + 1}" for n in range(2, 10)],
        [202009, 202010, 202011, 202012, 202101, 202102, 202103, 202104],
        [f"2020-W{n}" for n in range(50, 54)] + [f"2021-W0{n}" for n in range(1, 5)],
        *(
            pd.date_range("1999-09-01", periods=8, freq="MS").strftime(style)
            for style in ("%Y-%m", "%B %Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d%b%Y")
        ),
        pd.date_range("2020-09-01", periods=8, freq="MS").strftime("%b-%y"),
        [43831, 43862, 43891, 43922, 43952, 43983, 44013, 44044],
    ],
    ids=lambda names: str(names[0]),
)
def test_waves_in_any_spelling_and_any_order_of_rows(names, estimate):
    result = estimate(with_waves(names).sample(frac=1, random_state=0))
    could_be_swapped = "/" in str(names[0])
    assert fitted(result) == FIT and ("warning" in result.err) == could_be_swapped


def test_waves_that_are_words_need_their_order(estimate):
    assert "--waves" in estimate(with_waves(list("hgfedcba"))).refusal()
    assert fitted(estimate(with_waves(list("hgfedcba")), "--waves", *"hgfedcba")) == FIT


def test_year_and_month_make_one_wave(estimate):
    frame = CLEAN.assign(
        year=2020 + (CLEAN.interval + 8) // 12, month=(CLEAN.interval + 8) % 12 + 1
    )
    assert fitted(estimate(frame.drop(columns="interval"))) == FIT


def test_unused_pairs_of_waves_are_counted_or_joined():
    command = ("estimate", MISREAD / "panel_years_one_gap.csv", "--format", "json")
    assert "5 of 7 pairs of waves are unused" in cli(*command).err
    assert fitted(cli(*command, "--gaps", "join")) == FIT


def test_a_skipped_wave_forms_no_transition(estimate):
    numbered = CLEAN[CLEAN.interval != 3]
    result = estimate(numbered.assign(interval=2000 + 2 * numbered.interval))
    assert fitted(result) == fitted(estimate(numbered)) and fitted(result)[3] == 750
    assert "2004 to 2008" in result.err


def test_irregular_waves_are_joined_with_a_warning(estimate):
    days = [date(2020, 1, 1) + timedelta(n) for n in (0, 20, 65, 95, 170, 215, 260, 400)]
    result = estimate(with_waves(days))
    assert fitted(result) == FIT and "20 to 140 days apart" in result.err
    assert fitted(estimate(with_waves(days), "--gaps", "skip"))[3] == 450


def test_interview_dates_and_cohorts_that_take_turns_are_pooled(estimate):
    days = 180 * CLEAN.interval + np.random.default_rng(0).integers(0, 20, len(CLEAN))
    dates = pd.Timestamp("2016-01-01") + pd.to_timedelta(days, "D")
    for times in (dates, 2000 + 2 * CLEAN.interval + CLEAN.user_id % 2):
        result = estimate(CLEAN.assign(interval=times))
        assert fitted(result) == FIT and "into 8 waves" in result.err
    rolling = dates + pd.to_timedelta(CLEAN.user_id - 1000, "D") * 2
    assert "do not fall into waves" in estimate(CLEAN.assign(interval=rolling)).refusal()


def test_dates_whose_order_is_in_doubt(estimate):
    def dated(firsts):
        return with_waves([f"{a}/{b}/2020" for a, b in zip(firsts, "31745268", strict=True)])

    assert "Day and month are ambiguous" in estimate(dated("11345689")).refusal()
    even = estimate(dated("12345678"))
    assert fitted(even) == FIT and "spaces the waves evenly" in even.err


@pytest.mark.parametrize(
    ("against", "favor", "flags", "said"),
    [
        ("Oppose", np.where(TURN, "FAVOR", "Strongly favor"), [], "Oppose for 0"),
        ("2. No", "1. Yes", [], "'2. No' for 0"),
        ("Not legal", "Legal", [], "'Not legal' for 0"),
        (2, 1, [], "does not say whether '1' or '2' is in favor"),
        (2, 1, ["--favor", 1], "2 for 0, and 1 for 1"),
        (1 + TURN, 4 + TURN, ["--cut", 3], "1 2 for 0, and 4 5 for 1"),
        (-1 - TURN, 1 + TURN, ["--cut", 0], "-2 -1 for 0"),
    ],
)
def test_stances_as_words_or_scales(against, favor, flags, said, estimate):
    result = estimate(with_stances(against, favor), *flags)
    assert fitted(result) == FIT and said in result.err


@pytest.mark.parametrize("code", [9, 99, -9, -1])
def test_a_code_for_no_answer_is_not_put_on_the_scale(code, estimate):
    scale = with_stances(1 + TURN, 4 + TURN)
    scale.loc[::10, "stance"], scale.loc[5::10, "stance"] = code, 3
    assert "--missing" in estimate(scale, "--cut", 3).refusal()
    result = estimate(scale, "--cut", 3, "--missing", code)
    assert fitted(result) == fitted(estimate(CLEAN[CLEAN.index % 5 > 0]))
    assert "120 with no stance; 120 on neither side (3)" in result.err


def test_a_direction_that_matters_is_never_guessed(estimate):
    frame = with_stances(2, 1).assign(age=TURN)
    assert "--favor" in estimate(frame, "--estimator", "leanings", "--covariate", "age").refusal()
    assert "--favor" in estimate(with_stances(1, 9)).refusal()


def test_two_groups_are_chosen_and_the_others_counted(estimate):
    named = CLEAN.assign(group=CLEAN.group.map({"blue": "Remain", "red": "Leave"}))
    assert fitted(estimate(named)) == FIT and "Leave for blue" in estimate(named).err
    three = pd.concat([named, named[:80].assign(user_id=named.user_id[:80] + 999, group="Neither")])
    assert "--blue" in estimate(three).refusal()
    result = estimate(three, "--blue", "remain", "--red", "leave")
    assert fitted(result) == FIT and "80 of other groups (Neither)" in result.err
    assert "is 'Stay'" in estimate(three, "--blue", "Stay", "--red", "Leave").refusal()


def test_users_who_change_group_need_a_choice(estimate):
    changed = CLEAN.assign(group=CLEAN.group.mask(CLEAN.index == 7, "red"))
    assert "--switchers" in estimate(changed).refusal()
    assert fitted(estimate(changed[::-1], "--switchers", "first")) == FIT
    assert fitted(estimate(changed, "--switchers", "drop")) == fitted(estimate(CLEAN[8:]))
    assert fitted(estimate(CLEAN.assign(group=CLEAN.group.where(CLEAN.interval == 2)))) == FIT


def test_wide_files(estimate):
    def wide(name):
        return WIDE.rename(columns=name).iloc[:, ::-1].reset_index()

    assert fitted(estimate(wide(lambda n: 2000 + 4 * n))) == FIT
    by_stem = wide(lambda n: f"w{n + 5}_mask").rename(columns={"group": "party_w5"})
    assert fitted(estimate(by_stem, "--column", "stance=mask")) == FIT
    assert "--column stance=" in estimate(by_stem).refusal()
    listed = [f"--column=stance={name}" for name in "qwertyui"]
    assert fitted(estimate(wide("qwertyui".__getitem__), *listed)) == FIT


def test_two_columns_can_identify_a_user(estimate):
    frame = CLEAN.assign(site=CLEAN.user_id // 10, user_id=CLEAN.user_id % 10)
    assert "another row" in estimate(frame).refusal()
    assert fitted(estimate(frame, "--column=user_id=site", "--column=user_id=user_id")) == FIT


def test_edges_are_dated_as_the_waves_are(estimate, tmp_path):
    source, target, since = np.random.default_rng(0).integers(0, 150, (3, 900))
    fits = []
    for start, step in ((0, 1), (2000, 2)):
        times = {"interval": start + step * (since % 6) - (step - 1) * (source % 2)}
        edges = pd.DataFrame({"source": source + 1000, "target": target + 1000} | times)
        edges.to_csv(tmp_path / "e.csv", index=False)
        frame = CLEAN.assign(interval=start + step * CLEAN.interval)
        fits.append(fitted(estimate(frame, "--edges", tmp_path / "e.csv")))
    assert fits[0] == fits[1] and fits[0][0] is not None


def test_a_panel_with_no_transition_says_why(estimate):
    message = cli("estimate", MISREAD / "panel_id_is_row.csv").refusal()
    assert "has one row" in message and "--column user_id=respondent" in message
    alternate = CLEAN.assign(stance=CLEAN.stance.where(CLEAN.interval % 2 == 0))
    assert "two waves running" in estimate(alternate).refusal()


def test_a_repeated_row_is_refused_before_the_file_ends(tmp_path):
    rows = gzip.compress(b"1,0,blue,1\n" * 200_000)
    path = tmp_path / "p.csv.gz"
    path.write_bytes(gzip.compress(b"user_id,interval,group,stance\n") + rows * 1000)
    message = cli("estimate", path).refusal()
    assert "line 3: user 1 has another row for this interval on line 2" in message


def test_the_quick_reader_of_large_files_agrees(estimate, monkeypatch):
    monkeypatch.setattr(columns, "LARGE_BYTES", 0)
    assert fitted(estimate(with_stances("no", "yes"))) == FIT
    assert "line 1202: user 1000" in estimate(pd.concat([CLEAN, CLEAN[:1]])).refusal()


def test_a_real_survey_is_fitted_with_flags_alone(real_data, estimate):
    path = real_data / "panels" / "gss.csv"
    parties = {
        flag: [f"Strong {party}", f"Not Str {party}"]
        for flag, party in (("blue", "Democrat"), ("red", "Republican"))
    }
    flags = ["--blue", *parties["blue"], "--red", *parties["red"], "--switchers", "first"]
    result = cli("estimate", path, "--column", "stance=abany", *flags, "--format", "json")
    rows = pd.read_csv(path).sort_values("year")
    first = rows.groupby("respondent").partyid.transform("first")
    by_hand = {
        "user_id": rows.respondent,
        "interval": (rows.year - 2006) // 2,
        "group": first.map({name: group for group in parties for name in parties[group]}),
        "stance": rows.abany.map({"Yes": 1, "No": 0}),
    }
    assert fitted(result) == pytest.approx(fitted(estimate(pd.DataFrame(by_hand).dropna())))
