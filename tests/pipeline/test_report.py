import html
import json
import re
import shutil
from datetime import date, timedelta
from xml.etree import ElementTree

import duckdb
import pytest
from statsmodels.stats.proportion import proportion_confint

from ap_platform.report.exhibits import export_exhibits
from ap_platform.report.figures.opinion import headline
from ap_platform.report.latex import escaped, parameter_tables
from ap_platform.report.page import render
from ap_platform.report.results import Results
from ap_platform.report.wording import percent, wilson
from helpers import MARKUP, query

OF_THE_FITS = "trajectories outlooks counterfactuals placebo_fits robustness rolling_parameters"
NO_FIT = [
    """update parameters set status = 'too little data', alpha = null, beta = null, delta = null,
        alpha_low = null, beta_low = null, delta_low = null""",
    """update findings set verdict = 'cannot tell', estimator = null, estimate_low = null,
        ruled_out = 'nothing'""",
    *(f"delete from {table}" for table in OF_THE_FITS.split()),
]


@pytest.fixture
def warehouse(full_study, tmp_path):
    """A copy, to change at will."""
    with duckdb.connect(shutil.copy(full_study / "warehouse.duckdb", tmp_path)) as db:
        yield db


def words(page):
    text = re.sub(r"<(script|style|pre).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(html.unescape(text).split())


def measured(*intervals):
    """Each is blue's and red's share, and the users in each group."""
    return [
        {"camp": camp, "share": share, "date": day, "last_day": day}
        | dict(zip(("share_low", "share_high"), wilson(share, n_users), strict=True))
        for at, (*shares, n_users) in enumerate(intervals)
        for day in [date(2020, 1, 1) + timedelta(at)]
        for camp, share in zip("AB", shares, strict=True)
        if share is not None
    ]


@pytest.mark.parametrize(("count", "n"), [(0, 10), (3, 11), (50, 50), (700, 1000)])
def test_a_shares_interval_is_wilsons(count, n):
    assert wilson(count / n, n) == pytest.approx(proportion_confint(count, n, method="wilson"))


def test_only_all_is_a_hundred_percent():
    assert list(map(percent, (0, 0.001, 0.5, 0.999, 1))) == ["0%", "<1%", "50%", ">99%", "100%"]


@pytest.mark.parametrize(
    ("intervals", "claim"),
    [
        ([(0.5, 0.5, 1000), (0.7, 0.4, 1000)], "The gap widened: 70% of A users and 40% of B"),
        ([(0.5, 0.5, 10), (0.7, 0.4, 1000)], "The groups differ"),
        ([(0.5, 0.5, 1000), (0.7, 0.4, 10)], "within the margin of error"),
        ([(0.1, 0.9, 1000), (0.5, 0.5, 1000)], "The gap narrowed"),
        ([(0.8, 0.2, 1000), (0.2, 0.8, 1000)], "The groups differ"),
        ([(0.8, 0.2, 1000), (0.1, None, 1000)], "20% of B users were in favour by 1 Jan 2020"),
        ([(None, 0.2, 1000)], "20% of B users were in favour"),
    ],
)
def test_a_title_claims_no_more_than_the_shares_show(intervals, claim):
    assert claim in headline(measured(*intervals))


def test_the_methods_have_the_studys_numbers(full_study):
    page = words((full_study / "report.html").read_text(encoding="utf-8"))
    [counts] = query(
        full_study,
        """select count(*) as steps, count(distinct user_id) as users from transitions
        where issue = 'masking'""",
    )
    assert "gave {steps:,} transitions by {users:,} users".format(**counts) in page
    assert "(Barberá 2015)" in page and "Political Analysis, 23(1)" in page


@pytest.mark.parametrize(
    ("changes", "said", "unsaid"),
    [
        (NO_FIT, "Ruled out: nothing", "Heckman"),
        (
            [*NO_FIT, "delete from stance_shares where ideology_group = 'red'"],
            "of blue users were in favour",
            "The gap",
        ),
        (
            ["delete from classifier_metrics", "update users set ideology_source = 'known'"],
            "Classifier: accuracy unknown",
            "Barberá",
        ),
        (
            [
                """update provenance set
                settings = json_merge_patch(settings, '{"privacy": {"min_cell_size": 9999999}}')"""
            ],
            "Users: under 9999999",
            "in favour by",
        ),
    ],
    ids=["no fit", "one group", "no labels", "all hidden"],
)
def test_a_thin_study_still_has_a_report(warehouse, full_study, changes, said, unsaid):
    for change in changes:
        warehouse.execute(change)
    page = words(render(warehouse, full_study / ".work"))
    assert said in page and unsaid not in page and not re.search(r"\b(None|nan)\b", page)


def test_a_failed_check_is_not_folded_away(warehouse, full_study):
    warehouse.execute("update checks set status = 'failed', detail = 'Quux' where name = 'volume'")
    unfolded = render(warehouse, full_study / ".work").split("<details")[0]
    assert "Collection may have gaps. The check volume failed: Quux" in words(unfolded)


def test_the_latex_has_the_fits_and_users_text_stays_text(warehouse):
    assert escaped("\\input{x} 5% & $_#\n\n~^") == (
        r"\textbackslash{}input\{x\} 5\% \& \$\_\#  \textasciitilde{}\textasciicircum{}"
    )
    table = parameter_tables(Results.read(warehouse))
    [(alpha, low, high)] = warehouse.execute(
        """select alpha, alpha_low, alpha_high from parameters where state is null
        and (issue, population, exposure, network, estimator)
            = ('masking', 'all', 'degree', 'complete', 'plain')"""
    ).fetchall()
    assert f"Plain & ${alpha:.2f}$" in table and f"& $[{low:.2f}, {high:.2f}]$" in table
    assert escaped(MARKUP) in table and MARKUP not in table


def test_a_stricter_export_takes_back_the_charts_of_small_cells(warehouse, tmp_path):
    settings = json.loads(warehouse.execute("select settings from provenance").fetchall()[0][0])
    settings["issues"] = {MARKUP: settings["issues"][MARKUP]}
    warehouse.execute("update provenance set settings = ?", [json.dumps(settings)])
    for table in (*OF_THE_FITS.split(), "backtests", "checks"):  # Fewer charts to draw.
        warehouse.execute(f"delete from {table}")
    out = tmp_path / "out"
    export_exhibits(warehouse, out, 10)
    texts = {f.stem: " ".join(ElementTree.parse(f).getroot().itertext()) for f in out.glob("*/*")}
    assert len(texts) >= 4 and all("synthetic" in text for text in texts.values())
    assert "<img" in texts["1-script-img-src-x-onerror-alert-1-opinion"]

    export_exhibits(warehouse, out, 10**7)
    assert list(out.glob("*/*")) == [] and "Plain &" not in (out / "parameters.tex").read_text()
