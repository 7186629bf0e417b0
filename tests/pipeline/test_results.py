"""What a study with every optional part publishes."""

import json
import shutil

import numpy as np
import pytest

from ap_platform.api import Network, Panel, estimate
from ap_platform.stages import stamps_of
from ap_platform.study.folder import Study
from helpers import MARKUP, built_rows, edit, query, status, write_csv, write_lines

MAIN = "issue = 'masking' and population = 'all' and exposure = 'degree'"
NAMES = ("alpha", "beta", "delta")


def fit(study, network="complete", estimator="plain"):
    chosen = f"network = '{network}' and estimator = '{estimator}'"
    return query(study, f"from parameters where {MAIN} and state is null and {chosen}")[0]


def build(folder, *assets):
    stamps = stamps_of(Study.open(folder))
    for stage in stamps.out_of_date(assets):
        stamps.build(stage)


def test_noisy_wording_misleads_the_classifier_and_the_correction_helps(full_study):
    rates = query(full_study, "select (favor_error + against_error) / 2 as rate from label_errors")
    assert [row["rate"] for row in rates] == pytest.approx([0.1, 0.1], abs=0.035)
    truth = json.loads((full_study / "truth.json").read_text())["masking"]
    plain, corrected = fit(full_study), fit(full_study, estimator="corrected")
    off = [sum(abs(each[name] - truth[name]) for name in NAMES) for each in (plain, corrected)]
    assert off[1] < off[0] / 2
    assert (
        plain["delta_high"] < truth["delta"]
        and corrected["delta_low"] < truth["delta"] < corrected["delta_high"]
    )


def test_the_observed_network_fit_equals_the_librarys(full_study):
    columns = """user_id::bigint % 10000, "interval", (ideology_group = 'red')::int, stance"""
    rows = query(
        full_study,
        f"""select {columns} from user_stances
        where issue = 'masking' and ideology_group is not null""",
    )
    source = np.repeat(np.arange(1500), 8)
    ring = Network.from_edges(source, (source + np.tile(np.arange(1, 9), 1500)) % 1500, 1500)
    expected = estimate(
        Panel.from_arrays(*zip(*map(dict.values, rows), strict=True)), ring
    ).as_row()
    found = fit(full_study, "observed")
    assert found["n_isolated"] > 0 and {key: found[key] for key in expected} == pytest.approx(
        expected, abs=1e-6
    )


def test_edges_come_from_interactions_by_id_or_name_with_their_first_interval(small_study):
    edit(small_study / "study.toml", 'path = "tweets"', 'path = "few.jsonl"')
    edit(
        small_study / "study.toml",
        "[stance]",
        '[network]\ninteractions = ["retweets", "replies", "mentions"]\n[stance]',
    )
    write_lines(
        small_study / "few.jsonl",
        status(1, "hi @USER2, a@user3.org and @user1", 1, "2020-02-06"),
        status(2, "hi again @user2", 1, "2020-05-01"),
        status(
            3, "RT @user1: hi @user3", 2, "2020-01-22", retweeted_status=status(9, "hi @user3", 1)
        ),
        status(4, "yes", 3, "2020-01-20", in_reply_to_user_id_str="2"),
        status(5, "hi @stranger", 3),
    )
    build(small_study, "edges")
    found = [tuple(row.values()) for row in built_rows(small_study, "edges")]
    assert found == [("1", "2", 1), ("2", "1", 0), ("3", "2", -1)]


def test_robustness_starts_from_the_dbt_fit_and_each_variant_differs(full_study):
    refits = {
        r["variant"]: r
        for r in query(full_study, "from robustness where issue = 'masking' and population = 'all'")
    }
    assert [refits["as set"][n] for n in NAMES] == pytest.approx(
        [fit(full_study)[n] for n in NAMES]
    )
    assert (
        refits["7-day intervals"]["n_intervals"] == 51
        and refits["30-day intervals"]["n_intervals"] == 11
    )
    sizes = {name: row["n_transitions"] for name, row in refits.items()}
    assert sizes["as set"] - 15 * 23 <= sizes["most active 1% left out"] < sizes["as set"] - 14 * 20
    assert len(sizes) == 7 and len(set(sizes.values())) == 6  # The demo has no on-topic retweets.


def test_every_national_fit_is_projected_and_a_study_adds_its_own_counterfactual(full_study):
    [counts] = query(
        full_study,
        """select (select count(*) from parameters where state is null and status = 'ok'
                and estimator in ('plain', 'corrected')) as fits,
            (select count(*) from outlooks) as outlooks,
            (select count(*) from equilibria where is_destination) as destinations,
            (select count(*) from trajectories where time = 50 and ideology_group = 'red'
                and share between share_low and share_high) as bands""",
    )
    assert set(counts.values()) == {28}
    calm = query(
        full_study,
        """select distinct issue, beta, share from counterfactuals
        where scenario = 'calm' and time = 0""",
    )
    assert calm == [{"issue": "masking", "beta": 0, "share": 0.6}]


def test_tracking_sees_the_gap_open_and_then_rest(full_study):
    windows = query(
        full_study,
        f"""from rolling_parameters
        where issue = '{MARKUP}' and population = 'all' order by last_interval""",
    )
    assert [window["last_interval"] for window in windows] == list(range(8, 24))
    assert any(w["is_polarizing"] for w in windows[:6]) and not windows[-1]["is_polarizing"]
    assert {window["n_intervals"] for window in windows} == {8}


def test_groups_are_cut_from_scores_or_named_in_a_file(full_study, tmp_path):
    cut = query(
        full_study,
        "from group_parameters where issue = 'masking' and network = 'complete' and party = 'left'",
    )
    assert {row["toward"] for row in cut} == {"left", "=right", None} and all(
        row["estimate"] for row in cut
    )

    study = shutil.copytree(full_study, tmp_path / "study")
    edit(
        study / "study.toml",
        'cuts = [0]\nnames = ["left", "=right"]',
        'column = "wing"\n[users]\nattributes = "wings.csv"',
    )
    write_csv(
        study / "wings.csv",
        "screen_name,wing",
        [(f"demo_user_{n}", "abc"[n % 3]) for n in range(900)],
    )
    stamps = stamps_of(Study.open(study))
    stamps.build(stamps.maker["user_attributes"])
    stamps.build(stamps.maker["group_parameters"])
    assert {row["party"] for row in built_rows(study, "group_parameters")} == set("abc")


def test_a_study_can_supply_its_own_error_rates(small_study):
    settings = small_study / "study.toml"
    edit(settings, 'preset = "masking"', 'preset = "masking"\nerror_sample = "sample.csv"')
    edit(settings, 'preset = "lockdowns"', 'preset = "lockdowns"\nlabel_error = 0.07')
    sides = ["favor"] * 16 + ["against"] * 4
    sample = [
        (f"I fully support masks, they save lives. {n}", side) for n, side in enumerate(sides)
    ]
    sample += [(f"I oppose masks, they are useless. {n}", "against") for n in range(12)]
    write_csv(small_study / "sample.csv", "text,stance", sample)
    build(small_study, "label_errors")
    given, sampled = built_rows(small_study, "label_errors")
    assert (given["favor_error"], given["is_per_tweet"]) == (0.07, False)
    assert (sampled["against_error"], sampled["favor_error"]) == pytest.approx((0.25, 0), abs=1e-3)
