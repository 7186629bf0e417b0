import csv
import re
import sqlite3

import pandas as pd
import pytest

from ap_platform.actions.run import run_study
from helpers import MARKUP, cli, query, status, write_lines

PERSONAL = re.compile(
    r"\b[67]00000\d{4}\b|demo_user|demo_elite|I fully support|interval-\d\d\.jsonl"
)


@pytest.fixture(scope="module")
def exported(full_study, tmp_path_factory):
    out = tmp_path_factory.mktemp("exported")
    assert cli("export", full_study, out, "--min-cell-size", 30).status == 0
    return out


def test_the_report_and_the_export_name_no_user(full_study, exported):
    assert PERSONAL.search(str(query(full_study, "from tweet_stances limit 1")))
    tables = [pd.read_parquet(file).to_csv() for file in exported.glob("*.parquet")]
    texts = [file.read_text() for file in (full_study / "report.html", *exported.glob("*.csv"))]
    drawn = [file.read_text() for file in (exported / "parameters.tex", *exported.glob("*/*.svg"))]
    assert len(tables) > 20 < len(drawn) and not any(map(PERSONAL.search, tables + texts + drawn))


def test_the_export_hides_small_cells_and_defuses_formulas(full_study, exported):
    for name in ("stance_shares", "validation_states"):
        [sizes] = query(
            full_study, f"select count_if(n_users >= 30) as large, count(*) as n from {name}"
        )
        assert len(pd.read_csv(exported / f"{name}.csv")) == sizes["large"]
    assert sizes["large"] < sizes["n"]
    fitted = set(pd.read_parquet(exported / "parameters.parquet").state.dropna())
    assert fitted and fitted <= set(pd.read_parquet(exported / "state_groups.parquet").state)
    cells = {c for file in exported.glob("*.csv") for row in csv.reader(file.open()) for c in row}
    assert f"'{MARKUP}" in cells and not any(cell.startswith(("=", "@", "+")) for cell in cells)
    assert MARKUP in set(pd.read_parquet(exported / "parameters.parquet").issue)


def contents(study):
    """All that the study has derived, decompressed."""
    for file in (path for path in study.rglob("*") if path.is_file()):
        if file.suffix == ".parquet":
            with file.open("rb") as stream:
                yield file, pd.read_parquet(stream).to_csv()
        elif file.suffix == ".db":
            yield file, "\n".join(sqlite3.connect(file).iterdump())
        elif file.name == "warehouse.duckdb":
            for table in query(study, "select table_name from duckdb_tables()"):
                yield file, str(query(study, f"from {table['table_name']}"))
        elif file.parent != study / "tweets" and file.suffix != ".csv":
            yield file, file.read_bytes().decode("latin-1")


@pytest.mark.slow
def test_forget_leaves_no_trace_and_keeps_the_user_out(small_study):
    author = {"id_str": "581930476215", "screen_name": "Gone_Soon", "location": "Quuxville, OH"}
    theirs = status(1, "I support masks, xyzzy") | {"user": author}
    write_lines(
        small_study / "tweets" / "more.jsonl",
        theirs,
        status(2, "RT @Gone_Soon: I support masks, xyzzy", retweeted_status=theirs),
        status(3, "@gone_soon masks work", in_reply_to_user_id_str="581930476215"),
    )
    run_study(small_study, ["tweet_stances"])
    trace = re.compile("581930476215|gone_soon|xyzzy|quuxville", re.IGNORECASE)
    assert any(trace.search(text) for _, text in contents(small_study))
    n_scores = sum(
        len(pd.read_parquet(f.open("rb"))) for f in small_study.glob(".work/scores/*/*.parquet")
    )

    result = cli("forget", small_study, "581930476215")
    assert result.status == 0 and "Classifying" not in result.err
    assert [file for file, text in contents(small_study) if trace.search(text)] == []
    assert (
        sum(
            len(pd.read_parquet(f.open("rb"))) for f in small_study.glob(".work/scores/*/*.parquet")
        )
        == n_scores - 1
    )
    assert query(small_study, "select text from tweet_stances where user_id = '901'") == [
        {"text": "@user masks work"}
    ]
    assert query(small_study, "select filtered from ingest_files where file like '%more%'") == [
        {"filtered": 2}
    ]

    (small_study / "tweets" / "later.csv").write_text(
        "screen_name,date,text\nGONE_SOON,2020-08-01,xyzzy\n"
    )
    run_study(small_study, ["authors"])
    assert not any(
        trace.search(text) for file, text in contents(small_study) if file.suffix == ".parquet"
    )
