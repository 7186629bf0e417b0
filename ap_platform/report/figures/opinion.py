"""What the groups thought, and what is forecast."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial
from math import hypot
from operator import itemgetter

from ap_platform.report import share_charts
from ap_platform.report.figures.figure import Figure, Table
from ap_platform.report.results import Results
from ap_platform.report.sentences import forecast_record, gap_in_words
from ap_platform.report.wording import day, listed, percent, percent_span, wilson
from ap_platform.warehouse.aggregates import Row, where


def measured_shares(results: Results, issue: str, population: str = "all") -> list[Row]:
    """With their 95% intervals. A short last interval is left out, unless it is all there is."""
    found = results.rows("stance_shares", issue=issue, population=population)
    ends = {row["interval"]: row["interval_end"] for row in results.tables["intervals"]}
    shown = []
    for row in where(found, is_partial=False) or found:
        if camp := results.camps.get(row["ideology_group"]):
            low, high = wilson(row["share_favor"], row["n_users"])
            days = {"date": row["interval_start"], "last_day": ends[row["interval"]] - timedelta(1)}
            share = {"share": row["share_favor"], "share_low": low, "share_high": high}
            shown.append(row | days | share | {"camp": camp})
    return sorted(shown, key=itemgetter("interval", "ideology_group"))


def share_table(results: Results, rows: Sequence[Row], span: str = "95% interval") -> Table:
    return Table(
        ["Date", "Group", "In favour", span, "Users"],
        [
            [
                day(row["date"]),
                results.camps[row["ideology_group"]],
                percent(row["share"]),
                ""
                if row["share_low"] is None
                else percent_span(row["share_low"], row["share_high"]),
                f"{row['n_users']:,}" if "n_users" in row else "not measured",
            ]
            for row in rows
        ],
    )


def _gap(pair: Sequence[Row]) -> tuple[float, float]:
    """Newcombe's 95% interval for the larger share less the smaller."""
    lower, upper = sorted(pair, key=itemgetter("share"))
    gap = upper["share"] - lower["share"]
    below = hypot(upper["share"] - upper["share_low"], lower["share_high"] - lower["share"])
    above = hypot(upper["share_high"] - upper["share"], lower["share"] - lower["share_low"])
    return gap - below, gap + above


def headline(measured: Sequence[Row], who: str = "users") -> str:
    """A gap, or a change in it, is claimed only where sampling noise cannot explain it."""
    by_date = [where(list(measured), date=d) for d in dict.fromkeys(r["date"] for r in measured)]
    pairs = [rows for rows in by_date if len(rows) == 2]
    last = (pairs or by_date)[-1]
    shares = listed([f"{percent(row['share'])} of {row['camp']} {who}" for row in last])
    facts = f"{shares} were in favour by {day(last[0]['last_day'])}"
    if not pairs:
        return facts
    (first_low, first_high), (low, high) = _gap(pairs[0]), _gap(last)
    if low > first_high:
        return f"The gap widened: {facts}"
    if high < first_low:
        return f"The gap narrowed: {facts}"
    if low > 0:
        return f"The groups differ: {facts}"
    return f"{facts}; any gap is within the margin of error"


def recent_gap(results: Results, issue: str) -> str | None:
    if not (windows := results.rows("rolling_parameters", issue=issue, population="all")):
        return None
    last = max(windows, key=itemgetter("last_interval"))
    return gap_in_words(last | {"window_end": day(last["window_end"] - timedelta(1))})


def _events(results: Results, issue: str, shown: Sequence[Row]) -> tuple[list[date], str]:
    """Those among the dates shown, and the key to their numbers."""
    last = results.tables["intervals"][-1]["interval_end"]
    days = [last, *(row["date"] for row in shown)]
    events = sorted(
        (when, event["label"])
        for event in results.settings["events"]
        if event["issue"] in (None, issue)
        and min(days) <= (when := date.fromisoformat(event["date"])) <= max(days)
    )
    key = "".join(f" ({n}) {day(when)}: {label}." for n, (when, label) in enumerate(events, 1))
    return [when for when, _ in events], key


def _shares(results: Results, issue: str, population: str, who: str) -> Figure | None:
    if not (measured := measured_shares(results, issue, population)):
        return None
    events, key = _events(results, issue, measured)
    note = (
        f"Share in favour of {results.target(issue)}, among {who} who took a side in each "
        f"{results.interval_days}-day interval. Bands are 95% intervals for sampling noise, "
        f"and leave out the classifier's errors.{key}"
    )
    draw = partial(share_charts.shares, measured, events=events)
    return Figure(headline(measured, who), note, draw, share_table(results, measured))


def opinion(results: Results, issue: str) -> Figure | None:
    return _shares(results, issue, "all", "users")


def partisans(results: Results, issue: str) -> Figure | None:
    return _shares(results, issue, "partisans", "partisans")


def forecast(results: Results, issue: str) -> Figure | None:
    everyone = {"issue": issue, "population": "all"}
    ahead = [
        row | {"date": row["interval_start"], "camp": results.camps[row["ideology_group"]]}
        for row in results.rows("forecasts", **everyone)
    ]
    if not (ahead and (measured := measured_shares(results, issue))):
        return None
    ahead.sort(key=itemgetter("horizon", "ideology_group"))
    last = where(ahead, horizon=ahead[-1]["horizon"])
    spans = [f"{percent_span(r['share_low'], r['share_high'])} of {r['camp']} users" for r in last]
    events, key = _events(results, issue, [*measured, *ahead])
    return Figure(
        f"The forecast for {day(last[0]['date'])} is {listed(spans)} in favour",
        f"Share in favour of {results.target(issue)}. Dashed lines extend the measured series, "
        f"with 90% bands. {forecast_record(results.row('forecast_scores', **everyone))}{key}",
        partial(share_charts.shares, measured, ahead=ahead, events=events),
        share_table(results, ahead, "90% band"),
    )
