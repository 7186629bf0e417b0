"""Both phases of ideology on Congress, with party labels withheld. Name a folder to keep it."""

import json
import sys
import tempfile
from pathlib import Path

import pandas as pd

from ap_ml.metrics import macro_f1
from ap_platform.actions.run import run_study
from ap_platform.engine.store import reading
from ap_platform.study.folder import Study
from benchmarks.common import real_data

SETTINGS = """
study = {{ start = 2020-01-21, end = 2021-01-01 }}
tweets = [{{ path = {timelines} }}, {{ path = {daily} }}]
issues = {{ masking.preset = "masking", lockdowns.preset = "lockdowns" }}
ideology = {{ elites = {elites}, min_retweets = 2 }}
"""


def main() -> None:
    data = real_data().resolve()
    paths = {name: data / "congress" / name for name in ("timelines", "daily")}
    paths["elites"] = data / "ideology/mccabe_elites_phi_2021.tsv"
    with tempfile.TemporaryDirectory() as temporary:
        folder = sys.argv[1] if len(sys.argv) > 1 else temporary
        quoted = {name: json.dumps(str(path)) for name, path in paths.items()}
        Path(folder, "study.toml").write_text(SETTINGS.format(**quoted), encoding="utf-8")
        run_study(folder, only=["user_ideology"])
        with reading(
            Study.open(folder), "authors", "user_ideology", "elites", "text_ideology_metrics"
        ) as db:
            users = db.sql(
                """select *, user_id in (select elite_id from elites) as is_elite
                from authors left join user_ideology using (user_id)"""
            ).df()
            held_out = db.sql(
                "select split, n_labelled, macro_f1 from text_ideology_metrics"
            ).fetchall()
    users = users.merge(
        pd.read_csv(data / "congress/accounts.csv", dtype={"user_id": str}), on="user_id"
    )
    members = users[(users.account_of == "member") & users.party.isin(["D", "R"])]
    print(f"Ideology: {len(members)} members' accounts; those with no group count as wrong")
    for name, part in (
        ("all", members),
        ("not listed as elites", members[~members.is_elite]),
        *members.groupby("ideology_source"),
    ):
        is_red = part.party == "R"
        predicted = (part.ideology_group == "red").where(part.ideology_group.notna(), ~is_red)
        f1 = macro_f1(is_red, predicted, 2)
        print(f"  {name:22} n = {len(part):4}  macro-F1 against party {f1:.3f}")
    scored = members.dropna(subset=["ideology_score", "nominate"])
    r = scored.ideology_score.corr(scored.nominate)
    print(f"  r with DW-NOMINATE: {r:.3f} (n = {len(scored)})")
    for split, count, f1 in held_out:
        print(f"  text model, {split:28} n = {count:4}  macro-F1 against phase one {f1:.3f}")


if __name__ == "__main__":
    main()
